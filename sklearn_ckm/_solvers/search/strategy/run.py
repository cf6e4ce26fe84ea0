"""One run of the multilevel search: coarsen, solve, refine each level, and then allow overlap."""

from dataclasses import replace

import numpy as np

from ...._core.budget import Budget
from ...._core.clustering import Clustering, best_of, score
from ...._core.control import Control
from ...._core.problem import Problem
from ..starts.guided import Guide
from ..tuning import TUNING
from . import cycles
from .allowance import WorkCounter, allowed_work, distance_factor
from .count import meet_limits
from .levels import CoarseProblem, coarsen, has_means, table_work
from .local_search import LocalSearch
from .multistart import MultiStart
from .unconstrained import allowed_swap_work, k_medoids

# Under size limits, the share of `max_time` that may pass before the limits alone are sought.
_BEFORE_RESCUE = 0.8

# The share of `max_time` that V-cycles may take, and of the work that a coarse table may.
_CYCLES_SHARE = 0.5
_TABLE_SHARE = 0.25


class Run:
    """The search for one seed. A `guide` says which centers and clusters are worth trying."""

    def __init__(
        self, rng: np.random.Generator, control: Control, guide: Guide | None = None
    ) -> None:
        self.rng, self.control, self.guide = rng, control, guide
        self.counter = WorkCounter()

    def search(
        self, problem: Problem, start: Clustering | None, effort: float, *, rescue: bool = True
    ) -> Clustering:
        """A good clustering, found from `start` if there is one.

        With overlap it first does exactly what it would do without, so it ends no higher.
        With `rescue`, a search that misses the size limits goes on for them alone.
        """
        work, control = allowed_work(problem, effort), self.control
        if problem.graph is None and problem.limits is None:
            centers = None if start is None else start.centers
            budget = self.counter.budget(allowed_swap_work(problem, effort), control)
            return k_medoids(problem, centers, self.rng, self.counter, budget)
        if cycles.applies_to(problem) and (start is None or work > 0):
            return self._search_by_cycles(problem, start, effort, work)
        best = self._search(
            problem, start, work, control.share(1 if problem.limits is None else _BEFORE_RESCUE)
        )
        if problem.limits is None or work == 0 or not rescue or score(problem, best).excess == 0:
            return best
        # Costs hold the centers in their places, and that can keep tight limits out of reach.
        extra = min(TUNING.rescue_work * work, max(work, TUNING.most_limited_work))
        rescued = meet_limits(problem, best, self.rng, extra, control)
        if score(problem, rescued).excess == 0:
            rescued = self._search(problem, rescued, work, control)
        return best_of(problem, [best, rescued])

    def _search_by_cycles(
        self, problem: Problem, start: Clustering | None, effort: float, work: float
    ) -> Clustering:
        """Find a partition by V-cycles, and improve it by the moves that see the true objective."""
        control, disjoint = self.control, replace(problem, overlap=False)
        if start is None or start.members.nnz == problem.n:
            start = cycles.Cycles(
                disjoint,
                self.rng,
                control.share(
                    1 if cycles.is_exact(problem) and not problem.overlap else _CYCLES_SHARE
                ),
            ).run(start, effort)
            first = control.share(1 / (1 + TUNING.overlap_work * problem.overlap))
            if cycles.is_exact(problem):
                pass
            elif _is_scant(problem, work):
                start = self._refine(disjoint, start, TUNING.refining * work, first)
            else:
                start = self._partition(disjoint, start, work, first)
        if problem.overlap and work > 0 and problem.k > 1 and not control.expired:
            return self._overlap(problem, start, TUNING.overlap_work * work, control)
        return start

    def _search(
        self, problem: Problem, start: Clustering | None, work: float, control: Control
    ) -> Clustering:
        if start is None or start.members.nnz == problem.n:
            first = control.share(1 / (1 + TUNING.overlap_work * problem.overlap))
            start = self._partition(replace(problem, overlap=False), start, work, first)
        if problem.overlap and work > 0 and problem.k > 1 and not control.expired:
            return self._overlap(problem, start, TUNING.overlap_work * work, control)
        return start

    def _partition(
        self, problem: Problem, start: Clustering | None, work: float, control: Control
    ) -> Clustering:
        """Search on the problem itself if the work allows, and else on a coarser one first."""
        goes_coarser = work > 0 and _is_scant(problem, work) and not control.expired
        level = self._coarsen(problem, start, work) if goes_coarser else None
        if level is None:
            guide = self.guide if self.guide and len(self.guide.demand) == problem.n else None
            starts = MultiStart(problem, start, self.rng, self.counter, guide)
            budget = self.counter.budget(work, control)
            if work == 0 or problem.k == problem.n:
                return starts.search.clustering()
            starts.run(budget)
            return _finish(starts.search, budget)

        bounds = TUNING.least_coarse_share, TUNING.most_coarse_share
        share = float(np.clip(TUNING.coarse_work / work, *bounds))
        lowered = None if start is None else level.lower(start)
        lifted = level.lift(
            self._partition(level.problem, lowered, share * work, control.share(share))
        )
        del level
        return self._refine(problem, lifted, (1 - share) * work, control)

    def _refine(
        self, problem: Problem, start: Clustering, work: float, control: Control
    ) -> Clustering:
        """Anneal a good partition without melting it."""
        if control.expired or work == 0:
            return start
        control.report(f"refining on {problem.n} nodes")
        search = LocalSearch(problem, start, self.rng, self.counter)
        budget = self.counter.budget(work, control)
        search.recenter(1, budget)
        search.measure_unit()
        search.cool(TUNING.warm, budget)
        return _finish(search, budget)

    def _coarsen(
        self, problem: Problem, start: Clustering | None, work: float
    ) -> CoarseProblem | None:
        """A level of merged neighbors that `start` fits, or None if none is to be had."""
        count, as_table = int(TUNING.shrinkage * problem.n), not has_means(problem)
        if as_table:
            count = min(
                count,
                TUNING.most_tabulated_groups,
                int(_TABLE_SHARE * work / table_work(problem, 1)),
            )
        if count < TUNING.shrinkage * max(TUNING.coarsest, TUNING.nodes_per_cluster * problem.k):
            return None
        labels = np.zeros(problem.n, np.int64) if start is None else start.members.indices
        return coarsen(problem, count, labels, self.control, as_table=as_table)

    def _overlap(
        self, problem: Problem, start: Clustering, work: float, control: Control
    ) -> Clustering:
        """Let the clusters of `start` share nodes."""
        budget = self.counter.budget(work, control)
        search = LocalSearch(problem, start, self.rng, self.counter)
        search.measure_unit()
        demand = self.guide and self.guide.demand
        if problem.limits is not None or problem.arc_penalty is not None:
            # The best overlapping clusters may then be far from any partition.
            search.anneal_and_perturb(TUNING.hot, budget.part(1 / 2), demand)
        search.anneal_and_perturb(TUNING.overlap_temperature, budget, demand)
        return _finish(search, budget)


def _is_scant(problem: Problem, work: float) -> bool:
    """Whether `work` is too little to find good centers among all of the nodes."""
    growth = max(1, problem.n / TUNING.scant_rows) ** TUNING.scant_power
    return bool(work < TUNING.scant_work * growth * distance_factor(problem) * problem.n)


def _finish(search: LocalSearch, budget: Budget) -> Clustering:
    """Polish the best clustering with the best medoids that the work affords."""
    problem = search.problem
    search.best()
    sizes = np.bincount(search.labels).astype(float)
    exact = sizes @ sizes * problem.space.distance_work <= TUNING.settling_share * budget.work
    sample_factor = problem.n if exact else TUNING.final_sample_factor
    search.state.changed[:] = True
    search.recenter(sample_factor, budget)
    if problem.limits is None and not budget.control.expired:
        # A shared node is offered only one of its moves in a sweep.
        sharing = problem.overlap and problem.n <= TUNING.large_rows
        search.sweep(0.0, TUNING.stages if sharing else TUNING.quench + 1)
        search.recenter(sample_factor, budget)
    search.best()
    return search.clustering()
