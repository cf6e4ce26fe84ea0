"""
The paper's LP rounding, step by step
=====================================

This example shows the steps of ``solver="lp"`` on a small grid, on which the linear program has a
fractional optimum.

The bar at each node shows which fraction of the node is assigned to each center. The number next to
a center shows to what extent the center is open, from 0 to 1.
"""

import matplotlib.pyplot as plt
import networkx as nx
import numpy as np

from sklearn_ckm import ConnectedKMedian
from sklearn_ckm.rounding import rounding_steps

grid = nx.grid_2d_graph(5, 4)
graph, points = nx.to_scipy_sparse_array(grid), np.array(list(grid))
X = np.random.default_rng(1).normal(size=(len(grid), 2))

stages = {s.name: (s.centers, s.memberships.T, s.cost) for s in rounding_steps(X, graph, 3)}
for name, solver in {
    "Completed, and improved by the search": "lp",
    "The proven optimum": "exact",
}.items():
    model = ConnectedKMedian(3, solver=solver, random_state=0).fit(X, connectivity=graph)
    stages[name] = model.cluster_centers_indices_, model.memberships_.T.toarray(), model.inertia_

# Use the dark colors of the palette first, and then the light ones.
palette = np.array(plt.get_cmap("tab20").colors)[np.r_[0:20:2, 1:20:2]]
color_of = {}
for centers, _, _ in stages.values():
    for center in centers:
        if center not in color_of:
            color_of[center] = palette[len(color_of)]

_, axes = plt.subplots(2, 3, figsize=(11, 6.4), layout="constrained")
for ax, (title, (centers, amounts, cost)) in zip(axes.flat, stages.items(), strict=True):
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
        title=f"{title}\ncost {cost:.2f}",
        xlim=(-0.5, 4.5),
        ylim=(-0.4, 3.5),
    )
    ax.set_axis_off()
plt.show()
