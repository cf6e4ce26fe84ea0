"""Additional moves for partitions with size limits.

Tight limits block almost every move of a single node. The moves here change two clusters while
keeping their sizes about the same: the exchange of two nodes, and the recombination of DeFord,
Duchin and Solomon. A third move changes a center at random, so that the old center can leave.
"""

from ...._core.heap import pop, push
from ...._core.jit import Ints, helper, kernel
from ...._core.random import random_index, uniform
from ..state.checkpoints import keep_if_promising
from ..state.evaluation import (
    JOIN,
    LEAVE,
    assignment_cost,
    move_node,
    node_delta,
    size_penalty_change,
)
from ..state.layout import State
from ..state.memberships import list_members, new_stamp
from ..state.operations import arcs_of, count_visit, counted_range
from .branch import find_branch, random_arc_limit
from .medoid import cost_of_members
from .sweep import draw_max_delta, move_and_wake, random_neighboring_cluster, sweep

# The positions of the three moves in `State.operations_owed`.
_EXCHANGE, _RECOMBINE, _CHANGE_CENTER = range(3)


@helper
def exchange_nodes(state: State, v: int, second: int, max_delta: float) -> float:
    """Try to exchange `v` for a nearby node of the adjacent cluster `second`.

    Return the delta, or 0 if no exchange with a delta of at most `max_delta` was found.
    """
    first, size_change = state.cluster[v], state.scratch.size_change

    # Find the partner `u` by a short random walk.
    u = v
    for _ in range(1 + random_index(state.stream, state.parameters.balancing.max_exchange_steps)):
        count_visit(state)
        degree = state.indptr[u + 1] - state.indptr[u]
        u = state.indices[state.indptr[u] + random_index(state.stream, degree)]
    if state.cluster[u] != second:
        return 0.0
    can_join_first = not state.requires_connectivity
    for arc in arcs_of(state, u):
        if state.cluster[state.indices[arc]] == first and state.indices[arc] != v:
            can_join_first = True

    # Reject by an estimate that leaves out the edge penalty, before testing connectivity.
    for column in range(len(size_change)):
        size_change[column] = state.node_size[u, column] - state.node_size[v, column]
    estimate = assignment_cost(state, v, second) - assignment_cost(state, v, first)
    estimate += assignment_cost(state, u, first)
    estimate -= assignment_cost(state, u, second)
    if not can_join_first:
        return 0.0
    estimate += size_penalty_change(state, first, JOIN, size_change)
    estimate += size_penalty_change(state, second, LEAVE, size_change)
    if estimate > max_delta or find_branch(state, v, first, random_arc_limit(state)) != 1:
        return 0.0

    delta = node_delta(state, v, first, LEAVE) + node_delta(state, v, second, JOIN)
    move_node(state, v, first, second)
    delta += node_delta(state, u, second, LEAVE) + node_delta(state, u, first, JOIN)
    if delta <= max_delta and find_branch(state, u, second, random_arc_limit(state)) == 1:
        move_and_wake(state, u, second, first)
        return delta
    move_node(state, v, second, first)
    return 0.0


@helper
def _random_spanning_tree(state: State, first: int, second: int) -> int:
    """Grow a random spanning tree of two adjacent clusters, rooted at the center of `first`.

    This is Prim's algorithm with random edge weights. It fills ``scratch.order`` and
    ``scratch.parent``, and returns the number of nodes.
    """
    scratch, heap = state.scratch, state.scratch.heap
    stamp, count = new_stamp(state), 0
    push(heap, state.center[first], 0.0)
    while heap.length > 0:
        v = pop(heap)
        scratch.order[count], scratch.seen[v] = v, stamp
        count += 1
        for arc in arcs_of(state, v):
            u = state.indices[arc]
            is_inside = state.cluster[u] == first or state.cluster[u] == second
            if scratch.seen[u] != stamp and is_inside:
                count_visit(state)
                if push(heap, u, uniform(state.stream)):
                    scratch.parent[u] = v
    return count


