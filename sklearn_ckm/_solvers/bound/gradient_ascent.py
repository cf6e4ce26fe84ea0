"""Find multipliers with a high bound, by gradient ascent on a smoothed version of it.

The choice of the k best centers is replaced by *openings* between 0 and 1, a logistic function of
the values at some *temperature*. The gradient for a node is then 1 minus the total opening of the
best sets that contain it. So a multiplier rises if its node is uncovered, and falls if the node is
covered more than once.

Each iteration evaluates only a batch of promising candidates, so it proves nothing. Bounds come
from occasional passes over all candidates. `progress` is the fraction of the work that is done.
"""

from collections import Counter

import numpy as np
from scipy.special import expit

from ..._core.budget import Budget
from ..._core.clustering import PRECISION, Clustering
from ..._core.control import Control
from ..._core.jit import Bools, Floats, Ints
from ..scope import MAX_LP_SAMPLES_WITH_CENTERS
from .certificate import Certificate, lagrangian_bound, selection_thresholds, trivial_certificate
from .pricing import PricingOracle
from .shortlist import Shortlist

# The first and the last temperature, as fractions of the mean cost of a cluster. A high temperature
# converges faster, and a low one is closer to the true bound.
_TEMPERATURE_RANGE = 0.01, 0.0015

# The first and the last step size, as fractions of the mean cost of a node.
_STEP_SIZE_RANGE = 0.035, 0.001

# Added to the relative weight of each node in its step size, so that a weight of 0 can move too.
MIN_RELATIVE_WEIGHT = 0.1

# The fraction by which the direction moves toward each new gradient. Averaging damps oscillation.
_DIRECTION_UPDATE_RATE = 0.3

# The fraction by which the averaged multipliers, which give the bound, move toward the latest.
_AVERAGE_UPDATE_RATE = 0.3

# The lowest gradient. It keeps a node that many sets contain from taking a huge step.
_MIN_GRADIENT = -1.5

# The number of candidates in a batch, apart from the 3 for every 2 clusters that are added to it.
_BASE_BATCH_SIZE = 20

# The priority of a candidate rises by this number of temperatures times the square root of the
# iterations since it was evaluated, so that outdated estimates are eventually corrected.
_AGE_BONUS = 2

# The number of batches whose best sets are remembered, because finding a set is slow.
_N_BATCHES_KEPT = 5

# The number of gradient steps after each batch. They are cheap, since they reuse the known sets.
_STEPS_PER_BATCH = 8

# A full pass computes a value in full only if it is less than this number of temperatures below
# the k best. Lower values do not affect the openings.
_PASS_MARGIN = 3

# A stage between two full passes takes at least this multiple of the work of one pass.
_MIN_PASSES_PER_STAGE = 10

# The largest number of stages, since a pass that ends a stage does not improve the multipliers.
_MAX_STAGES = 4

# The ascent uses at most this fraction of `max_time`, to leave some for a last pass.
_MAX_TIME_FRACTION = 0.85

# The least opening at which a set counts as used.
_MIN_USED_OPENING = 0.02

# The largest number of used sets per node that are passed on to an LP.
_MAX_SETS_PER_NODE = 4

# Estimates of the work that is done in Python and NumPy, in the operations of `Budget`.
_WORK_PER_BATCH = 3e5  # to choose a batch
_WORK_PER_CANDIDATE = 60  # to rank one candidate for a batch
_WORK_PER_STEP = 1.5e5  # for a gradient step
_WORK_PER_MEMBER = 4  # for each node of each set in a step
_WORK_PER_NODE = 10  # for each multiplier in a step


def _interpolate(first_and_last: tuple[float, float], progress: float) -> float:
    """Return the geometric interpolation between two values, for a `progress` from 0 to 1."""
    first, last = first_and_last
    return first * (last / first) ** progress


def _smooth_openings(component: Ints, values: Floats, is_fixed: Bools, k: int) -> Floats:
    """Return openings that sum to about `k`, for `values` in units of the temperature.

    The fixed centers are fully open, and the openings in each component sum to at least 1.
    """
    highest = np.full(component.max() + 1, -np.inf)
    np.maximum.at(highest, component, values)
    softmax = np.exp(values - highest[component])
    softmax /= np.bincount(component, softmax)[component]
    min_openings = np.where(np.isin(component, component[is_fixed]), is_fixed, softmax)

    # Bisect for the value at which a center is half open. The logistic function is flat beyond 30,
    # and 60 halvings exhaust the precision of a float.
    low, high = values.min() - 30, values.max() + 30
    for _ in range(60):
        midpoint = (low + high) / 2
        openings = np.maximum(min_openings, expit(values - midpoint))
        total = openings.sum()
        if abs(total - k) < 0.01:
            break
        if total > k:
            low = midpoint
        else:
            high = midpoint
    return openings


