"""Seeded region growing: unassigned nodes join an adjacent cluster, closest to its center first."""

from ...._core.heap import pop, push
from ...._core.jit import Ints, compact
from ..state.evaluation import move_node
from ..state.layout import State
from ..state.operations import arcs_of, count_visit, counted_distance
from ..state.rule_costs import reach_penalty


@compact
def _queue_offers(state: State, v: int) -> None:
    """For each edge of `v` with one unassigned end, offer that end the other end's cluster."""
    heap, best_offer = state.scratch.heap, state.scratch.best_offer
    for arc in arcs_of(state, v):
        if state.cluster[v] >= 0:
            j, u = state.cluster[v], int(state.indices[arc])
        else:
            j, u = state.cluster[state.indices[arc]], v
        is_repeated = heap.position[u] >= 0 and best_offer[u] == j
        if j >= 0 and state.cluster[u] < 0 and not is_repeated:
            count_visit(state)
            priority = counted_distance(state, u, state.center[j])
            if state.rules.restricts_reach:
                priority += reach_penalty(state.rules, u, state.center[j], priority)
            if push(heap, u, priority):
                best_offer[u] = j


@compact
def grow_regions(state: State, nodes: Ints, max_assigned: int) -> int:
    """Assign up to `max_assigned` unassigned nodes, and return how many were assigned.

    Growth starts along the edges of `nodes`. If ``scratch.heap`` is not empty afterward, call again
    with no nodes to continue.
    """
    heap = state.scratch.heap
    for i in range(len(nodes)):
        _queue_offers(state, nodes[i])
    n_assigned = 0
    while n_assigned < max_assigned and heap.length > 0:
        v = pop(heap)
        move_node(state, v, state.cluster[v], state.scratch.best_offer[v])
        n_assigned += 1
        _queue_offers(state, v)
    return n_assigned
