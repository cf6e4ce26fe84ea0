"""Multi-start on one level: several short searches, of which the best goes on at length."""

import itertools
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from ...._core.budget import Budget
from ...._core.clustering import Clustering
from ...._core.control import Control
from ...._core.jit import Floats
from ...._core.problem import Problem
from ..starts.guided import Guide, guided
from ..starts.seeds import bare, seed_centers
from ..tuning import TUNING
from .allowance import WorkCounter, distance_factor
from .levels import CoarseProblem, coarsen, table_work
from .local_search import LocalSearch, Snapshot
from .unconstrained import medoid_start

# A start's coarse level has at least this many nodes in a mean group, or it would save little.
_LEAST_GROUP = 4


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
        for left, _ in zip(range(count, 0, -1), self._starts(given, starts, count), strict=False):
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

    def _starts(self, given: list[Snapshot], budget: Budget, count: int) -> Iterator[None]:
        """Put the search at one start after another, of `count` that share `budget`."""
        problem, search = self.problem, self.search
        for snapshot in given:
            search.restore(snapshot)
            yield
        for turn in itertools.count():
            start = self.guide and guided(problem, self.guide, self.rng)
            # Under edge prices, only groups of nodes can carry a border far. Without them, random
            # centers vary more, so every other start has those.
            is_large = problem.n > TUNING.coarsest
            is_coarse = problem.arc_penalty is not None or (is_large and turn % 2 == 0)
            if start is None and is_coarse and (level := self._level) is not None:
                coarse = LocalSearch(
                    level.problem, self._seeded(level.problem), self.rng, self.counter
                )
                _improve(coarse, budget.up_to(TUNING.starts_share * budget.work / count))
                start = level.lift(coarse.clustering())
            search.adopt(start or self._seeded(problem))
            yield

    @cached_property
    def _level(self) -> CoarseProblem | None:
        """A level of merged neighbors. Merging keeps outliers apart, unlike random centers."""
        problem = self.problem
        count = max(
            TUNING.nodes_per_cluster * problem.k, min(TUNING.coarsest, problem.n // _LEAST_GROUP)
        )
        if count > TUNING.most_tabulated_groups:
            return None
        level = coarsen(problem, count, np.zeros(problem.n, np.int64), Control(), as_table=True)
        if level is not None:
            self.counter.work += table_work(problem, count)
        return level
