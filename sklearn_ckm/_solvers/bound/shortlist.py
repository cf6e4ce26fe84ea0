"""Guess which candidate centers are worth evaluating."""

import numpy as np

from ..._core.jit import Floats
from ..._core.problem import Problem
from ..._core.space import slices
from .pricing import best_centers

# The shortlist holds at most this many costs, in 100 MB.
_CELLS = 25_000_000


class Shortlist:
    """The best candidates, with guesses of their values that follow the multipliers.

    A value without the graph is quick to sum. The guess is that the true value is still
    the same share of it as at the last pricing. Guesses never enter a bound.
    """

    def __init__(self, problem: Problem, values: Floats, multipliers: Floats) -> None:
        threshold = best_centers(problem, values)[1]
        length = max(4 * problem.k, _CELLS // problem.n)
        self.places = np.sort(np.argsort(threshold - values, kind="stable")[:length])
        self._unit = np.abs(multipliers).mean() or 1.0
        # Where even 4k rows of costs do not fit, there are none, and guesses stay as they are.
        width = problem.n if len(self.places) * problem.n <= _CELLS else 0
        self._costs = np.empty((len(self.places), width), np.float32)
        for part in slices(len(self.places) if width else 0, width * problem.space.distance_work):
            centers = problem.candidates[self.places[part]]
            reachable = problem.component[centers, None] == problem.component
            self._costs[part] = np.where(
                reachable, problem.costs(centers) / self._unit, np.inf
            ).clip(max=1e30)
        self.work = 0.4 * self._costs.size  # of each `follow`
        self._loose = self._without_graph(multipliers)

    def _without_graph(self, multipliers: Floats) -> Floats:
        scaled = (multipliers[: self._costs.shape[1]] / self._unit).astype(np.float32)
        parts = slices(len(self.places), 300 * len(scaled))
        sums = [np.maximum(scaled - self._costs[part], 0).sum(axis=1) for part in parts]
        return np.concatenate(sums).astype(np.float64) + 1e-3

    def follow(self, values: Floats, multipliers: Floats) -> None:
        """Update the guesses in `values` to new `multipliers`."""
        loose = self._without_graph(multipliers)
        values[self.places] *= loose / self._loose
        self._loose = loose
