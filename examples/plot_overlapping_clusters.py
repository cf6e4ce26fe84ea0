"""
Overlapping clusters
====================

This network has three groups of people with similar interests. Each group consists of two circles
of friends, and all six circles are connected only through one person in the middle.

In a partition, that person belongs to one cluster, so only one group can stay together. With
``overlap=True``, the person joins all three clusters. The person's distance to the center then
counts three times, but the total cost is still much lower.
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
