"""Find good prices, by gradient ascent on a smoothed Lagrangian bound."""

from typing import NamedTuple

import numpy as np
from scipy.special import expit

from ..._core.clustering import PRECISION, Clustering
from ..._core.control import Control
from ..._core.jit import Bools, Floats, Ints
from ..._core.pace import Pace
from ..._core.problem import Problem
from ..._core.space import pairs
from .pricing import Appraiser, best_centers, lower_bound
from .shortlist import Shortlist

# From the start to the end: the smoothing, relative to a cluster's mean cost, and the
# step of a price, relative to a node's mean cost.
_SOFTNESS = 0.01, 0.0015
_STEP = 0.035, 0.001

# Appraisals are dear, so the sets of this many batches are kept for this many steps each.
_BATCHES_KEPT = 5
_STEPS_PER_BATCH = 8


class Certificate(NamedTuple):
    """A proven bound and the prices behind it.

    `demand` is how much each node was wanted as a center, and `clusters` the latest best sets.
    """

    bound: float
    prices: Floats
    demand: Floats
    clusters: Clustering


def _between(ends: tuple[float, float], share: float) -> float:
    return ends[0] * (ends[1] / ends[0]) ** share


def _openings(component: Ints, values: Floats, forced: Bools, k: int) -> Floats:
    """A smooth choice of the k highest `values`, with the `forced` and one in each component."""
    top = np.full(component.max() + 1, -np.inf)
    np.maximum.at(top, component, values)
    share = np.exp(values - top[component])
    share /= np.bincount(component, share)[component]
    share = np.where(np.isin(component, component[forced]), forced, share)
    low, high = values.min() - 30, values.max() + 30
    for _ in range(60):
        level = (low + high) / 2
        openings = np.maximum(share, expit(values - level))
        total = openings.sum()
        if abs(total - k) < 0.01:
            break
        low, high = (level, high) if total > k else (low, level)
    return openings


class _Climber:
    """Prices on their way up, with the latest that is known of each candidate."""

    def __init__(self, problem: Problem, prices: Floats, appraiser: Appraiser) -> None:
        self.problem, self.appraiser = problem, appraiser
        self.prices, self.average, self.cost = prices, prices.copy(), prices.sum()
        self.values, self._age = np.zeros((2, len(problem.candidates)))
        self.demand, self._direction = np.zeros((2, problem.n))
        self._stride = (problem.weight / problem.weight.mean() + 0.1) * self.cost / problem.n
        self._sets: dict[int, tuple[Ints, float]] = {}  # each with its value less its prices
        self.clusters: Clustering | None = None
        self._rng = np.random.default_rng(0)

    def softness(self, done: float) -> float:
        return self.cost / self.problem.k * _between(_SOFTNESS, done)

    def prove(self, margin: float, control: Control) -> float:
        """The bound at the average prices, from all candidates; 0 if time runs out first.

        The best guesses go first, and set a hurdle below which the others need no more work.
        """
        problem, appraiser, values = self.problem, self.appraiser, self.values
        proven = np.full(len(values), -np.inf)
        hurdle = proven.copy()
        for rank, i in enumerate(
            np.argsort(best_centers(problem, values)[1] - values, kind="stable")
        ):
            if control.expired:
                return 0.0
            if rank >= problem.k and rank & (rank - 1) == 0:
                hurdle = best_centers(problem, proven)[1] - margin
            center = problem.candidates[i]
            profits = appraiser.profits(center, self.average)
            values[i] = proven[i] = appraiser.value(center, profits, hurdle[i])
        return lower_bound(problem, self.average, proven)

    def appraise(self, shortlist: Shortlist, done: float, control: Control) -> Ints:
        """Appraise a batch of the best and the longest unseen. Returns those that have sets."""
        problem, appraiser, values = self.problem, self.appraiser, self.values
        shortlist.follow(values, self.prices)
        appraiser.work += shortlist.work + 3e5 + 60 * len(values)
        self._age += 1
        urgency = (values - best_centers(problem, values)[1]) / self.softness(done)
        urgency += 2 * np.sqrt(self._age) + self._rng.gumbel(size=len(values))
        urgency[problem.forced] = np.inf
        size = 20 + 3 * problem.k // 2
        for i in shortlist.places[np.argsort(-urgency[shortlist.places])[:size]]:
            center = problem.candidates[i]
            values[i] = appraiser.value(center, appraiser.profits(center, self.prices))
            members = appraiser.nodes(center)[appraiser.members(center)[0]]
            self._sets.pop(i, None)
            self._sets[i], self._age[i] = (members, values[i] - self.prices[members].sum()), 0
            if control.expired:
                break
        self._sets = dict(list(self._sets.items())[-_BATCHES_KEPT * size :])
        return np.array(list(self._sets))

    def step(self, places: Ints, done: float) -> None:
        """Raise the prices of the nodes that the best sets miss, and lower those they share."""
        problem, centers = self.problem, self.problem.candidates[places]
        sets, offsets = zip(*(self._sets[i] for i in places), strict=True)
        self.clusters = Clustering.from_sets(centers, sets, problem.n)
        members = self.clusters.members.astype(np.float64)
        by_center = members.T
        for _ in range(_STEPS_PER_BATCH):
            values = (by_center @ self.prices + offsets) / self.softness(done)
            openings = _openings(
                problem.component[centers], values, problem.forced[places], problem.k
            )
            self._direction += 0.3 * (np.maximum(1 - members @ openings, -1.5) - self._direction)
            self.prices = self.prices + _between(_STEP, done) * self._stride * self._direction
            if problem.overlap:
                self.prices = np.maximum(self.prices, 0)
            self.appraiser.work += 1.5e5 + 4 * members.nnz + 10 * problem.n
        self.demand[centers] += done * openings
        self.average += 0.3 * (self.prices - self.average)


def climb(appraiser: Appraiser, known: Clustering, work: float, control: Control) -> Certificate:
    """The best bound that about `work` finds, starting from what nodes pay in `known`."""
    problem, (nodes, clusters) = appraiser.problem, known.pairs()
    paid = problem.weight * np.bincount(nodes, pairs(problem.space, nodes, known.centers[clusters]))
    best = Certificate(0.0, paid, np.zeros(problem.n), known)
    if not paid.any():
        return best
    climber = _Climber(problem, paid, appraiser)
    seconds = control.remaining
    bound = climber.prove(3 * climber.softness(0), control)
    # A proof needs a pass over all candidates, so the climb leaves room for the last one.
    pass_work, share = appraiser.work, 1.0
    if 0 < seconds < np.inf:
        share = min(0.85, max(0.0, 1 - 3 * (seconds - control.remaining) / seconds))
    pace = Pace(lambda: appraiser.work, max(work - 2 * pass_work, pass_work), control.share(share))
    while True:
        if bound > best.bound:
            best = Certificate(
                bound, climber.average.copy(), climber.demand, climber.clusters or known
            )
        control.progress(f"bound: {best.bound:.8g}")
        if pace.done >= 1 or best.bound >= climber.cost * (1 - PRECISION):
            return best
        shortlist = Shortlist(problem, climber.values, climber.average)
        stage = max(10 * pass_work, pace.work / 4)
        # A last stage that is too short for its pass to pay is joined to this one.
        stop = pace.spent + stage if pace.spent + 1.5 * stage < pace.work else np.inf
        while (done := pace.done) < 1 and pace.spent < stop:
            climber.step(climber.appraise(shortlist, done, control), done)
        bound = climber.prove(3 * climber.softness(min(done, 1)), control)
