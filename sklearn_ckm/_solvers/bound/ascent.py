"""Bound the profit of the best connected set around a center, by dual ascent.

Nodes with a profit form groups. A group that is cut off from the center spends its
profit on all the nodes of its border at once, since any set that reaches it holds one
of them. A border node that is paid off joins the group. What the groups have left when
they meet the center bounds the profit of every connected set, and of every fractional
one that the paper's cut constraints allow.
"""

from typing import NamedTuple

import numpy as np

from ..._core.graph import Graph
from ..._core.heap import Heap, new_heap, pop, push
from ..._core.jit import Bools, Floats, Ints, inline, kernel


class Moats(NamedTuple):
    """Work space of `ascend`, which leaves `unpaid` and `reached` as by-products."""

    heap: Heap
    unpaid: Floats  # by node: how much the bound falls if the set must hold it
    reached: Bools  # by node: whether it is joined to the center by paid-off nodes
    budget: Floats  # by group
    group: Ints  # a union-find forest
    last: Ints  # by group: the end of its circular list of arcs to its border
    following: Ints  # by arc
    seen: Ints
    border: Ints


def new_moats(graph: Graph) -> Moats:
    """Work space for `graph`."""
    n = len(graph.indptr) - 1
    group, last, seen, border = np.zeros((4, n), np.int64)
    following = np.zeros(len(graph.indices), np.int64)
    unpaid, budget = np.zeros((2, n))
    return Moats(new_heap(n), unpaid, np.zeros(n, bool), budget, group, last, following, seen, border)


@inline
def _find(group: Ints, v: int) -> int:
    while group[v] != v:
        group[v] = group[group[v]]
        v = group[v]
    return v


@kernel
def ascend(graph: Graph, nodes: Ints, profit: Floats, center: int, moats: Moats, P: Floats) -> tuple[float, int]:
    """The bound for `center`, whose component is `nodes`, and the steps that it took."""
    indptr, indices = graph
    heap, unpaid, reached, budget, group, last, following, seen, border = moats
    for i in range(len(nodes)):
        v = nodes[i]
        unpaid[v], budget[v] = max(0.0, -profit[v]), max(0.0, profit[v])
        group[v], last[v], seen[v] = v, -1, 0
        if profit[v] > 0 and v != center:
            push(heap, v, 0.0)
    unpaid[center], budget[center] = 0.0, profit[center]
    steps = 0
    while heap.length[0] > 0:
        own = pop(heap)
        if group[own] != own:
            continue
        # Groups with short borders go first: they use up the least of the nodes' prices.
        while True:
            steps += 1
            stamp, size, least = steps, 0, np.inf
            joining, tail = own, -1
            arc = -1
            while joining != center:
                if joining >= 0:
                    if last[joining] < 0:
                        for e in range(indptr[joining], indptr[joining + 1]):
                            following[e] = e + 1
                        following[indptr[joining + 1] - 1] = indptr[joining]
                        last[joining] = indptr[joining + 1] - 1
                    first = following[last[joining]]
                    following[last[joining]] = arc
                    arc, joining = first, -1
                if arc < 0:
                    break
                u, this = indices[arc], arc
                arc = following[arc]
                steps += 1
                if unpaid[u] == 0:
                    other = _find(group, u)
                    if other == center:
                        joining = center
                    elif other != own:
                        group[other] = own
                        budget[own] += budget[other]
                        joining = other
                elif seen[u] != stamp:
                    seen[u] = stamp
                    border[size] = u
                    size += 1
                    least = min(least, unpaid[u])
                    following[this] = this if tail < 0 else following[tail]
                    if tail >= 0:
                        following[tail] = this
                    tail = this
            if joining == center:
                group[own] = center
                budget[center] += budget[own]
                break
            last[own] = tail
            rank = size * budget[own] ** P[0]
            if heap.length[0] > 0 and rank > P[1] * heap.key[heap.node[0]]:
                push(heap, own, rank)
                break
            spent = min(least, budget[own])
            budget[own] -= spent
            for i in range(size):
                unpaid[border[i]] -= spent
            if budget[own] == 0:
                break
    return budget[center], steps


@kernel
def best_set(graph: Graph, nodes: Ints, profit: Floats, center: int, moats: Moats, out: Bools, P: Floats) -> float:
    """After `ascend`, mark a profitable connected set of paid-off nodes. Returns its profit."""
    indptr, indices = graph
    heap, unpaid, reached, gain, parent, _, _, _, order = moats
    for i in range(len(nodes)):
        reached[nodes[i]] = out[nodes[i]] = False
    reached[center], parent[center] = True, center
    push(heap, center, 0.0)
    count = 0
    while heap.length[0] > 0:
        v = order[count] = pop(heap)
        gain[v] = profit[v]
        count += 1
        for e in range(indptr[v], indptr[v + 1]):
            u = indices[e]
            if unpaid[u] == 0 and not reached[u]:
                reached[u], parent[u] = True, v
                push(heap, u, max(0.0, -profit[u]) + P[2] * heap.key[v])
    for i in range(count - 1, 0, -1):
        gain[parent[order[i]]] += max(0.0, gain[order[i]])
    out[center] = True
    for i in range(1, count):
        out[order[i]] = out[parent[order[i]]] and gain[order[i]] > 0
    return gain[center]
