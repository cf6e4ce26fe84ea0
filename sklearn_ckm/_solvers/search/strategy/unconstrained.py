"""Ordinary k-medoids by swaps, as in PAM: the whole search without a graph, and else a start."""

import numpy as np

from ...._core.budget import Budget
from ...._core.clustering import PRECISION, Clustering, assign_nearest
from ...._core.graph import split_by
from ...._core.jit import Floats, Ints, as_ints
from ...._core.problem import Problem
from ...._core.space import TABLE, block, medoid, slices
from ..moves.swap import Medoids, try_swaps
from ..starts.seeds import bare, seed_centers
from ..tuning import TUNING
from .allowance import WorkCounter, allowed_work
from .local_search import LocalSearch, Snapshot

# As a start, swaps descend once, and then anneal thrice if the graph has cost nothing so far.
_SWAP_ROUNDS = 4

# The work of looking up a distance in a table.
_LOOKUP_WORK = 1.5

# A descent needs about this many passes over all candidates. With less work, it takes turns with
# `Swapper.alternate`. Assigning all nodes takes as many tries for each center.
_PASSES = 3

# A kernel call gets at most this share of the work, since swaps that are made take longer.
_SLICE_SHARE = 0.25

# An annealing tries each candidate at least this many times.
_FEWEST_TRIES = 3

# The share of the work left after the first descent that goes to annealing.
_ANNEALING_SHARE = 2 / 3

# Swaps give a start only if their passes take at most this share of the search's work.
_START_SHARE = 1 / 3


def swap_work(problem: Problem) -> float:
    """The work of trying one candidate."""
    each = _LOOKUP_WORK if problem.space.kind == TABLE else problem.space.distance_work
    return problem.n * each + 2 * problem.k


def allowed_swap_work(problem: Problem, effort: float) -> float:
    """The work without a graph: some passes over all swaps, if the rows are few enough."""
    if problem.n > TUNING.tabulated_rows:
        return allowed_work(problem, effort)
    passes = TUNING.swap_passes + problem.k / TUNING.clusters_per_pass
    most = TUNING.swap_passes * allowed_work(problem, 1)
    least = TUNING.swap_tries * TUNING.least_work  # a few rows can afford many more passes
    return effort * max(min(passes * problem.n * swap_work(problem), most), least)


