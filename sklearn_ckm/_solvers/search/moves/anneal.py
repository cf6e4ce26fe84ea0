"""A sweep of simulated annealing: a node may cross a border, with the branch that hangs on it."""

import math

import numpy as np

from ...._core.jit import Ints, helper, inline
from ...._core.random import below, uniform
from ..state.evaluation import adapt_penalty_weights, branch_delta, delta, move
from ..state.layout import State
from ..state.memberships import has_room, holds
from ..state.record import notice
from ..state.work import arcs_of, scan, visit
from .branch import find_branch, random_search_limit

# Nodes that border no other cluster are skipped until a neighbor moves.
_ASLEEP = 1 << 60


@inline
def _any_cluster(state: State, v: int) -> int:
    """One of `v`'s clusters, at random."""
    chosen = state.cluster[v]
    if state.overlap:
        membership, count = state.next_membership[v], 1
        while membership >= 0:
            count += 1
            if uniform(state.stream) * count < 1:
                chosen = state.cluster[membership]
            membership = state.next_membership[membership]
    return chosen


@inline
def neighboring_cluster(state: State, v: int, own: int) -> int:
    """A cluster next to `v` other than `own`, at random; -1 if none was met."""
    visit(state)
    start, stop = np.int64(state.indptr[v]), np.int64(state.indptr[v + 1])
    e = start + below(state.stream, int(stop - start))
    for _ in range(start, stop):
        other = _any_cluster(state, state.indices[e])
        if other != own:
            return other
        e = e + 1 if e + 1 < stop else start
    arcs_of(state, v)
    return -1


@inline
def threshold(state: State, temperature: float) -> float:
    """The highest delta that Metropolis's rule accepts this time."""
    return -temperature * math.log(uniform(state.stream))


@helper
def shift(state: State, v: int, source: int, target: int) -> None:
    """Move `v`, which may be in `target` already, and wake its neighbors."""
    move(state, v, source, -1 if holds(state, target, v) else target)
    state.branch_loss[v] = 0.0
    for e in arcs_of(state, v):
        state.sleep[state.indices[e]] = 0


@helper
def sweep(state: State, nodes: Ints, temperature: float) -> None:
    """Offer each of `nodes` a move, by Metropolis's rule.

    With overlap, a node that is needed where it is may join the other cluster as well, and
    a shared node may leave one.
    """
    tuning, branch = state.tuning, state.scratch.branch
    if state.limited:
        adapt_penalty_weights(state, temperature)
    for i in scan(state, len(nodes)):
        v = nodes[i]
        if state.sleep[v] > 0:
            state.sleep[v] -= 1
            continue
        source, target = _any_cluster(state, v), _any_cluster(state, v)
        if target == source:
            target = neighboring_cluster(state, v, source)
        if target < 0:
            # With overlap, one look at each neighbor can miss a border, so it seldom sleeps.
            if not state.overlap or below(state.stream, 2 * tuning.rest) == 0:
                state.sleep[v] = _ASLEEP
            continue

        inside = holds(state, target, v)
        joining = 0.0 if inside else delta(state, v, target, 1.0)
        change = joining + delta(state, v, source, -1.0)
        may_share = has_room(state) and not inside
        least = min(change, joining) if may_share else change
        if least > tuning.hopeless * temperature:
            continue
        allowed = threshold(state, temperature)
        if least > allowed:
            continue

        length = (
            find_branch(state, v, source, random_search_limit(state)) if change <= allowed else 0
        )
        if length > 1:
            change = branch_delta(state, length, source, target)
        if length == 0 or change > allowed:
            if not may_share or joining >= allowed:
                state.sleep[v] = tuning.rest
                continue
            source, length, branch[0] = -1, 1, v
        for b in range(length):
            shift(state, branch[b], source, target)
        if state.limited:
            notice(state)
