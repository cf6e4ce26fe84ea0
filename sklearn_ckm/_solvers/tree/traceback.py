"""Recover an optimal partition of one tree from the optima of its subtrees.

The tables of the dynamic program are too large to keep. The center of the root's cluster is known,
however, so only that one column of each table has to be computed again. It shows which subtrees are
cut off from the root's cluster, and these are then treated in the same way.
"""

import numpy as np

from ..._core.jit import Floats, Ints, kernel
from ..._core.problem import Problem
from ..._core.rooted_forest import RootedForest
from ..._core.space import paired_distances
from .costs import CostFunction
from .tables import SubtreeOptima, merge_tables


@kernel
def _recompute_column(
    tree: RootedForest,
    cost_if_cut: Floats,
    center: int,
    costs: Floats,
    column: Floats,
    before_merge: Floats,
    n_rows: Ints,
) -> None:
    """Fill ``column[a]`` with the column for `center` of the table of each position a.

    ``costs[a]`` is the cost of a at `center`, and ``cost_if_cut[a, j]`` is the cost of the subtree
    of a as j clusters of its own, with the penalty of the edge above it. ``before_merge[a]``
    receives the parent's column as it was just before a was merged into it, and ``n_rows[a]`` the
    number of rows that are in use.
    """
    max_rows = column.shape[1]
    for a in range(len(costs) - 1, 0, -1):
        for j in range(max_rows):
            column[a, j, 0] = column[a, j, 0] + costs[a] if j < n_rows[a] else np.inf
        if not a <= center < a + tree.size[a]:
            n_rows[a] = min(n_rows[a] + 1, max_rows)
            for j in range(n_rows[a]):
                column[a, j, 0] = min(column[a, j, 0], cost_if_cut[a, j])
        parent = tree.parent[a]
        for j in range(n_rows[parent]):
            before_merge[a, j] = column[parent, j, 0]
        n_rows[parent] = merge_tables(column[parent], n_rows[parent], column[a], n_rows[a])


@kernel
def _find_cuts(
    tree: RootedForest,
    cost_if_cut: Floats,
    center: int,
    column: Floats,
    before_merge: Floats,
    n_rows: Ints,
    n_inside: Ints,
    n_cut_off: Ints,
) -> None:
    """Undo the merges of `_recompute_column`, to find the subtrees that are cut off.

    ``n_inside[a]`` counts the clusters inside the subtree of a that are not yet given to one of its
    children, and the caller sets it for the root. Where the edge above a is cut, ``n_cut_off[a]``
    receives the number of clusters in the subtree.
    """
    a = 1
    while a < len(n_rows):
        available = n_inside[tree.parent[a]]
        best_cost, count = np.inf, 0
        for j in range(min(available + 1, n_rows[a])):
            cost = before_merge[a, available - j] + column[a, j, 0]
            if cost < best_cost:
                best_cost, count = cost, j
        n_inside[a] = count
        n_inside[tree.parent[a]] -= count
        contains_center = a <= center < a + tree.size[a]
        if not contains_center and column[a, count, 0] == cost_if_cut[a, count]:
            n_cut_off[a] = count
            a += tree.size[a]
        else:
            a += 1


def _split_root_cluster(
    problem: Problem,
    cost_of: CostFunction,
    tree: RootedForest,
    cost_if_cut: Floats,
    center: int,
    k: int,
) -> Ints:
    """Return the number of clusters in each subtree that is cut off from the root's cluster.

    The result is 0 at all other positions. `tree` is split into `k` clusters, and `center` is the
    position of the center of the root's cluster.
    """
    n = len(tree.node)
    distances = paired_distances(problem.space, tree.node, np.full(n, tree.node[center]))
    costs = cost_of(problem, tree.node, tree.node[center], distances)
    costs[np.isin(tree.node, problem.fixed) & (np.arange(n) != center)] = np.inf

    column, before_merge = np.zeros((n, k, 1)), np.full((n, k), np.inf)
    n_rows = np.ones(n, np.int64)
    _recompute_column(tree, cost_if_cut, center, costs, column, before_merge, n_rows)
    n_inside, n_cut_off = np.zeros((2, n), np.int64)
    n_inside[0] = k - 1
    _find_cuts(tree, cost_if_cut, center, column, before_merge, n_rows, n_inside, n_cut_off)
    return n_cut_off


def assign_centers(
    problem: Problem,
    cost_of: CostFunction,
    tree: RootedForest,
    optima: SubtreeOptima,
    k: int,
    center_of: Ints,
) -> None:
    """Write to `center_of` the center of each node in an optimal partition into `k` clusters."""
    pending = [(0, k)]
    while pending:
        root, n_clusters = pending.pop()
        subtree, center = tree.subtree(root), optima.center[root, n_clusters] - root
        # The subtrees that are cut off overwrite their part of this later.
        center_of[subtree.node] = subtree.node[center]
        if n_clusters > 1:
            cost_if_cut = optima.cost[root : root + len(subtree.node)] + subtree.penalty[:, None]
            n_cut_off = _split_root_cluster(
                problem, cost_of, subtree, cost_if_cut, center, n_clusters
            )
            pending += [(root + a, n_cut_off[a]) for a in np.flatnonzero(n_cut_off).tolist()]
