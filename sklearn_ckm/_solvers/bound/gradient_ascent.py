"""Find good multipliers, by gradient ascent on a smoothed Lagrangian bound."""

from collections import Counter
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from ..._core.budget import Budget
from ..._core.clustering import PRECISION, Clustering
from ..._core.control import Control
from ..._core.jit import Bools, Floats, Ints
from ..._core.problem import Problem
from ..._core.space import pairs
from ..scope import MAX_LP_ROWS_WITH_CENTERS
from .pricing import PricingOracle, best_centers, lower_bound
from .shortlist import Shortlist

# From the start to the end: the smoothing, relative to a cluster's mean cost, and the
# step of a multiplier, relative to a node's mean cost.
_SOFTNESS = 0.01, 0.0015
_STEP = 0.035, 0.001

# Pricing is slow, so the sets of this many batches are kept for this many steps each.
_BATCHES_KEPT = 5
_STEPS_PER_BATCH = 8

# A set that is open by this much counts as used. So many for each node are handed to an LP.
_USED = 0.02
_SETS_PER_NODE = 4


class Certificate(NamedTuple):
    """A proven bound and the multipliers behind it.

    `values` are those of the candidates at these multipliers. `demand` is how much each node was
    wanted as a center, and `clusters` are the latest best sets. `used_sets` are the places and the
    sets that were most in use, for an LP to start from.
    """

    bound: float
    multipliers: Floats
    values: Floats
    demand: Floats
    clusters: Clustering
    used_sets: tuple[tuple[int, Ints], ...] = ()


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


class _GradientAscent:
    """Multipliers on their way up, with the latest that is known of each candidate."""

    def __init__(self, oracle: PricingOracle, multipliers: Floats, cost: float) -> None:
        self.problem, self.oracle = (problem := oracle.problem), oracle
        self.multipliers, self.average, self.cost = multipliers, multipliers.copy(), cost
        self.values, self._age = np.zeros((2, len(problem.candidates)))
        self.demand, self._direction = np.zeros((2, problem.n))
        self._stride = (problem.weight / problem.weight.mean() + 0.1) * self.cost / problem.n
        self._sets: dict[int, tuple[Ints, float]] = {}  # each with its value less its multipliers
        self.clusters: Clustering | None = None
        self.use: Counter[tuple[int, bytes]] = Counter()
        self._rng = np.random.default_rng(0)

    def softness(self, done: float) -> float:
        return self.cost / self.problem.k * _between(_SOFTNESS, done)

    def prove(self, margin: float, control: Control) -> float:
        """The bound at the average multipliers, from all candidates; 0 if time runs out first.

        The best guesses go first, and set a threshold below which the others need no more work.
        """
        problem, oracle, values = self.problem, self.oracle, self.values
        proven = np.full(len(values), -np.inf)
        threshold = proven.copy()
        order = np.argsort(best_centers(problem, values)[1] - values, kind="stable")
        for rank, i in enumerate(order):
            if control.expired:
                return 0.0
            if rank >= problem.k and rank & (rank - 1) == 0:
                threshold = best_centers(problem, proven)[1] - margin
            center = problem.candidates[i]
            profits = oracle.profits(center, self.average)
            values[i] = proven[i] = oracle.refined_value(center, profits, threshold[i])
        return lower_bound(problem, self.average, proven)

    def evaluate(self, shortlist: Shortlist, done: float, control: Control) -> Ints:
        """Evaluate a batch of the best and the longest unseen. Returns those that have sets."""
        problem, oracle, values = self.problem, self.oracle, self.values
        shortlist.follow(values, self.multipliers)
        oracle.work += shortlist.work + 3e5 + 60 * len(values)
        self._age += 1
        urgency = (values - best_centers(problem, values)[1]) / self.softness(done)
        urgency += 2 * np.sqrt(self._age) + self._rng.gumbel(size=len(values))
        urgency[problem.forced] = np.inf
        size = 20 + 3 * problem.k // 2
        for i in shortlist.places[np.argsort(-urgency[shortlist.places])[:size]]:
            center = problem.candidates[i]
            values[i] = oracle.value(center, oracle.profits(center, self.multipliers))
            chosen = oracle.members(center)[0]
            oracle.learn(center, chosen)
            members = oracle.nodes(center)[chosen]
            self._sets.pop(i, None)
            self._sets[i], self._age[i] = (members, values[i] - self.multipliers[members].sum()), 0
            if control.expired:
                break
        self._sets = dict(list(self._sets.items())[-_BATCHES_KEPT * size :])
        return np.array(list(self._sets))

    def step(self, places: Ints, done: float) -> None:
        """Raise the multipliers of the nodes that the best sets miss, and lower shared ones."""
        problem, centers = self.problem, self.problem.candidates[places]
        sets, offsets = zip(*(self._sets[i] for i in places), strict=True)
        self.clusters = Clustering.from_sets(centers, sets, problem.n)
        members = self.clusters.members.astype(np.float64)
        by_center = members.T
        for _ in range(_STEPS_PER_BATCH):
            values = (by_center @ self.multipliers + offsets) / self.softness(done)
            openings = _openings(
                problem.component[centers], values, problem.forced[places], problem.k
            )
            self._direction += 0.3 * (np.maximum(1 - members @ openings, -1.5) - self._direction)
            self.multipliers = (
                self.multipliers + _between(_STEP, done) * self._stride * self._direction
            )
            if problem.overlap:
                self.multipliers = np.maximum(self.multipliers, 0)
            self.oracle.work += 1.5e5 + 4 * members.nnz + 10 * problem.n
        self.demand[centers] += done * openings
        if done > 0.5 and problem.n <= MAX_LP_ROWS_WITH_CENTERS:
            for j in np.flatnonzero(openings > _USED):
                self.use[places[j], sets[j].tobytes()] += done * openings[j]
        self.average += 0.3 * (self.multipliers - self.average)


