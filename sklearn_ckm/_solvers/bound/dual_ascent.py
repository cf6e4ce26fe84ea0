"""Bound the profit of the best connected set around a center, by dual ascent.

Direct the set's edges away from the center, and let an arc cost its head's loss. Nodes
with a profit form groups. A group digs a moat around itself and spends its profit on all
arcs that lead into the moat at once, since any set that holds the group uses one of them.
What the groups have left when they meet the center bounds the profit of every set.

Without `directed`, all arcs into a node are paid together. That bound is weaker, but it
also holds for the fractional sets of the paper's LP.
"""

import numpy as np
from numpy.typing import NDArray

from ..._core.graph import Graph
from ..._core.heap import Heap, clear, new_heap, pop, push
from ..._core.jit import Bools, Floats, Ints, helper, kernel
from ..._core.struct import Struct


class Moats(Struct):
    """Work space of `ascend`."""

    indptr: NDArray[np.uint32]  # unsigned, which spares each use the test for a negative index
    indices: NDArray[np.uint32]
    heap: Heap
    unpaid: Floats  # at e in v's neighbor list: what is left of the cost of the arc into v
    budget: Floats  # by group, which is named by one of its nodes
    group: Ints  # by node; a node without a profit is a group without a budget
    size: Ints  # by group: the nodes in its moat when it last dug
    waits_for: Ints  # by group: one that its moat has met, or -1
    joined: Bools  # by group: whether paid arcs lead to it from the center
    active: Ints
    moat: Ints
    via: Ints  # by node: the one from which the moat reached it; -1 outside the moat


def new_moats(graph: Graph) -> Moats:
    """Work space for `graph`."""
    n = len(graph.indptr) - 1
    group, size, waits_for, active, moat, via = np.full((6, n), -1, np.int64)
    return Moats(
        indptr=graph.indptr.astype(np.uint32),
        indices=graph.indices.astype(np.uint32),
        heap=new_heap(n),
        unpaid=np.zeros(len(graph.indices)),
        budget=np.zeros(n),
        group=group,
        size=size,
        waits_for=waits_for,
        joined=np.zeros(n, bool),
        active=active,
        moat=moat,
        via=via,
    )


@helper
def _form_groups(nodes: Ints, profit: Floats, center: int, moats: Moats) -> int:
    """Set up the groups, the center's first, and return how many are active."""
    indptr, indices = moats.indptr, moats.indices
    unpaid, budget, group, size = moats.unpaid, moats.budget, moats.group, moats.size
    waits_for, joined, active, queue = moats.waits_for, moats.joined, moats.active, moats.moat
    for i in range(len(nodes)):
        v = nodes[i]
        group[v], budget[v], waits_for[v], joined[v] = -1 if profit[v] > 0 else v, 0.0, -1, False
        for e in range(indptr[v], indptr[v + 1]):
            unpaid[e] = max(0.0, -profit[v])
    n_active = 0
    for i in range(-1, len(nodes)):
        own = center if i < 0 else nodes[i]
        if i < 0 or group[own] < 0:
            queue[0] = group[own] = own
            done, length = 0, 1
            while done < length:
                v = queue[done]
                budget[own] += profit[v]
                done += 1
                for e in range(indptr[v], indptr[v + 1]):
                    if group[indices[e]] < 0:
                        group[indices[e]] = own
                        queue[length] = indices[e]
                        length += 1
            size[own], active[n_active] = length, own
            n_active += i >= 0
    joined[center] = True
    return n_active


@helper
def _blocker(moats: Moats, own: int) -> int:
    """The group that is digging on behalf of `own`: itself, unless it waits."""
    other = moats.waits_for[own]
    while other >= 0 and moats.budget[other] > 0 and not moats.joined[other]:
        own, other = other, moats.waits_for[other]
    return own


