"""One run of the search: which moves are made, in what order and for how long.

Temperatures are multiples of `Walker.stakes`.
"""

from dataclasses import replace

import numpy as np

from ..._core.clustering import Clustering
from ..._core.control import Control
from ..._core.jit import Floats
from ..._core.pace import Pace
from ..._core.problem import Problem
from .budget import budget, swap_budget
from .coarsen import coarsen
from .cooling import cool, settle
from .hubs import link_up, linking_work
from .start import bare, seed_centers
from .swap import Swapper, swap_work
from .trials import Trials
from .unconstrained import k_medoids
from .walker import Snapshot, Walker, best_snapshot

# With more work than this for each node, a new start gains more than a longer epoch.
_EPOCH_WORK = 5e5

# The work for overlap, relative to that for the partition that it starts from.
_OVERLAP_SHARE = 0.35


def _scant_work(problem: Problem) -> float:
    """With less work than this, centers are better found on a coarser problem."""
    return 2e4 * problem.n * (1 + problem.space.effort / 11)


class Run:
    """The search for one seed. `demand` says at which nodes centers are most worth trying."""

    def __init__(
        self, rng: np.random.Generator, control: Control, demand: Floats | None = None
    ) -> None:
        self.rng, self.control, self.demand = rng, control, demand

    def search(self, problem: Problem, start: Clustering | None, effort: float) -> Clustering:
        """A good clustering, found from `start` if there is one.

        With overlap it first does exactly what it would do without, so it ends no higher.
        """
        work = budget(problem, effort)
        if problem.graph is None and problem.limits is None:
            centers = None if start is None else start.centers
            return k_medoids(problem, centers, swap_budget(problem, effort), self.rng, self.control)
        if start is None or start.members.nnz == problem.n:
            control = self.control.share(0.75) if problem.overlap else self.control
            start = self._partition(replace(problem, overlap=False), start, work, control)
        if problem.overlap and effort > 0 and problem.k > 1 and not self.control.expired:
            return self._overlap(problem, start, _OVERLAP_SHARE * work)
        return start

    def _partition(
        self, problem: Problem, start: Clustering | None, work: float, control: Control
    ) -> Clustering:
        """Search on the problem itself as far as the work allows, and else on a coarser one."""
        scant = _scant_work(problem)
        if work < scant:
            return self._from_coarse(problem, start, work, control) or self._explore(
                problem, start, work, control
            )
        if start is None and problem.n > 400:
            # Merging keeps outliers apart, which makes a better start than random centers.
            first = min(work / 4, scant / 2)
            start = self._from_coarse(problem, None, first, control.share(0.25))
            work -= 0 if start is None else first
        return self._explore(problem, start, work, control)

    def _from_coarse(
        self, problem: Problem, start: Clustering | None, work: float, control: Control
    ) -> Clustering | None:
        """Solve a coarser problem, and anneal the borders on this one. None if there is none."""
        if work == 0 or control.expired:
            return None
        level = coarsen(problem, None if start is None else start.members.indices, self.rng)
        if level is None:
            return None
        # The coarsest problem decides where the clusters are, so its work must not dwindle.
        share = min(max(1.2e9 / work, 0.4), 0.75)
        lowered = None if start is None else level.lower(start)
        coarse = self._partition(level.problem, lowered, share * work, control.share(share))
        lifted = level.lift(coarse, problem)
        if control.expired:
            return lifted
        control.report(f"refining on {problem.n} nodes")
        walker = Walker(problem, lifted, self.rng, self.control)
        pace = Pace(lambda: walker.work, (1 - share) * work, control)
        walker.recenter()
        best, unit = walker.save(), walker.stakes()
        cool(walker, 0.6 * unit, 0.05 * unit, pace)
        return self._finish(walker, walker.keep_better(best), work / 10)

    def _explore(
        self, problem: Problem, start: Clustering | None, work: float, control: Control
    ) -> Clustering:
        """Search in epochs, each from new centers, and return the best."""
        first = start or bare(problem, seed_centers(problem, self.rng))
        walker = Walker(problem, first, self.rng, self.control)
        if work == 0 or problem.k == problem.n:
            return walker.clustering()
        pace = Pace(lambda: walker.work, work, control)
        best = walker.save()
        if problem.centers is None and problem.limits is None:
            best = self._try_medoids(walker, best, pace)
        epochs = max(1, int((pace.work - pace.spent) / (_EPOCH_WORK * problem.n)))
        for epoch in range(epochs):
            if pace.done >= 1 or best.score == (0, 0):
                break
            if epoch > 0:
                walker.adopt(bare(problem, seed_centers(problem, self.rng)))
                walker.charge(problem.k * (3e4 + 20 * problem.n))
            best = best_snapshot(best, self._epoch(walker, pace.part(1 / (epochs - epoch))))
        return self._finish(walker, best, work)

    def _try_medoids(self, walker: Walker, best: Snapshot, pace: Pace) -> Snapshot:
        """Start from centers that are good without the graph, where they are cheap to find.

        If the graph then costs nothing, swaps are the better moves, and get all the work.
        """
        problem = walker.problem
        if 10 * problem.n * swap_work(problem) > pace.work:
            return best
        swapper = Swapper(problem, walker.centers, self.rng)
        for share, improve in ((0.2, swapper.descend), (1.4, swapper.anneal)):
            before, control = swapper.work, pace.control.share(min(share, 0.8))
            improve(Pace(lambda: swapper.work, share * pace.work, control))
            walker.charge(swapper.work - before)
            if len(np.unique(problem.component[swapper.centers])) <= problem.component.max():
                break
            walker.adopt(bare(problem, swapper.centers))
            best = walker.keep_better(best)
            if best.score.cost > swapper.cost * (1 + 1e-9):
                break
        return best

    def _epoch(self, walker: Walker, pace: Pace) -> Snapshot:
        """Anneal briefly, find the centers, anneal at length around them, and look again."""
        walker.recenter()
        best = walker.save()
        unit = walker.stakes() or best.score.cost / walker.problem.n or 1.0
        cool(walker, 0.5 * unit, 0.1 * unit, pace.part(0.1))
        walker.keep_better(best)
        best = Trials(walker, unit, self.demand).run(pace.part(0.55))
        cool(walker, 0.8 * unit, 0.05 * unit, pace.part(0.65))
        return best_snapshot(best, Trials(walker, unit, self.demand).run(pace))

    def _overlap(self, problem: Problem, start: Clustering, work: float) -> Clustering:
        """Let clusters share nodes, at a heat that does not melt them."""
        linked = None
        if linking_work(problem) < work / 2:
            loose = k_medoids(problem, None, work / 5, self.rng, self.control.share(0.2))
            linked = link_up(problem, loose)
        walker = Walker(problem, linked or start, self.rng, self.control)
        pace = Pace(lambda: walker.work, work, self.control)
        best = walker.save()
        if linked is not None:
            walker.charge(work / 5 + linking_work(problem))
            walker.adopt(start)
            best = walker.keep_better(best)
        unit = walker.stakes()
        for share in (0.25, 0.5):
            cool(walker, 0.15 * unit, 0.03 * unit, pace.part(share))
            best = walker.keep_better(best)
            # A trial looks at every node, which on a large graph costs more than it gains.
            if problem.n < 100_000:
                best = Trials(walker, unit, self.demand).run(pace.part(2 * share))
        return self._finish(walker, best, work)

    def _finish(self, walker: Walker, best: Snapshot, work: float) -> Clustering:
        walker.restore(best)
        if not self.control.expired:
            settle(walker, 0.3 * work)
        return walker.clustering()
