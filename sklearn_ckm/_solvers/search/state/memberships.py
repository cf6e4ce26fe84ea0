"""Which clusters hold which nodes: a linked list of memberships for each node."""

from ...._core.jit import helper, inline
from .layout import State
from .work import arcs_of, scan


@inline
def holds(state: State, j: int, v: int) -> bool:
    """Whether `v` is in cluster `j`."""
    found = state.cluster[v] == j
    if state.overlap:
        membership = state.next_membership[v]
        while membership >= 0 and not found:
            found, membership = state.cluster[membership] == j, state.next_membership[membership]
    return found


@helper
def is_center(state: State, v: int) -> bool:
    """Whether `v`, which has a cluster, is a center."""
    membership = v
    while membership >= 0 and state.center[state.cluster[membership]] != v:
        membership = state.next_membership[membership]
    return membership >= 0


@inline
def has_room(state: State) -> bool:
    """Whether there is room for one more shared membership."""
    return state.overlap and state.next_membership[-1] >= 0


@helper
def relink(state: State, v: int, source: int, target: int) -> None:
    """Change the lists for `evaluation.move`, which is how nodes are moved."""
    cluster, next_membership = state.cluster, state.next_membership
    membership = v
    if source < 0 and cluster[v] >= 0:
        membership = next_membership[-1]
        next_membership[-1] = next_membership[membership]
        next_membership[membership] = next_membership[v]
        next_membership[v], state.node[membership] = membership, v
    while cluster[membership] != source:
        membership = next_membership[membership]
    cluster[membership] = target
    if target < 0 and next_membership[v] >= 0:
        second = next_membership[v]
        cluster[membership] = cluster[second]
        cluster[second] = -1
        next_membership[v] = next_membership[second]
        next_membership[second] = next_membership[-1]
        next_membership[-1] = second


@inline
def new_stamp(state: State) -> int:
    """A number that is nowhere in ``state.scratch.seen``."""
    state.scratch.stamp += 1
    return state.scratch.stamp


@helper
def gather(state: State, j: int) -> int:
    """List the nodes of cluster `j` in ``state.scratch.members``, and return their number."""
    members, seen = state.scratch.members, state.scratch.seen
    count = done = 0
    if not state.connected or len(state.center) <= state.tuning.few_clusters:
        for membership in scan(state, len(state.cluster)):
            members[count] = state.node[membership]
            count += state.cluster[membership] == j
        return count
    members[0], count = state.center[j], 1
    stamp = seen[members[0]] = new_stamp(state)
    while done < count:
        for e in arcs_of(state, members[done]):
            u = state.indices[e]
            if seen[u] != stamp and holds(state, j, u):
                seen[u], members[count] = stamp, u
                count += 1
        done += 1
    return count
