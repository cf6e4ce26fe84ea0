"""Account for the size limits in the value of a center, with a multiplier on each size column.

For any multiplier mu on the sizes s, every set S within the limits satisfies

    profit(S) <= sum over S of (profit[v] - mu * s[v]) + mu * (max_size if mu > 0 else min_size)

So an upper bound on the best set under the adjusted profits, plus that constant, is an upper bound
on the value. If the graph is ignored, the best mu is the critical ratio of profit to size in a
continuous knapsack problem.

Throughout, `index` is the position of `center` in ``problem.candidates``, and `nodes` are the nodes
of its component.
"""

import numpy as np

from ..._core.jit import Bools, Floats, Ints, helper, inline, kernel, reduction
from ..._core.problem import Problem
from ..._core.space import Space, distance
from ..._core.struct import Struct
from .certificate import SUM_ERROR

# The profit of a node that cannot be in the cluster. It is finite, so that sums never give NaN.
FORBIDDEN_PROFIT = -1e250

# A size multiplier beyond this magnitude comes from a forbidden node and could overflow. It is
# replaced by 0, which is always valid.
_MAX_SIZE_MULTIPLIER = 1e140

# The number of rounds in which the multipliers of several size columns are optimized in turn.
_N_ROUNDS = 3


class Knapsack(Struct):
    """The size limits of a problem, and the work space of this module."""

    size: Floats  # with a row for each size column, and a column for each node
    total_size: Floats  # for each size column
    min_size: Floats  # for each candidate and size column
    max_size: Floats  # for each candidate and size column
    size_multiplier: Floats  # for each candidate and size column, the latest mu
    profit: Floats  # for each node; adjusted in place
    packed: Floats  # for each node, the fraction of it that is in the knapsack
    size_correction: Floats  # for each size column, the size that the graph is expected to add
    ratios: Floats  # for each item of the knapsack, its profit divided by its size
    item_sizes: Floats


def make_knapsack(problem: Problem) -> Knapsack:
    """Allocate the work space for a problem with size limits."""
    assert problem.limits is not None
    size = problem.limits.size.T
    shape = len(problem.candidates), len(size)
    min_size, max_size = (np.broadcast_to(side, shape) for side in problem.limits.interval)
    profit, packed, ratios, item_sizes = np.zeros((4, problem.n))
    return Knapsack(
        size=size,
        total_size=size.sum(axis=1),
        min_size=min_size,
        max_size=max_size,
        size_multiplier=np.zeros(shape),
        profit=profit,
        packed=packed,
        size_correction=np.zeros(len(size)),
        ratios=ratios,
        item_sizes=item_sizes,
    )


