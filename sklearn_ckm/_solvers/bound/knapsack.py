"""Bring a cluster's size limits into its value, by a multiplier on each size.

For any multiplier mu on a size s, every set S within the limits has

    profit(S) <= sum over S of (profit[v] - mu * s[v]) + mu * (ceiling if mu > 0 else floor).

So a bound on the best set under the adjusted profits, plus that constant, bounds the value. The mu
that is best without the graph is that of a continuous knapsack.
"""

import numpy as np

from ..._core.jit import Floats, Ints, helper, inline, kernel, reduction
from ..._core.problem import Problem
from ..._core.space import Space, distance
from ..._core.struct import Struct

# Added to the constant, relative to the sums behind it, to cover their rounding errors.
_ROUNDING = 1e-13

# The profit of a node that is too large to be in one cluster with the center.
_FORBIDDEN = -1e250

# With several sizes, their multipliers are optimized in turn, this many times over.
_TURNS = 3


class Knapsack(Struct):
    """The limits, with a row for each candidate center, and work space."""

    size: Floats  # m x n
    total: Floats  # by size
    min_size: Floats
    max_size: Floats
    mu: Floats  # by candidate: the multipliers of its last `solve`
    profit: Floats  # by node; `solve` adjusts it
    x: Floats  # by node: how much of it the knapsack holds
    shift: Floats  # by size: what `solve` takes off the limits when it chooses mu
    ratios: Floats
    amounts: Floats


def new_knapsack(problem: Problem) -> Knapsack:
    """The knapsack of a problem with limits."""
    assert problem.limits is not None
    size, n = problem.limits.size.T, problem.n
    shape = len(problem.candidates), len(size)
    min_size, max_size = (np.broadcast_to(side, shape) for side in problem.limits.interval)
    profit, x, ratios, amounts = np.zeros((4, n))
    return Knapsack(
        size=size,
        total=size.sum(axis=1),
        min_size=min_size,
        max_size=max_size,
        mu=np.zeros(shape),
        profit=profit,
        x=x,
        shift=np.zeros(len(size)),
        ratios=ratios,
        amounts=amounts,
    )


