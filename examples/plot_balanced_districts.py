"""
Balanced districts with a proven gap
====================================

This example divides 500 simulated census tracts into six districts. The population of each district
must be within 0.5% of the average.

The first plan minimizes the squared distance from the people to the centers of their districts.
``certify=True`` proves how close this plan is to the optimum. The second plan has short borders,
and also keeps tracts with similar features together.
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

compact = ConnectedKMedian(6, overlap=False, metric="sqeuclidean", certify=True, **rules)
compact.fit(positions, connectivity=graph, sample_weight=people, sample_size=people)
print(f"The plan is proven to be within {compact.gap_:.2%} of the optimum.")

similar = ConnectedRegions(6, **rules).fit(X, connectivity=graph, sample_size=people)

titles = f"Least distance, within {compact.gap_:.2%}", "Similar tracts together"
_, axes = plt.subplots(1, 3, figsize=(13, 5), width_ratios=[2, 2, 1], layout="constrained")
for ax, model, title in zip(axes, [compact, similar], titles, strict=False):
    display = ClusterDisplay.from_estimator(model, positions, ax=ax)
    ax.set_title(f"{title}\n{count_cut_edges(graph, model.labels_)} cut edges")
axes[2].barh(range(6), 100 * (people @ similar.memberships_ / ideal - 1), color=display.colors_)
axes[2].set(xlim=(-0.5, 0.5), yticks=[], xlabel="population above the ideal (%)")
plt.show()