@helper
def _critical_ratio(ratios: Floats, sizes: Floats, n_items: int, capacity: float) -> float:
    """Return the ratio of the item that fills `capacity` when the highest ratios are packed first.

    This is quickselect with a three-way partition, which reorders the items.
    """
    low, high, pivot = 0, n_items, 0.0
    while low < high:
        pivot = ratios[(low + high) // 2]
        # The items before `end_higher` are above the pivot, and those from `start_lower` are below.
        end_higher, start_lower, i = low, high, low
        size_higher = size_equal = 0.0
        while i < start_lower:
            ratio, size = ratios[i], sizes[i]
            if ratio < pivot:
                start_lower -= 1
                ratios[i], sizes[i] = ratios[start_lower], sizes[start_lower]
                ratios[start_lower], sizes[start_lower] = ratio, size
                continue
            if ratio > pivot:
                ratios[i], sizes[i] = ratios[end_higher], sizes[end_higher]
                ratios[end_higher], sizes[end_higher] = ratio, size
                end_higher += 1
                size_higher += size
            else:
                size_equal += size
            i += 1
        if size_higher >= capacity:
            high = end_higher
        elif size_higher + size_equal >= capacity:
            break
        else:
            low = start_lower
            capacity = capacity - size_higher - size_equal
    return pivot


@helper
def _apply_multiplier(
    knapsack: Knapsack, nodes: Ints, index: int, column: int, sign: float
) -> float:
    """Subtract one column's ``mu * size`` from the profits, or add it back if `sign` is -1.

    Returns the constant of the module's formula, increased by its possible rounding error.
    """
    mu, size = knapsack.size_multiplier[index, column], knapsack.size[column]
    if mu == 0:
        return 0.0
    limit = knapsack.min_size[index, column] if mu < 0 else knapsack.max_size[index, column]
    # A node above the minimum size counts as exactly that size, which is tighter and still valid.
    cap = limit if mu < 0 else np.inf
    for v in nodes:
        knapsack.profit[v] -= sign * mu * min(size[v], cap)
    return mu * limit + SUM_ERROR * abs(mu) * (limit + knapsack.total_size[column])


@inline
def _is_item(profit: float, size: float, is_too_large: bool) -> bool:
    """Return whether the knapsack has to decide about a node.

    A set that is too large can drop profitable nodes. One that is too small can add the others.
    """
    return size > 0 and (profit > 0) == is_too_large


@helper
def _best_multiplier(
    knapsack: Knapsack, nodes: Ints, index: int, center: int, column: int
) -> float:
    """Return the mu for one size column that gives the lowest bound, and fill ``packed``."""
    profit, size, packed = knapsack.profit, knapsack.size[column], knapsack.packed
    ratios, item_sizes = knapsack.ratios, knapsack.item_sizes
    min_size, max_size = knapsack.min_size[index, column], knapsack.max_size[index, column]
    total = 0.0
    for v in nodes:
        packed[v] = 1.0 if profit[v] > 0 or v == center else 0.0
        total += packed[v] * size[v]
    total += knapsack.size_correction[column]
    is_too_large = total > max_size
    if is_too_large:
        cap, capacity = np.inf, max_size - size[center] - knapsack.size_correction[column]
    elif total < min_size and min_size > 0:
        cap, capacity = min_size, min_size - total
    else:
        return 0.0

    n_items = 0
    for v in nodes:
        if v != center and _is_item(profit[v], size[v], is_too_large):
            item_sizes[n_items] = min(size[v], cap)
            ratios[n_items] = profit[v] / item_sizes[n_items]
            n_items += 1
    mu = _critical_ratio(ratios, item_sizes, n_items, capacity)

    # The items above the critical ratio are packed, and those at it share the remaining capacity.
    size_at_mu = 0.0
    for j in range(n_items):
        capacity -= item_sizes[j] if ratios[j] > mu else 0.0
        size_at_mu += item_sizes[j] if ratios[j] == mu else 0.0
    for v in nodes:
        if v != center and _is_item(profit[v], size[v], is_too_large):
            ratio = profit[v] / min(size[v], cap)
            if ratio == mu:
                packed[v] = min(1.0, max(0.0, capacity / size_at_mu))
            else:
                packed[v] = 1.0 if ratio > mu else 0.0
    return mu if abs(mu) < _MAX_SIZE_MULTIPLIER else 0.0


@helper
def _adjust_profits(knapsack: Knapsack, nodes: Ints, index: int, center: int) -> float:
    """The implementation of `adjust_profits`, for use in kernels."""
    n_columns = len(knapsack.size)
    for column in range(n_columns):
        knapsack.size_multiplier[index, column] = 0.0
        capacity = knapsack.max_size[index, column] - knapsack.size[column, center]
        for v in nodes:
            if knapsack.size[column, v] > capacity and v != center:
                knapsack.profit[v] = FORBIDDEN_PROFIT
    constant = 0.0
    for _ in range(_N_ROUNDS if n_columns > 1 else 1):
        for column in range(n_columns):
            constant -= _apply_multiplier(knapsack, nodes, index, column, -1.0)
            mu = _best_multiplier(knapsack, nodes, index, center, column)
            knapsack.size_multiplier[index, column] = mu
            constant += _apply_multiplier(knapsack, nodes, index, column, 1.0)
    return constant


@kernel
def adjust_profits(knapsack: Knapsack, nodes: Ints, index: int, center: int) -> float:
    """Choose the size multipliers of `center` and apply them to ``knapsack.profit``.

    Returns the constant that has to be added to a bound on the adjusted profits.
    """
    return _adjust_profits(knapsack, nodes, index, center)


@reduction
def _best_total_profit(profit: Floats, nodes: Ints, center: int) -> float:
    """Return the total profit of `center` and of all other nodes whose profit is positive."""
    total = min(profit[center], 0.0)
    for v in nodes:
        total += max(profit[v], 0.0)
    return total


class Evaluation(Struct):
    """The inputs and outputs of `evaluate_candidates`."""

    space: Space
    weight: Floats
    radius: float  # a node that is farther from a center is out of reach
    forbidden: Bools  # at [c, v], whether v is out of reach of c in any case; may be empty
    center: Ints  # for each candidate, its node
    nodes: Ints  # all nodes, sorted by component
    start: Ints  # for each candidate, where its component starts in `nodes`
    stop: Ints  # for each candidate, where its component ends in `nodes`
    values: Floats  # output: for each candidate, an upper bound on its value
    coverage: Floats  # output: for each node, its total fraction in the open knapsacks


@helper
def _fill_profits(
    profit: Floats, candidates: Evaluation, multipliers: Floats, nodes: Ints, center: int
) -> None:
    """Set the `profit` of each of `nodes` to its multiplier minus its cost at `center`."""
    radius, forbidden = candidates.radius, candidates.forbidden
    for v in nodes:
        d = distance(candidates.space, v, center)
        profit[v] = multipliers[v] - candidates.weight[v] * d if d <= radius else FORBIDDEN_PROFIT
    if len(forbidden) > 0:
        for v in nodes:
            if forbidden[center, v]:
                profit[v] = FORBIDDEN_PROFIT


@kernel
def evaluate_candidates(
    knapsack: Knapsack,
    candidates: Evaluation,
    multipliers: Floats,
    indices: Ints,
    openings: Floats,
    cutoff: float,
) -> None:
    """Compute the values of the candidates `indices`, ignoring the edges of the graph.

    The knapsack of each candidate is added to the coverage, weighted by its entry of `openings`. If
    a value is below `cutoff` with the candidate's previous size multipliers, they are kept, which
    saves solving its knapsack.
    """
    for index in indices:
        center = candidates.center[index]
        nodes = candidates.nodes[candidates.start[index] : candidates.stop[index]]
        value = np.inf
        if cutoff > -np.inf:
            _fill_profits(knapsack.profit, candidates, multipliers, nodes, center)
            constant = 0.0
            for column in range(len(knapsack.size)):
                constant += _apply_multiplier(knapsack, nodes, index, column, 1.0)
            value = constant + _best_total_profit(knapsack.profit, nodes, center)
        if not value < cutoff:
            _fill_profits(knapsack.profit, candidates, multipliers, nodes, center)
            constant = _adjust_profits(knapsack, nodes, index, center)
            value = constant + _best_total_profit(knapsack.profit, nodes, center)
        candidates.values[index] = value
        if openings[index] > 0:
            for v in nodes:
                candidates.coverage[v] += openings[index] * knapsack.packed[v]
