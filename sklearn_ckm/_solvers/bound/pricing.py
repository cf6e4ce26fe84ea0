"""The Lagrangian bound: what the centers can earn when every node has a price.

Give each node a price. A center's value is the most that a connected set around it
can earn, where a node brings its price less its cost. Any clustering covers every node,
so it costs at least the sum of the prices less the values of its k centers. Upper
bounds on the values keep this true. With overlap, prices must not be negative.
"""

import numpy as np

from ..._core.graph import first_of_each, split_by
from ..._core.jit import Bools, Floats, Ints
from ..._core.problem import Problem
from ..._core.space import block
from ..search.tune import T
from .ascent import ascend, best_set, new_moats

# Taken off a bound, relative to the sums behind it, to cover their rounding errors.
_ROUNDING = 1e-13


class Appraiser:
    """Bounds the value of one center at a time, in O(n) memory."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.work = 0.0
        self._parts = split_by(problem.component, problem.component.max() + 1)
        self._moats = None if problem.graph is None else new_moats(problem.graph)
        self._profit, self._chosen = np.zeros(problem.n), np.zeros(problem.n, bool)
        self.P = np.array([T.get("bp", 0), T.get("lazy", 1.25), T.get("dk", 0)], float)

    def nodes(self, center: int) -> Ints:
        """The nodes of `center`'s component, to which all other arrays here refer."""
        return self._parts[self.problem.component[center]]

    def profits(self, center: int, prices: Floats) -> Floats:
        """Each node's price less its cost at `center`."""
        nodes, problem = self.nodes(center), self.problem
        self.work += 2e4 + len(nodes) * (problem.space.effort + 5)
        return prices[nodes] - problem.weight[nodes] * block(problem.space, nodes, [center])[0]

    def value(self, center: int, profits: Floats, enough: float = -np.inf) -> float:
        """A bound on `center`'s value. The graph is ignored if that gives less than `enough`."""
        nodes = self.nodes(center)
        self._profit[nodes] = profits
        value = float(np.maximum(profits, 0).sum() + min(self._profit[center], 0))
        if self._moats is None or value < enough:
            return value
        assert self.problem.graph is not None
        value, steps = ascend(self.problem.graph, nodes, self._profit, center, self._moats, self.P)
        self.work += 1e4 + 20 * len(nodes) + 12 * steps
        return value

    def members(self, center: int) -> tuple[Bools, Bools, Floats]:
        """Details of the last call of `value`, which must not have ignored the graph.

        Returns a good connected set; all the nodes that one might use; and for each node
        how much lower the bound is for the sets that hold it.
        """
        nodes, moats = self.nodes(center), self._moats
        if moats is None:
            chosen = (self._profit >= 0) | (nodes == center)
            return chosen, chosen, np.where(chosen, 0, -self._profit)
        assert self.problem.graph is not None
        self.primal = best_set(self.problem.graph, nodes, self._profit, center, moats, self._chosen, self.P)
        self.work += 1e4 + 25 * len(nodes)
        return self._chosen[nodes], moats.reached[nodes], moats.unpaid[nodes]


def best_centers(problem: Problem, values: Floats) -> tuple[Ints, Floats]:
    """The k best places in ``problem.candidates``, with one in each component.

    Also returns, for each candidate, a value that it must exceed to be among them.
    """
    component = problem.component[problem.candidates]
    leaders = first_of_each(component, -values)
    others = np.delete(np.arange(len(values)), leaders)
    others = others[np.argsort(-values[others], kind="stable")[: problem.k - len(leaders)]]
    hurdle = np.minimum(values[leaders][component], values[others].min(initial=np.inf))
    return np.r_[leaders, others], hurdle


def lower_bound(problem: Problem, prices: Floats, values: Floats) -> float:
    """The bound from `prices` and upper bounds on all candidates' `values`."""
    taken = values[best_centers(problem, values)[0]]
    error = _ROUNDING * (problem.k * np.abs(prices).sum() + np.abs(taken).sum())
    return float(prices.sum() - taken.sum() - error) if np.isfinite(taken).all() else np.inf
