"""Which nodes must leave a cluster together with a given one."""

from ...._core.jit import Ints, helper, inline
from ...._core.random import uniform
from ..state.layout import State
from ..state.meter import arcs_of
from ..state.seats import holds


@inline
def _root(merged: Ints, front: int) -> int:
    while merged[front] != front:
        merged[front] = merged[merged[front]]
        front = merged[front]
    return front


@inline
def some_patience(state: State) -> float:
    """A patience at random. Long looks are rare but not ruled out, so that any loop can be cut."""
    return state.patience / uniform(state.stream)


@helper
def find_branch(state: State, v: int, j: int, patience: float) -> int:
    """List `v` and the nodes of cluster `j` that reach its center only through `v`.

    A front starts from each of `v`'s neighbours in the cluster, until they have met
    or all but one have run out. Returns the length of the list in ``scratch.branch``,
    or 0 if `v` is the center or more than `patience` edges had to be looked at.
    """
    scratch, indptr, indices, center = state.scratch, state.indptr, state.indices, state.center[j]
    seen, queue, branch = scratch.seen, scratch.queue, scratch.branch
    merged = scratch.merged  # by front: a union-find forest
    pending = scratch.pending  # by front: its nodes that are not expanded yet
    branch[0] = v
    if v == center or not state.connected:
        return int(v != center)
    # A node that front f has reached gets the stamp `first` + f.
    first, tail = scratch.stamp + 1, 0
    for e in arcs_of(state, v):
        queue[tail] = indices[e]
        tail += holds(state, j, indices[e])
    if tail <= 1:
        return 1
    for f in range(tail):
        seen[queue[f]], merged[f], pending[f] = first + f, f, 1
    scratch.stamp += tail
    alive, head, looked = tail, 0, 0
    kept = -1  # the center's front, once it has run out: then all the others must go
    split = False
    while alive > (kept < 0) and looked <= patience:
        u = queue[head]
        head += 1
        if u < 0:
            u = ~u
        elif indptr[u + 1] - indptr[u] > state.tuning.hub_degree:
            queue[tail] = ~u  # its complement marks a hub that has waited
            tail += 1
            continue
        own, before = _root(merged, seen[u] - first), tail
        looked += indptr[u + 1] - indptr[u]
        for e in arcs_of(state, u):
            w = indices[e]
            stamp = seen[w]
            # Arithmetic in place of branches, which would be mispredicted half of the time.
            new = (stamp < first) & (w != v) & holds(state, j, w)
            seen[w], queue[tail] = first + own if new else stamp, w
            tail += new
            if (stamp >= first) & (stamp != first + own):
                other = _root(merged, stamp - first)
                if other != own:
                    merged[other] = own
                    pending[own] += pending[other]
                    alive -= 1
                    if alive == 1 and kept < 0:
                        break
        pending[own] += tail - before
        if alive > (kept < 0):
            pending[own] -= 1
            if pending[own] == 0:
                alive -= 1
                split = True
                if seen[center] >= first and _root(merged, seen[center] - first) == own:
                    kept = own
    if alive > (kept < 0):
        return 0
    length = 1
    for i in range(tail if split else 0):
        if queue[i] >= 0:
            own = _root(merged, seen[queue[i]] - first)
            if pending[own] == 0 and own != kept:
                branch[length] = queue[i]
                length += 1
    return length
