"""The Python face of the kernels: one clustering, and the ways to improve it."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ...._core.clustering import Clustering, Score
from ...._core.graph import Graph, arcs, from_edges
from ...._core.jit import Floats, Ints
from ...._core.pace import Pace
from ...._core.problem import Problem
from ...._core.space import block, pairs, slices
from ..moves.balance import balance
from ..moves.tasks import COOL, FLOOD, RECENTER, RECORD, SPLIT, SPROUT, SWEEP, TRIALS, perform
from ..starts.seeds import draw
from ..state.layout import new_state
from ..tuning import TUNING
from .budget import Account

# So many border edges tell the typical stake, and so many sites last a slice of trials.
_SAMPLE = 2000

# The nodes that `flood` seats before it returns to Python.
_FLOOD_SLICE = 100_000


class Snapshot(NamedTuple):
    """All that is needed to return to a clustering."""

    score: Score
    seats: Ints


def _stand_in_graph(problem: Problem, centers: Ints, rng: np.random.Generator) -> Graph:
    """Where there is no graph, one that suggests moves: to the nearest centers, and at random."""
    nodes, count = np.arange(problem.n), min(3, len(centers))
    near = [
        np.argsort(block(problem.space, nodes[part], centers), axis=0)[:count].T
        for part in slices(problem.n, len(centers) * problem.space.effort)
    ]
    ring = rng.permutation(problem.n)
    heads = np.r_[np.repeat(nodes, count), ring]
    tails = np.r_[centers[np.concatenate(near)].ravel(), np.roll(ring, 1)]
    return from_edges(heads, tails, problem.n)


class Walker:
    """Holds a clustering of `problem`, and the best one since the last `adopt` or `restore`."""

    def __init__(
        self, problem: Problem, start: Clustering, rng: np.random.Generator, account: Account
    ) -> None:
        self.problem, self.rng, self.account = problem, rng, account
        self.graph = problem.graph or _stand_in_graph(problem, start.centers, rng)
        self.state = new_state(problem, self.graph, start.members.nnz, rng)
        self.nodes = np.arange(problem.n)
        self.labels, self.centers = self.state.cluster[: problem.n], self.state.center
        self.adopt(start)

    def _call(self, kernel: Callable[..., Any], *arguments: Any) -> None:
        before = self.state.work
        kernel(self.state, *arguments)
        self.account.work += TUNING.call_work + self.state.work - before

    def _perform(self, task: int, items: Ints, temperature: float = 0.0, extent: int = 0) -> None:
        self._call(perform, task, items, float(temperature), extent)

    def _until(self, work: float) -> int:
        return self.state.work + int(min(work, TUNING.slice_work)) + 1

    def adopt(self, clustering: Clustering) -> None:
        """Start from connected clusters. Nodes that they leave out are flooded.

        Clusters beyond those of `clustering` are closed.
        """
        state, n, centers = self.state, self.problem.n, clustering.centers
        nodes, clusters = clustering.pairs()
        self.account.charge_pass(self.problem)
        again = np.diff(nodes, prepend=-1) == 0
        seats = np.where(again, n + np.cumsum(again) - 1, nodes)
        unused = np.arange(n + again.sum(), len(state.cluster))
        state.cluster[:] = state.next_seat[:] = state.center[:] = -1
        state.cluster[seats], state.holder[seats] = clusters, nodes
        state.next_seat[seats[:-1][again[1:]]] = seats[again]
        state.next_seat[unused[1:]] = unused[:-1]
        state.center[: len(centers)] = centers
        waiting = np.flatnonzero(self.labels < 0)
        while len(waiting) or state.scratch.heap.length:
            self._perform(FLOOD, waiting, extent=_FLOOD_SLICE)
            waiting = waiting[:0]
        self.begin()

    def restore(self, snapshot: Snapshot) -> None:
        """Start from a remembered clustering."""
        self.state.seats[:] = snapshot.seats
        self.begin()

    def begin(self) -> None:
        """Forget the best clustering, and start from the present one."""
        self.state.changed[:] = self.centers >= 0
        self.state.regret[:] = 0
        self.state.best.excess = self.state.best.objective = np.inf
        self._perform(RECORD, self.nodes)

    def best(self) -> Snapshot:
        """Return to the best clustering, and remember it."""
        state, best = self.state, self.state.best
        self._perform(RECORD, self.nodes)
        state.seats[:], state.load[:] = best.seats, best.load
        state.excess, state.objective = best.excess, best.objective
        return Snapshot(Score(best.excess, best.objective), best.seats.copy())

    def clustering(self) -> Clustering:
        """A copy of the present clustering."""
        state = self.state
        self.account.charge_pass(self.problem)
        seats = np.flatnonzero(state.cluster >= 0)
        return Clustering.from_pairs(
            self.centers, state.holder[seats], state.cluster[seats], self.problem.n
        )

    def paid(self) -> Floats:
        """What each node pays in its first cluster."""
        problem = self.problem
        self.account.work += TUNING.call_work + problem.n * problem.space.effort
        return problem.weight * pairs(problem.space, self.nodes, self.centers[self.labels])

    def stakes(self) -> float:
        """The typical price of a move across a border: the unit of temperature."""
        problem, (nodes, across) = self.problem, arcs(self.graph)
        self.account.charge_pass(problem)
        border = np.flatnonzero(self.labels[nodes] != self.labels[across])
        border = border[:: len(border) // _SAMPLE + 1]
        here, there = (
            pairs(problem.space, nodes[border], self.centers[self.labels[side[border]]])
            for side in (nodes, across)
        )
        stakes = np.abs(there - here) * problem.weight[nodes[border]]
        if problem.arc_price is not None:
            stakes += problem.arc_price[border]
        stakes = np.sort(stakes[stakes > 0])
        if len(stakes) == 0:
            return self.state.objective / problem.n or 1.0
        # The highest tenth is capped, and a median would not do, since most stakes can be tiny.
        return float(np.minimum(stakes, stakes[9 * len(stakes) // 10]).mean())

    def sweep(self, temperature: float, times: int = 1) -> None:
        """Offer every node a move, so many `times`."""
        self.state.sleep[:] = 0
        for _ in range(times):
            self._perform(SWEEP, self.nodes, temperature)

    def recenter(self, care: int, pace: Pace) -> None:
        """Improve the centers of the changed clusters."""
        changed, size = np.flatnonzero(self.state.changed), self.problem.n / self.problem.k
        for part in slices(len(changed), size * min(10 * care, size) * self.problem.space.effort):
            if not pace.control.expired:
                self._perform(RECENTER, changed[part], extent=care)

    def sprout(self, j: int, site: int) -> None:
        """Open the closed cluster `j` at `site`."""
        limit = int(TUNING.cooling_reach * self.problem.n / self.problem.k) + TUNING.least_reach
        self._perform(SPROUT, np.array([j, site]), extent=limit)

    def split(self, clusters: Ints, sites: Ints) -> None:
        """Open each of the closed `clusters` at its site, in a part of the cluster there."""
        for pair in np.c_[clusters, sites]:
            self._perform(SPLIT, pair)
        self.begin()

    def seek_limits(self, temperature: float, pace: Pace) -> None:
        """Anneal under rising pressure until the size limits are met, or `pace` is over."""
        state = self.state
        state.pressure[:], state.easing = temperature, TUNING.easing / self.problem.k
        state.growth = TUNING.urgent_growth
        while state.best.excess > 0 and pace.done < 1:
            self._anneal(temperature, pace.expected_work / TUNING.stages, 1.0)
            self._perform(RECORD, self.nodes)
        self.best()

    def _anneal(self, temperature: float, work: float, balancing: float) -> None:
        """Anneal for about `work`. That share of it goes to `balance`, where it applies."""
        share = balancing if self.state.limited and not self.problem.overlap else 0
        if share < 1:
            self._perform(COOL, self.nodes, temperature, self._until(work * (1 - share)))
        if share > 0:
            self._call(balance, self.nodes, float(temperature), self._until(work * share))

    def cool(self, hot: float, cold: float, pace: Pace, *, locked: bool = False) -> None:
        """Anneal from the temperature `hot` down to `cold`, then take the moves that pay.

        If `locked`, the pressure is so high that the size limits are hardly ever left.
        """
        state, problem = self.state, self.problem
        state.pressure[:] = max(TUNING.locked_pressure * hot if locked else cold, 1e-100)
        state.spent[:], state.sleep[:] = 0, 0
        state.thrift = (
            TUNING.thrift if problem.n > TUNING.large_rows and not problem.overlap else 1.0
        )
        state.easing = 0.0 if locked else TUNING.easing / problem.k
        while (done := pace.done) < 1:
            # Under `max_time`, the work that fits is less than the work that was planned.
            stage = pace.expected_work / TUNING.stages
            self._anneal(hot * (cold / hot) ** done, stage, TUNING.balancing)
            pace.control.progress(f"annealing, {done:.0%} done: objective {state.objective:.8g}")
        if not pace.control.expired:
            self.sweep(0.0, TUNING.quench)
            self._meet_limits(cold, self.account.pace(TUNING.repair_work * pace.work, pace.control))
            self.recenter(1, pace)

    def _meet_limits(self, temperature: float, pace: Pace) -> None:
        """Anneal on under quickly rising pressure, while a cluster is outside the size limits."""
        state = self.state
        state.growth = TUNING.urgent_growth
        while state.limited and pace.done < 1 and not self._is_inside():
            self._anneal(temperature, pace.work / TUNING.repair_steps, 1.0)
        state.growth = TUNING.pressure_growth

    def _is_inside(self) -> bool:
        state = self.state
        return bool(((state.floor <= state.load) & (state.load <= state.ceiling)).all())

    def try_changes(self, unit: float, pace: Pace, demand: Floats | None = None) -> None:
        """Relocate clusters and reheat regions until `pace` is over.

        New centers are tried where nodes pay much, and where `demand` is high if it is given.
        """
        state = self.state
        state.easing = TUNING.easing / self.problem.k
        while pace.done < 1 and (state.best.excess, state.best.objective) > (0, 0):
            odds = [np.sqrt(self.paid())] + ([] if demand is None else [demand])
            sites = np.concatenate([draw(self.rng, o, min(len(o), _SAMPLE)) for o in odds])
            work = min(pace.work - pace.spent, pace.expected_work)
            self._perform(TRIALS, sites, unit, self._until(work))
            pace.control.progress(f"relocating centers: objective {state.best.objective:.8g}")
