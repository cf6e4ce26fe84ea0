"""Large changes, each kept only if the clustering is no worse once it has adapted."""

import math
from collections.abc import Iterator

import numpy as np

from ..._core.clustering import Score
from ..._core.jit import Floats, Ints
from ..._core.pace import Pace
from .cooling import meet_limits
from .start import draw
from .walker import Snapshot, Walker, best_snapshot

# The share of trials that leave the centers where they are.
_REHEAT_SHARE = 0.1

# A cluster reopens at the most promising of this many nodes.
_SITES = 6


class Trials:
    """An iterated local search on a walker.

    `unit` is the unit of temperature. `demand`, if given, says where new centers
    should be tried; by default that is where nodes pay much.
    """

    def __init__(self, walker: Walker, unit: float, demand: Floats | None = None) -> None:
        self.walker, self.unit, problem = walker, unit, walker.problem
        # On a coarser problem, the nodes are not the ones that `demand` means.
        self.demand = demand if demand is not None and len(demand) == problem.n else None
        self._limit = int(0.7 * problem.n / problem.k) + 10
        self._loss = np.zeros(problem.k)  # what relocating each cluster has cost of late
        self._mild = unit * np.r_[np.geomspace(0.2, 0.05, 6), 0, 0]
        self._accept(walker.save())

    def _accept(self, snapshot: Snapshot) -> None:
        self._current = snapshot
        self._paid: Floats | None = None

    def run(self, pace: Pace) -> Snapshot:
        """Try changes until `pace` is over. Leaves the walker at the best, and returns it."""
        walker, best = self.walker, self._current
        problem, rng = walker.problem, walker.rng
        movable = problem.centers is None and problem.k < problem.n
        while pace.done < 1 and best.score > (0, 0):
            walker.charge(40_000)
            relocating = movable and rng.random() > _REHEAT_SHARE
            outcome = self._relocate() if relocating else self._reheat()
            excess, cost = self._current.score
            slack = -0.7 * self.unit * math.log(1 - rng.random())
            if outcome is not None and outcome < (excess, cost + slack):
                self._accept(walker.save())
                best = best_snapshot(best, self._current)
            else:
                walker.restore(self._current)
            walker.control.progress(f"relocating centers: cost {best.score.cost:.8g}")
        walker.restore(best)
        return best

    def _adapt(self, region: Ints, temperatures: Floats) -> None:
        walker = self.walker
        walker.state.pressure[:] = self.unit
        walker.sweep(region, temperatures)
        meet_limits(walker, region, 0.05 * self.unit, rounds=3)
        walker.recenter()

    def _reheat(self) -> Score:
        """Anneal a small region from a temperature that is now and then very high."""
        walker, rng = self.walker, self.walker.rng
        region = walker.around(rng.integers(walker.problem.n, size=1), int(rng.integers(20, 150)))
        hot = 0.2 / max(1 - rng.random(), 0.005)
        self._adapt(region, self.unit * np.r_[np.geomspace(hot, 0.05, 30), 0, 0])
        j = walker.labels[region[0]]
        walker.reach(j, walker.members(j), 3 * self._limit, walker.toll())
        return walker.score()

    def _draw_sites(self, paid: Floats) -> Iterator[list[int]]:
        """Batches of nodes to try as centers. Many are drawn at once, since a draw is O(n)."""
        walker = self.walker
        while True:
            odds = (
                np.sqrt(paid) if self.demand is None or walker.rng.random() < 0.5 else self.demand
            )
            walker.charge(10 * len(paid))
            yield from draw(walker.rng, odds, 8 * _SITES).reshape(-1, _SITES).tolist()

    def _relocate(self) -> Score | None:
        """Close a cluster that seems cheap to lose, and open it at a promising node."""
        walker, rng, problem = self.walker, self.walker.rng, self.walker.problem
        if self._paid is None:
            self._paid = walker.paid()
            self._sites = self._draw_sites(self._paid)
        paid = self._paid
        rivals = rng.integers(problem.k, size=2 + problem.k // 10)
        if self._current.score.excess > 0 and rng.random() < 0.5:
            rivals = rng.choice(walker.outside(), 1)
        j = int(rivals[self._loss[rivals].argmin()])
        sites = [v for v in next(self._sites) if v not in walker.centers]
        if not sites:
            return None
        if not walker.close(j):
            self._loss[j] = self._current.score.cost
            return None
        center = max(sites, key=lambda v: paid[v] + walker.estimate(j, v, self._limit))
        walker.open(j, center, self._limit, walker.toll())
        walker.recenter(clusters=[j])
        walker.reach(j, walker.members(j), self._limit)
        differs = walker.labels != self._current.arrays[0][: problem.n]
        differs[center] = True
        moved = differs.nonzero()[0]
        self._adapt(walker.around(moved, 2 * len(moved) + 20), self._mild)
        outcome = walker.score()
        self._loss[j] += (outcome.cost - self._current.score.cost - self._loss[j]) / 2
        return outcome