class _GradientAscent:
    """The current multipliers, and the latest value and best set of each candidate.

    `cost` is the cost of a known clustering, which sets the scale of the temperature and the steps.
    """

    def __init__(self, oracle: PricingOracle, multipliers: Floats, cost: float) -> None:
        problem = oracle.problem
        self.problem, self.oracle, self.cost = problem, oracle, cost
        self.multipliers = multipliers
        self.average_multipliers = multipliers.copy()
        self.values = np.zeros(len(problem.candidates))
        self.demand = np.zeros(problem.n)
        self.clusters: Clustering | None = None
        # The accumulated opening of each set, by the index of its candidate and its nodes as bytes.
        self._usage: Counter[tuple[int, bytes]] = Counter()
        # For recent candidates, the best set, and its value minus the multipliers of its nodes.
        self._sets: dict[int, tuple[Ints, float]] = {}
        self._age = np.zeros(len(problem.candidates))  # iterations since the last evaluation
        self._direction = np.zeros(problem.n)
        relative_weight = problem.weight / problem.weight.mean() + MIN_RELATIVE_WEIGHT
        self._step_unit = relative_weight * cost / problem.n
        self._rng = np.random.default_rng(0)

    def _temperature(self, progress: float) -> float:
        return self.cost / self.problem.k * _interpolate(_TEMPERATURE_RANGE, progress)

    def prove_bound(self, progress: float, control: Control) -> float:
        """Evaluate all candidates at the average multipliers, and return the bound.

        The candidates with the highest estimates go first. They set a cutoff, at which the
        evaluation of the others can stop. If `control` expires, the bound is 0.
        """
        problem, oracle, values = self.problem, self.oracle, self.values
        margin = _PASS_MARGIN * self._temperature(progress)
        proven = np.full(len(values), -np.inf)
        cutoff = proven.copy()
        order = np.argsort(selection_thresholds(problem, values) - values, kind="stable")
        for rank, index in enumerate(order):
            if control.expired:
                return 0.0
            # Updating the cutoffs is slow, so it is only done when the rank is a power of two.
            if rank >= problem.k and rank.bit_count() == 1:
                cutoff = selection_thresholds(problem, proven) - margin
            center = problem.candidates[index]
            profits = oracle.profits(center, self.average_multipliers)
            values[index] = proven[index] = oracle.refined_value(center, profits, cutoff[index])
        return lagrangian_bound(problem, self.average_multipliers, proven)

    def evaluate_batch(self, shortlist: Shortlist, progress: float, control: Control) -> None:
        """Find the value and best set of some candidates, preferring high and outdated values."""
        problem, oracle, values = self.problem, self.oracle, self.values
        shortlist.update_estimates(values, self.multipliers)
        oracle.work += (
            shortlist.work_per_update + _WORK_PER_BATCH + _WORK_PER_CANDIDATE * len(values)
        )
        self._age += 1
        priority = (values - selection_thresholds(problem, values)) / self._temperature(progress)
        priority += _AGE_BONUS * np.sqrt(self._age) + self._rng.gumbel(size=len(values))
        priority[problem.candidate_is_fixed] = np.inf
        batch_size = _BASE_BATCH_SIZE + 3 * problem.k // 2
        for index in shortlist.indices[np.argsort(-priority[shortlist.indices])[:batch_size]]:
            center = problem.candidates[index]
            values[index] = oracle.value(center, oracle.profits(center, self.multipliers))
            is_member = oracle.best_set(center)[0]
            oracle.update_size_correction(center, is_member)
            members = oracle.component_nodes(center)[is_member]
            self._sets.pop(index, None)  # so that the dictionary stays ordered by age
            self._sets[index] = members, values[index] - self.multipliers[members].sum()
            self._age[index] = 0
            if control.expired:
                break
        self._sets = dict(list(self._sets.items())[-_N_BATCHES_KEPT * batch_size :])

    def take_steps(self, progress: float) -> None:
        """Update the multipliers by a few gradient steps, with the remembered sets held fixed."""
        problem, indices = self.problem, np.array(list(self._sets))
        centers = problem.candidates[indices]
        sets, offsets = zip(*self._sets.values(), strict=True)
        self.clusters = Clustering.from_sets(centers, sets, problem.n)
        members = self.clusters.members.astype(np.float64)
        members_by_center = members.T
        component, is_fixed = problem.component[centers], problem.candidate_is_fixed[indices]
        step_size = _interpolate(_STEP_SIZE_RANGE, progress) * self._step_unit
        for _ in range(_STEPS_PER_BATCH):
            values = (members_by_center @ self.multipliers + offsets) / self._temperature(progress)
            openings = _smooth_openings(component, values, is_fixed, problem.k)
            gradient = np.maximum(1 - members @ openings, _MIN_GRADIENT)
            self._direction += _DIRECTION_UPDATE_RATE * (gradient - self._direction)
            self.multipliers = self.multipliers + step_size * self._direction
            if problem.overlap:
                self.multipliers = np.maximum(self.multipliers, 0)
            self.oracle.work += (
                _WORK_PER_STEP + _WORK_PER_MEMBER * members.nnz + _WORK_PER_NODE * problem.n
            )
        change = self.multipliers - self.average_multipliers
        self.average_multipliers += _AVERAGE_UPDATE_RATE * change

        # Later iterations count more, since their multipliers are better.
        self.demand[centers] += progress * openings
        if progress > 0.5 and problem.n <= MAX_LP_SAMPLES_WITH_CENTERS:
            for j in np.flatnonzero(openings > _MIN_USED_OPENING):
                self._usage[indices[j], sets[j].tobytes()] += progress * openings[j]

    def most_used_sets(self) -> tuple[tuple[int, Ints], ...]:
        """Return the sets for ``Certificate.used_sets``."""
        most_used = self._usage.most_common(_MAX_SETS_PER_NODE * self.problem.n)
        return tuple((int(i), np.frombuffer(nodes, np.int64)) for (i, nodes), _ in most_used)


