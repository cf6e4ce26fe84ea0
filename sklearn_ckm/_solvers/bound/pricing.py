"""The Lagrangian bound: what the centers can earn when every node has a multiplier.

A node's profit at a center is its multiplier less its cost there. A center's value is the most
profit of a connected set around it that keeps to the size limits. Any clustering covers every node,
so it costs at least the sum of the multipliers less the values of its k centers. Upper bounds on
the values keep this true. With overlap, multipliers must not be negative.
"""

import numpy as np

from ..._core.graph import first_of_each, split_by
from ..._core.jit import Bools, Floats, Ints, as_ints
from ..._core.problem import Problem
from ..._core.space import block
from . import knapsack
from .dual_ascent import ascend, best_set, new_moats, unpaid_distances

# Taken off a bound, relative to the sums behind it, to cover their rounding errors.
_ROUNDING = 1e-13

# The graph makes a center's best set larger or smaller than its knapsack. The estimate of that
# difference moves by this share towards each new observation.
_LEARNING = 0.2

# Before a proof, a center that matters gets this many more tries.
_REFINEMENTS = 3


class PricingOracle:
    """Bounds the value of one center at a time, in O(n) memory.

    Unless `directed`, its bounds hold for the paper's LP as well. If `loose`, they are quick
    and weak: any set within a component counts as connected.
    """

    def __init__(self, problem: Problem, *, directed: bool, loose: bool = False) -> None:
        self.problem, self.directed = problem, directed
        self._graph = None if loose else problem.graph
        self.work = 0.0
        self._parts = [*map(as_ints, split_by(problem.component, problem.component.max() + 1))]
        self._profit, self._marks = np.zeros(problem.n), np.zeros(problem.n, np.int64)
        self._knapsack = None if problem.limits is None else knapsack.new_knapsack(problem)
        if self._knapsack is not None:
            self._profit, self._shift = self._knapsack.profit, np.zeros(self._knapsack.mu.shape)
            self._place = np.zeros(problem.n, np.int64)
            self._place[problem.candidates] = np.arange(len(problem.candidates))
        self._degree = 0.0
        if self._graph is not None:
            self._moats = new_moats(self._graph)
            self._reverse = np.argsort(self._graph.indices, kind="stable")
            self._degree = len(self._reverse) / problem.n

    def nodes(self, center: int) -> Ints:
        """The nodes of `center`'s component, to which all other arrays here refer."""
        return self._parts[self.problem.component[center]]

    def profits(self, center: int, multipliers: Floats) -> Floats:
        """Each node's multiplier less its cost at `center`."""
        nodes, problem = self.nodes(center), self.problem
        self.work += 2e4 + len(nodes) * (problem.space.distance_work + 5)
        return multipliers[nodes] - problem.weight[nodes] * block(problem.space, nodes, [center])[0]

    def value(self, center: int, profits: Floats, enough: float = -np.inf) -> float:
        """A bound on `center`'s value. It is not lowered any further once below `enough`."""
        graph, nodes = self._graph, self.nodes(center)
        self._profit[nodes] = profits
        constant = 0.0
        if self._knapsack is not None:
            self._knapsack.shift[:] = self._shift[self._place[center]]
            constant = knapsack.solve(self._knapsack, nodes, self._place[center], center)
            self.work += 1e4 + 20 * len(nodes) * len(self._knapsack.size)
        if graph is None or enough > -np.inf:
            value = float(np.maximum(self._profit[nodes], 0).sum() + min(self._profit[center], 0))
            if graph is None or value + constant < enough:
                return value + constant
        arguments = nodes, self._profit, center, enough - constant, self.directed, self._moats
        value, steps = ascend(*arguments)
        self.work += 2e4 + (len(nodes) + 3 * steps) * (15 + 2 * self._degree)
        return value + constant

    def learn(self, center: int, chosen: Bools) -> None:
        """Let the set `chosen` by `members` correct the next multipliers on `center`'s sizes."""
        if self._knapsack is not None and self._graph is not None:
            nodes, shift = self.nodes(center), self._shift[self._place[center]]
            difference = self._knapsack.size[:, nodes] @ (chosen - self._knapsack.x[nodes])
            shift += _LEARNING * (difference - shift)

    def refined_value(self, center: int, profits: Floats, enough: float) -> float:
        """The lowest of a few values, each with multipliers on sizes that the last suggests."""
        value = self.value(center, profits, enough)
        for _ in range(_REFINEMENTS if self._knapsack is not None and self._graph else 0):
            if value < enough:
                break
            self.learn(center, self.members(center)[0])
            value = min(value, self.value(center, profits, enough))
        return value

    def members(self, center: int) -> tuple[Bools, Bools]:
        """After a full `value`: a good set, and all nodes that one as good might use."""
        graph, nodes = self._graph, self.nodes(center)
        if graph is None:
            chosen = (self._profit[nodes] >= 0) | (nodes == center)
            return chosen, chosen
        best_set(self._reverse, nodes, self._profit, center, self._moats, self._marks)
        marks = self._marks[nodes]
        self.work += 2e4 + 5 * len(nodes) + np.count_nonzero(marks) * (50 + 3 * self._degree)
        return marks == 2, marks > 0

    def detours(self, center: int) -> Floats:
        """After a full `value`: how much lower the bound is for the sets that hold each node."""
        nodes = self.nodes(center)
        if self._graph is None:
            return np.where(nodes == center, 0, np.maximum(-self._profit[nodes], 0))
        unpaid_distances(self._reverse, center, self._moats)
        return self._moats.heap.key[nodes]


def best_centers(problem: Problem, values: Floats) -> tuple[Ints, Floats]:
    """The k best places in ``problem.candidates``: the fixed, and one in each component.

    Also returns, for each candidate, a value that it must exceed to be among them.
    """
    if len(problem.fixed) == 0 and not problem.component.any():  # the usual case, quickly
        best = np.argpartition(-values, problem.k - 1)[: problem.k]
        return best, np.full(len(values), values[best].min())
    component, forced = problem.component[problem.candidates], problem.forced
    leaders = first_of_each(component, np.where(forced, -np.inf, -values))
    sure = forced.copy()
    sure[leaders] = True
    others = np.flatnonzero(~sure)
    others = others[np.argsort(-values[others], kind="stable")[: problem.k - sure.sum()]]
    to_lead = np.where(forced, np.inf, values)[leaders][component]
    threshold = np.minimum(to_lead, values[others].min(initial=np.inf))
    threshold = np.minimum(threshold, 1e200)  # where no place is free; sums are taken with it
    threshold = np.where(forced, np.minimum(values, threshold), threshold)
    return np.r_[np.flatnonzero(sure), others], threshold


def lower_bound(problem: Problem, multipliers: Floats, values: Floats) -> float:
    """The bound from `multipliers` and upper bounds on all candidates' `values`.

    A value of -inf means that the candidate cannot be a center, and the bound is infinite if too
    few others are left. NaN or any other infinity comes from an overflow, and proves nothing.
    """
    if not (np.isfinite(multipliers).all() and (values < np.inf).all()):
        return 0.0
    taken = values[best_centers(problem, values)[0]]
    if taken.min() == -np.inf:
        return np.inf
    error = _ROUNDING * (problem.k * np.abs(multipliers).sum() + np.abs(taken).sum())
    bound = float(multipliers.sum() - taken.sum() - error)
    return bound if np.isfinite(bound) else 0.0
