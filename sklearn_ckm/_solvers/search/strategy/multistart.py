"""Multi-start on one level: several short searches, of which the best goes on at length."""

from collections.abc import Iterator

import numpy as np

from ...._core.budget import Budget
from ...._core.clustering import Clustering
from ...._core.jit import Floats
from ...._core.problem import Problem
from ..starts.guided import Guide, guided
from ..starts.seeds import bare, seed_centers
from ..tuning import TUNING
from .allowance import WorkCounter, distance_factor
from .local_search import LocalSearch, Snapshot
from .unconstrained import medoid_start


def _improve(search: LocalSearch, budget: Budget, demand: Floats | None = None) -> Snapshot:
    """Let a rough clustering settle, look for better centers, and anneal around them."""
    search.recenter(1, budget)
    search.measure_unit()
    search.cool(TUNING.start_temperature, budget.part(TUNING.settling_share))
    search.perturb(budget.part(1 - TUNING.settling_share / (1 - TUNING.settling_share)), demand)
    search.cool(TUNING.start_temperature, budget.part(1))
    return search.best()


class MultiStart:
    """One local search, which works on one start of `problem` after another."""

    def __init__(
        self,
        problem: Problem,
        start: Clustering | None,
        rng: np.random.Generator,
        counter: WorkCounter,
        guide: Guide | None = None,
    ) -> None:
        self.problem, self.rng, self.counter, self.guide = problem, rng, counter, guide
        self.search = LocalSearch(problem, start or self._seeded(problem), rng, counter)
        self._given = [] if start is None else [self.search.best()]

    def run(self, budget: Budget) -> None:
        """Search until `budget` is over, and leave `search` at the best partition."""
        problem, search, tuning = self.problem, self.search, TUNING
        demand = self.guide and self.guide.demand
        given = self._given + medoid_start(search, budget)
        budget, found = budget.part(1), given[:]
        starts = budget.part(tuning.starts_share)
        least = tuning.start_work * distance_factor(problem) * (problem.n + tuning.least_reach)
        count = int(np.clip(starts.work / least, 1, tuning.most_starts))
        for left, _ in zip(range(count, 0, -1), self._starts(given), strict=False):
            found.append(_improve(search, starts.part(1 / left), demand))
            if budget.done >= 1 or found[-1].score == (0, 0):
                break
        search.restore(min(found, key=lambda snapshot: snapshot.score))
        search.measure_unit()
        if search.best().score > (0, 0):
            search.anneal_and_perturb(tuning.hot, budget, demand)

    def _seeded(self, problem: Problem) -> Clustering:
        each = problem.n * problem.space.distance_work
        self.counter.work += TUNING.setup_work + problem.k * (TUNING.call_work + each)
        return bare(problem, seed_centers(problem, self.rng))

    def _starts(self, given: list[Snapshot]) -> Iterator[None]:
        """Put the search at one start after another."""
        problem, search = self.problem, self.search
        for snapshot in given:
            search.restore(snapshot)
            yield
        while True:
            start = self.guide and guided(problem, self.guide, self.rng)
            search.adopt(start or self._seeded(problem))
            yield
