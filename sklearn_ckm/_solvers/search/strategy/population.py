"""Search one level: many short starts, which then compete and are recombined."""

import itertools
import math
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from ...._core.clustering import Clustering
from ...._core.graph import fragments
from ...._core.jit import Floats, Ints
from ...._core.pace import Pace
from ...._core.problem import Problem
from ..starts.guided import Guide, guided
from ..starts.merging import merge_neighbours
from ..starts.seeds import bare, seed_centers
from ..starts.sketch import averager, masses, representatives, sketch
from ..tuning import TUNING
from .budget import Account, distance_factor
from .levels import Level, by_table, loosened, table_work
from .unconstrained import medoid_start
from .walker import Snapshot, Walker


def improve(walker: Walker, pace: Pace, demand: Floats | None = None) -> Snapshot:
    """Let a rough clustering settle, look for better centers, and anneal around them."""
    walker.recenter(1, pace)
    unit = walker.stakes()
    hot, cold = TUNING.settling_heat * unit, TUNING.cold * unit
    walker.cool(hot, cold, pace.part(TUNING.settling_share))
    walker.best()
    walker.try_changes(unit, pace.part(TUNING.trials_share), demand)
    walker.best()
    walker.cool(TUNING.start_heat * unit, cold, pace.part(1))
    return walker.best()


