"""
Overlapping communities
=======================

The characters of Victor Hugo's *Les Misérables*, joined where they meet in a chapter (Knuth's
data, shipped with NetworkX). They have no attributes, so the network alone is the input, and a tie
counts by its number of chapters. A pie marks a character who belongs to several communities.
"""

import matplotlib.pyplot as plt
import networkx as nx
import numpy as np
import pandas as pd

from sklearn_ckm import ConnectedCommunities
from sklearn_ckm.plot import ClusterDisplay

novel = nx.les_miserables_graph()
characters = list(novel)

model = ConnectedCommunities(6, use_edge_weights=True, random_state=0).fit(novel)

strengths = pd.DataFrame(model.membership_strengths_.toarray(), characters)
is_shared = (strengths > 0).sum(axis=1) > 1
print(strengths[is_shared].round(2))
print("Edges in each:", [novel.subgraph(members).size() for members in model.communities_])

display = ClusterDisplay.from_estimator(model, legend=True)
for row in np.flatnonzero(is_shared):
    place = display.positions_[row]
    display.ax_.annotate(characters[row], place, (8, 6), textcoords="offset points", size=8)
plt.show()
