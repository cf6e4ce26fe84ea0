"""Path moves, which extend a cluster to distant groups of nodes that are closer to its center.

Moves of single nodes cannot find such a group, because every node on the way raises the cost and
only the group at the end lowers it. This is the shortest-path heuristic for prize-collecting
Steiner trees, with pruning. With overlap, the nodes of a path can also stay in their own clusters.
"""

import numpy as np

from ...._core.heap import clear, pop, push
from ...._core.jit import compact, helper, inline
from ...._core.random import uniform
from ..state.evaluation import JOIN, assignment_cost, branch_delta, move_node, node_delta
from ..state.layout import State
from ..state.memberships import can_share, contains, list_members, new_stamp
from ..state.operations import arcs_of, count_visit
from .branch import find_branch, random_arc_limit


@inline
def path_node_limit(state: State, extent: float) -> int:
    """Return how many nodes a path move explores, for an `extent` in clusters of average size."""
    parameters = state.parameters.paths
    n_nodes = int(extent * len(state.weight) / len(state.center))
    return min(n_nodes + parameters.extra_nodes, parameters.max_nodes)


@helper
def plan_paths(state: State, n_members: int, j: int, max_nodes: int, sharing: float) -> float:
    """Grow a tree of cheap paths from ``scratch.members[:n_members]`` to `max_nodes` other nodes.

    A node's gain is its current cost minus its cost in cluster `j`. If that is negative, the
    fraction `sharing` of its current cost is subtracted too: 0 assumes that the node will move, and
    1 that it will be in both clusters.

    Return the estimated gain of the subtrees whose gain is not negative. They are left in
    `scratch`, under a virtual root with the number n, for `follow_paths` to evaluate exactly.
    """
    scratch, parameters = state.scratch, state.parameters.paths
    heap, order, parent, gain = scratch.heap, scratch.order, scratch.parent, scratch.gain
    first_child = scratch.first_child
    root, stamp = len(state.weight), new_stamp(state)

    # Dijkstra's algorithm, in which a node's length is its loss. All members act as the root.
    n_reached = 0
    for step in range(n_members + max_nodes):
        if step < n_members:
            v, tree_node, length = scratch.members[step], root, 0.0
        elif heap.length > 0:
            v = pop(heap)
            tree_node, length = v, heap.key[v]
            order[n_reached] = v
            n_reached += 1
        else:
            break
        for arc in arcs_of(state, v):
            u = state.indices[arc]
            if scratch.seen[u] != stamp and not contains(state, j, u):
                count_visit(state)
                current_cost = assignment_cost(state, u, state.cluster[u])
                gain[u] = current_cost - assignment_cost(state, u, j)
                if gain[u] < 0:
                    gain[u] -= sharing * current_cost
                gain[u] -= parameters.loss_weight * state.branch_loss[u]
                state.branch_loss[u] *= parameters.loss_decay
                scratch.seen[u], parent[u], first_child[u] = stamp, tree_node, -1
                # The random factor makes repeated calls try different paths.
                push(heap, u, length + max(0.0, -gain[u]) * (0.5 + uniform(state.stream)))
    clear(heap)

    # Prune from the leaves upward.
    gain[root], first_child[root] = 0.0, -1
    for i in range(n_reached - 1, -1, -1):
        v = order[i]
        if gain[v] >= 0:
            gain[parent[v]] += gain[v]
            scratch.next_sibling[v] = first_child[parent[v]]
            first_child[parent[v]] = v
    return gain[root]


@compact
def add_node(state: State, log_length: int, v: int, j: int, max_arcs: float) -> tuple[float, int]:
    """Add `v` to cluster `j`, by moving its branch or by sharing it, whichever is cheaper.

    The moves are appended to ``scratch.undo_log``, which has `log_length` entries. Return the delta
    and the new length of the log. If neither way is possible, the delta is infinite and nothing
    moves. `max_arcs` limits the connectivity test.
    """
    source, branch, log = state.cluster[v], state.scratch.branch, state.scratch.undo_log
    length = find_branch(state, v, source, max_arcs)
    delta = np.inf
    if length > 0 and log_length + length <= len(log):
        delta = branch_delta(state, length, source, j)
    if can_share(state) and log_length < len(log):
        sharing_delta = node_delta(state, v, j, JOIN)
        if sharing_delta < delta:
            source, length, delta = -1, 1, sharing_delta
            branch[0] = v

    # Remember how much worse this was than `plan_paths` assumed, so that it plans around `v`.
    if delta == np.inf:
        state.branch_loss[v] = state.parameters.paths.unknown_loss * state.temperature_unit
        return delta, log_length
    if length > 1 or source < 0:
        planned = assignment_cost(state, v, j) - assignment_cost(state, v, state.cluster[v])
        state.branch_loss[v] = max(0.0, delta - planned)

    for i in range(length):
        target = -1 if contains(state, j, branch[i]) else j
        move_node(state, branch[i], source, target)
        log[log_length, 0], log[log_length, 1], log[log_length, 2] = branch[i], source, target
        log_length += 1
    return delta, log_length


@compact
def follow_paths(state: State, j: int) -> float:
    """Add the tree from `plan_paths` to cluster `j`, depth first, and return the total delta.

    A subtree is undone when it is complete if its true delta turns out to be positive.
    """
    scratch, root = state.scratch, len(state.weight)
    path, delta, log = scratch.path, scratch.subtree_delta, scratch.undo_log
    first_child = scratch.first_child
    path[0], delta[root] = root, 0.0
    depth = log_length = 0
    while depth > 0 or first_child[root] >= 0:
        current = path[depth]
        v = first_child[current]
        if v >= 0:
            # Descend to the next child.
            first_child[current] = scratch.next_sibling[v]
            scratch.log_start[v], delta[v] = log_length, 0.0
            if not contains(state, j, v):
                delta[v], log_length = add_node(state, log_length, v, j, random_arc_limit(state))
            if delta[v] < np.inf:
                depth += 1
                path[depth] = v
            continue

        depth -= 1
        if delta[current] > 0:
            # Undoing in reverse order always finds the memberships that it needs unused.
            while log_length > scratch.log_start[current]:
                log_length -= 1
                move_node(state, log[log_length, 0], log[log_length, 2], log[log_length, 1])
        else:
            delta[path[depth]] += delta[current]
        if depth == 0:
            log_length = 0
    return delta[root]


@compact
def extend_cluster(state: State, j: int, max_nodes: int) -> float:
    """Make the improving path moves among `max_nodes` nodes near cluster `j`. Return the delta."""
    # It is not known in advance whether a path's nodes will be moved or shared, so vary the guess.
    sharing = uniform(state.stream) ** 2 if state.overlap else 0.0
    plan_paths(state, list_members(state, j), j, max_nodes, sharing)
    return follow_paths(state, j)
