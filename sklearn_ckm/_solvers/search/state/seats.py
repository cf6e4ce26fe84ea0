"""Which clusters hold which nodes."""

from ...._core.jit import helper, inline
from .layout import State
from .meter import arcs_of, scan


@inline
def holds(state: State, j: int, v: int) -> bool:
    """Whether `v` is in cluster `j`."""
    found = state.cluster[v] == j
    if state.overlap:
        seat = state.next_seat[v]
        while seat >= 0 and not found:
            found, seat = state.cluster[seat] == j, state.next_seat[seat]
    return found


@helper
def is_center(state: State, v: int) -> bool:
    """Whether `v`, which has a cluster, is a center."""
    seat = v
    while seat >= 0 and state.center[state.cluster[seat]] != v:
        seat = state.next_seat[seat]
    return seat >= 0


@inline
def has_seat(state: State) -> bool:
    """Whether there is room for one more shared membership."""
    return state.overlap and state.next_seat[-1] >= 0


@helper
def reseat(state: State, v: int, source: int, target: int) -> None:
    """Change the lists for `pricing.move`, which is how nodes are moved."""
    cluster, next_seat = state.cluster, state.next_seat
    seat = v
    if source < 0 and cluster[v] >= 0:
        seat = next_seat[-1]
        next_seat[-1] = next_seat[seat]
        next_seat[seat] = next_seat[v]
        next_seat[v], state.holder[seat] = seat, v
    while cluster[seat] != source:
        seat = next_seat[seat]
    cluster[seat] = target
    if target < 0 and next_seat[v] >= 0:
        second = next_seat[v]
        cluster[seat] = cluster[second]
        cluster[second] = -1
        next_seat[v] = next_seat[second]
        next_seat[second] = next_seat[-1]
        next_seat[-1] = second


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
    if not state.connected or len(state.center) <= state.tuning.scanned_clusters:
        for seat in scan(state, len(state.cluster)):
            members[count] = state.holder[seat]
            count += state.cluster[seat] == j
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
