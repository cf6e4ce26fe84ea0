"""Hand nodes without a cluster to the clusters next to them, the closest first."""

import numpy as np

from ..._core.heap import Heap, pop, push
from ..._core.jit import Ints, kernel
from ..._core.space import distance_call
from .state import State, reseat


@kernel
def flood(state: State, heap: Heap, offer: Ints, nodes: Ints, closed: int, limit: int) -> int:
    """Take `nodes` out of cluster `closed`, then seat at most `limit` waiting nodes.

    With `closed` at -1 they have no cluster yet. Call again, without nodes, while
    the heap is not empty. Returns the number of nodes that were left without a
    cluster, less the number seated.
    """
    indptr, indices = state.graph
    nowhere = int(np.int64(-1))
    waiting = 0
    for i in range(len(nodes)):
        if closed >= 0:
            reseat(state, nodes[i], closed, nowhere)
        waiting += state.cluster[nodes[i]] < 0
    for i in range(len(nodes) + limit):
        if i < len(nodes):
            v = nodes[i]
        elif heap.length[0] > 0:
            v = pop(heap)
            reseat(state, v, nowhere, offer[v])
            waiting -= 1
        else:
            break
        state.work[0] += 60 + 5 * (indptr[v + 1] - indptr[v])
        for e in range(indptr[v], indptr[v + 1]):
            seated, u = (v, indices[e]) if state.cluster[v] >= 0 else (indices[e], v)
            j = state.cluster[seated]
            if j >= 0 and state.cluster[u] < 0 and (heap.place[u] < 0 or offer[u] != j):
                state.work[0] += 60 + state.space.effort
                if push(heap, u, distance_call(state.space, u, state.center[j])):
                    offer[u] = j
    return waiting