@helper
def _critical_ratio(ratios: Floats, amounts: Floats, count: int, room: float) -> float:
    """The ratio at which the amounts, from the highest ratio down, fill `room`. By quickselect."""
    low, high, pivot = 0, count, 0.0
    while low < high:
        pivot, above, below, i = ratios[(low + high) // 2], low, high, low
        higher = equal = 0.0
        while i < below:
            ratio, amount = ratios[i], amounts[i]
            if ratio < pivot:
                below -= 1
                ratios[i], amounts[i] = ratios[below], amounts[below]
                ratios[below], amounts[below] = ratio, amount
                continue
            if ratio > pivot:
                ratios[i], amounts[i] = ratios[above], amounts[above]
                ratios[above], amounts[above] = ratio, amount
                above, higher = above + 1, higher + amount
            else:
                equal += amount
            i += 1
        if higher >= room:
            high = above
        elif higher + equal >= room:
            break
        else:
            low, room = below, room - higher - equal
    return pivot


@inline
def _cap(knapsack: Knapsack, i: int, column: int, mu: float) -> float:
    """Towards the floor, a size beyond it counts as the floor, which is tighter and still true."""
    return knapsack.min_size[i, column] if mu < 0 else np.inf


@helper
def _adjust(knapsack: Knapsack, nodes: Ints, i: int, column: int, sign: float) -> float:
    """Take `sign` times one multiplier's share off the profits. Returns its constant."""
    mu, size = knapsack.mu[i, column], knapsack.size[column]
    if mu == 0:
        return 0.0
    cap = _cap(knapsack, i, column, mu)
    for v in nodes:
        knapsack.profit[v] -= sign * mu * min(size[v], cap)
    limit = knapsack.min_size[i, column] if mu < 0 else knapsack.max_size[i, column]
    return mu * limit + _ROUNDING * abs(mu) * (limit + knapsack.total[column])


@helper
def _best_multiplier(knapsack: Knapsack, nodes: Ints, i: int, center: int, column: int) -> float:
    """The multiplier on one size that gives the lowest bound. Fills the knapsack's `x`."""
    profit, size, x = knapsack.profit, knapsack.size[column], knapsack.x
    load = 0.0
    for v in nodes:
        x[v] = 1.0 if profit[v] > 0 or v == center else 0.0
        load += x[v] * size[v]
    min_size, max_size = knapsack.min_size[i, column], knapsack.max_size[i, column]
    load += knapsack.shift[column]
    is_over = load > max_size
    if not is_over and (load >= min_size or min_size == 0):
        return 0.0
    cap = np.inf if is_over else min_size
    room = max_size - size[center] - knapsack.shift[column] if is_over else min_size - load
    count = 0
    for v in nodes:
        if v != center and size[v] > 0 and (profit[v] > 0) == is_over:
            knapsack.amounts[count] = min(size[v], cap)
            knapsack.ratios[count] = profit[v] / knapsack.amounts[count]
            count += 1
    mu = _critical_ratio(knapsack.ratios, knapsack.amounts, count, room)
    tied = 0.0
    for j in range(count):
        room -= knapsack.amounts[j] if knapsack.ratios[j] > mu else 0.0
        tied += knapsack.amounts[j] if knapsack.ratios[j] == mu else 0.0
    for v in nodes:
        if v != center and size[v] > 0 and (profit[v] > 0) == is_over:
            ratio = profit[v] / min(size[v], cap)
            x[v] = min(1.0, max(0.0, room / tied)) if ratio == mu else 1.0 * (ratio > mu)
    return mu if abs(mu) < 1e140 else 0.0


@helper
def _solve(knapsack: Knapsack, nodes: Ints, i: int, center: int) -> float:
    m = len(knapsack.size)
    for column in range(m):
        knapsack.mu[i, column] = 0.0
        room = knapsack.max_size[i, column] - knapsack.size[column, center]
        for v in nodes:
            if knapsack.size[column, v] > room and v != center:
                knapsack.profit[v] = _FORBIDDEN
    constant = 0.0
    for turn in range(m * _TURNS if m > 1 else 1):
        constant -= _adjust(knapsack, nodes, i, turn % m, -1.0)
        knapsack.mu[i, turn % m] = _best_multiplier(knapsack, nodes, i, center, turn % m)
        constant += _adjust(knapsack, nodes, i, turn % m, 1.0)
    return constant


@kernel
def solve(knapsack: Knapsack, nodes: Ints, i: int, center: int) -> float:
    """Choose the multipliers of candidate `i`, and adjust the profits of its component `nodes`.

    Returns the constant.
    """
    return _solve(knapsack, nodes, i, center)


@reduction
def _best_sum(profit: Floats, nodes: Ints, center: int) -> float:
    total = min(profit[center], 0.0)
    for v in nodes:
        total += max(profit[v], 0.0)
    return total


class Candidates(Struct):
    """What `evaluate` needs of a problem, and its results."""

    space: Space
    weight: Floats
    center: Ints
    nodes: Ints  # sorted by component
    start: Ints  # by candidate: where its component begins in `nodes`
    stop: Ints
    values: Floats  # by candidate
    coverage: Floats  # by node


@kernel
def evaluate(
    knapsack: Knapsack,
    candidates: Candidates,
    multipliers: Floats,
    places: Ints,
    openings: Floats,
    enough: float,
) -> None:
    """Bound the values of the candidates `places` without the graph, and add up their coverage.

    A candidate that is below `enough` with its last multipliers on the sizes needs no new ones.
    """
    for i in places:
        center, nodes = (
            candidates.center[i],
            candidates.nodes[candidates.start[i] : candidates.stop[i]],
        )
        for is_fresh in range(int(enough == -np.inf), 2):
            for v in nodes:
                cost = candidates.weight[v] * distance(candidates.space, v, center)
                knapsack.profit[v] = multipliers[v] - cost
            constant = _solve(knapsack, nodes, i, center) if is_fresh else 0.0
            for column in range(0 if is_fresh else len(knapsack.size)):
                constant += _adjust(knapsack, nodes, i, column, 1.0)
            candidates.values[i] = constant + _best_sum(knapsack.profit, nodes, center)
            if candidates.values[i] < enough:
                break
        if openings[i] > 0:
            for v in nodes:
                candidates.coverage[v] += openings[i] * knapsack.x[v]
