"""The recurrences for one tree with free centers, in O(n^2 k) time and O(n k) memory.

A subtree's table has at ``[j, b]`` its least cost when its top is in the cluster of
center b and j other clusters lie wholly inside it. That is the paper's X for b in the
subtree and its Y for b outside. A table has no more rows than its subtree has nodes,
so all merges together take O(n k) steps for each b. Tables are dropped once merged;
the traceback computes the one column that each cluster needs again.
"""

from typing import NamedTuple

import numpy as np

from ..._core.control import Control
from ..._core.jit import Floats, Ints, helper, kernel
from ..._core.problem import Problem
from ..._core.space import one_to_all, pairs
from .rooted import Rooted


class Optima(NamedTuple):
    """At ``[a, j]``: the best way to split subtree a into j clusters (the paper's I)."""

    cost: Floats
    center: Ints  # the position of the center of a's own cluster


@helper
def _merge(table: Floats, rows: int, child: Floats, child_rows: int) -> int:
    """Add a child's table to its parent's, in place, sharing out the clusters."""
    merged_rows = min(rows + child_rows - 1, len(table))
    for j in range(merged_rows - 1, -1, -1):
        row, first = table[j], max(0, j - rows + 1)
        own, other = table[j - first], child[first]
        if first == 0 and j > 0 and child_rows > 1:
            # Two terms in one pass over memory; a leaf has no more.
            first, below, split = 1, table[j - 1], child[1]
            for b in range(len(row)):
                row[b] = min(row[b] + other[b], below[b] + split[b])
        else:
            for b in range(len(row)):
                row[b] = own[b] + other[b]
        for i in range(first + 1, min(j + 1, child_rows)):
            own, other = table[j - i], child[i]
            for b in range(len(row)):
                row[b] = min(row[b], own[b] + other[b])
    return merged_rows


@kernel
def _absorb(table: Floats, rows: int, child: Floats, child_rows: int) -> int:
    return _merge(table, rows, child, child_rows)


@kernel
def _finish(table: Floats, rows: int, paid: Floats, a: int, stop: int, optima: Optima) -> int:
    """Add what `a` pays and note its optima; then allow it to leave a center outside.

    The result is the paper's C. Returns its number of rows.
    """
    for j in range(rows):
        row = table[j]
        closed = optima.cost[a, j]
        best, where = np.inf, a
        for b in range(a, stop):
            row[b] += paid[b]
            if row[b] < best:
                best, where = row[b], b
        optima.cost[a, j + 1], optima.center[a, j + 1] = best, where
        for start, end in ((0, a), (stop, len(row))):
            outside, due = row[start:end], paid[start:end]
            for b in range(len(outside)):
                outside[b] = min(outside[b] + due[b], closed)
    if rows == len(table):
        return rows
    for b in range(table.shape[1]):
        table[rows, b] = np.inf if a <= b < stop else optima.cost[a, rows]
    return rows + 1


def fill_optima(problem: Problem, tree: Rooted, k: int, control: Control) -> Optima:
    """The optimum of every subtree for up to `k` clusters."""
    n = len(tree.node)
    optima = Optima(np.full((n, k + 1), np.inf), np.zeros((n, k + 1), np.int64))
    begun: dict[int, tuple[Floats, int]] = {}
    spare: list[Floats] = []
    distances_from = one_to_all(problem.space, tree.node)
    fixed = np.isin(tree.node, problem.fixed)
    for a in range(n - 1, -1, -1):
        if control.expired:
            raise TimeoutError
        if a in begun:
            table, rows = begun.pop(a)
        else:
            table, rows = spare.pop() if spare else np.empty((k, n)), 1
            table[0] = 0
        v, parent = tree.node[a], tree.parent[a]
        paid = problem.weight[v] * distances_from(a)
        if fixed[a]:  # it can be in no cluster but its own
            paid = np.where(np.arange(n) == a, 0, np.inf)
        rows = _finish(table, rows, paid, a, a + tree.size[a], optima)
        if parent in begun:
            begun[parent] = begun[parent][0], _absorb(*begun[parent], table, rows)
            spare.append(table)
        else:
            begun[parent] = table, rows
        control.progress(f"tree: {n - a} of {n} nodes")
    return optima


@kernel
def _trace(
    tree: Rooted,
    optimum: Floats,
    center: int,
    paid: Floats,
    column: Floats,
    before: Floats,
    rows: Ints,
    share: Ints,
) -> None:
    """Find the members of the root's cluster, with ``share[0]`` other clusters in the tree.

    Leaves in `share` a negative count at the top of each subtree that is split off.
    """
    n, width = len(paid), column.shape[1]
    for a in range(n - 1, 0, -1):
        for j in range(width):
            column[a, j, 0] = column[a, j, 0] + paid[a] if j < rows[a] else np.inf
        if not a <= center < a + tree.size[a]:
            rows[a] = min(rows[a] + 1, width)
            for j in range(rows[a]):
                column[a, j, 0] = min(column[a, j, 0], optimum[a, j])
        parent = tree.parent[a]
        for j in range(rows[parent]):
            before[a, j] = column[parent, j, 0]
        rows[parent] = _merge(column[parent], rows[parent], column[a], rows[a])
    a = 1
    while a < n:
        left = share[tree.parent[a]]
        best = np.inf
        for j in range(min(left + 1, rows[a])):
            if before[a, left - j] + column[a, j, 0] < best:
                best, share[a] = before[a, left - j] + column[a, j, 0], j
        share[tree.parent[a]] -= share[a]
        if not a <= center < a + tree.size[a] and column[a, share[a], 0] == optimum[a, share[a]]:
            share[a] = -share[a]
            a += tree.size[a]
        else:
            a += 1


def trace_back(problem: Problem, tree: Rooted, optima: Optima, k: int, owner: Ints) -> None:
    """Write each node's center in an optimal split into `k` clusters to `owner`."""
    todo = [(0, k)]
    while todo:
        top, count = todo.pop()
        part, center = tree.tree(top), optima.center[top, count] - top
        n = len(part.node)
        # The subtrees that are split off overwrite this in their turn.
        owner[part.node] = part.node[center]
        if count > 1:
            paid = problem.weight[part.node] * pairs(problem.space, part.node, owner[part.node])
            paid[np.isin(part.node, problem.fixed) & (np.arange(n) != center)] = np.inf
            column, before = np.zeros((n, count, 1)), np.full((n, count), np.inf)
            rows, share = np.ones(n, np.int64), np.zeros(n, np.int64)
            share[0] = count - 1
            _trace(part, optima.cost[top : top + n], center, paid, column, before, rows, share)
            todo += [(top + a, -share[a]) for a in np.flatnonzero(share < 0).tolist()]