def first_multipliers(problem: Problem, known: Clustering) -> Floats:
    """What each node pays in `known`."""
    nodes, clusters = known.pairs()
    return problem.weight * np.bincount(nodes, pairs(problem.space, nodes, known.centers[clusters]))


def maximize_bound(
    oracle: PricingOracle,
    known: Clustering,
    work: float,
    control: Control,
    start: Certificate | None = None,
) -> Certificate:
    """The best bound that about `work` finds, from `start` or from what nodes pay in `known`."""
    problem, paid = oracle.problem, first_multipliers(oracle.problem, known)
    best = start or Certificate(
        0.0, paid, np.zeros(len(problem.candidates)), np.zeros(problem.n), known
    )
    if not paid.any():
        return best
    ascent = _GradientAscent(oracle, best.multipliers, float(paid.sum()))
    seconds, before = control.remaining, oracle.work
    bound = ascent.prove(3 * ascent.softness(0), control)
    # A proof needs a pass over all candidates, so the ascent leaves room for the last one.
    pass_work, share = oracle.work - before, 1.0
    if 0 < seconds < np.inf:
        share = min(0.85, max(0.0, 1 - 3 * (seconds - control.remaining) / seconds))
    work = work and max(work - 2 * pass_work, pass_work)
    budget = Budget(lambda: oracle.work, work, control.share(share))
    while True:
        if bound > best.bound:
            multipliers, values = ascent.average.copy(), ascent.values.copy()
            best = best._replace(bound=bound, multipliers=multipliers, values=values)
        if ascent.clusters is not None:
            demand = (
                start.demand if start is not None and best.bound == start.bound else ascent.demand
            )
            best = best._replace(demand=demand, clusters=ascent.clusters)
        control.progress(f"bound: {best.bound:.8g}")
        if budget.done >= 1 or best.bound >= ascent.cost * (1 - PRECISION):
            most = ascent.use.most_common(_SETS_PER_NODE * problem.n)
            used = [(int(place), np.frombuffer(nodes, np.int64)) for (place, nodes), _ in most]
            return best._replace(used_sets=tuple(used))
        shortlist = Shortlist(problem, ascent.values, ascent.average)
        stage = max(10 * pass_work, budget.work / 4)
        # A last stage that is too short for its pass to pay is joined to this one.
        stop = budget.spent + stage if budget.spent + 1.5 * stage < budget.work else np.inf
        while (done := budget.done) < 1 and budget.spent < stop:
            ascent.step(ascent.evaluate(shortlist, done, control), done)
        bound = ascent.prove(3 * ascent.softness(min(done, 1)), control)