@helper
def _dig(moats: Moats, own: int, most: int, directed: bool) -> tuple[float, int]:
    """Widen the moat of `own` to at most `most` nodes. Returns the spending and the nodes."""
    indptr, indices = moats.indptr, moats.indices
    heap, unpaid, budget, group = moats.heap, moats.unpaid, moats.budget, moats.group
    waits_for, joined, moat, via = moats.waits_for, moats.joined, moats.moat, moats.via
    push(heap, own, 0.0)
    via[own], waits_for[own] = own, -1
    length, width = 0, 0.0
    while True:
        width = budget[own]
        if heap.length == 0 or heap.key[heap.node[0]] >= width:
            break
        v = heap.node[0]
        width, other = heap.key[v], group[v]
        if joined[other]:
            while v != own:
                v = via[v]
                joined[group[v]] = True
            break
        if other != own and budget[other] > 0:
            if _blocker(moats, other) != own:
                waits_for[own] = other
                break
            # Each reaches the other, so every later moat holds both, and they can pool.
            budget[own] += budget[other]
            budget[other] = 0.0
        if length == most:
            break
        moat[length] = pop(heap)
        length += 1
        for e in range(indptr[v], indptr[v + 1]):
            u = indices[e]
            if (via[u] < 0 or heap.place[u] >= 0) and push(heap, u, width + unpaid[e]):
                via[u] = v
    for i in range(heap.length):
        via[heap.node[i]] = -1
    clear(heap)
    for i in range(length if width > 0 else 0):
        v = moat[i]
        for e in range(indptr[v], indptr[v + 1]):
            until = heap.key[indices[e]] if directed and via[indices[e]] >= 0 else width
            if heap.key[v] + unpaid[e] <= until:
                unpaid[e] = 0.0
            else:
                unpaid[e] = max(0.0, unpaid[e] - max(0.0, until - heap.key[v]))
    for i in range(length):
        via[moat[i]] = -1
    via[own] = -1
    budget[own] -= width
    moats.size[own] = length
    return width, length


@kernel
def ascend(
    nodes: Ints,
    profit: Floats,
    center: int,
    enough: float,
    directed: bool,
    moats: Moats,
) -> tuple[float, int]:
    """The bound for `center`, whose component is `nodes`, and the steps that it took.

    It stops early once the bound is below `enough`.
    """
    budget, active = moats.budget, moats.active
    n_active = _form_groups(nodes, profit, center, moats)
    bound = budget[center]
    for i in range(n_active):
        bound += budget[active[i]]
    steps, most = 0, 2
    # Small moats go first, since they use up the fewest arcs.
    while n_active > 0 and bound >= enough:
        most = min(4 * most, len(nodes))
        kept = 0
        for i in range(n_active):
            own = active[i]
            if budget[own] > 0 and not moats.joined[own]:
                if (moats.size[own] < most or most == len(nodes)) and _blocker(moats, own) == own:
                    spent, length = _dig(moats, own, most, directed)
                    bound -= spent
                    steps += 2 + length
                active[kept] = own
                kept += 1
        n_active = kept
        steps += kept // 8
    return bound, steps


@kernel
def unpaid_distances(reverse: Ints, center: int, moats: Moats) -> None:
    """After `ascend`, put each node's distance from `center` by unpaid costs in the heap's keys."""
    heap, via, count = moats.heap, moats.via, 0
    push(heap, center, 0.0)
    while heap.length > 0:
        v = moats.moat[count] = pop(heap)
        via[v], count = v, count + 1
        for e in range(moats.indptr[v], moats.indptr[v + 1]):
            if via[moats.indices[e]] < 0:
                push(heap, moats.indices[e], heap.key[v] + moats.unpaid[reverse[e]])
    for i in range(count):
        via[moats.moat[i]] = -1


@kernel
def best_set(
    reverse: Ints, nodes: Ints, profit: Floats, center: int, moats: Moats, out: Ints
) -> None:
    """After `ascend`, find a profitable set along the paid arcs.

    `out` becomes 2 in the set, 1 elsewhere on paid paths, and 0 for the rest of `nodes`.
    """
    indptr, indices = moats.indptr, moats.indices
    heap, unpaid = moats.heap, moats.unpaid
    gain, parent, order = moats.budget, moats.group, moats.moat
    for i in range(len(nodes)):
        out[nodes[i]] = 0
    out[center] = 2
    push(heap, center, 0.0)
    count = 0
    while heap.length > 0:
        v = order[count] = pop(heap)
        gain[v] = profit[v]
        count += 1
        for e in range(indptr[v], indptr[v + 1]):
            u = indices[e]
            if out[u] == 0 and unpaid[reverse[e]] == 0:
                out[u], parent[u] = 1, v
                push(heap, u, heap.key[v] + max(0.0, -profit[u]))
    for i in range(count - 1, 0, -1):
        gain[parent[order[i]]] += max(0.0, gain[order[i]])
    for i in range(1, count):
        out[order[i]] += out[parent[order[i]]] == 2 and gain[order[i]] > 0
