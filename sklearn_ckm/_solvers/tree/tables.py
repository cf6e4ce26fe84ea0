"""The recurrences for one tree whose centers are to be chosen.

Each subtree has a table. Its entry ``[j, b]`` is the lowest cost of the subtree, given that its
root is in the cluster of the center at position b and that j other clusters lie entirely inside it.
The paper calls this X if b is in the subtree, and Y if b is outside. The cost includes the
penalties of the edges that are cut within the subtree.

A table needs no more rows than its subtree has nodes, so all merges together take O(n k) steps for
each b, and O(n^2 k) in total. A table is discarded once it is merged into its parent's, which keeps
the memory at O(n k log n). The traceback recomputes the one column that it needs for each cluster.
"""

from typing import NamedTuple

import numpy as np

from ..._core.control import Control
from ..._core.jit import Floats, Ints, helper, kernel
from ..._core.problem import Problem
from ..._core.rooted_forest import RootedForest
from ..._core.space import one_to_all
from .costs import CostFunction


class SubtreeOptima(NamedTuple):
    """At ``[a, j]``, the best partition of the subtree of a into j clusters (the paper's I)."""

    cost: Floats
    center: Ints  # the position of the center of the cluster that contains a


@helper
def merge_tables(table: Floats, n_rows: int, child: Floats, n_child_rows: int) -> int:
    """Merge a child's table into its parent's `table` in place, and return the new row count.

    Row j becomes the minimum, over all i, of the child's row i plus the parent's row j - i. The
    rows are updated from the last to the first, so that each is read before it is overwritten.
    """
    n_merged_rows = min(n_rows + n_child_rows - 1, len(table))
    for j in range(n_merged_rows - 1, -1, -1):
        row = table[j]
        first = max(0, j - n_rows + 1)
        parent_row, child_row = table[j - first], child[first]
        if first == 0 and j > 0 and n_child_rows > 1:
            # Handling i = 0 and i = 1 together saves a pass over memory. A leaf has no other i.
            first = 1
            previous_row, second_child_row = table[j - 1], child[1]
            for b in range(len(row)):
                row[b] = min(row[b] + child_row[b], previous_row[b] + second_child_row[b])
        else:
            for b in range(len(row)):
                row[b] = parent_row[b] + child_row[b]
        for i in range(first + 1, min(j + 1, n_child_rows)):
            parent_row, child_row = table[j - i], child[i]
            for b in range(len(row)):
                row[b] = min(row[b], parent_row[b] + child_row[b])
    return n_merged_rows


@kernel
def _merge_child(table: Floats, n_rows: int, child: Floats, n_child_rows: int) -> int:
    """Call `merge_tables` from Python."""
    return merge_tables(table, n_rows, child, n_child_rows)


@kernel
def _complete_table(
    table: Floats,
    n_rows: int,
    costs: Floats,
    a: int,
    stop: int,
    penalty: float,
    optima: SubtreeOptima,
) -> int:
    """Complete the table of the subtree ``range(a, stop)``, whose children are all merged.

    This adds ``costs[b]``, the cost of a at each center b, and records the subtree's `optima`. It
    then turns the table into the paper's C, in which b is the center of the parent of a: if b is
    outside the subtree, a may either join that cluster or be cut off for the `penalty` of its edge.
    Returns the new row count.
    """
    for j in range(n_rows):
        row = table[j]
        best_cost, best_center = np.inf, a
        for b in range(a, stop):
            row[b] += costs[b]
            if row[b] < best_cost:
                best_cost, best_center = row[b], b
        optima.cost[a, j + 1] = best_cost
        optima.center[a, j + 1] = best_center
        cost_if_cut = optima.cost[a, j] + penalty
        for start, end in ((0, a), (stop, len(row))):
            # This is the innermost loop. Counting from 0 over a slice lets Numba vectorize it.
            outside, outside_costs = row[start:end], costs[start:end]
            for b in range(len(outside)):
                outside[b] = min(outside[b] + outside_costs[b], cost_if_cut)
    if n_rows == len(table):
        return n_rows
    # One more cluster fits inside the subtree, but only if a is cut off.
    for b in range(table.shape[1]):
        table[n_rows, b] = np.inf if a <= b < stop else optima.cost[a, n_rows] + penalty
    return n_rows + 1


def compute_subtree_optima(
    problem: Problem, cost_of: CostFunction, tree: RootedForest, k: int, control: Control
) -> SubtreeOptima:
    """Return the optimum of every subtree of `tree`, for each of 1 to `k` clusters."""
    n = len(tree.node)
    optima = SubtreeOptima(np.full((n, k + 1), np.inf), np.zeros((n, k + 1), np.int64))
    # The table and row count of each position that has had some of its children merged.
    partial: dict[int, tuple[Floats, int]] = {}
    reusable: list[Floats] = []
    distances_from = one_to_all(problem.space, tree.node)
    is_fixed = np.isin(tree.node, problem.fixed)
    for a in range(n - 1, -1, -1):
        if control.expired:
            raise TimeoutError
        if a in partial:
            table, n_rows = partial.pop(a)
        else:
            table = reusable.pop() if reusable else np.empty((k, n))
            table[0], n_rows = 0, 1
        if is_fixed[a]:  # a fixed center can only be in its own cluster
            costs = np.where(np.arange(n) == a, 0, np.inf)
        else:
            costs = cost_of(problem, tree.node[a], tree.node, distances_from(a))
        if not problem.is_candidate[tree.node[a]]:  # every center is in its own cluster
            costs[a] = np.inf
        n_rows = _complete_table(table, n_rows, costs, a, a + tree.size[a], tree.penalty[a], optima)

        parent = tree.parent[a]
        if parent in partial:
            parent_table, n_parent_rows = partial[parent]
            partial[parent] = parent_table, _merge_child(parent_table, n_parent_rows, table, n_rows)
            reusable.append(table)
        else:
            partial[parent] = table, n_rows
        control.progress(f"tree: {n - a} of {n} nodes")
    return optima
