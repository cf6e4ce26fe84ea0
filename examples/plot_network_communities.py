"""
Overlapping communities in a network
====================================

The nodes of this network are the characters of Victor Hugo's *Les Misérables*. Two characters are
joined if they appear in the same chapter, and the weight of the edge is the number of such
chapters. The data are by Donald Knuth, and come with NetworkX.

The characters have no features, so the network is the only input. A character who belongs to
several communities is drawn as a pie chart.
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
    position = display.positions_[row]
    display.ax_.annotate(characters[row], position, (8, 6), textcoords="offset points", size=8)
plt.show()
