"""Keep cheap estimates of the values of the best candidates, to decide which to evaluate."""

import numpy as np

from ..._core.jit import Floats
from ..._core.problem import Problem
from ..._core.space import slices
from .certificate import selection_thresholds

# The largest number of costs that the shortlist stores. As float32, they take 100 MB.
_MAX_STORED_COSTS = 25_000_000

# The least number of candidates per cluster on the shortlist, even if their costs do not fit.
_MIN_CANDIDATES_PER_CLUSTER = 4

# The stored cost of a pair that is not possible, in mean multipliers. It fits in a float32.
_HUGE_COST = 1e30

# Added to each value, in mean multipliers, so that the ratio of two values is always defined.
_VALUE_OFFSET = 1e-3

# The work per stored cost of one update, in the operations of `Budget`.
_WORK_PER_COST = 0.4

# The work that `slices` is told each cost takes. It is exaggerated so that a batch fits the cache.
_BATCH_WORK_PER_COST = 300


class Shortlist:
    """The candidates with the highest values, and a way to update estimates of those values.

    The value of a center is quick to compute if the graph is ignored. The estimate assumes that the
    true value changes in proportion to it. Estimates only steer the ascent and never enter a bound.
    """

    def __init__(self, problem: Problem, values: Floats, multipliers: Floats) -> None:
        shortfall = selection_thresholds(problem, values) - values
        length = max(_MIN_CANDIDATES_PER_CLUSTER * problem.k, _MAX_STORED_COSTS // problem.n)
        self.indices = np.sort(np.argsort(shortfall, kind="stable")[:length])
        self._unit = np.abs(multipliers).mean() or 1.0
        if len(self.indices) * problem.n <= _MAX_STORED_COSTS:
            self._costs = self._tabulate_costs(problem)
        else:  # without costs, the estimates stay as they are
            self._costs = np.empty((len(self.indices), 0), np.float32)
        self.work_per_update = _WORK_PER_COST * self._costs.size
        self._previous = self._values_without_graph(multipliers)

    def _tabulate_costs(self, problem: Problem) -> np.ndarray:
        """Return the scaled cost of every node at each center on the shortlist."""
        costs = np.empty((len(self.indices), problem.n), np.float32)
        for batch in slices(len(self.indices), problem.n * problem.space.distance_work):
            centers = problem.candidates[self.indices[batch]]
            is_possible = problem.component[centers, None] == problem.component
            scaled = np.where(is_possible, problem.costs(centers) / self._unit, np.inf)
            costs[batch] = scaled.clip(max=_HUGE_COST)
        return costs

    def _values_without_graph(self, multipliers: Floats) -> Floats:
        """Return the sum of the positive profits of each center on the shortlist."""
        scaled = (multipliers[: self._costs.shape[1]] / self._unit).astype(np.float32)
        batches = slices(len(self.indices), _BATCH_WORK_PER_COST * len(scaled))
        sums = [np.maximum(scaled - self._costs[batch], 0).sum(axis=1) for batch in batches]
        return np.concatenate(sums).astype(np.float64) + _VALUE_OFFSET

    def update_estimates(self, values: Floats, multipliers: Floats) -> None:
        """Rescale the shortlisted entries of `values` in place, for the new `multipliers`."""
        current = self._values_without_graph(multipliers)
        values[self.indices] *= current / self._previous
        self._previous = current
