"""
The paper's rounding, step by step
==================================

What ``solver="lp"`` does inside, on a small grid whose LP has a fractional optimum. Each
node's bar shows how much it is assigned to each center, and a number marks a center's
opening. The steps are private modules, used here to explain them; they may change.
"""

import matplotlib.pyplot as plt
import networkx as nx
import numpy as np

from sklearn_ckm import ConnectedKMedian
from sklearn_ckm._core.clustering import Clustering
from sklearn_ckm._core.control import Control
from sklearn_ckm._core.graph import from_edges
from sklearn_ckm._core.problem import Problem
from sklearn_ckm._core.space import EUCLIDEAN, vector_space
from sklearn_ckm._solvers.dispatch import relax
from sklearn_ckm._solvers.rounding import bipartition, half_open, reassign, steiner, successors

grid = nx.grid_2d_graph(5, 4)
graph, points = nx.to_scipy_sparse_array(grid), np.array(list(grid))
n, k = len(grid), 3
X = np.random.default_rng(1).normal(size=(n, 2))
problem = Problem(vector_space(EUCLIDEAN, X), from_edges(*graph.nonzero(), n), np.ones(n), k, True)
distances = problem.distances(np.arange(n))

exact = ConnectedKMedian(k, solver="exact", random_state=0).fit(X, connectivity=graph)
optimum = Clustering(exact.cluster_centers_indices_, exact.memberships_)
fractional = relax(problem, optimum, Control())

half = half_open.open_halfway(problem.graph, distances, fractional.amounts, k)
between = distances[np.ix_(half.centers, half.centers)]
successor = successors.find_successors(half, between, distances[half.centers], problem.weight, k)
kept, successor = bipartition.choose_centers(successor, half.mostly_open, between)
assignment = reassign.hand_over(half, kept, successor, k)
rounded = steiner.connect_terminals(problem, half.centers[kept], assignment)
polished = ConnectedKMedian(k, solver="lp", random_state=0).fit(X, connectivity=graph)

opened = np.flatnonzero(fractional.amounts.diagonal() > 1e-6)
stages = {
    "The LP's optimum, a lower bound": (opened, fractional.amounts[opened]),
    "Centers at least half open": (half.centers, half.assignment),
    "At most k centers": (half.centers[kept], assignment),
    "Connected by Steiner trees": (rounded.centers, rounded.members.T.toarray()),
    "Filled up and polished": (
        polished.cluster_centers_indices_,
        polished.memberships_.T.toarray(),
    ),
    "The proven optimum": (optimum.centers, optimum.members.T.toarray()),
}
palette = np.array(plt.get_cmap("tab20").colors)[np.r_[0:20:2, 1:20:2]]
color_of = dict(
    zip(dict.fromkeys(np.concatenate([c for c, _ in stages.values()])), palette, strict=False)
)

_, axes = plt.subplots(2, 3, figsize=(11, 6.4), layout="constrained")
for ax, (title, (centers, amounts)) in zip(axes.flat, stages.items(), strict=True):
    nx.draw_networkx_edges(grid, {node: node for node in grid}, ax=ax, edge_color="0.8")
    left = points[:, 0] - 0.2 * amounts.sum(axis=0)
    for center, row in zip(centers, amounts, strict=True):
        ax.barh(points[:, 1], 0.4 * row, 0.3, left, color=color_of[center], zorder=2)
        ax.text(
            *points[center] + [0.05, 0.2],
            f"{row[center]:.2g}",
            color=color_of[center],
            weight="bold",
        )
        left += 0.4 * row
    ax.set(
        title=f"{title}\ncost {(amounts * distances[centers]).sum():.2f}",
        xlim=(-0.5, 4.5),
        ylim=(-0.4, 3.5),
    )
    ax.set_axis_off()
plt.show()
