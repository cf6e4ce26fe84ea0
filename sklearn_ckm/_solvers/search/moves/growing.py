"""Seeded region growing: nodes without a cluster join one next to them, the closest first."""

from ...._core.heap import pop, push
from ...._core.jit import Ints, helper
from ..state.evaluation import move
from ..state.layout import State
from ..state.work import arcs_of, measure, visit


@helper
def grow_regions(state: State, nodes: Ints, limit: int) -> int:
    """Assign at most `limit` waiting nodes, starting among `nodes`, and return their number.

    Call again, without nodes, while the heap is not empty.
    """
    heap, offer = state.scratch.heap, state.scratch.offer
    assigned = 0
    for i in range(len(nodes) + limit):
        if i < len(nodes):
            v = nodes[i]
        elif heap.length > 0:
            v = pop(heap)
            move(state, v, state.cluster[v], offer[v])
            assigned += 1
        else:
            break
        for e in arcs_of(state, v):
            giver, u = (v, state.indices[e]) if state.cluster[v] >= 0 else (state.indices[e], v)
            j = state.cluster[giver]
            if j >= 0 and state.cluster[u] < 0 and (heap.place[u] < 0 or offer[u] != j):
                visit(state)
                if push(heap, u, measure(state, u, state.center[j])):
                    offer[u] = j
    return assigned
