"""Close and open clusters: the drop and add moves of facility location."""

import numpy as np

from ...._core.jit import helper
from ...._core.random import below
from ..state.evaluation import cost, move
from ..state.layout import State
from ..state.memberships import gather
from .anneal import neighboring_cluster, shift
from .growing import grow_regions
from .reach import plan, reach, take


@helper
def _refill(state: State, j: int, heir: int) -> bool:
    """Assign cluster `j`'s nodes afresh. False if some then have no cluster.

    With a cluster as `heir` rather than -1, `j` keeps its center, and the heir gets its own.
    """
    count, members, waiting = gather(state, j), state.scratch.members, 0
    for i in range(count):
        v = members[i]
        if heir < 0 or v != state.center[j]:
            move(state, v, j, heir if heir >= 0 and v == state.center[heir] else -1)
            waiting += state.cluster[v] < 0
    return waiting == 0 or grow_regions(state, members[:count], waiting) == waiting


@helper
def close_cluster(state: State, j: int) -> bool:
    """Share cluster `j` among its neighbors, and close it. If False, the caller must go back."""
    done = _refill(state, j, -1)
    state.center[j], state.changed[j] = -1, False
    return done


@helper
def merge(state: State, j: int) -> bool:
    """Hand all of cluster `j` to one neighbor, and close it. False if it has none."""
    count, members = gather(state, j), state.scratch.members
    start, target = below(state.stream, count), -1
    for i in range(count):
        if target < 0:
            target = neighboring_cluster(state, members[(start + i) % count], j)
    if target >= 0:
        for i in range(count):
            shift(state, members[i], j, target)
        state.center[j], state.changed[j] = -1, False
    return target >= 0


@helper
def estimated_saving(state: State, j: int, site: int, limit: int) -> float:
    """About how much the closed cluster `j` would save at `site`."""
    state.center[j] = state.scratch.members[0] = site
    gain = plan(state, 1, j, limit, 0.0)
    state.center[j] = -1
    return gain + cost(state, site, state.cluster[site])


@helper
def open_cluster(state: State, j: int, site: int, limit: int) -> None:
    """Open the closed cluster `j` at `site`, which is no center, and let it reach out."""
    state.center[j] = site
    take(state, 0, site, j, np.inf)
    reach(state, j, limit)


@helper
def split(state: State, j: int, site: int) -> None:
    """Open the closed cluster `j` at `site`, and share out the cluster that was there."""
    state.center[j] = site
    _refill(state, state.cluster[site], j)