@helper
def recombine(state: State, first: int, second: int, max_delta: float) -> float:
    """Merge two adjacent clusters, and split them again at the best edge of a random spanning tree.

    Only the edges on the path between the two centers are tried, so each cluster keeps its center.
    Return the delta. If that would exceed `max_delta`, change nothing and return 0.
    """
    scratch, count = state.scratch, _random_spanning_tree(state, first, second)
    order, parent, position = scratch.order, scratch.parent, scratch.position
    first_at_position, next_at_position = scratch.first_at_position, scratch.next_at_position
    if scratch.seen[state.center[second]] != scratch.stamp:
        return 0.0  # the tree does not connect the centers, so the walk below would not end

    # Number the path from the second center to the first. Other nodes take their parent's number.
    for i in counted_range(state, count):
        position[order[i]] = first_at_position[i] = -1
    v, path_length = state.center[second], 0
    while v != order[0]:
        position[v] = path_length
        path_length += 1
        v = parent[v]
    position[v] = path_length
    for i in counted_range(state, count):
        v = order[i]
        if position[v] < 0:
            position[v] = position[parent[v]]
        next_at_position[v] = first_at_position[position[v]]
        first_at_position[position[v]] = v

    # Move all nodes to the first cluster, and then to the second one position at a time.
    size_change, initial_objective = scratch.size_change, state.objective
    for column in range(len(size_change)):
        scratch.initial_size[column] = state.cluster_size[second, column]
    for i in range(count):
        v = order[i]
        scratch.was_in_second[v] = state.cluster[v] == second
        if scratch.was_in_second[v]:
            move_node(state, v, second, first)
    best_delta, best_cut = max_delta, -1
    for cut in range(path_length):
        v = first_at_position[cut]
        while v >= 0:
            move_node(state, v, first, second)
            v = next_at_position[v]
        # The size penalty has changed by minus the change of returning to the initial sizes.
        for column in range(len(size_change)):
            size_change[column] = scratch.initial_size[column] - state.cluster_size[second, column]
        delta = state.objective - initial_objective
        delta -= size_penalty_change(state, second, JOIN, size_change)
        delta -= size_penalty_change(state, first, LEAVE, size_change)
        if delta <= best_delta:
            best_delta, best_cut = delta, cut

    # Apply the best cut, or restore the two clusters if there is none.
    for i in range(count):
        v = order[i]
        if best_cut >= 0:
            target = second if position[v] <= best_cut else first
            state.sweeps_to_skip[v] = 0
        else:
            target = second if scratch.was_in_second[v] else first
        if state.cluster[v] != target:
            move_node(state, v, state.cluster[v], target)
    return best_delta if best_cut >= 0 else 0.0


@helper
def change_center(state: State, j: int, max_delta: float) -> float:
    """Make a random member the center of cluster `j`, and return the delta.

    If the center is fixed, the member is not a candidate, or the delta would exceed `max_delta`,
    change nothing and return 0.
    """
    n_members = list_members(state, j)
    old_center = state.center[j]
    new_center = state.scratch.members[random_index(state.stream, n_members)]
    delta = cost_of_members(state, 0, n_members, new_center)
    delta -= cost_of_members(state, 0, n_members, old_center)
    if j < state.n_fixed or delta > max_delta or not state.rules.is_candidate[new_center]:
        return 0.0
    state.sweeps_to_skip[old_center] = 0
    state.center[j] = new_center
    state.objective += delta
    return delta


@kernel
def balance(state: State, nodes: Ints, temperature: float, stop_at: int) -> None:
    """Anneal with sweeps and the moves above until ``state.operations`` reaches `stop_at`.

    After each sweep, each kind of move gets a fixed multiple of the sweep's operations. A move that
    overspends has that much less the next time.
    """
    parameters, owed = state.parameters.balancing, state.operations_owed
    ratios = (parameters.exchange_ratio, parameters.recombination_ratio, parameters.center_ratio)
    while state.operations < stop_at:
        start = state.operations
        sweep(state, nodes, temperature)
        sweep_operations = state.operations - start
        for move in range(len(ratios)):
            move_stop_at = state.operations + owed[move] + int(ratios[move] * sweep_operations)
            while state.operations < move_stop_at:
                v = nodes[random_index(state.stream, len(nodes))]
                own, max_delta = state.cluster[v], draw_max_delta(state, temperature)
                other = random_neighboring_cluster(state, v, own)
                if move == _CHANGE_CENTER:
                    change_center(state, own, max_delta)
                elif move == _EXCHANGE and other >= 0:
                    exchange_nodes(state, v, other, max_delta)
                elif move == _RECOMBINE and other >= 0 and state.requires_connectivity:
                    recombine(state, own, other, max_delta)
                keep_if_promising(state)
            owed[move] = move_stop_at - state.operations