def _run_stage(
    ascent: _GradientAscent, budget: Budget, pass_work: float, control: Control
) -> float:
    """Improve the multipliers until the next full pass is due, and return the progress."""
    shortlist = Shortlist(ascent.problem, ascent.values, ascent.average_multipliers)
    stage_work = max(_MIN_PASSES_PER_STAGE * pass_work, budget.work / _MAX_STAGES)
    # If less than half a stage would remain, it is not worth a pass of its own.
    is_last = budget.spent + 1.5 * stage_work >= budget.work
    stop = np.inf if is_last else budget.spent + stage_work
    while (progress := budget.fraction_used) < 1 and budget.spent < stop:
        ascent.evaluate_batch(shortlist, progress, control)
        ascent.take_steps(progress)
    return min(progress, 1)


def maximize_bound(
    oracle: PricingOracle,
    known: Clustering,
    work: float,
    control: Control,
    start: Certificate | None = None,
) -> Certificate:
    """Return the highest bound that is found with about `work` operations.

    The multipliers start from those of `start`, or else from the costs in the clustering `known`.
    If `work` is 0, there is only one pass over all candidates, at those multipliers.
    """
    trivial = trivial_certificate(oracle.problem, known)
    best = start or trivial
    if not trivial.multipliers.any():
        return best
    ascent = _GradientAscent(oracle, best.multipliers, float(trivial.multipliers.sum()))
    seconds, work_before = control.remaining, oracle.work
    bound = ascent.prove_bound(0, control)

    # The ascent must leave enough work and time for the last pass. The time has a threefold margin.
    pass_work, time_fraction = oracle.work - work_before, 1.0
    if 0 < seconds < np.inf:
        pass_seconds = seconds - control.remaining
        time_fraction = min(_MAX_TIME_FRACTION, max(0.0, 1 - 3 * pass_seconds / seconds))
    if work > 0:
        work = max(work - 2 * pass_work, pass_work)
    budget = Budget(lambda: oracle.work, work, control.share(time_fraction))

    while True:
        if bound > best.bound:
            multipliers, values = ascent.average_multipliers.copy(), ascent.values.copy()
            best = best._replace(bound=bound, multipliers=multipliers, values=values)
        if ascent.clusters is not None:
            demand = ascent.demand
            if start is not None and best.bound == start.bound:
                demand = start.demand
            best = best._replace(demand=demand, clusters=ascent.clusters)
        control.progress(f"bound: {best.bound:.8g}")
        if budget.fraction_used >= 1 or best.bound >= ascent.cost * (1 - PRECISION):
            return best._replace(used_sets=ascent.most_used_sets())
        progress = _run_stage(ascent, budget, pass_work, control)
        bound = ascent.prove_bound(progress, control)
