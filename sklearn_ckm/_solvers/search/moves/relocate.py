"""Close and open clusters. These are the "drop" and "add" moves of facility location."""

import numpy as np

from ...._core.jit import compact
from ...._core.random import random_index
from ..state.evaluation import assignment_cost, move_node
from ..state.layout import State
from ..state.memberships import list_members
from .paths import add_node, extend_cluster, plan_paths
from .region_growing import grow_regions
from .sweep import move_and_wake, random_neighboring_cluster


@compact
def _regrow(state: State, j: int, new_cluster: int) -> bool:
    """Unassign the nodes of cluster `j`, and assign them again by region growing.

    If `new_cluster` is -1, all nodes are unassigned. Otherwise, `j` keeps its center and
    `new_cluster` receives its own center, which must be in `j`, so that both take part in the
    growth. Return whether every node has a cluster again.
    """
    members, n_members = state.scratch.members, list_members(state, j)
    is_split = new_cluster >= 0
    n_unassigned = 0
    for i in range(n_members):
        v = members[i]
        if is_split and v == state.center[j]:
            continue
        target = new_cluster if is_split and v == state.center[new_cluster] else -1
        move_node(state, v, j, target)
        if state.cluster[v] < 0:
            n_unassigned += 1
    if n_unassigned == 0:
        return True
    return grow_regions(state, members[:n_members], n_unassigned) == n_unassigned


@compact
def dissolve_cluster(state: State, j: int) -> bool:
    """Divide cluster `j` among its neighbors, close it, and return whether that succeeded.

    It fails for the only cluster of a component. The caller must then restore a checkpoint.
    """
    succeeded = _regrow(state, j, -1)
    state.center[j], state.is_changed[j] = -1, False
    return succeeded


@compact
def merge_cluster(state: State, j: int) -> bool:
    """Merge cluster `j` into a random neighbor and close it. Return False if it has no neighbor."""
    members, n_members = state.scratch.members, list_members(state, j)
    offset, target = random_index(state.stream, n_members), -1
    for i in range(n_members):
        target = random_neighboring_cluster(state, members[(offset + i) % n_members], j)
        if target >= 0:
            break
    if target < 0:
        return False
    for i in range(n_members):
        move_and_wake(state, members[i], j, target)
    state.center[j], state.is_changed[j] = -1, False
    return True


@compact
def estimate_saving(state: State, j: int, site: int, max_nodes: int) -> float:
    """Estimate the cost saved by opening the closed cluster `j` at `site`, on `max_nodes` nodes."""
    state.center[j] = state.scratch.members[0] = site
    gain = plan_paths(state, 1, j, max_nodes, 0.0)
    state.center[j] = -1
    return gain + assignment_cost(state, site, state.cluster[site])


@compact
def open_cluster(state: State, j: int, site: int, max_nodes: int) -> None:
    """Open the closed cluster `j` at `site`, which must not be a center, and extend it by paths."""
    state.center[j] = site
    add_node(state, 0, site, j, np.inf)
    extend_cluster(state, j, max_nodes)


@compact
def split_cluster(state: State, j: int, site: int) -> None:
    """Open the closed cluster `j` at `site`, by splitting the cluster that contains `site`."""
    state.center[j] = site
    _regrow(state, state.cluster[site], j)
