"""
A river network, solved exactly
===============================

If the graph is a tree, ``TreeConnectedKMedian`` computes the optimal partition by dynamic
programming. The same fit also gives the optimal cost for every smaller number of clusters, in
``cost_curve_``. The elbow of that curve suggests how many clusters to use.
"""

import matplotlib.pyplot as plt
import numpy as np
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.spatial.distance import cdist

from sklearn_ckm import TreeConnectedKMedian
from sklearn_ckm.datasets import make_connected_blobs
from sklearn_ckm.plot import ClusterDisplay

X, touching, basin, positions = make_connected_blobs(
    300, 4, n_clusters=5, cluster_std=2, return_positions=True, random_state=1
)
# Streams follow short edges, and seldom cross from one basin to another.
lengths = cdist(positions, positions) + (basin[:, None] != basin)
river = minimum_spanning_tree(touching.toarray() * lengths)

curve = TreeConnectedKMedian(12).fit(X, connectivity=river).cost_curve_
model = TreeConnectedKMedian(5).fit(X, connectivity=river)

_, (left, right) = plt.subplots(1, 2, figsize=(10, 4.6), layout="constrained")
left.plot(np.arange(1, 13), curve, marker="o")
left.set(xlabel="n_clusters", ylabel="optimal cost", ylim=0, title="cost_curve_")
ClusterDisplay.from_estimator(model, positions, ax=right)
right.set_title("The optimum for 5 clusters")
plt.show()
