"""
Balanced districts
==================

Twelve districts of 2,000 tracts, each within 0.5% of an equal population. With ``smoothness``
and equal rows, only the cut edges count, which gives the most compact plan. With features, as
in the recipe for regions, the borders also follow communities of like tracts.
"""

import matplotlib.pyplot as plt
import numpy as np

from sklearn_ckm import ConnectedKMedian
from sklearn_ckm.datasets import make_connected_blobs
from sklearn_ckm.metrics import count_cut_edges, kmedian_cost
from sklearn_ckm.plot import ClusterDisplay
from sklearn_ckm.preprocessing import NeighborAverage

X, graph, _, positions = make_connected_blobs(
    2000, 4, n_clusters=9, cluster_std=4, return_positions=True, random_state=0
)
town = np.exp(-((positions - [0.3, 0.6]) ** 2).sum(axis=1) / 0.03)
people = np.random.default_rng(0).poisson(1000 + 4000 * town)
ideal = people.sum() / 12

model = ConnectedKMedian(
    12,
    overlap=False,
    smoothness=1,
    min_cluster_size=0.995 * ideal,
    max_cluster_size=1.005 * ideal,
    random_state=0,
)
tables = {
    "Borders alone": np.zeros((2000, 1)),
    "The recipe for regions": NeighborAverage().fit_transform(X, graph),
}
_, axes = plt.subplots(1, 3, figsize=(13, 5), width_ratios=[2, 2, 1], layout="constrained")
for ax, (name, table) in zip(axes, tables.items(), strict=False):
    labels = model.fit_predict(table, connectivity=graph, sample_size=people)
    display = ClusterDisplay(labels, positions=positions).plot(ax)
    cut, cost = count_cut_edges(graph, labels), kmedian_cost(X, labels)
    ax.set_title(f"{name}\n{cut} cut edges, cost {cost:.0f}")
axes[2].barh(range(12), 100 * (people @ model.memberships_ / ideal - 1), color=display.colors_)
axes[2].set(xlim=(-0.5, 0.5), yticks=[], xlabel="population above the ideal (%)")
plt.show()
