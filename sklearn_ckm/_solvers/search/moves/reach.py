"""The long move: a cluster reaches out along paths to the nodes that prefer it.

Single moves do not find these when the path is dear and only the patch at its end
pays. With overlap, the path may be shared rather than taken.
"""

from typing import NamedTuple

import numpy as np

from ..._core.heap import Heap, clear, new_heap, pop, push
from ..._core.jit import Floats, Ints, helper, kernel
from ..._core.random import uniform
from .branch import PATIENCE, Fronts, find_branch, transfer_cost
from .state import State, cost, has_seat, holds, penalty_change, reseat


class Paths(NamedTuple):
    """A tree of cheapest paths out of a cluster. Node n stands for the cluster."""

    heap: Heap
    order: Ints  # the nodes as they were reached
    parent: Ints  # -1 outside the tree
    gain: Floats  # by node: the estimated gain of its subtree, without the parts that lose
    child: Ints
    sibling: Ints
    log: Ints  # rows of (node, source, target), to take changes back
    log_start: Ints  # by node: the length of the log before it was taken


def new_paths(n: int) -> Paths:
    """Work space for a graph of `n` nodes."""
    order, parent, child, sibling, log_start = (np.full(n + 1, -1) for _ in range(5))
    log = np.zeros((2 * n, 3), np.int64)
    return Paths(new_heap(n), order, parent, np.zeros(n + 1), child, sibling, log, log_start)


@kernel
def plan(state: State, paths: Paths, members: Ints, j: int, limit: int, toll: float) -> float:
    """Find paths from `members` of cluster `j` to at most `limit` other nodes.

    A node that does not prefer `j` costs the difference, plus a share `toll` of what
    it pays now: 1 prices it as shared, 0 as moved. Returns the estimated gain, and
    leaves the subtrees that pay under ``paths.child[n]``.
    """
    indptr, indices = state.graph
    heap, order, parent, gain, child, sibling, _, _ = paths
    root = len(state.weight)
    reached = 0
    for i in range(len(members) + limit):
        if i < len(members):
            v, top, length = members[i], root, 0.0
        elif heap.length[0] > 0:
            v = top = order[reached] = pop(heap)
            length = heap.key[v]
            reached += 1
        else:
            break
        state.work[0] += 60 + 8 * (indptr[v + 1] - indptr[v])
        for e in range(indptr[v], indptr[v + 1]):
            u = indices[e]
            if parent[u] < 0 and not holds(state, j, u):
                paid = cost(state, u, state.cluster[u])
                gain[u] = paid - cost(state, u, j)
                if gain[u] < 0:
                    gain[u] -= toll * paid
                parent[u], child[u] = top, -1
                # The noise makes repeated calls try different paths.
                push(heap, u, length + max(0.0, -gain[u]) * (0.5 + uniform(state.stream)))
    for i in range(heap.length[0]):
        parent[heap.node[i]] = -1
    clear(heap)
    gain[root], child[root] = 0.0, -1
    for i in range(reached - 1, -1, -1):
        v = order[i]
        if gain[v] >= 0:
            gain[parent[v]] += gain[v]
            sibling[v] = child[parent[v]]
            child[parent[v]] = v
        parent[v] = -1
    return gain[root]


@helper
def _take(
    state: State, fronts: Fronts, log: Ints, logged: int, v: int, j: int, patience: float
) -> tuple[float, int]:
    """Put `v` in cluster `j` in the cheaper way. Returns the change and the log's length."""
    source = state.cluster[v]
    length = find_branch(state, fronts, v, source, patience)
    change = np.inf
    if length > 0 and logged + length <= len(log):
        change = transfer_cost(state, fronts.branch[:length], source, j)
    if state.rules.overlap and has_seat(state) and logged < len(log):
        sharing = cost(state, v, j) + penalty_change(state, j, state.size[v])
        if sharing < change:
            source, length, change = -1, 1, sharing
            fronts.branch[0] = v
    for b in range(length if change < np.inf else 0):
        u = fronts.branch[b]
        target = -1 if holds(state, j, u) else j
        reseat(state, u, source, target)
        log[logged, 0], log[logged, 1], log[logged, 2] = u, source, target
        logged += 1
    return change, logged


@helper
def _undo(state: State, log: Ints, start: int, stop: int) -> None:
    for i in range(stop - 1, start - 1, -1):
        # Backwards, each seat that is needed was freed by the change before.
        reseat(state, log[i, 0], log[i, 2], log[i, 1])


@kernel
def follow(state: State, fronts: Fronts, paths: Paths, j: int, seed: int) -> float:
    """Walk the tree that `plan` left, and keep each subtree that really pays, or breaks even.

    If `seed` is a node rather than -1, only take that one, at any cost. Returns the
    change in cost and penalty.
    """
    _, stack, _, change, child, sibling, log, log_start = paths
    root = len(state.weight)
    if seed >= 0:
        child[root] = seed
    stack[0], change[root] = root, 0.0
    depth, logged = 0, int(np.int64(0))
    while depth > 0 or child[root] >= 0:
        top = stack[depth]
        v = child[top]
        if v >= 0:
            child[top] = sibling[v]
            log_start[v], change[v] = logged, 0.0
            if not holds(state, j, v):
                patience = np.inf if v == seed else PATIENCE / uniform(state.stream)
                change[v], logged = _take(state, fronts, log, logged, v, j, patience)
            if v == seed:
                return change[v]
            state.work[0] += 150
            if change[v] < np.inf:
                depth += 1
                stack[depth] = v
        else:
            depth -= 1
            if change[top] <= 0:
                change[stack[depth]] += change[top]
            else:
                _undo(state, log, log_start[top], logged)
                logged = log_start[top]
            if depth == 0:
                logged = 0
    return change[root]