class Population:
    """The best partitions of `problem` so far, and one walker that works on each in turn."""

    def __init__(
        self,
        problem: Problem,
        start: Clustering | None,
        rng: np.random.Generator,
        account: Account,
        guide: Guide | None = None,
    ) -> None:
        self.problem, self.rng, self.account, self.guide = problem, rng, account, guide
        self.demand = None if guide is None else guide.demand
        self._given = start is not None
        self.walker = Walker(problem, start or self._seeded(problem), rng, account)
        self.members: list[Snapshot] = []

    def evolve(self, pace: Pace) -> None:
        """Search until `pace` is over, and leave the walker at the best partition."""
        walker, tuning = self.walker, TUNING
        given = [walker.best()] if self._given else []
        given += filter(None, [medoid_start(walker, pace)])
        for snapshot in given:
            self._admit(snapshot)
        pace = pace.part(1)
        least = (
            tuning.start_work
            * distance_factor(self.problem)
            * (self.problem.n + tuning.least_reach)
        )
        room = tuning.starts_share * max(pace.work, 0) / least
        size = int(np.clip(room, 1, tuning.most_starts))
        starts = pace.part(tuning.starts_share)
        each = starts.work / size
        for i, _ in zip(range(size), self._starts(given, starts, each), strict=False):
            self._admit(improve(walker, starts.part(1 / (size - i)), self.demand))
            if pace.done >= 1 or self.members[0].score == (0, 0):
                break
        breeding = pace.part(1 - tuning.finish_share)
        while breeding.done < 1 and size > 1 and self.members[0].score > (0, 0):
            # The field narrows, so that the last recombinations are among the best.
            del self.members[2 + int((size - 2) * (1 - breeding.done)) :]
            self._breed(breeding.up_to(tuning.child_work * each))
        walker.restore(self.members[0])
        if self.members[0].score > (0, 0):
            self._polish(pace)

    def _polish(self, pace: Pace) -> None:
        """Anneal the winner at length, and look once more for better centers."""
        walker, tuning, unit = self.walker, TUNING, self.walker.stakes()
        hot, cold = tuning.final_heat * unit, tuning.cold * unit
        annealing = pace.part((1 - tuning.final_trials) / (1 + tuning.small_rows / self.problem.n))
        limited = self.problem.limits is not None
        walker.cool(hot, cold, annealing.part(1 - tuning.locked_share * limited))
        if limited:
            walker.cool(hot, cold, annealing.part(1), locked=walker.best().score.excess == 0)
        walker.best()
        walker.try_changes(unit, pace, self.demand)
        walker.best()

    def _admit(self, snapshot: Snapshot) -> None:
        if all(snapshot.score != member.score for member in self.members):
            self.members = sorted([*self.members, snapshot], key=lambda member: member.score)

    def _seeded(self, problem: Problem) -> Clustering:
        self.account.work += problem.k * (TUNING.step_work + problem.n * problem.space.effort)
        return bare(problem, seed_centers(problem, self.rng))

    def _starts(self, given: list[Snapshot], pace: Pace, work: float) -> Iterator[None]:
        """Put the walker at one start after another."""
        problem, walker = self.problem, self.walker
        for snapshot in given:
            walker.restore(snapshot)
            yield
        # Under prices, only pieces can carry a border far. Without, random centers vary more.
        merged_share = (
            1
            if problem.arc_price is not None
            else TUNING.merged_share * (problem.n > 2 * TUNING.coarsest)
        )
        for turn in itertools.count():
            start = self.guide and guided(problem, self.guide, self.rng)
            merging = math.ceil((turn + 1) * merged_share) > math.ceil(turn * merged_share)
            if start is not None or not merging or self._merged is None:
                walker.adopt(start or self._seeded(problem))
            else:
                part = pace.up_to(TUNING.pieces_share * work)
                self._search_pieces(self._merged, self._first(self._merged, turn), part)
            yield

    def _first(self, level: Level, turn: int) -> Clustering:
        """A start on `level`. Under prices, the first merges on greedily: never far off."""
        small = level.problem
        is_free = small.limits is None and len(small.fixed) == 0
        if turn or small.graph is None or small.arc_price is None or not is_free:
            return self._seeded(small)
        row_mass = masses(self.problem.weight)
        means = averager(level.group, row_mass) @ self._points
        mass = np.bincount(level.group, row_mass).astype(float)
        group = merge_neighbours(small.graph, means, mass, small.k, self.rng, exact=True)
        return Clustering.from_labels(representatives(means, mass, group), group)

    @cached_property
    def _points(self) -> Floats:
        return sketch(self.problem.space, self.problem.n)

    def _pieces(self, group: Ints, centers: Ints) -> Level | None:
        """The level of `group`, on which `centers` stay centers; None if it is not worth it."""
        problem, count = self.problem, int(group.max()) + 1
        if count > min(TUNING.piece_share * problem.n, TUNING.most_pieces):
            return None
        anchor = representatives(self._points, problem.weight, group)
        anchor[group[centers]] = centers
        self.account.charge_pass(problem, TUNING.level_passes)
        self.account.work += table_work(problem, count)
        return by_table(problem, group, anchor)

    @cached_property
    def _merged(self) -> Level | None:
        """A level of merged neighbours. Merging keeps outliers apart, unlike random centers."""
        problem = self.problem
        count = max(TUNING.pieces_per_cluster * problem.k, min(TUNING.coarsest, problem.n // 4))
        if problem.graph is None or count > TUNING.piece_share * problem.n:
            return None
        self.account.charge_pass(problem, TUNING.level_passes)
        apart = set_apart(np.zeros(problem.n, np.int64), problem.fixed)
        mass = masses(problem.weight)
        group = merge_neighbours(problem.graph, self._points, mass, count, self.rng, apart)
        level = self._pieces(group, problem.fixed)
        return level and loosened(level, problem)

    def _search_pieces(self, level: Level, start: Clustering, pace: Pace) -> None:
        """Search on `level`, and put the walker at the result."""
        walker = Walker(level.problem, start, self.rng, self.account)
        improve(walker, pace)
        self.walker.adopt(level.lift(walker.clustering()))

    def _breed(self, pace: Pace) -> None:
        """Recombine two members as KaHIP does: search among the pieces on which both agree."""
        problem, walker, k = self.problem, self.walker, self.problem.k
        places = np.sort(self.rng.permutation(len(self.members))[:2])
        better, other = self.members[places[0]], self.members[places[-1]]
        walker.restore(better)
        if problem.graph is not None and better is not other:
            centers = np.union1d(better.seats[:k], other.seats[:k])
            both = walker.labels * k + other.seats[k : k + problem.n]
            level = self._pieces(fragments(problem.graph, set_apart(both, centers)), centers)
            if level is not None:
                start = level.lower(walker.clustering())
                self._search_pieces(level, start, pace.part(TUNING.pieces_share))
        unit = walker.stakes()
        walker.cool(TUNING.child_heat * unit, TUNING.cold * unit, pace)
        child = walker.best()
        if child.score < better.score:
            # It takes the place of the parent that it resembles, which keeps the field diverse.
            del self.members[places[0]]
            self._admit(child)


def set_apart(labels: Ints, nodes: Ints) -> Ints:
    """`labels`, with one of its own for each of `nodes`."""
    labels = labels.astype(np.int64)
    labels[nodes] = -1 - np.arange(len(nodes))
    return labels