class Swapper:
    """Improves the `centers` of a problem whose graph and size limits are ignored."""

    def __init__(
        self, problem: Problem, centers: Ints, rng: np.random.Generator, counter: WorkCounter
    ) -> None:
        self.problem, self.rng, self.counter = problem, rng, counter
        self.step = swap_work(problem)
        self._last_delta = np.zeros(problem.n)
        self._reset(centers)

    def _reset(self, centers: Ints) -> None:
        problem, n = self.problem, self.problem.n
        place, gap = np.full((2, n), -1), np.full((2, n), np.inf)
        for part in slices(n, problem.k * problem.space.distance_work):
            gaps = block(problem.space, np.arange(n)[part], centers)
            for rank in range(min(2, problem.k)):
                place[rank, part], gap[rank, part] = gaps.argmin(axis=0), gaps.min(axis=0)
                gaps[place[rank, part], np.arange(gaps.shape[1])] = np.inf
        self.counter.work += TUNING.setup_work + _PASSES * self.step * problem.k
        second = gap[1] - gap[0] if problem.k > 1 else 0
        cost = (problem.weight * gap[0]).sum()
        self._medoids = Medoids(
            space=problem.space,
            weight=problem.weight,
            n_fixed=len(problem.fixed),
            centers=centers.copy(),
            place=place,
            gap=gap,
            row=np.empty(n),
            removal=np.bincount(place[0], problem.weight * second, problem.k).astype(float),
            loss=np.empty(problem.k),
            last_delta=self._last_delta,
            cost=cost,
            best=centers.copy(),
            best_cost=cost,
        )

    @property
    def centers(self) -> Ints:
        """The best centers so far."""
        return self._medoids.best.copy()

    @property
    def cost(self) -> float:
        """The cost with `centers`."""
        return self._medoids.best_cost

    def _offer(self, candidates: Ints, allowed: Floats, budget: Budget) -> int:
        swaps, step = 0, max(1, int(min(TUNING.slice_work, budget.work) / self.step * _SLICE_SHARE))
        for start in range(0, len(candidates), step):
            if budget.done >= 1:
                break
            part = slice(start, start + step)
            made = try_swaps(self._medoids, as_ints(candidates[part]), allowed[part])
            tries = len(candidates[part]) + TUNING.swap_tries * made
            self.counter.work += TUNING.call_work + self.step * tries
            swaps += made
            budget.control.progress(f"swapping centers: cost {self.cost:.8g} without the graph")
        return swaps

    def descend(self, budget: Budget) -> None:
        """Swap from the best centers until no swap pays, or `budget` is over."""
        if self._medoids.cost > self.cost:
            self._reset(self.centers)
        n = self.problem.n
        while self._offer(self._order(budget), np.full(n, -1e-12 * self.cost), budget):
            pass

    def _order(self, budget: Budget) -> Ints:
        """The candidates. If `budget` ends within a pass, far nodes come early, as in k-means++."""
        n = self.problem.n
        if budget.work >= n * self.step:
            return self.rng.permutation(n)
        gap = self._medoids.gap[0] / (self._medoids.gap[0].max() or 1)
        return np.argsort(-self.problem.weight * gap**2 / self.rng.exponential(size=n))

    def anneal(self, budget: Budget) -> None:
        """Anneal again and again, from different temperatures, until `budget` is over."""
        n, k, tuning = self.problem.n, self.problem.k, TUNING
        while budget.done < 1 and self.cost > 0:
            best = np.argsort(self._last_delta)[: tuning.candidates_per_center * k]
            affordable = (budget.work - budget.spent) / self.step / 2
            length = (
                int(min((_FEWEST_TRIES + min(k, tuning.stages) / 2) * len(best), affordable)) + 1
            )
            # A swap moves about n / k nodes, whose changes of cost partly cancel.
            cold = tuning.swap_cold * self.cost / np.sqrt(n * k)
            hot = (
                tuning.swap_least_hot
                * cold
                * (tuning.swap_hot + tuning.few_centers_hot / k) ** self.rng.random()
            )
            allowed = np.geomspace(hot, cold, length) * self.rng.exponential(size=length)
            self.counter.work += tuning.item_work * length
            self._offer(np.resize(self.rng.permutation(best), length), allowed, budget)

    def alternate(self, budget: Budget) -> None:
        """Move all centers at once, each within its cluster: quick where a pass is too long."""
        problem, count = self.problem, TUNING.candidates_per_center
        self._reset(self.centers)
        centers, label = self.centers, self._medoids.place[0].copy()
        label[centers] = np.arange(problem.k)
        for j, nodes in enumerate(split_by(label, problem.k)):
            if j >= len(problem.fixed) and not budget.control.expired:
                closest = np.argsort(self._medoids.gap[0, nodes])[: count + len(nodes) // count]
                tried = np.r_[centers[j], self.rng.permutation(nodes[closest])[:count]]
                centers[j] = medoid(problem.space, problem.weight, nodes, tried)[0]
        self.counter.work += count * self.step
        self._reset(centers)


def k_medoids(
    problem: Problem,
    centers: Ints | None,
    rng: np.random.Generator,
    counter: WorkCounter,
    budget: Budget,
) -> Clustering:
    """Ordinary k-medoids, from `centers` if given."""
    centers = seed_centers(problem, rng) if centers is None else centers
    if problem.centers is not None or budget.done >= 1:
        return assign_nearest(problem, centers)
    swapper = Swapper(problem, centers, rng, counter)
    while budget.work < _PASSES * problem.n * swapper.step and budget.done < 1:
        swapper.descend(budget.part(1 / _PASSES))
        swapper.alternate(budget)
    swapper.descend(budget)
    swapper.anneal(budget.part(_ANNEALING_SHARE))
    swapper.descend(budget)
    return assign_nearest(problem, swapper.centers)


def medoid_start(search: LocalSearch, budget: Budget) -> list[Snapshot]:
    """A start from centers that are good without the graph, where those are cheap to find.

    If the graph then costs nothing, swaps are the better moves, and get work of their own.
    """
    problem, rng, counter = search.problem, search.rng, search.counter
    plain = problem.centers is None and problem.limits is None and problem.arc_penalty is None
    if (
        not plain
        or TUNING.swap_passes * problem.n * swap_work(problem) > _START_SHARE * budget.work
    ):
        return []
    swapper = Swapper(problem, seed_centers(problem, rng), rng, counter)
    found: list[Snapshot] = []
    swapper.descend(budget.part(1 / 2))
    for _ in range(_SWAP_ROUNDS):
        if found:
            swapper.anneal(counter.budget(budget.work, budget.control.share(1 / 2)))
        if not problem.reaches_all(swapper.centers):
            break
        search.adopt(bare(problem, swapper.centers))
        found.append(search.best())
        if found[-1].score.objective > swapper.cost * (1 + PRECISION):
            break
    return sorted(found, key=lambda snapshot: snapshot.score)[:1]
