"""Query and update which clusters contain which nodes. `State` describes the linked lists."""

from ...._core.jit import helper, inline
from .layout import State
from .operations import arcs_of, counted_range

# Up to this number of clusters, scanning all memberships lists a cluster faster than traversing it.
_MAX_CLUSTERS_TO_SCAN = 32


@inline
def contains(state: State, j: int, v: int) -> bool:
    """Return whether cluster `j` contains node `v`."""
    found = state.cluster[v] == j
    if state.overlap:
        membership = state.next_membership[v]
        while membership >= 0 and not found:
            found = state.cluster[membership] == j
            membership = state.next_membership[membership]
    return found


@helper
def is_center(state: State, v: int) -> bool:
    """Return whether node `v`, which must be assigned, is the center of one of its clusters."""
    membership = v
    while membership >= 0 and state.center[state.cluster[membership]] != v:
        membership = state.next_membership[membership]
    return membership >= 0


@inline
def can_share(state: State) -> bool:
    """Return whether clusters may overlap and an unused membership is left."""
    return state.overlap and state.next_membership[-1] >= 0


@helper
def update_memberships(state: State, v: int, source: int, target: int) -> None:
    """Replace `source` by `target` among the clusters of `v`. Either may be -1, for no cluster.

    This changes the lists only. Moves call `evaluation.move_node`, which also updates the totals.
    """
    cluster, next_membership = state.cluster, state.next_membership
    membership = v
    if source < 0 and cluster[v] >= 0:
        # The node gains a cluster, so take an unused membership and put it second in the list.
        membership = next_membership[-1]
        next_membership[-1] = next_membership[membership]
        next_membership[membership] = next_membership[v]
        next_membership[v] = membership
        state.node[membership] = v
    while cluster[membership] != source and next_membership[membership] >= 0:
        membership = next_membership[membership]
    cluster[membership] = target
    if target < 0 and next_membership[v] >= 0:
        # The node loses one of several clusters. Fill the hole from its second membership, and
        # return that one to the unused ones.
        second = next_membership[v]
        cluster[membership] = cluster[second]
        cluster[second] = -1
        next_membership[v] = next_membership[second]
        next_membership[second] = next_membership[-1]
        next_membership[-1] = second


@inline
def new_stamp(state: State) -> int:
    """Return a number that does not occur in ``state.scratch.seen``, to mark a new traversal."""
    state.scratch.stamp += 1
    return state.scratch.stamp


@helper
def list_members(state: State, j: int) -> int:
    """Write the nodes of cluster `j` to ``state.scratch.members``, and return their number."""
    members, seen = state.scratch.members, state.scratch.seen
    if not state.requires_connectivity or len(state.center) <= _MAX_CLUSTERS_TO_SCAN:
        count = 0
        for membership in counted_range(state, len(state.cluster)):
            if state.cluster[membership] == j:
                members[count] = state.node[membership]
                count += 1
        return count

    # Breadth-first search from the center, with `members` as the queue.
    stamp = new_stamp(state)
    members[0] = state.center[j]
    seen[members[0]] = stamp
    count, head = 1, 0
    while head < count:
        for arc in arcs_of(state, members[head]):
            u = state.indices[arc]
            if seen[u] != stamp and contains(state, j, u):
                seen[u] = stamp
                members[count] = u
                count += 1
        head += 1
    return count
