"""Bound the profit of the best connected set around a center, by dual ascent on directed cuts.

Think of the set as a tree whose arcs point away from the center. An arc into a node with a negative
profit costs that loss. The connected nodes with a positive profit form *groups*, and the *budget*
of a group starts as its total profit.

A *moat* is a set of nodes that contains a group but not the center. Any tree that includes the
group uses one of the arcs into the moat. So the group can subtract the same amount from its budget
and from the *reduced cost* of each of those arcs. Where a reduced cost reaches 0, the moat grows. A
group stops when its budget is gone or its moat reaches the center. The sum of the remaining budgets
is an upper bound on the profit of every connected set that contains the center.

If `directed` is False, all arcs into a node are reduced together. That bound is weaker, but it also
holds for the fractional clusters of the paper's LP.
"""

import numpy as np
from numpy.typing import NDArray

from ..._core.graph import Graph
from ..._core.heap import Heap, clear, new_heap, pop, push
from ..._core.jit import Bools, Floats, Ints, helper, kernel
from ..._core.struct import Struct

# The status that `find_best_set` gives to each node.
NOT_REACHED, REACHED, IN_SET = range(3)

# The largest number of nodes in a moat in the first round. Small moats are grown first because they
# reduce the fewest arcs, which leaves more for the others and gives a lower bound on the profit.
_FIRST_MOAT_SIZE = 8

# The factor by which that number grows from one round to the next.
_MOAT_SIZE_GROWTH = 4


class Moats(Struct):
    """The work space of this module. A group is identified by one of its nodes."""

    # The graph. Unsigned indices are faster, because Numba need not test them for being negative.
    indptr: NDArray[np.uint32]
    indices: NDArray[np.uint32]
    heap: Heap
    reduced_cost: Floats  # at entry e of the neighbor list of v, for the arc from indices[e] to v
    budget: Floats  # for each group
    group: Ints  # for each node; one without a positive profit is its own group, with no budget
    moat_size: Ints  # for each group, the number of nodes in its last moat
    waits_for: Ints  # for each group, another group that its moat has reached, or -1
    is_connected: Bools  # for each group, whether the center reaches it at a reduced cost of 0
    active: Ints  # the groups that may still grow
    moat: Ints  # the nodes of the current moat
    reached_from: Ints  # for each node, its predecessor in the current search, or -1


def make_moats(graph: Graph) -> Moats:
    """Allocate the work space for `graph`."""
    n = len(graph.indptr) - 1
    group, moat_size, waits_for, active, moat, reached_from = np.full((6, n), -1, np.int64)
    return Moats(
        indptr=graph.indptr.astype(np.uint32),
        indices=graph.indices.astype(np.uint32),
        heap=new_heap(n),
        reduced_cost=np.zeros(len(graph.indices)),
        budget=np.zeros(n),
        group=group,
        moat_size=moat_size,
        waits_for=waits_for,
        is_connected=np.zeros(n, bool),
        active=active,
        moat=moat,
        reached_from=reached_from,
    )


@helper
def _collect_group(moats: Moats, profit: Floats, first: int) -> None:
    """Form a group from the node `first` and all nodes without a group that it reaches."""
    indptr, indices, group, queue = moats.indptr, moats.indices, moats.group, moats.moat
    queue[0] = group[first] = first
    n_done, n_queued = 0, 1
    budget = 0.0
    while n_done < n_queued:
        v = queue[n_done]
        n_done += 1
        budget += profit[v]
        for e in range(indptr[v], indptr[v + 1]):
            if group[indices[e]] < 0:
                group[indices[e]] = first
                queue[n_queued] = indices[e]
                n_queued += 1
    moats.budget[first] = budget
    moats.moat_size[first] = n_queued


@helper
def _form_groups(nodes: Ints, profit: Floats, center: int, moats: Moats) -> int:
    """Reset the work space and form the groups. Return their number, without the center's."""
    indptr, reduced_cost, group = moats.indptr, moats.reduced_cost, moats.group
    budget, waits_for, is_connected = moats.budget, moats.waits_for, moats.is_connected
    for i in range(len(nodes)):
        v = nodes[i]
        group[v] = -1 if profit[v] > 0 else v
        budget[v] = 0.0
        waits_for[v] = -1
        is_connected[v] = False
        for e in range(indptr[v], indptr[v + 1]):
            reduced_cost[e] = max(0.0, -profit[v])
    _collect_group(moats, profit, center)
    is_connected[center] = True
    n_active = 0
    for i in range(len(nodes)):
        if group[nodes[i]] < 0:
            _collect_group(moats, profit, nodes[i])
            moats.active[n_active] = nodes[i]
            n_active += 1
    return n_active


@helper
def _growing_group(moats: Moats, group: int) -> int:
    """Return the group at the end of the chain that `group` waits for, or itself if it does not."""
    other = moats.waits_for[group]
    while other >= 0 and moats.budget[other] > 0 and not moats.is_connected[other]:
        group, other = other, moats.waits_for[other]
    return group


