"""
The paper's rounding, step by step
==================================

What ``solver="lp"`` does inside, on a small grid whose LP has a fractional optimum. Each
node's bar shows how much it is assigned to each center, and a number marks a center's
opening.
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
for name, solver in {"Filled up and polished": "lp", "The proven optimum": "exact"}.items():
    model = ConnectedKMedian(3, solver=solver, random_state=0).fit(X, connectivity=graph)
    stages[name] = model.cluster_centers_indices_, model.memberships_.T.toarray(), model.inertia_

palette = np.array(plt.get_cmap("tab20").colors)[np.r_[0:20:2, 1:20:2]]
color_of = dict(
    zip(dict.fromkeys(np.concatenate([c for c, *_ in stages.values()])), palette, strict=False)
)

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
