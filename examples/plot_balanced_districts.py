"""
Balanced districts, with a proof
================================

Six districts of 500 tracts, each within 0.5% of an equal population. The first plan has the least
squared distance from the people to their districts' centers, and ``certify=True`` proves how near
the optimum it is. The second has short borders that also follow communities of like tracts.
"""

import matplotlib.pyplot as plt
import numpy as np

from sklearn_ckm import ConnectedKMedian, ConnectedRegions
from sklearn_ckm.datasets import make_connected_blobs
from sklearn_ckm.metrics import count_cut_edges
from sklearn_ckm.plot import ClusterDisplay

X, graph, _, positions = make_connected_blobs(
    500, 4, n_clusters=5, cluster_std=4, return_positions=True, random_state=0
)
town = np.exp(-((positions - [0.3, 0.6]) ** 2).sum(axis=1) / 0.03)
people = np.random.default_rng(0).poisson(1000 + 4000 * town)
ideal = people.sum() / 6
rules = {"min_cluster_size": 0.995 * ideal, "max_cluster_size": 1.005 * ideal, "random_state": 0}

near = ConnectedKMedian(6, overlap=False, metric="sqeuclidean", certify=True, **rules)
near.fit(positions, connectivity=graph, sample_weight=people, sample_size=people)
print(f"The plan is proven to be within {near.gap_:.2%} of the optimum.")

alike = ConnectedRegions(6, **rules).fit(X, connectivity=graph, sample_size=people)

titles = f"Least distance, within {near.gap_:.2%}", "Like tracts together"
_, axes = plt.subplots(1, 3, figsize=(13, 5), width_ratios=[2, 2, 1], layout="constrained")
for ax, model, title in zip(axes, [near, alike], titles, strict=False):
    display = ClusterDisplay.from_estimator(model, positions, ax=ax)
    ax.set_title(f"{title}\n{count_cut_edges(graph, model.labels_)} cut edges")
axes[2].barh(range(6), 100 * (people @ alike.memberships_ / ideal - 1), color=display.colors_)
axes[2].set(xlim=(-0.5, 0.5), yticks=[], xlabel="population above the ideal (%)")
plt.show()
