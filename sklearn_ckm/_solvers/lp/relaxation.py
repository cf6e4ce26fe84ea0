"""Solve the cut LP by adding rows and columns to a master, with a proven bound throughout."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..._core.clustering import PRECISION, Clustering
from ..._core.control import Control
from ..._core.jit import Bools, Floats
from ..._core.problem import Problem
from ...exceptions import SolverError
from ..bound.pricing import PricingOracle, best_centers, lower_bound
from .cbc import LinearProgram
from .cuts import Separator
from .master import Cut, Master, Solution

# Costs are scaled so that a known clustering costs this much for each node. CBC's absolute
# tolerances of 1e-7 then stand for about 1e-10 of the whole.
SCALED_NODE_COST = 1000.0

# The first columns are those of the centers that miss the k best by less than this share
# of a cluster's mean cost.
_SEED_MARGIN = 0.03

# Centers are evaluated this many more than k at a time, between updates of the threshold.
_BATCH = 10

# An LP with no more pairs than this gets all of its columns at once.
_FEW_PAIRS = 700


class Fractional(NamedTuple):
    """A feasible solution of the LP, with a row for each candidate center."""

    x: Floats
    bound: float  # proven; the LP's value if that was solved to the end
    finished: bool  # whether the paper's guarantee holds for its rounding
    failure: SolverError | None = None  # what ended it, if the solver failed on the way


class Pricing(NamedTuple):
    """What a set of duals proves. Arrays have a row for each candidate."""

    bound: float
    rise: Floats  # how much higher the bound is if the pair must be used
    promising: Bools  # the pairs that might lower the master's value


class Step(NamedTuple):
    """The master's solution after a round, and what its duals prove if there was one."""

    solution: Solution
    pricing: Pricing | None


def as_lp_values(problem: Problem, clustering: Clustering) -> Floats:
    """A clustering as a solution of the LP."""
    x = np.zeros((len(problem.candidates), problem.n))
    places = clustering.centers if problem.centers is None else np.arange(problem.k)
    x[places] = clustering.members.T.toarray()
    return x


class Relaxation:
    """The cut LP of `problem`, with its costs divided by ``self.unit``.

    `upper` is at least the optimum. If `integral`, it serves branch and bound: the master is
    feasible whatever is forbidden, and bounds hold for clusterings only, not for the LP.
    """

    def __init__(
        self, problem: Problem, upper: float, program: LinearProgram, *, integral: bool
    ) -> None:
        self.problem = problem
        self.unit = upper / (SCALED_NODE_COST * problem.n)
        self.upper = upper / self.unit
        # Lowering costs keeps every bound true, and no good solution goes near these.
        self.costs = np.minimum(problem.costs(problem.candidates), 1e4 * upper) / self.unit
        self.master = Master(problem, self.costs, 4 * self.upper if integral else np.inf, program)
        self.master.allowed &= problem.component[problem.candidates, None] == problem.component
        self.separator = Separator(problem.graph)
        self._oracle = PricingOracle(problem, directed=integral)

    def evaluate(self, multipliers: Floats, profits: Floats, margin: float = 0.0) -> Pricing:
        """The Lagrangian bound, where `profits` may include the duals of valid rows.

        Centers within `margin` of the k best count as promising too.
        """
        problem, allowed = self.problem, self.master.allowed
        # A finite loss, but one that no set can make up for.
        profits = np.where(allowed, profits, -1 - np.maximum(profits, 0).sum(axis=1, keepdims=True))
        places = np.arange(len(profits))
        own = profits[places, problem.candidates]
        values = np.maximum(profits, 0).sum(axis=1) + np.minimum(own, 0)
        values[~allowed[places, problem.candidates]] = -np.inf
        rise, usable = np.maximum(-profits, 0), np.zeros(profits.shape, bool)
        rise[places, problem.candidates] = 0
        todo = np.isfinite(values)
        while True:
            threshold = best_centers(problem, values)[1] - margin
            due = np.flatnonzero(todo & (values >= threshold - 1e-7))
            if len(due) == 0:
                break
            for i in due[np.argsort(-values[due])][: _BATCH + problem.k]:
                center = problem.candidates[i]
                nodes = self._oracle.nodes(center)
                values[i], todo[i] = self._oracle.value(center, profits[i, nodes]), False
                usable[i, nodes] = self._oracle.members(center)[1]
                if self._oracle.directed:
                    rise[i, nodes] = self._oracle.detours(center)
        bound = lower_bound(problem, multipliers, values)
        if np.isinf(bound):
            return Pricing(bound, rise, np.zeros_like(usable))
        rise += np.maximum(threshold + margin - values, 0)[:, None]
        usable[values < threshold - 1e-7] = False
        return Pricing(bound, rise, usable)

    def seed(self, multipliers: Floats, clustering: Clustering) -> Pricing:
        """Fill the master with `clustering`, and with the pairs that `multipliers` favor."""
        multipliers = multipliers / self.unit
        pricing = self.evaluate(
            multipliers, multipliers - self.costs, _SEED_MARGIN * self.upper / self.problem.k
        )
        wanted = pricing.promising | (as_lp_values(self.problem, clustering) > 0)
        self.master.add_cuts(self._bring_in(wanted | (wanted.size <= _FEW_PAIRS), multipliers))
        return pricing

    def _bring_in(self, wanted: Bools, multipliers: Floats) -> list[Cut]:
        """Add the columns `wanted`, and return the cuts that they would break at `multipliers`.

        Finding those only after the next solve would take twice the rounds.
        """
        new = self.master.add_pairs(wanted)
        cuts: list[Cut] = []
        for i in np.flatnonzero(new.any(axis=1)).tolist():
            center = self.problem.candidates[i]
            used = self.master.present[i] & (multipliers > self.costs[i])
            used[center] = False
            cuts += [(i, v, np.array([center])) for v in np.flatnonzero(new[i] & used).tolist()]
            used[center] = True
            broken = self.separator.violated_cuts(used * 1.0, center)
            cuts += [(i, v, cut) for v, cut in broken if new[i, v] or new[i, cut].any()]
        return cuts

    def steps(self, control: Control) -> Iterator[Step]:
        """Solve the master again and again, until it holds an optimum of the whole LP.

        Raises `TimeoutError` once `control` has expired.
        """
        problem, master = self.problem, self.master
        rounds = 0
        while True:
            solution = master.solve()
            rounds += 1
            cuts = []
            for i in np.flatnonzero(solution.x.any(axis=1)).tolist():
                if control.expired:
                    raise TimeoutError
                x, center, limits = solution.x[i], problem.candidates[i], problem.limits
                found = self.separator.violated_cuts(x, center)
                if limits is not None:
                    min_size = limits.interval[0][i % len(limits.min_size)]
                    found += self.separator.floor_cuts(x, center, limits.size, min_size)
                cuts += [(i, v, cut) for v, cut in found]
            pricing, added = None, False
            if not cuts or rounds % 2 == 0:
                pricing = self.evaluate(solution.multipliers, solution.profits)
            yield Step(solution, pricing)
            if pricing and pricing.bound < solution.value - PRECISION / 10 * self.upper:
                gainful = pricing.promising & ~master.present & (solution.profits > 1e-7)
                added = bool((gainful & master.allowed).any())
                cuts += self._bring_in(
                    pricing.promising & gainful.any(axis=1, keepdims=True), solution.multipliers
                )
            if not cuts and not added:
                return
            master.add_cuts(cuts)