@helper
def _find_moat(moats: Moats, own: int, max_size: int) -> tuple[float, int]:
    """Find how far the moat of the group `own` can grow, by Dijkstra's algorithm on reduced costs.

    Returns its width and its number of nodes, which is at most `max_size`. The nodes are left in
    ``moats.moat``, and their distances in the keys of the heap.
    """
    indptr, indices, heap = moats.indptr, moats.indices, moats.heap
    reduced_cost, budget, group = moats.reduced_cost, moats.budget, moats.group
    is_connected, moat, reached_from = moats.is_connected, moats.moat, moats.reached_from
    push(heap, own, 0.0)
    reached_from[own] = own
    moats.waits_for[own] = -1
    size = 0
    while heap.length > 0 and heap.key[heap.node[0]] < budget[own]:
        v = heap.node[0]
        width, other = heap.key[v], group[v]
        if is_connected[other]:
            while v != own:
                v = reached_from[v]
                is_connected[group[v]] = True
            return width, size
        if other != own and budget[other] > 0:
            if _growing_group(moats, other) != own:
                moats.waits_for[own] = other
                return width, size
            # Each group reaches the other, so all later moats contain both. They pool budgets.
            budget[own] += budget[other]
            budget[other] = 0.0
        if size == max_size:
            return width, size
        moat[size] = pop(heap)
        size += 1
        for e in range(indptr[v], indptr[v + 1]):
            u = indices[e]
            is_settled = reached_from[u] >= 0 and heap.position[u] < 0
            if not is_settled and push(heap, u, width + reduced_cost[e]):
                reached_from[u] = v
    return budget[own], size


@helper
def _grow_moat(moats: Moats, own: int, max_size: int, directed: bool) -> tuple[float, int]:
    """Grow the moat of the group `own`. Return the budget that it used and its number of nodes."""
    indptr, indices, heap = moats.indptr, moats.indices, moats.heap
    reduced_cost, moat, reached_from = moats.reduced_cost, moats.moat, moats.reached_from
    width, size = _find_moat(moats, own, max_size)
    for i in range(heap.length):
        reached_from[heap.node[i]] = -1
    clear(heap)
    if width > 0:
        for i in range(size):
            v = moat[i]
            for e in range(indptr[v], indptr[v + 1]):
                # The arc enters the moat from the time that v joins it until its other end does.
                end = heap.key[indices[e]] if directed and reached_from[indices[e]] >= 0 else width
                if heap.key[v] + reduced_cost[e] <= end:
                    reduced_cost[e] = 0.0
                else:
                    reduced_cost[e] = max(0.0, reduced_cost[e] - max(0.0, end - heap.key[v]))
    for i in range(size):
        reached_from[moat[i]] = -1
    reached_from[own] = -1
    moats.budget[own] -= width
    moats.moat_size[own] = size
    return width, size


@kernel
def bound_best_set(
    nodes: Ints, profit: Floats, center: int, cutoff: float, directed: bool, moats: Moats
) -> tuple[float, int]:
    """Return the upper bound for `center`, whose component is `nodes`, and the number of steps.

    The ascent stops early once the bound is below `cutoff`.
    """
    budget, active = moats.budget, moats.active
    n_active = _form_groups(nodes, profit, center, moats)
    bound = budget[center]
    for i in range(n_active):
        bound += budget[active[i]]
    n_steps = 0
    max_size = min(_FIRST_MOAT_SIZE, len(nodes))
    while n_active > 0 and bound >= cutoff:
        n_kept = 0
        for i in range(n_active):
            own = active[i]
            if budget[own] > 0 and not moats.is_connected[own]:
                may_grow = moats.moat_size[own] < max_size or max_size == len(nodes)
                if may_grow and _growing_group(moats, own) == own:
                    used, size = _grow_moat(moats, own, max_size, directed)
                    bound -= used
                    n_steps += 2 + size
                active[n_kept] = own
                n_kept += 1
        n_active = n_kept
        n_steps += n_kept // 8  # looking at a group takes about an eighth of a step
        max_size = min(_MOAT_SIZE_GROWTH * max_size, len(nodes))
    return bound, n_steps


@kernel
def compute_reduced_distances(reverse_arc: Ints, center: int, moats: Moats) -> None:
    """Compute the distance from `center` to each node by the reduced costs of `bound_best_set`.

    The distances are left in ``moats.heap.key``.
    """
    heap, reached_from, settled = moats.heap, moats.reached_from, moats.moat
    push(heap, center, 0.0)
    n_settled = 0
    while heap.length > 0:
        v = pop(heap)
        reached_from[v] = v
        settled[n_settled] = v
        n_settled += 1
        for e in range(moats.indptr[v], moats.indptr[v + 1]):
            if reached_from[moats.indices[e]] < 0:
                push(heap, moats.indices[e], heap.key[v] + moats.reduced_cost[reverse_arc[e]])
    for i in range(n_settled):
        reached_from[settled[i]] = -1


@kernel
def find_best_set(
    reverse_arc: Ints, nodes: Ints, profit: Floats, center: int, moats: Moats, status: Ints
) -> None:
    """Find a profitable connected set, and write the `status` of each of `nodes`.

    This builds a tree from the arcs whose reduced cost is 0 after `bound_best_set`, and then prunes
    the branches whose total profit is not positive.
    """
    indptr, indices, heap = moats.indptr, moats.indices, moats.heap
    reduced_cost = moats.reduced_cost
    # The ascent is over, so its arrays are free for other uses.
    branch_profit, parent, order = moats.budget, moats.group, moats.moat
    for i in range(len(nodes)):
        status[nodes[i]] = NOT_REACHED
    status[center] = IN_SET
    push(heap, center, 0.0)
    n_reached = 0
    while heap.length > 0:
        v = pop(heap)
        order[n_reached] = v
        n_reached += 1
        branch_profit[v] = profit[v]
        for e in range(indptr[v], indptr[v + 1]):
            u = indices[e]
            if status[u] == NOT_REACHED and reduced_cost[reverse_arc[e]] == 0:
                status[u] = REACHED
                parent[u] = v
                push(heap, u, heap.key[v] + max(0.0, -profit[u]))
    for i in range(n_reached - 1, 0, -1):
        branch_profit[parent[order[i]]] += max(0.0, branch_profit[order[i]])
    for i in range(1, n_reached):
        v = order[i]
        if status[parent[v]] == IN_SET and branch_profit[v] > 0:
            status[v] = IN_SET
