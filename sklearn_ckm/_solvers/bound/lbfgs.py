"""Find multipliers for a bound that uses the size limits but ignores the edges of the graph.

Without the edges, all candidates can be evaluated quickly, so the gradient is exact. The choice of
the k best centers is smoothed by a logistic function, as in Nesterov's smoothing, and L-BFGS
maximizes the result at a series of falling temperatures.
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
from .certificate import Certificate, lagrangian_bound, trivial_certificate
from .gradient_ascent import MIN_RELATIVE_WEIGHT
from .knapsack import Evaluation, evaluate_candidates, make_knapsack

# The temperatures, as fractions of the mean cost of a cluster. Each starts from the last result.
_TEMPERATURES = np.geomspace(0.03, 1e-4, 6)

# A candidate whose value is this number of temperatures below the k best is open by less than 1e-4,
# so a rough value is enough for it.
_CUTOFF_MARGIN = 10.0

# Candidates with a lower opening are left out of the gradient.
_MIN_OPENING = 1e-6

# The options of L-BFGS at each temperature. The tolerance is so low that it normally stops at the
# limit on evaluations ("maxfun") or on work.
_LBFGS_OPTIONS = {"maxfun": 250, "ftol": 1e-10, "maxcor": 20}

# The work of one evaluation in Python and SciPy, in the operations of `Budget`.
_WORK_PER_CALL = 4e5

# The further work of one evaluation for each node.
_WORK_PER_NODE = 200

# The work of computing the profit of one node at one center, apart from their distance.
_WORK_PER_PROFIT = 1.0

# The work for one node and one size column when a knapsack is solved.
_WORK_PER_KNAPSACK_ITEM = 16.0


class _SmoothedBound:
    """The smoothed bound as a function of the multipliers. `best` is the best true bound so far."""

    def __init__(self, problem: Problem, known: Clustering) -> None:
        self.problem = problem
        self.best = trivial_certificate(problem, known)
        self.known_cost = float(self.best.multipliers.sum())
        self.work = 0.0
        self._cutoff = -np.inf
        self._knapsack = make_knapsack(problem)
        component = problem.component[problem.candidates]
        stops = np.cumsum(np.bincount(problem.component))
        forbidden = problem.rules.forbidden
        self._candidates = Evaluation(
            space=problem.space,
            weight=problem.weight,
            radius=problem.rules.radius,
            forbidden=np.zeros((0, 0), bool) if forbidden is None else forbidden,
            center=problem.candidates,
            nodes=np.argsort(problem.component, kind="stable"),
            start=np.r_[0, stops][component],
            stop=stops[component],
            values=np.zeros(len(component)),
            coverage=np.zeros(problem.n),
        )
        self._component_sizes = self._candidates.stop - self._candidates.start

    def _evaluate(
        self, multipliers: Floats, mask: Bools, openings: Floats, cutoff: float, control: Control
    ) -> None:
        """Call `evaluate_candidates` for the candidates in `mask`, and count the work."""
        knapsack, candidates = self._knapsack, self._candidates
        indices = as_ints(np.flatnonzero(mask))
        profit_work = self.problem.space.distance_work / 2 + _WORK_PER_PROFIT
        for batch in slices(len(indices), self._component_sizes.max() * profit_work):
            if control.expired:
                raise TimeoutError
            evaluate_candidates(knapsack, candidates, multipliers, indices[batch], openings, cutoff)
        was_solved = candidates.values[indices] >= cutoff
        knapsack_work = np.where(was_solved, _WORK_PER_KNAPSACK_ITEM * len(knapsack.size), 0)
        self.work += float(self._component_sizes[indices] @ (profit_work + knapsack_work))

    def _smooth_selection(self, values: Floats, temperature: float) -> tuple[Floats, float]:
        """Return the opening of each candidate and the smoothed sum of the k highest `values`.

        This also updates the cutoff for the next evaluation.
        """
        is_fixed = self.problem.candidate_is_fixed
        scaled = values[~is_fixed] / temperature
        n_free = self.problem.k - is_fixed.sum()
        if n_free in (0, len(scaled)):  # there is no choice
            openings = np.ones(len(values)) if n_free > 0 else is_fixed.astype(np.float64)
            return openings, float(openings @ values)

        # Find the value at which a center is half open. The logistic function is flat beyond 40.
        below_selected = np.partition(scaled, -n_free)[-n_free] - 1
        best_unselected = np.partition(scaled, -n_free - 1)[-n_free - 1]
        low, high = min(below_selected, best_unselected) - 40, scaled.max() + 40
        midpoint = brentq(lambda m: expit(scaled - m).sum() - n_free, low, high, disp=False)
        self._cutoff = (min(midpoint, below_selected) - _CUTOFF_MARGIN) * temperature
        openings = np.ones(len(values))
        openings[~is_fixed] = expit(scaled - midpoint)
        total = temperature * (n_free * midpoint + np.logaddexp(0, scaled - midpoint).sum())
        return openings, float(total + values[is_fixed].sum())

    def __call__(
        self, multipliers: Floats, temperature: float, budget: Budget
    ) -> tuple[float, Floats]:
        """Return the smoothed bound and its gradient.

        Raises `TimeoutError` once `budget` is used up or the bound has reached the known cost.
        """
        problem, values, control = self.problem, self._candidates.values, budget.control
        everything, closed = np.ones(len(values), bool), np.zeros(len(values))
        self._evaluate(multipliers, everything, closed, self._cutoff, control)
        openings, selected_total = self._smooth_selection(values, temperature)
        self._candidates.coverage[:] = 0
        self._evaluate(multipliers, openings > _MIN_OPENING, openings, -np.inf, control)
        self.work += _WORK_PER_CALL + _WORK_PER_NODE * problem.n

        bound = lagrangian_bound(problem, multipliers, values)
        if bound > self.best.bound:
            demand = np.bincount(problem.candidates, openings, problem.n).astype(float)
            self.best = Certificate(bound, multipliers, values.copy(), demand, self.best.clusters)
            control.progress(f"bound: {bound:.8g}")
        if budget.fraction_used >= 1 or self.best.bound >= self.known_cost * (1 - PRECISION):
            raise TimeoutError
        return multipliers.sum() - selected_total, 1 - self._candidates.coverage


def maximize_knapsack_bound(
    problem: Problem, known: Clustering, work: float, control: Control
) -> Certificate:
    """Return the highest bound without the edges that is found in at most about `work` operations.

    The multipliers start from the costs in the clustering `known`.
    """
    smoothed = _SmoothedBound(problem, known)
    if smoothed.known_cost == 0:
        return smoothed.best
    budget = Budget(lambda: smoothed.work, work, control)
    # L-BFGS works on multipliers divided by `scale`. That of a heavy node has to move further.
    unit = smoothed.known_cost / problem.n
    scale = unit * np.sqrt(problem.weight / problem.weight.mean() + MIN_RELATIVE_WEIGHT)
    latest = smoothed.best.multipliers / scale

    def objective(scaled: Floats, temperature: float, stage: Budget) -> tuple[float, Floats]:
        value, gradient = smoothed(scale * scaled, temperature, stage)
        return -value / unit, -gradient * scale / unit

    def store_iterate(scaled: Floats) -> None:
        latest[:] = scaled

    for i, fraction in enumerate(_TEMPERATURES):
        if budget.fraction_used >= 1:
            break
        temperature = fraction * smoothed.known_cost / problem.k
        with suppress(TimeoutError):
            minimize(
                objective,
                latest.copy(),
                args=(temperature, budget.part(1 / (len(_TEMPERATURES) - i))),
                method="L-BFGS-B",
                jac=True,
                bounds=[(0, None)] * problem.n if problem.overlap else None,
                callback=store_iterate,
                options=_LBFGS_OPTIONS,
            )
    return smoothed.best
