"""Let a cluster reach along paths to patches of nodes that prefer it.

Single moves do not find these, since the path is dear and only the patch at its end pays. This is
the shortest-path heuristic for prize-collecting Steiner trees, with pruning. With overlap, a path
may be shared rather than taken.
"""

import numpy as np

from ...._core.heap import clear, pop, push
from ...._core.jit import helper, inline
from ...._core.random import uniform
from ..state.evaluation import branch_delta, cost, delta, move
from ..state.layout import State
from ..state.memberships import gather, has_room, holds, new_stamp
from ..state.work import arcs_of, visit
from .branch import find_branch, random_search_limit


@inline
def reach_limit(state: State, clusters: float) -> int:
    """How many nodes to look at: those of so many `clusters` of mean size, and a few more."""
    nodes = int(clusters * len(state.weight) / len(state.center))
    return min(nodes + state.tuning.least_reach, state.tuning.large_rows)


@helper
def plan(state: State, count: int, j: int, limit: int, toll: float) -> float:
    """Find a tree of cheap paths from `count` of ``scratch.members`` to `limit` other nodes.

    A node that does not prefer cluster `j` costs the difference, plus a share `toll` of what
    it pays now: 1 counts it as shared, 0 as moved. Returns the estimated gain, and leaves the
    subtrees that seem to pay under ``scratch.child[n]``. `follow` evaluates them.
    """
    scratch = state.scratch
    heap, order, parent, child = scratch.heap, scratch.order, scratch.parent, scratch.child
    gain, tuning = scratch.gain, state.tuning
    root, stamp = len(state.weight), new_stamp(state)
    reached = 0
    for i in range(count + limit):
        if i < count:
            v, top, length = scratch.members[i], root, 0.0
        elif heap.length > 0:
            v = top = order[reached] = pop(heap)
            length = heap.key[v]
            reached += 1
        else:
            break
        for e in arcs_of(state, v):
            u = state.indices[e]
            if scratch.seen[u] != stamp and not holds(state, j, u):
                visit(state)
                paid = cost(state, u, state.cluster[u])
                gain[u] = paid - cost(state, u, j)
                if gain[u] < 0:
                    gain[u] -= toll * paid
                gain[u] -= tuning.loss_weight * state.branch_loss[u]
                state.branch_loss[u] *= tuning.loss_decay
                scratch.seen[u], parent[u], child[u] = stamp, top, -1
                # The noise makes repeated calls try different paths.
                push(heap, u, length + max(0.0, -gain[u]) * (0.5 + uniform(state.stream)))
    clear(heap)
    gain[root], child[root] = 0.0, -1
    for i in range(reached - 1, -1, -1):
        v = order[i]
        if gain[v] >= 0:
            gain[parent[v]] += gain[v]
            scratch.sibling[v] = child[parent[v]]
            child[parent[v]] = v
    return gain[root]


@helper
def take(state: State, logged: int, v: int, j: int, search_limit: float) -> tuple[float, int]:
    """Put `v` in cluster `j` in the cheaper way. Returns the delta and the log's length."""
    source, branch, log = state.cluster[v], state.scratch.branch, state.scratch.log
    length = find_branch(state, v, source, search_limit)
    change = np.inf
    if length > 0 and logged + length <= len(log):
        change = branch_delta(state, length, source, j)
    if has_room(state) and logged < len(log):
        sharing = delta(state, v, j, 1.0)
        if sharing < change:
            source, length, change, branch[0] = -1, 1, sharing, v
    if change == np.inf:
        state.branch_loss[v] = state.tuning.unknown_loss * state.unit
    elif length > 1 or source < 0:
        alone = cost(state, v, j) - cost(state, v, state.cluster[v])
        state.branch_loss[v] = max(0.0, change - alone)
    for b in range(length if change < np.inf else 0):
        target = -1 if holds(state, j, branch[b]) else j
        move(state, branch[b], source, target)
        log[logged, 0], log[logged, 1], log[logged, 2] = branch[b], source, target
        logged += 1
    return change, logged


@helper
def follow(state: State, j: int) -> float:
    """Walk the tree that `plan` left, and keep each subtree that pays. Returns the delta."""
    scratch, root = state.scratch, len(state.weight)
    path, change, child, log = scratch.path, scratch.subtree_delta, scratch.child, scratch.log
    path[0], change[root] = root, 0.0
    depth, logged = 0, 0
    while depth > 0 or child[root] >= 0:
        top = path[depth]
        v = child[top]
        if v >= 0:
            child[top] = scratch.sibling[v]
            scratch.log_start[v], change[v] = logged, 0.0
            if not holds(state, j, v):
                change[v], logged = take(state, logged, v, j, random_search_limit(state))
            if change[v] < np.inf:
                depth += 1
                path[depth] = v
            continue
        depth -= 1
        if change[top] <= 0:
            change[path[depth]] += change[top]
        while change[top] > 0 and logged > scratch.log_start[top]:
            # Backwards, each membership that is needed was freed by the change before.
            logged -= 1
            move(state, log[logged, 0], log[logged, 2], log[logged, 1])
        if depth == 0:
            logged = 0
    return change[root]


@helper
def reach(state: State, j: int, limit: int) -> float:
    """Let cluster `j` take what pays among `limit` nodes near it. Returns the delta."""
    # A toll at random, since a path's nodes may end up moved or shared.
    toll = uniform(state.stream) ** 2 if state.overlap else 0.0
    plan(state, gather(state, j), j, limit, toll)
    return follow(state, j)
