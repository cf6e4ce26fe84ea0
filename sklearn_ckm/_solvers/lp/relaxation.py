"""Solve the cut LP by adding rows and columns to a master problem.

Violated cuts are found by maximum flows. Missing columns are found by evaluating the Lagrangian
bound at the duals of the master, which also gives a proven bound in every such round.

All matrices have a row for each candidate center and a column for each node.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..._core.clustering import PRECISION, Clustering
from ..._core.control import Control
from ..._core.jit import Bools, Floats
from ...exceptions import SolverError
from ..bound.pricing import PricingOracle
from .candidates import Candidates
from .cbc import LinearProgram
from .cuts import Separator
from .master import CBC_TOLERANCE, Cut, Master, Solution

# Costs are scaled so that the mean cost of a node in a known clustering is SCALED_NODE_COST. The
# absolute tolerance of CBC is then about 1e-10 of a cost.
SCALED_NODE_COST = 1000.0

# The cost of a pair is capped at this multiple of the cost of a known clustering, to keep the LP
# well scaled. Lowering a cost keeps every bound true, and no good solution uses such a pair.
_MAX_COST_RATIO = 1e4

# The penalty for violating a row or a branching decision, as a multiple of the known cost. Any
# multiple above 1 makes a violation worse than the known clustering.
VIOLATION_PENALTY_RATIO = 4

# The master starts with the centers whose values miss the k best by less than this fraction of the
# mean cost of a cluster.
_FIRST_COLUMNS_MARGIN = 0.03

# The number of centers, beyond k, that are evaluated between two updates of the thresholds.
_EXTRA_BATCH_SIZE = 10

# An LP with at most this number of pairs gets all its columns at once, which saves rounds.
_FEW_PAIRS = 700


class FractionalSolution(NamedTuple):
    """A feasible solution of the LP, and a lower bound on the cost of any clustering."""

    x: Floats
    bound: float  # equal to the value of the LP if that was solved to optimality
    finished: bool  # whether `x` is good enough for the guarantee of the rounding
    failure: SolverError | None = None  # the error that stopped the solver, if any


class Pricing(NamedTuple):
    """The result of evaluating the Lagrangian bound at one set of duals."""

    bound: float
    reduced_costs: Floats  # for each pair, how much the bound rises if that pair must be used
    is_promising: Bools  # for each pair, whether its column might lower the value of the master


class Relaxation:
    """The cut LP of a problem. All of its costs and bounds are divided by ``self.unit``.

    Parameters
    ----------
    candidates : Candidates
        The problem, and the clusters that it may open.
    upper_bound : float
        A positive number that is at least the optimal cost.
    program : LinearProgram
        An empty program, which becomes the master.
    for_branching : bool
        Whether it is used for branch and bound. If so, the master stays feasible whichever pairs
        are forbidden, and the bounds are stronger: they hold for clusterings, but not for the LP.
    """

    def __init__(
        self,
        candidates: Candidates,
        upper_bound: float,
        program: LinearProgram,
        *,
        for_branching: bool,
    ) -> None:
        problem = self.problem = candidates.problem
        self.candidates = candidates
        self.unit = upper_bound / (SCALED_NODE_COST * problem.n)
        self.upper_bound = upper_bound / self.unit
        costs = candidates.costs()
        self._max_cost = _MAX_COST_RATIO * upper_bound
        self.costs = self.scale_costs(costs)
        slack_penalty = VIOLATION_PENALTY_RATIO * self.upper_bound if for_branching else np.inf
        self.master = Master(candidates, self.costs, slack_penalty, program)
        self.master.allowed &= problem.component[candidates.centers, None] == problem.component
        self.master.allowed &= np.isfinite(costs)
        self._separator = Separator(problem.graph)
        self._oracle = PricingOracle(problem, directed=for_branching)

    def scale_costs(self, costs: Floats) -> Floats:
        """Convert the costs of pairs to the unit of the LP, and make them finite."""
        return np.minimum(costs, self._max_cost) / self.unit

    def _price(self, multipliers: Floats, profits: Floats, margin: float = 0.0) -> Pricing:
        """Evaluate the Lagrangian bound. The `profits` may include the duals of any valid rows.

        The pairs of a center count as promising if its value is within `margin` of the k best.
        """
        problem, allowed, oracle = self.problem, self.master.allowed, self._oracle
        openings = self.candidates.openings
        # A forbidden pair gets a finite loss that exceeds all the profits of its center.
        profits = np.where(allowed, profits, -1 - np.maximum(profits, 0).sum(axis=1, keepdims=True))

        # Start from the values without the graph, and refine only those that are among the best.
        values = np.maximum(profits, 0).sum(axis=1) + np.minimum(profits[openings], 0)
        values[~allowed[openings]] = -np.inf
        reduced_costs = np.maximum(-profits, 0)
        reduced_costs[openings] = 0
        is_promising = np.zeros(profits.shape, bool)
        is_unrefined = np.isfinite(values)
        while True:
            threshold = self.candidates.select(values)[1] - margin
            pending = np.flatnonzero(is_unrefined & (values >= threshold - CBC_TOLERANCE))
            if len(pending) == 0:
                break
            for i in pending[np.argsort(-values[pending])][: _EXTRA_BATCH_SIZE + problem.k]:
                center = self.candidates.centers[i]
                nodes = oracle.component_nodes(center)
                values[i] = oracle.value(center, profits[i, nodes])
                is_unrefined[i] = False
                is_promising[i, nodes] = oracle.best_set(center)[1]
                if oracle.directed:
                    reduced_costs[i, nodes] = oracle.reduced_costs(center)

        bound = self.candidates.bound(multipliers, values)
        if np.isinf(bound):
            return Pricing(bound, reduced_costs, np.zeros_like(is_promising))
        # To be used at all, a center that is not among the k best must displace one that is.
        reduced_costs += np.maximum(threshold + margin - values, 0)[:, None]
        is_promising[values < threshold - CBC_TOLERANCE] = False
        return Pricing(bound, reduced_costs, is_promising)

    def add_first_columns(self, multipliers: Floats, clustering: Clustering) -> Pricing:
        """Add the pairs of `clustering` and those that are promising at the `multipliers`.

        The multipliers are not scaled. Returns the pricing at them.
        """
        multipliers = multipliers / self.unit
        margin = _FIRST_COLUMNS_MARGIN * self.upper_bound / self.problem.k
        pricing = self._price(multipliers, multipliers - self.costs, margin)
        if self.costs.size <= _FEW_PAIRS:
            wanted = np.ones(self.costs.shape, bool)
        else:
            wanted = pricing.is_promising | (self.candidates.to_lp_values(clustering) > 0)
        self.master.add_cuts(self._add_columns(wanted, multipliers))
        return pricing

    def _add_columns(self, wanted: Bools, multipliers: Floats) -> list[Cut]:
        """Add the `wanted` pairs, and return the cuts that the next solution is likely to violate.

        Those are the cuts violated by taking every pair that is profitable at the `multipliers`.
        Waiting for the next solution to find them would double the number of rounds.
        """
        is_new = self.master.add_pairs(wanted)
        cuts: list[Cut] = []
        for i in np.flatnonzero(is_new.any(axis=1)).tolist():
            center = self.candidates.centers[i]
            is_member = self.master.has_column[i] & (multipliers > self.costs[i])
            new_members = np.flatnonzero(is_new[i] & is_member).tolist()
            cuts += [(i, v, np.array([center])) for v in new_members if v != center]
            is_member[center] = True
            violated = self._separator.connectivity_cuts(is_member.astype(np.float64), center)
            cuts += [(i, v, cut) for v, cut in violated if is_new[i, v] or is_new[i, cut].any()]
        return cuts

    def _find_violated_cuts(self, x: Floats, control: Control) -> list[Cut]:
        """Return cuts that the solution `x` violates. Raises `TimeoutError` if time runs out."""
        limits, cuts = self.problem.limits, []
        for i in np.flatnonzero(x.any(axis=1)).tolist():
            if control.expired:
                raise TimeoutError
            center = self.candidates.centers[i]
            violated = self._separator.connectivity_cuts(x[i], center)
            if limits is not None:
                min_size = limits.interval[0][i % len(limits.min_size)]
                violated += self._separator.min_size_cuts(x[i], center, limits.size, min_size)
            cuts += [(i, v, cut) for v, cut in violated]
        return cuts

    def iterate(self, control: Control) -> Iterator[tuple[Solution, Pricing | None]]:
        """Solve and extend the master in rounds, until its solution is optimal for the whole LP.

        Yields the solution of each round with its pricing. While there are violated cuts, only
        every second round has a pricing. Raises `TimeoutError` once `control` has expired.
        """
        master = self.master
        tolerance = PRECISION / 10 * self.upper_bound
        n_rounds = 0
        while True:
            solution = master.solve()
            n_rounds += 1
            cuts = self._find_violated_cuts(solution.x, control)
            pricing = None
            if not cuts or n_rounds % 2 == 0:
                pricing = self._price(solution.multipliers, solution.profits)
            yield solution, pricing

            has_new_columns = False
            if pricing is not None and pricing.bound < solution.value - tolerance:
                is_profitable = solution.profits > CBC_TOLERANCE
                is_missing = pricing.is_promising & is_profitable & ~master.has_column
                has_new_columns = bool((is_missing & master.allowed).any())
                # A profitable pair may need unprofitable ones that connect it to its center.
                wanted = pricing.is_promising & is_missing.any(axis=1, keepdims=True)
                cuts += self._add_columns(wanted, solution.multipliers)
            if not cuts and not has_new_columns:
                return
            master.add_cuts(cuts)
