"""The connectivity test: find the nodes that must leave a cluster together with a given node.

One breadth-first search, called a front, starts from each neighbor of the node within the cluster.
The fronts advance in turns and merge when they meet. A front that runs out of nodes has found a
piece that the removal would separate from the rest. The cost is therefore about the size of the
smaller side, as in Even and Shiloach's test of connectivity under edge deletions.
"""

from ...._core.graph import find_root
from ...._core.jit import helper, inline
from ...._core.random import uniform
from ..state.layout import State
from ..state.memberships import contains
from ..state.operations import arcs_of


@inline
def random_arc_limit(state: State) -> float:
    """Draw a limit for `find_branch`. It is unbounded, so a cycle of any length can be cut."""
    return state.branch_search_arcs / uniform(state.stream)


@helper
def find_branch(state: State, v: int, j: int, max_arcs: float) -> int:
    """List `v` and the nodes of cluster `j` that are connected to its center only through `v`.

    Write the list to ``scratch.branch``, and return its length. Return 0 if `v` is the center, or
    if the answer is still unknown after inspecting `max_arcs` arcs.
    """
    scratch, indptr, indices, center = state.scratch, state.indptr, state.indices, state.center[j]
    seen, queue, branch = scratch.seen, scratch.queue, scratch.branch
    front_parent, n_pending = scratch.front_parent, scratch.n_pending
    branch[0] = v
    if v == center:
        return 0
    if not state.requires_connectivity:
        return 1

    # All fronts share one queue. A node that front f has reached is stamped `first_stamp` + f.
    tail = 0
    for arc in arcs_of(state, v):
        if contains(state, j, indices[arc]):
            queue[tail] = indices[arc]
            tail += 1
    if tail <= 1:
        return 1
    first_stamp = scratch.stamp + 1
    scratch.stamp += tail
    for front in range(tail):
        seen[queue[front]] = first_stamp + front
        front_parent[front] = front
        n_pending[front] = 1

    # The last active front need not be finished, because it must contain the center. If the
    # center's front runs out earlier, all the others belong to the branch and must be finished.
    n_active, n_unfinished_allowed = tail, 1
    center_front = -1
    is_disconnected = False
    head = n_arcs = 0
    while n_active > n_unfinished_allowed and n_arcs <= max_arcs:
        u = queue[head]
        head += 1
        front = find_root(front_parent, seen[u] - first_stamp)
        old_tail = tail
        n_arcs += indptr[u + 1] - indptr[u]
        for arc in arcs_of(state, u):
            neighbor = indices[arc]
            stamp = seen[neighbor]
            # Stamp and enqueue the neighbor if it is new. Doing that without an `if`, which the
            # processor would often mispredict, saves 13 to 20% of this function's time.
            is_new = (stamp < first_stamp) & (neighbor != v) & contains(state, j, neighbor)
            seen[neighbor] = first_stamp + front if is_new else stamp
            queue[tail] = neighbor
            tail += is_new
            if (stamp >= first_stamp) & (stamp != first_stamp + front):
                other = find_root(front_parent, stamp - first_stamp)
                if other != front:
                    front_parent[other] = front
                    n_pending[front] += n_pending[other]
                    n_active -= 1
                    if n_active == n_unfinished_allowed:
                        break
        n_pending[front] += tail - old_tail
        if n_active > n_unfinished_allowed:
            n_pending[front] -= 1
            if n_pending[front] == 0:
                n_active -= 1
                is_disconnected = True
                center_stamp = seen[center] - first_stamp
                if center_stamp >= 0 and find_root(front_parent, center_stamp) == front:
                    center_front, n_unfinished_allowed = front, 0
    if n_active > n_unfinished_allowed:
        return 0

    length = 1
    if is_disconnected:
        for i in range(tail):
            front = find_root(front_parent, seen[queue[i]] - first_stamp)
            if n_pending[front] == 0 and front != center_front:
                branch[length] = queue[i]
                length += 1
    return length
