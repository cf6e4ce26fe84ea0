"""
The paper's overlap
===================

Three communities each have two circles of friends, which know each other only through one
person. In a partition that person can hold just one community together. With overlap the
person joins all three, pays three times, and the total still falls.
"""

import matplotlib.pyplot as plt
import networkx as nx
import numpy as np

from sklearn_ckm import ConnectedKMedian
from sklearn_ckm.plot import ClusterDisplay

graph = nx.disjoint_union_all([nx.wheel_graph(6)] * 6)
graph.add_edges_from((36, 6 * circle + 1) for circle in range(6))
interests = np.eye(3)[np.arange(36) // 6 % 3] + np.random.default_rng(0).normal(0, 0.1, (36, 3))
X = np.vstack([interests, interests.mean(axis=0)])

_, axes = plt.subplots(1, 2, figsize=(10, 5), layout="constrained")
for ax, overlap in zip(axes, [False, True], strict=True):
    model = ConnectedKMedian(3, overlap=overlap, random_state=0).fit(X, connectivity=graph)
    ClusterDisplay.from_estimator(model, ax=ax)
    ax.set_title(f"overlap={overlap}: cost {model.inertia_:.1f}")
plt.show()
