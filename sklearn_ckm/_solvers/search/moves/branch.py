"""Which nodes must leave a cluster together with a given one, and at what cost."""

from typing import NamedTuple

import numpy as np

from ..._core.jit import Ints, helper, inline
from .state import State, cost, holds, penalty_change

# Nodes of higher degree are expanded late, since the other fronts often reach them first.
_HUB_DEGREE = 32

# Moves look at this many edges divided by a uniform number. Long looks are then rare
# but not ruled out, so that any loop can be cut.
PATIENCE = 100.0


class Fronts(NamedTuple):
    """Work space of `find_branch`."""

    stamp: Ints  # one element: the number of the present search
    seen: Ints  # by node: the stamp of the last search that reached it
    front: Ints  # by node: the front that reached it
    merged: Ints  # by front: a union-find forest
    pending: Ints  # by front: its nodes that are not expanded yet
    queue: Ints  # nodes; a hub that had to wait is there again as its complement
    branch: Ints  # the result


def new_fronts(n: int) -> Fronts:
    """Work space for a graph of `n` nodes."""
    return Fronts(*(np.zeros(length, np.int64) for length in (1, n, n, n, n, 2 * n, n)))


@inline
def _root(merged: Ints, front: int) -> int:
    while merged[front] != front:
        merged[front] = merged[merged[front]]
        front = merged[front]
    return front


@inline
def find_branch(state: State, fronts: Fronts, v: int, j: int, patience: float) -> int:
    """List `v` and the nodes of cluster `j` that reach its center only through `v`.

    A front starts from each of `v`'s neighbours in the cluster, until they have met
    or all but one have run out. Returns the length of the list in ``fronts.branch``,
    or 0 if `v` is the center or more than `patience` edges had to be looked at.
    """
    indptr, indices = state.graph
    _, seen, front, merged, pending, queue, branch = fronts
    center = state.center[j]
    if v == center:
        return 0
    branch[0] = v
    if not state.rules.connected:
        return 1
    fronts.stamp[0] += 1
    stamp = fronts.stamp[0]
    tail = 0
    for e in range(indptr[v], indptr[v + 1]):
        u = indices[e]
        if holds(state, j, u):
            seen[u] = stamp
            front[u] = merged[tail] = tail
            pending[tail] = 1
            queue[tail] = u
            tail += 1
    alive, head, looked = tail, 0, 0
    kept = -1  # the center's front, once it has run out: then all the others must go
    split = False
    while alive > (kept < 0) and looked <= patience:
        u = queue[head]
        head += 1
        if u < 0:
            u = ~u
        elif indptr[u + 1] - indptr[u] > _HUB_DEGREE:
            queue[tail] = ~u
            tail += 1
            continue
        own = _root(merged, front[u])
        for e in range(indptr[u], indptr[u + 1]):
            w = indices[e]
            looked += 1
            if seen[w] == stamp:
                other = _root(merged, front[w])
                if other != own:
                    merged[other] = own
                    pending[own] += pending[other]
                    alive -= 1
                    if alive == 1 and kept < 0:
                        break
            elif w != v and holds(state, j, w):
                seen[w] = stamp
                front[w] = own
                pending[own] += 1
                queue[tail] = w
                tail += 1
        if alive > (kept < 0):
            pending[own] -= 1
            if pending[own] == 0:
                alive -= 1
                split = True
                if seen[center] == stamp and _root(merged, front[center]) == own:
                    kept = own
    state.work[0] += 20 + 7 * (looked + indptr[v + 1] - indptr[v])
    if alive > (kept < 0):
        return 0
    length = 1
    for i in range(tail if split else 0):
        if queue[i] >= 0:
            own = _root(merged, front[queue[i]])
            if pending[own] == 0 and own != kept:
                branch[length] = queue[i]
                length += 1
    return length


@helper
def transfer_cost(state: State, nodes: Ints, source: int, target: int) -> float:
    """The change in cost and penalty if `nodes` leave `source` for `target`."""
    change, left, joined = 0.0, 0.0, 0.0
    for i in range(len(nodes)):
        v = nodes[i]
        change -= cost(state, v, source)
        left += state.size[v]
        if not holds(state, target, v):
            change += cost(state, v, target)
            joined += state.size[v]
    state.work[0] += 40 + 8 * len(nodes)
    if state.rules.limited:
        change += penalty_change(state, source, -left) + penalty_change(state, target, joined)
    return change
