"""The small move: a node crosses a border, with the branch that hangs on it."""

import math

from ..._core.jit import Floats, Ints, helper, inline, kernel
from ..._core.random import below, uniform
from .branch import PATIENCE, Fronts, find_branch, transfer_cost
from .state import ASLEEP, State, cost, excess, has_seat, holds, penalty_change, reseat

# A move that costs this many temperatures is refused without drawing a number.
_HOPELESS = 10.0

# A node that could not leave its cluster sits out this many sweeps, unless a neighbour moves.
_REST = 4


@inline
def _any_cluster(state: State, v: int) -> int:
    """One of `v`'s clusters, at random."""
    chosen = state.cluster[v]
    if state.rules.overlap:
        seat, count = state.next_seat[v], 1
        while seat >= 0:
            count += 1
            if uniform(state.stream) * count < 1:
                chosen = state.cluster[seat]
            seat = state.next_seat[seat]
    return chosen


@inline
def _neighbouring_cluster(state: State, v: int, own: int) -> int:
    """A cluster next to `v` other than `own`, at random; -1 if none was met."""
    indptr, indices = state.graph
    start, stop = indptr[v], indptr[v + 1]
    e = start + below(state.stream, stop - start)
    for _ in range(start, stop):
        other = _any_cluster(state, indices[e])
        state.work[0] += 3
        if other != own:
            return other
        e = e + 1 if e + 1 < stop else start
    return -1


@inline
def _wake_neighbours(state: State, v: int) -> None:
    indptr, indices = state.graph
    for e in range(indptr[v], indptr[v + 1]):
        state.sleep[indices[e]] = 0
    state.work[0] += 30 + indptr[v + 1] - indptr[v]


@helper
def _adapt_pressure(state: State, temperature: float, easing: float) -> bool:
    """Press harder on the clusters outside the limits, and ease the others. True if any is."""
    outside = False
    for j in range(len(state.load)):
        if excess(state.rules, state.load[j]) > 0:
            state.pressure[j] = min(state.pressure[j] * 1.1, 1e200)
            outside = True
        elif state.pressure[j] > temperature > 0:
            state.pressure[j] *= 1 - easing
    state.work[0] += 4 * len(state.load)
    return outside


@kernel
def sweep(state: State, fronts: Fronts, nodes: Ints, temperatures: Floats, easing: float) -> float:
    """Offer each of `nodes` a move at each of `temperatures`, by Metropolis's rule.

    With overlap, a node that is needed where it is may join the other cluster as
    well, and a shared node may leave one. Each sweep lowers the pressure on the clusters
    within the size limits by the share `easing`; at 0, it ends once all are. Returns the
    change in cost and penalty.
    """
    total = 0.0
    for step in range(len(temperatures)):
        temperature = temperatures[step]
        if state.rules.limited and not _adapt_pressure(state, temperature, easing) and easing == 0:
            break
        state.work[0] += 2 * len(nodes)
        for i in range(len(nodes)):
            v = nodes[i]
            if state.sleep[v] > 0:
                state.sleep[v] -= 1
                continue
            state.work[0] += 25
            source = _any_cluster(state, v)
            target = _any_cluster(state, v)
            if target == source:
                target = _neighbouring_cluster(state, v, source)
            if target < 0:
                if not state.rules.overlap or uniform(state.stream) < 0.1:
                    state.sleep[v] = ASLEEP
                continue

            inside = holds(state, target, v)
            joining = 0.0 if inside else cost(state, v, target)
            change = -cost(state, v, source)
            if state.rules.limited:
                joining += 0.0 if inside else penalty_change(state, target, state.size[v])
                change += penalty_change(state, source, -state.size[v])
            change += joining
            may_share = state.rules.overlap and not inside and has_seat(state)
            least = min(change, joining) if may_share else change
            if least > _HOPELESS * temperature:
                continue
            allowed = -temperature * math.log(uniform(state.stream))
            if least > allowed:
                continue

            length = 0
            if change <= allowed:
                length = find_branch(state, fronts, v, source, PATIENCE / uniform(state.stream))
            if length > 1:
                change = transfer_cost(state, fronts.branch[:length], source, target)
            if length == 0 or change > allowed:
                if not may_share or joining >= allowed:
                    state.sleep[v] = _REST
                    continue
                source, length, change = -1, 1, joining
                fronts.branch[0] = v
            for b in range(length):
                u = fronts.branch[b]
                reseat(state, u, source, -1 if holds(state, target, u) else target)
                _wake_neighbours(state, u)
            total += change
    return total
