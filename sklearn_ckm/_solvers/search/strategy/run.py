"""One run of the search: down the levels as far as the work demands, up again, then overlap."""

from dataclasses import replace

import numpy as np

from ...._core.clustering import Clustering, best_of, score
from ...._core.control import Control
from ...._core.pace import Pace
from ...._core.problem import Problem
from ..starts.guided import Guide
from ..starts.hubs import link_up, linking_work
from ..starts.merging import merge_neighbours
from ..starts.sketch import masses, representatives, sketch
from ..tuning import TUNING
from .budget import Account, budget, distance_factor
from .count import meet_limits
from .levels import Level, by_means, by_table, has_means, loosened, table_work
from .population import Population, set_apart
from .unconstrained import k_medoids, swap_budget
from .walker import Walker

# Under size limits, the share of `max_time` that may pass before the limits alone are sought.
_BEFORE_RESCUE = 0.8


class Run:
    """The search for one seed. A `guide` says which centers and clusters are worth trying."""

    def __init__(
        self, rng: np.random.Generator, control: Control, guide: Guide | None = None
    ) -> None:
        self.rng, self.control, self.guide = rng, control, guide
        self.account = Account()

    def search(self, problem: Problem, start: Clustering | None, effort: float) -> Clustering:
        """A good clustering, found from `start` if there is one.

        With overlap it first does exactly what it would do without, so it ends no higher.
        """
        work, control = budget(problem, effort), self.control
        if problem.graph is None and problem.limits is None:
            centers = None if start is None else start.centers
            pace = self.account.pace(swap_budget(problem, effort), control)
            return k_medoids(problem, centers, self.rng, self.account, pace)
        best = self._search(
            problem, start, work, control.share(1 if problem.limits is None else _BEFORE_RESCUE)
        )
        if problem.limits is None or work == 0 or score(problem, best).excess == 0:
            return best
        # Costs hold the centers in their places, and that can keep tight limits out of reach.
        rescue = min(TUNING.rescue_work * work, max(work, TUNING.most_limited_work))
        rescued = meet_limits(problem, best, self.rng, rescue, control)
        if score(problem, rescued).excess == 0:
            rescued = self._search(problem, rescued, work, control)
        return best_of(problem, [best, rescued])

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
        growth = max(1, problem.n / TUNING.scant_rows) ** TUNING.scant_power
        scant = work < TUNING.scant_work * growth * distance_factor(problem) * problem.n
        level = (
            self._coarsen(problem, start, work) if scant and work and not control.expired else None
        )
        if level is None:
            guide = self.guide if self.guide and len(self.guide.demand) == problem.n else None
            population = Population(problem, start, self.rng, self.account, guide)
            pace = self.account.pace(work, control)
            if work == 0 or problem.k == problem.n:
                return population.walker.clustering()
            population.evolve(pace)
            return self._finish(population.walker, pace)

        bounds = TUNING.least_coarse_share, TUNING.most_coarse_share
        share = float(np.clip(TUNING.coarse_work / work, *bounds))
        lowered = None if start is None else level.lower(start)
        lifted = level.lift(
            self._partition(level.problem, lowered, share * work, control.share(share))
        )
        del level
        if control.expired:
            return lifted
        control.report(f"refining on {problem.n} nodes")
        walker = Walker(problem, lifted, self.rng, self.account)
        pace = self.account.pace((1 - share) * work, control)
        walker.recenter(1, pace)
        unit = walker.stakes()
        walker.cool(TUNING.refining_heat * unit, TUNING.cold * unit, pace)
        return self._finish(walker, pace)

    def _coarsen(self, problem: Problem, start: Clustering | None, work: float) -> Level | None:
        """A level of merged neighbours that `start` fits, or None if none is to be had."""
        n, count = problem.n, int(TUNING.shrinkage * problem.n)
        if not has_means(problem):
            count = min(count, TUNING.most_pieces, int(work / 4 / table_work(problem, 1)))
        too_few = count < TUNING.shrinkage * max(
            TUNING.coarsest, TUNING.nodes_per_cluster * problem.k
        )
        if problem.graph is None or too_few:
            return None
        labels = np.zeros(n, np.int64) if start is None else start.members.indices
        points, apart = sketch(problem.space, n), set_apart(labels, problem.fixed)
        group = merge_neighbours(
            problem.graph, points, masses(problem.weight), count, self.rng, apart
        )
        if group.max() >= min(TUNING.piece_share * n, n if has_means(problem) else 2 * count):
            return None
        anchor = representatives(points, problem.weight, group)
        level = (by_means if has_means(problem) else by_table)(problem, group, anchor)
        return loosened(level, problem)

    def _overlap(
        self, problem: Problem, start: Clustering, work: float, control: Control
    ) -> Clustering:
        """Let clusters share nodes, from `start` or, on a graph with hubs, from linked medoids."""
        pace, linked = self.account.pace(work, control), None
        if linking_work(problem) < work / 2:
            loose = k_medoids(
                problem, None, self.rng, self.account, pace.part(TUNING.linking_share)
            )
            self.account.work += linking_work(problem)
            linked = link_up(problem, loose)
        walker = Walker(problem, linked or start, self.rng, self.account)
        if linked is not None:
            first = walker.best()
            walker.adopt(start)
            walker.restore(min(walker.best(), first, key=lambda snapshot: snapshot.score))
        unit = walker.stakes()
        # Under limits or prices, the best overlapping clusters may be far from any partition.
        ruled = problem.limits is not None or problem.arc_price is not None
        heats = TUNING.final_heat if ruled else TUNING.overlap_heat, TUNING.overlap_heat
        for rounds_left, heat in zip((2, 1), heats, strict=True):
            stage = pace.part(1 / rounds_left)
            walker.cool(
                heat * unit, TUNING.overlap_cold * unit, stage.part(1 - TUNING.trials_share)
            )
            walker.best()
            if problem.n <= TUNING.large_rows:
                walker.try_changes(unit, stage, self.guide and self.guide.demand)
                walker.best()
        return self._finish(walker, pace)

    def _finish(self, walker: Walker, pace: Pace) -> Clustering:
        """Polish the best clustering with the best medoids that the work affords."""
        problem = walker.problem
        walker.best()
        sizes = np.bincount(walker.labels).astype(float)
        exact = sizes @ sizes * problem.space.effort <= TUNING.medoid_share * pace.work
        care = problem.n if exact else TUNING.final_care
        walker.state.changed[:] = True
        walker.recenter(care, pace)
        if problem.limits is None and not pace.control.expired:
            sharing = problem.overlap and problem.n <= TUNING.large_rows
            walker.sweep(0.0, TUNING.sharing_quench if sharing else TUNING.quench + 1)
            walker.recenter(care, pace)
        walker.best()
        return walker.clustering()
