"""The depth-first search over branches. All costs and bounds are in the unit of the LP."""

import numpy as np

from ..._core.clustering import PRECISION, Clustering, find_violation, objective
from ..._core.control import Control
from ..._core.jit import Bools, Floats
from ..lp.master import CBC_TOLERANCE
from ..lp.relaxation import VIOLATION_PENALTY_RATIO, Pricing, Relaxation
from .branching import (
    INTEGER_TOLERANCE,
    Branch,
    forbid_closed_centers,
    split_on_large_node,
    split_on_pair,
)

# A branch is split once the value of its LP has not changed in this number of rounds.
_STALL_ROUNDS = 6

# Under size limits, it is split as soon as a round closes less than this fraction of its optimality
# gap, because further cuts then help less than branching does.
_MIN_PROGRESS = 0.05

# A branch is closed if its bound is within this fraction of the best cost. It is a little less than
# PRECISION, to leave room for the rounding error of scaling the bound back.
_CLOSING_TOLERANCE = 0.9 * PRECISION

# The candidates for a common divisor are the smallest cost divided by 1, 2, ... up to this number.
_MAX_DENOMINATOR = 24

# A divisor is only useful, and only safe to detect, if every cost is less than this multiple of it.
_MAX_MULTIPLE = 1e5

# The error of a bound, as a fraction of the divisor, that is allowed for before it is rounded up.
_ROUND_UP_TOLERANCE = 1e-4


def _common_divisor(costs: Floats) -> float:
    """Return a number of which all `costs` are integer multiples, or 0 if none is found."""
    smallest = costs[costs > 0].min(initial=np.inf)
    if np.isinf(smallest):
        return 0.0
    for denominator in range(1, _MAX_DENOMINATOR + 1):
        multiples = costs / smallest * denominator
        if np.abs(multiples).max() >= _MAX_MULTIPLE:
            break
        if np.allclose(multiples, multiples.round(), rtol=1e-13, atol=0):
            return smallest / denominator
    return 0.0


class BranchAndBound:
    """The open branches and the best clustering so far. The last branch is the current one."""

    def __init__(
        self, relaxation: Relaxation, known: Clustering, bound: float, control: Control
    ) -> None:
        self.problem = relaxation.problem
        self.best = known
        self.best_cost = relaxation.upper_bound
        self._relaxation = relaxation
        self._candidates = relaxation.candidates
        self._control = control
        self._nearest_first = np.argsort(relaxation.costs, axis=0, kind="stable")
        self._divisor = _common_divisor(relaxation.costs[relaxation.master.allowed])
        self._costs_depend_on_branch = self.problem.overlap and self.problem.rules.home is not None
        if self._costs_depend_on_branch:
            self._divisor = 0.0
        self._lowest_closed_bound = np.inf
        fixed = self._candidates.fixed_indices().tolist()
        required = tuple((i, int(self._candidates.centers[i])) for i in fixed)
        self.open_branches = [Branch(bound, relaxation.master.allowed.copy(), required)]

    @property
    def bound(self) -> float:
        """The lower bound that is proven so far."""
        open_bounds = [branch.bound for branch in self.open_branches]
        return min(self.best_cost, self._lowest_closed_bound, *open_bounds)

    def _prune(self, bounds: Floats) -> Bools:
        """Return which `bounds` rule out a better clustering, and record the lowest of those."""
        if self._divisor:
            # Every clustering costs a multiple of the divisor, so a bound can be rounded up. Such
            # inputs have many ties, and would otherwise be the slowest.
            multiples = np.ceil(bounds / self._divisor - _ROUND_UP_TOLERANCE)
            bounds = np.maximum(bounds, multiples * self._divisor)
        is_pruned = bounds >= self.best_cost * (1 - _CLOSING_TOLERANCE)
        self._lowest_closed_bound = bounds[is_pruned].min(initial=self._lowest_closed_bound)
        return is_pruned

    def tighten(self, pricing: Pricing, offset: float = 0.0) -> bool:
        """Apply the bound ``pricing.bound + offset`` to the current branch.

        This closes the branch, or else forbids the pairs whose reduced costs are too high. Returns
        whether the branch is still open.
        """
        branch = self.open_branches.pop()
        bound = max(branch.bound, pricing.bound + offset)
        if self._prune(np.array([bound]))[0]:
            return False
        allowed = branch.allowed & ~self._prune(pricing.bound + offset + pricing.reduced_costs)
        forbid_closed_centers(self._candidates, allowed)
        self.open_branches.append(Branch(bound, allowed, branch.required))
        return True

    def _update_best(self, is_used: Bools) -> None:
        """Keep the clustering that consists of the used pairs, if it is valid and the best."""
        clustering = self._candidates.to_clustering(is_used)
        if find_violation(self.problem, clustering) is None:
            scaled_cost = objective(self.problem, clustering) / self._relaxation.unit
            if scaled_cost < self.best_cost:
                self.best, self.best_cost = clustering, scaled_cost

    def _has_stalled(self, values: list[float], bound: float, offset: float) -> bool:
        """Return whether to split the branch, given its LP `values` so far and its last `bound`."""
        tolerance = CBC_TOLERANCE * self.best_cost
        is_constant = len(values) > _STALL_ROUNDS and np.ptp(values[-_STALL_ROUNDS:]) < tolerance
        if is_constant and bound > values[-1] - tolerance:
            return True
        if self.problem.limits is None or len(values) < 2:
            return False
        progress = max(abs(values[-1] - values[-2]), values[-1] - bound)
        return progress < _MIN_PROGRESS * (self.best_cost - values[-1] - offset)

    def explore(self) -> None:
        """Solve the LP of the current branch, and then close or split the branch."""
        relaxation, unit = self._relaxation, self._relaxation.unit
        # A required pair gets a reward instead of a constraint. That keeps the master feasible, and
        # the bound is still true once the rewards are added back.
        is_required = self.open_branches[-1].required_mask()
        reward = VIOLATION_PENALTY_RATIO * relaxation.upper_bound
        costs = relaxation.costs
        if self._costs_depend_on_branch:
            is_open = is_required[self._candidates.openings]
            costs = relaxation.scale_costs(self._candidates.costs(is_open))
        costs = np.where(is_required, costs - reward, costs)
        offset = reward * is_required.sum()
        relaxation.master.update(costs, self.open_branches[-1].allowed)
        values = []
        for solution, pricing in relaxation.iterate(self._control):
            x = solution.x
            values.append(solution.value)
            self._control.progress(
                f"exact: from {self.bound * unit:.8g} to {self.best_cost * unit:.8g}, "
                f"{len(self.open_branches)} branches open"
            )
            if pricing is None:
                continue
            is_integral = (np.abs(x - x.round()) < INTEGER_TOLERANCE).all()
            if is_integral:
                self._update_best(x > 0.5)
            if not self.tighten(pricing, offset):
                return
            if not is_integral and self._has_stalled(values, pricing.bound, offset):
                break
            relaxation.master.update(costs, self.open_branches[-1].allowed)
        self._split(x)

    def _split(self, x: Floats) -> None:
        """Replace the current branch, whose LP solution is `x`, by its two halves."""
        branch = self.open_branches.pop()
        is_required = branch.required_mask()
        if (is_required & ~branch.allowed).any():  # the branch is empty
            return
        if (is_required == branch.allowed).all():  # it contains one clustering at most
            self._update_best(is_required)
            return
        halves = split_on_large_node(self._candidates, branch, x, self._nearest_first)
        self.open_branches += halves or split_on_pair(
            self._candidates, branch, x, self._relaxation.costs
        )
