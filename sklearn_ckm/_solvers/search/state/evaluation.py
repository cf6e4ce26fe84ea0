"""Incremental evaluation: the delta of a move, and the objective and the loads after it.

A delta is the change in the objective plus that in the penalty for breaking the size limits.
A new term of the objective goes into `marginal_cost`, and a new rule into `penalty`.
"""

from ...._core.jit import Floats, helper, inline
from ...._core.space import TABLE
from .layout import State
from .memberships import holds, new_stamp, relink
from .work import arcs_of, measure, scan, visit


@helper
def _remember(state: State, v: int, slot: int, center: int) -> None:
    state.memo[v, slot] = center
    state.memo[v, slot + 1] = state.weight[v] * measure(state, v, center)


@inline
def cost(state: State, v: int, j: int) -> float:
    """What `v` pays for its distance to the center of cluster `j`."""
    center = state.center[j]
    if state.space.kind == TABLE:
        return state.weight[v] * state.space.dense[center, v]
    slot = 2 * (j & state.memo_mask)
    if state.memo[v, slot] != center:
        _remember(state, v, slot, center)
    return state.memo[v, slot + 1]


@helper
def _border(state: State, v: int, j: int) -> float:
    """Half the price of `v`'s edges out of cluster `j`, less half of that of those into it."""
    total = 0.0
    for e in arcs_of(state, v):
        total += state.arc_penalty[e] * (0.5 - holds(state, j, state.indices[e]))
    return total


@inline
def marginal_cost(state: State, v: int, j: int) -> float:
    """How much higher the objective is with `v` in cluster `j` than without."""
    return cost(state, v, j) + (_border(state, v, j) if state.priced else 0.0)


@inline
def excess(state: State, j: int, column: int, load: float) -> float:
    """How far `load` is outside cluster `j`'s limits, in nodes of mean size."""
    outside = max(0.0, state.min_size[j, column] - load, load - state.max_size[j, column])
    return outside / state.size_unit[column]


@helper
def penalty(state: State, j: int, sign: float, size: Floats) -> float:
    """The change in cluster `j`'s penalty when `size` joins it (`sign` 1) or leaves it (-1).

    The penalty is convex, so that a surplus flows on through clusters that are full.
    """
    visit(state)
    change = 0.0
    for column in range(len(size)):
        before = excess(state, j, column, state.load[j, column])
        after = excess(state, j, column, state.load[j, column] + sign * size[column])
        steepness = 1 + state.tuning.convexity * (after + before)
        change += state.penalty_weight[j, column] * (after - before) * steepness
    return change


@inline
def delta(state: State, v: int, j: int, sign: float) -> float:
    """The delta of `v` joining cluster `j` (`sign` 1) or leaving it (-1)."""
    change = sign * marginal_cost(state, v, j)
    return change + penalty(state, j, sign, state.size[v]) if state.limited else change


@helper
def branch_delta(state: State, length: int, source: int, target: int) -> float:
    """The delta of moving the first `length` nodes of ``scratch.branch`` to `target`."""
    branch, seen = state.scratch.branch, state.scratch.seen
    leaving, joining = state.scratch.leaving, state.scratch.joining
    stamp, change = new_stamp(state), 0.0
    for column in range(len(leaving)):
        leaving[column] = joining[column] = 0.0
    for i in range(length):
        visit(state)
        v = branch[i]
        joins = not holds(state, target, v)
        change += (marginal_cost(state, v, target) if joins else 0.0) - marginal_cost(
            state, v, source
        )
        if state.priced:
            # An edge between two of the nodes is not cut, though `marginal_cost` counts it.
            seen[v] = stamp
            for e in arcs_of(state, v):
                if seen[state.indices[e]] == stamp:
                    both_join = joins and not holds(state, target, state.indices[e])
                    change -= state.arc_penalty[e] * (1 + both_join)
        for column in range(len(leaving) if state.limited else 0):
            leaving[column] += state.size[v, column]
            joining[column] += state.size[v, column] * joins
    if state.limited:
        change += penalty(state, source, -1.0, leaving) + penalty(state, target, 1.0, joining)
    return change


@helper
def move(state: State, v: int, source: int, target: int) -> None:
    """Take `v` out of `source` and put it in `target`. Either may be -1, for none."""
    visit(state)
    for side in range(2):
        j, sign = target if side else source, 2.0 * side - 1
        if j >= 0:
            state.objective += sign * marginal_cost(state, v, j)
            state.changed[j] = True
            for column in range(state.load.shape[1] if state.limited else 0):
                state.load[j, column] += sign * state.size[v, column]
    relink(state, v, source, target)


@helper
def any_outside(state: State) -> bool:
    """Whether a cluster breaks the size limits."""
    for j in range(len(state.load) if state.limited else 0):
        for column in scan(state, state.load.shape[1]):
            if excess(state, j, column, state.load[j, column]) > 0:
                return True
    return False


@helper
def adapt_penalty_weights(state: State, temperature: float) -> None:
    """Raise the weights of the clusters outside the limits, and lower the others'.

    A weight that has frozen a cluster outside starts afresh, so that it can melt and move on.
    """
    frozen = state.tuning.frozen * temperature * float(len(state.load)) ** 3
    for j in range(len(state.load)):
        visit(state)
        for column in range(state.load.shape[1]):
            weight = state.penalty_weight[j, column]
            outside = excess(state, j, column, state.load[j, column])
            if state.easing > 0 and weight * outside > frozen > 0:
                weight = temperature
            elif outside > 0:
                weight = min(weight * state.growth, 1e200)
            elif weight > temperature > 0:
                weight *= 1 - state.easing
            state.penalty_weight[j, column] = weight


@helper
def recount(state: State) -> None:
    """Sum the objective, the loads and the excess afresh, without the rounding errors of moves."""
    k, m = state.load.shape
    for j in range(k):
        for column in range(m):
            state.load[j, column] = 0.0
    total = outside = 0.0
    for membership in scan(state, len(state.cluster)):
        v, j = state.node[membership], state.cluster[membership]
        if j >= 0:
            total += cost(state, v, j)
            for column in scan(state, m if state.limited else 0):
                state.load[j, column] += state.size[v, column]
            if state.priced:
                for e in arcs_of(state, v):
                    total += 0.0 if holds(state, j, state.indices[e]) else state.arc_penalty[e] / 2
    for j in range(k):
        for column in range(m):
            outside += excess(state, j, column, state.load[j, column])
    state.objective, state.excess = total, outside
