"""Multipliers for a bound that keeps to the size limits and ignores the edges.

The choice of the k best centers is smoothed by a logistic function at falling temperatures, as in
Nesterov's smoothing, and L-BFGS maximizes the result.
"""

from contextlib import suppress

import numpy as np
from scipy.optimize import brentq, minimize
from scipy.special import expit

from ..._core.budget import Budget
from ..._core.clustering import PRECISION, Clustering
from ..._core.control import Control
from ..._core.jit import Bools, Floats, as_ints
from ..._core.problem import Problem
from ..._core.space import slices
from .knapsack import Candidates, evaluate, new_knapsack
from .multipliers import Certificate, first_multipliers
from .pricing import lower_bound

# The temperatures, relative to a cluster's mean cost.
_TEMPERATURES = np.geomspace(0.03, 1e-4, 6)

# A candidate this many temperatures below the k best is open by less than 1e-4.
_MARGIN = 10.0

# L-BFGS takes at most this many evaluations at one temperature.
_EVALUATIONS = 250

# The work of one evaluation in Python, of a quick look at a pair, and of a pair in a knapsack.
_CALL_WORK, _LOOK_WORK, _KNAPSACK_WORK = 4e5, 1.0, 16.0


class _Dual:
    """The smoothed bound as a function of the multipliers, and the best true bound so far."""

    def __init__(self, problem: Problem, known: Clustering) -> None:
        self.problem, self.knapsack = problem, new_knapsack(problem)
        multipliers, home = first_multipliers(problem, known), problem.component[problem.candidates]
        stops = np.cumsum(np.bincount(problem.component))
        self.candidates = Candidates(
            space=problem.space,
            weight=problem.weight,
            center=problem.candidates,
            nodes=np.argsort(problem.component, kind="stable"),
            start=np.r_[0, stops][home],
            stop=stops[home],
            values=np.zeros(len(home)),
            coverage=np.zeros(problem.n),
        )
        self.cost, self.work, self._level = float(multipliers.sum()), 0.0, -np.inf
        self.best = Certificate(0.0, multipliers, np.zeros(len(home)), np.zeros(problem.n), known)
        self._lengths = self.candidates.stop - self.candidates.start

    def _evaluate(
        self, multipliers: Floats, chosen: Bools, openings: Floats, enough: float, budget: Budget
    ) -> None:
        places, each = (
            as_ints(np.flatnonzero(chosen)),
            self.problem.space.distance_work / 2 + _LOOK_WORK,
        )
        for part in slices(len(places), self._lengths.max() * each):
            if budget.control.expired:
                raise TimeoutError
            evaluate(self.knapsack, self.candidates, multipliers, places[part], openings, enough)
        is_fresh = self.candidates.values[places] >= enough
        self.work += self._lengths[places] @ (
            each + _KNAPSACK_WORK * len(self.knapsack.size) * is_fresh
        )

    def _smooth_choice(self, values: Floats, temperature: float) -> tuple[Floats, float]:
        """How far each candidate is open, and the smoothed sum of the k best values."""
        forced = self.problem.forced
        free, spare = values[~forced] / temperature, self.problem.k - forced.sum()
        if spare in (0, len(free)):
            openings = np.maximum(forced, spare > 0) * 1.0
            return openings, float(openings @ values)
        last = np.partition(free, -spare)[-spare] - 1
        ends = min(last, np.partition(free, -spare - 1)[-spare - 1]) - 40, free.max() + 40
        level = brentq(lambda level: expit(free - level).sum() - spare, *ends, disp=False)
        self._level, openings = (min(level, last) - _MARGIN) * temperature, np.ones(len(values))
        openings[~forced] = expit(free - level)
        total = temperature * (spare * level + np.logaddexp(0, free - level).sum())
        return openings, float(total + values[forced].sum())

    def __call__(
        self, multipliers: Floats, temperature: float, budget: Budget
    ) -> tuple[float, Floats]:
        """The smoothed bound and its gradient. Raises `TimeoutError` once `budget` is over."""
        problem, values = self.problem, self.candidates.values
        self._evaluate(multipliers, np.ones(len(values), bool), 0 * values, self._level, budget)
        openings, total = self._smooth_choice(values, temperature)
        self.candidates.coverage[:] = 0
        self._evaluate(multipliers, openings > 1e-6, openings, -np.inf, budget)
        self.work += _CALL_WORK + 200 * problem.n
        if (bound := lower_bound(problem, multipliers, values)) > self.best.bound:
            demand = np.bincount(problem.candidates, openings, problem.n).astype(float)
            self.best = Certificate(bound, multipliers, values.copy(), demand, self.best.clusters)
            budget.control.progress(f"bound: {bound:.8g}")
        if budget.done >= 1 or self.best.bound >= self.cost * (1 - PRECISION):
            raise TimeoutError
        return multipliers.sum() - total, 1 - self.candidates.coverage


def bound_by_knapsacks(
    problem: Problem, known: Clustering, work: float, control: Control
) -> Certificate:
    """The best bound without the edges that at most about `work` finds."""
    dual = _Dual(problem, known)
    if dual.cost == 0:
        return dual.best
    budget, unit = Budget(lambda: dual.work, work, control), dual.cost / problem.n
    # A heavy row's multiplier must move further to change anything.
    scale = unit * np.sqrt(problem.weight / problem.weight.mean() + 0.1)

    def objective(z: Floats, temperature: float, stage: Budget) -> tuple[float, Floats]:
        value, gradient = dual(scale * z, temperature, stage)
        return -value / unit, -gradient * scale / unit

    def remember(z: Floats) -> None:
        start[:] = z

    start = dual.best.multipliers / scale
    bounds = [(0, None)] * problem.n if problem.overlap else None
    options = {"maxfun": _EVALUATIONS, "ftol": 1e-10, "maxcor": 20}
    for i, share in enumerate(_TEMPERATURES):
        stage = share * dual.cost / problem.k, budget.part(1 / (len(_TEMPERATURES) - i))
        with suppress(TimeoutError):
            if budget.done < 1:
                minimize(
                    objective,
                    start.copy(),
                    stage,
                    "L-BFGS-B",
                    True,
                    bounds=bounds,
                    callback=remember,
                    options=options,
                )
    return dual.best
