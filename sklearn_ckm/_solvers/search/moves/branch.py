"""Find the nodes that must leave a cluster together with a given one.

Breadth-first searches take turns, as in Even and Shiloach's test of connectivity under deletions,
so the work is about the size of the smaller side.
"""

from ...._core.jit import Ints, helper, inline
from ...._core.random import uniform
from ..state.layout import State
from ..state.memberships import holds
from ..state.work import arcs_of


@inline
def _root(front_parent: Ints, front: int) -> int:
    while front_parent[front] != front:
        front_parent[front] = front_parent[front_parent[front]]
        front = front_parent[front]
    return front


@inline
def random_search_limit(state: State) -> float:
    """A limit at random. Long looks are rare but not ruled out, so that any loop can be cut."""
    return state.search_limit / uniform(state.stream)


@helper
def find_branch(state: State, v: int, j: int, search_limit: float) -> int:
    """List `v` and the nodes of cluster `j` that reach its center only through `v`.

    A front starts from each of `v`'s neighbors in the cluster, until they have met
    or all but one have run out. Returns the length of the list in ``scratch.branch``,
    or 0 if `v` is the center or more than `search_limit` edges had to be looked at.
    """
    scratch, indptr, indices, center = state.scratch, state.indptr, state.indices, state.center[j]
    seen, queue, branch = scratch.seen, scratch.queue, scratch.branch
    front_parent, pending = scratch.front_parent, scratch.pending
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
        seen[queue[f]], front_parent[f], pending[f] = first + f, f, 1
    scratch.stamp += tail
    alive, head, looked = tail, 0, 0
    kept = -1  # the center's front, once it has run out: then all the others must go
    split = False
    while alive > (kept < 0) and looked <= search_limit:
        u = queue[head]
        head += 1
        own, before = _root(front_parent, seen[u] - first), tail
        looked += indptr[u + 1] - indptr[u]
        for e in arcs_of(state, u):
            w = indices[e]
            stamp = seen[w]
            # Arithmetic in place of branches, which would be mispredicted half of the time.
            new = (stamp < first) & (w != v) & holds(state, j, w)
            seen[w], queue[tail] = first + own if new else stamp, w
            tail += new
            if (stamp >= first) & (stamp != first + own):
                other = _root(front_parent, stamp - first)
                if other != own:
                    front_parent[other] = own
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
                if seen[center] >= first and _root(front_parent, seen[center] - first) == own:
                    kept = own
    if alive > (kept < 0):
        return 0
    length = 1
    for i in range(tail if split else 0):
        own = _root(front_parent, seen[queue[i]] - first)
        if pending[own] == 0 and own != kept:
            branch[length] = queue[i]
            length += 1
    return length
