"""The clustering that the search's kernels change, and its elementary changes."""

from typing import NamedTuple

from ..._core.graph import Graph
from ..._core.jit import Bools, Floats, Ints, inline, kernel
from ..._core.random import Stream
from ..._core.space import Space, distance_call

# Nodes that border no other cluster are skipped until a neighbour moves.
ASLEEP = 1 << 60


class Rules(NamedTuple):
    """What a valid clustering must keep to."""

    connected: bool
    overlap: bool
    limited: bool
    floor: float
    ceiling: float
    size_unit: float  # the mean size of a node


class State(NamedTuple):
    """A clustering in progress. Every cluster is connected at all times.

    A node's memberships are a linked list of seats. Seat v is node v's first, so that
    ``cluster[:n]`` are labels. The last seat heads the list of unused ones.
    """

    graph: Graph
    space: Space
    rules: Rules
    weight: Floats
    size: Floats
    cluster: Ints  # by seat; -1 if it is unused, or while its node waits for `flood`
    next_seat: Ints  # by seat; -1 at the end of a list
    holder: Ints  # by seat: its node
    center: Ints  # by cluster; -1 while it is closed
    load: Floats  # by cluster: the sum of `size`
    pressure: Floats  # by cluster: the price of being outside the limits
    changed: Bools  # by cluster: whether its center needs a new look
    sleep: Ints  # by node: the sweeps for which it is skipped
    memo_center: Ints  # n x a few: a direct-mapped cache of `cost`
    memo_cost: Floats
    stream: Stream
    work: Floats  # one element


@inline
def cost(state: State, v: int, j: int) -> float:
    """What `v` pays in cluster `j`."""
    slot = j & (state.memo_center.shape[1] - 1)
    center = state.center[j]
    if state.memo_center[v, slot] != center:
        state.memo_center[v, slot] = center
        state.memo_cost[v, slot] = state.weight[v] * distance_call(state.space, v, center)
        state.work[0] += state.space.effort + 10
    return state.memo_cost[v, slot]


@inline
def holds(state: State, j: int, v: int) -> bool:
    """Whether `v` is in cluster `j`."""
    if state.cluster[v] == j:
        return True
    if state.rules.overlap:
        seat = state.next_seat[v]
        while seat >= 0:
            if state.cluster[seat] == j:
                return True
            seat = state.next_seat[seat]
    return False


@inline
def excess(rules: Rules, load: float) -> float:
    """How far `load` is outside the limits, in nodes of mean size."""
    return max(0.0, rules.floor - load, load - rules.ceiling) / rules.size_unit


@inline
def penalty_change(state: State, j: int, added: float) -> float:
    """The change in cluster `j`'s penalty when its load grows by `added`.

    The penalty is convex, so that a surplus flows on through clusters that are full.
    """
    before = excess(state.rules, state.load[j])
    after = excess(state.rules, state.load[j] + added)
    return state.pressure[j] * (after - before) * (1 + (after + before) / 4)


@inline
def reseat(state: State, v: int, source: int, target: int) -> None:
    """Take `v` out of `source` and put it in `target`. Either may be -1, for none."""
    cluster, next_seat = state.cluster, state.next_seat
    unused = len(cluster) - 1
    if source < 0 and cluster[v] >= 0:
        seat = next_seat[unused]
        next_seat[unused] = next_seat[seat]
        next_seat[seat] = next_seat[v]
        next_seat[v], state.holder[seat] = seat, v
    else:
        seat = v
        while cluster[seat] != source:
            seat = next_seat[seat]
    cluster[seat] = target
    second = next_seat[v]
    if target < 0 and second >= 0:
        cluster[seat] = cluster[second]
        cluster[second] = -1
        next_seat[v] = next_seat[second]
        next_seat[second] = next_seat[unused]
        next_seat[unused] = second
    if source >= 0:
        state.load[source] -= state.size[v]
        state.changed[source] = True
    if target >= 0:
        state.load[target] += state.size[v]
        state.changed[target] = True


@inline
def has_seat(state: State) -> bool:
    """Whether there is room for one more shared membership."""
    return state.next_seat[len(state.next_seat) - 1] >= 0


@kernel
def recount(state: State) -> tuple[float, float]:
    """Sum the loads afresh, and return the total excess over the limits and the cost."""
    for j in range(len(state.load)):
        state.load[j] = 0.0
    total = 0.0
    for seat in range(len(state.cluster)):
        v, j = state.holder[seat], state.cluster[seat]
        if j >= 0:
            total += cost(state, v, j)
            state.load[j] += state.size[v]
    state.work[0] += 5 * len(state.weight)
    outside = 0.0
    for j in range(len(state.load)):
        outside += excess(state.rules, state.load[j])
    return outside, total
