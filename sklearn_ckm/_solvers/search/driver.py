"""One run of the search: which moves are made, in what order and for how long."""

from dataclasses import replace

import numpy as np

from ..._core.clustering import Clustering, best_of, score
from ..._core.control import Control
from ..._core.jit import Floats, Ints
from ..._core.problem import Problem
from ..._core.space import HAMMING, TABLE
from .coarsen import coarsen
from .cooling import cool, settle
from ..._core.pace import Pace
from .budget import budget
from .start import bare, seed_centers
from .swap import Swapper, swap_work
from .trials import Trials
from .tune import T
from .unconstrained import k_medoids, stand_in_graph
from .walker import Snapshot, Walker

# A problem is coarsened while it has more nodes than both this and 25 k.
_COARSE_ROWS = 5000

# The work for overlap, relative to that for the partition that it starts from.
_OVERLAP_SHARE = 0.35


class Run:
    """The search for one seed. `demand` says at which nodes centers are most worth trying."""

    def __init__(self, rng: np.random.Generator, control: Control, demand: Floats | None = None) -> None:
        self.rng, self.control, self.demand = rng, control, demand

    def search(self, problem: Problem, start: Clustering | None, effort: float) -> Clustering:
        """A clustering that is no worse than `start`.

        With overlap it first does exactly what it would do without, so it ends no higher.
        """
        work = budget(problem, effort)
        if problem.graph is None and problem.limits is None:
            centers = None if start is None else start.centers
            return k_medoids(problem, centers, work, effort, self.rng, self.control)
        if start is None or start.members.nnz == problem.n:
            control = self.control.share(0.75) if problem.overlap else self.control
            start = self._partition(replace(problem, overlap=False), start, work, control)
        if problem.overlap and effort > 0 and problem.k > 1:
            return self._share(problem, start, _OVERLAP_SHARE * work)
        return start

    def _share(self, problem: Problem, start: Clustering, work: float) -> Clustering:
        """Let clusters overlap, without melting them."""
        if self.control.expired:
            return start
        walker = self._walker(problem, start)
        pace = Pace(lambda: walker.work, work, self.control)
        best, unit = walker.save(), walker.stakes()
        for _ in range(1 if _is_large(problem, work) else 2):
            cool(walker, T.get("oh", 0.15) * unit, 0.03 * unit, pace.part(0.9 if _is_large(problem, work) else 0.25))
            best = _keep_better(walker, best)
            if not _is_large(problem, work):
                best = Trials(walker, unit, self.demand).run(pace.part(0.5))
        return self._finish(walker, best, work)

    def _walker(self, problem: Problem, start: Clustering) -> Walker:
        graph = problem.graph or stand_in_graph(problem, start.centers, self.rng)
        walker = Walker(problem, graph, self.rng, self.control, max(0, start.members.nnz - problem.n))
        walker.adopt(start)
        return walker

    def _finish(self, walker: Walker, best: Snapshot, work: float) -> Clustering:
        walker.restore(best)
        if not self.control.expired:
            settle(walker, 0.3 * work)
        return walker.clustering()

    def _partition(self, problem: Problem, start: Clustering | None, work: float, control: Control) -> Clustering:
        """Solve a coarser problem first if this one is large."""
        level = None
        if _is_large(problem, work) and problem.graph and problem.space.kind not in (TABLE, HAMMING):
            labels = None if start is None else start.members.indices
            level = None if control.expired or work == 0 else coarsen(problem, labels, self.rng)
        if level is None:
            return self._explore(problem, start, work, control)
        share = 0.75 if problem.n <= 20_000 else T.get('cs', 0.4)
        lowered = None if start is None else level.lower(start)
        coarse = self._partition(level.problem, lowered, share * work, control.share(share))
        lifted = level.lift(coarse, problem)
        if control.expired:
            return lifted
        control.report(f"refining on {problem.n} nodes")
        walker = self._walker(problem, lifted)
        pace = Pace(lambda: walker.work, (1 - share) * work, control)
        walker.recenter()
        best, unit = walker.save(), walker.stakes()
        cool(walker, T.get("lh", 0.4) * unit, T.get("lc", 0.03) * unit, pace)
        return self._finish(walker, _keep_better(walker, best), work / 10)

    def _explore(self, problem: Problem, start: Clustering | None, work: float, control: Control) -> Clustering:
        """Search in epochs, each from new centers, and return the best."""
        walker = self._walker(problem, start or bare(problem, seed_centers(problem, self.rng)))
        if work == 0 or problem.k == problem.n:
            return walker.clustering()
        pace = Pace(lambda: walker.work, work, control)
        best = walker.save()
        if start is None and problem.centers is None and problem.limits is None:
            best = self._try_medoids(walker, best, pace)
        epochs = max(1, int((pace.work - pace.spent) / (T.get("ep", 5e5) * problem.n)))
        for epoch in range(epochs):
            if pace.done >= 1 or best.score == (0, 0):
                break
            if epoch > 0:
                walker.adopt(bare(problem, seed_centers(problem, self.rng)))
                walker.charge(problem.k * (3e4 + 20 * problem.n))
            best = min(best, _epoch(walker, pace.part(1 / (epochs - epoch)), self.demand), key=_score)
        return self._finish(walker, best, work)

    def _try_medoids(self, walker: Walker, best: Snapshot, pace: Pace) -> Snapshot:
        """Start from centers that are good without the graph, where they are cheap to find.

        If the graph then costs nothing, swaps are the better moves, and get most of the work.
        """
        problem = walker.problem
        if 10 * problem.n * swap_work(problem) > pace.work:
            return best
        swapper = Swapper(problem, walker.centers, self.rng)
        for share, improve in ((0.2, swapper.descend), (0.8, swapper.anneal)):
            before = swapper.work
            improve(Pace(lambda: swapper.work, share * pace.work, pace.control.share(share)))
            walker.charge(swapper.work - before)
            if len(np.unique(problem.component[swapper.centers])) <= problem.component.max():
                break
            walker.adopt(bare(problem, swapper.centers))
            best = _keep_better(walker, best)
            if best.score.cost > swapper.cost * (1 + 1e-9):
                break
        return best


def _is_large(problem: Problem, work: float) -> bool:
    return problem.n > max(T.get("cr", 200), T.get("ck", 10) * problem.k, work / T.get("wn", 4e4))


def _score(snapshot: Snapshot) -> tuple[float, float]:
    return snapshot.score


def _keep_better(walker: Walker, other: Snapshot) -> Snapshot:
    """Leave the walker at the better of its clustering and `other`, and return that."""
    best = min(other, walker.save(), key=_score)
    walker.restore(best)
    return best


def _epoch(walker: Walker, pace: Pace, demand: Floats | None) -> Snapshot:
    """Melt, find the centers, then anneal the borders around them at length."""
    walker.recenter()
    unit = walker.stakes() or walker.score().cost / walker.problem.n or 1.0
    a,b,c = T.get("sh3", (0.1, 0.55, 0.65))
    best = walker.save()
    cool(walker, T.get('h1',.7) * unit, T.get('c1',.1) * unit, pace.part(a))
    if T.get('kb',1): _keep_better(walker, best)
    best = Trials(walker, unit, demand).run(pace.part(b))
    cool(walker, T.get("h2", 0.8) * unit, 0.05 * unit, pace.part(c))
    return min(best, Trials(walker, unit, demand).run(pace), key=_score)
