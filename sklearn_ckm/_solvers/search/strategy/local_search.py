"""Local search on one clustering: the Python side of annealing and of the perturbations."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ...._core.budget import Budget
from ...._core.clustering import Clustering, Score
from ...._core.graph import Graph, arcs, from_edges
from ...._core.jit import Floats, Ints, as_ints
from ...._core.problem import Problem
from ...._core.space import block, pairs, slices
from ..moves.balance import balance
from ..moves.reach import reach_limit
from ..moves.tasks import COOL, GROW, OPEN, PERTURB, RECENTER, RECORD, SPLIT, SWEEP, perform
from ..starts.seeds import draw
from ..state.layout import new_state
from ..tuning import TUNING
from .allowance import WorkCounter

# So many border edges tell the typical delta, and so many sites last a slice of perturbations.
_SAMPLE = 2000

# The nodes that `grow_regions` assigns before it returns to Python.
_GROW_SLICE = 100_000


class Snapshot(NamedTuple):
    """All that is needed to return to a clustering."""

    score: Score
    solution: Ints


def _stand_in_graph(problem: Problem, centers: Ints, rng: np.random.Generator) -> Graph:
    """Where there is no graph, one that suggests moves: to the nearest centers, and at random."""
    nodes, count = np.arange(problem.n), min(3, len(centers))
    near = [
        np.argsort(block(problem.space, nodes[part], centers), axis=0)[:count].T
        for part in slices(problem.n, len(centers) * problem.space.distance_work)
    ]
    ring = rng.permutation(problem.n)
    heads = np.r_[np.repeat(nodes, count), ring]
    tails = np.r_[centers[np.concatenate(near)].ravel(), np.roll(ring, 1)]
    return from_edges(heads, tails, problem.n)


class LocalSearch:
    """Holds a clustering of `problem`, and the best one since the last `adopt` or `restore`."""

    def __init__(
        self, problem: Problem, start: Clustering, rng: np.random.Generator, counter: WorkCounter
    ) -> None:
        self.problem, self.rng, self.counter = problem, rng, counter
        self.graph = problem.graph or _stand_in_graph(problem, start.centers, rng)
        self.state = new_state(problem, self.graph, start.members.nnz, rng)
        self.nodes = np.arange(problem.n, dtype=np.int64)
        self.labels, self.centers = self.state.cluster[: problem.n], self.state.center
        self.adopt(start)

    def _call(self, kernel: Callable[..., Any], *arguments: Any) -> None:
        before = self.state.work
        kernel(self.state, *arguments)
        self.counter.work += TUNING.call_work + self.state.work - before

    def _perform(self, task: int, items: Ints, temperature: float = 0.0, extent: int = 0) -> None:
        self._call(perform, task, as_ints(items), float(temperature), extent)

    def _until(self, work: float) -> int:
        return self.state.work + int(min(work, TUNING.slice_work)) + 1

    def adopt(self, clustering: Clustering) -> None:
        """Start from connected clusters. They grow over the nodes that they leave out.

        Clusters beyond those of `clustering` are closed.
        """
        state, n, centers = self.state, self.problem.n, clustering.centers
        nodes, clusters = clustering.pairs()
        self.counter.charge_pass(self.problem)
        again = np.diff(nodes, prepend=-1) == 0
        memberships = np.where(again, n + np.cumsum(again) - 1, nodes)
        unused = np.arange(n + again.sum(), len(state.cluster))
        state.cluster[:] = state.next_membership[:] = state.center[:] = -1
        state.cluster[memberships], state.node[memberships] = clusters, nodes
        state.next_membership[memberships[:-1][again[1:]]] = memberships[again]
        state.next_membership[unused[1:]] = unused[:-1]
        state.center[: len(centers)] = centers
        waiting = np.flatnonzero(self.labels < 0)
        while len(waiting) or state.scratch.heap.length:
            self._perform(GROW, waiting, extent=_GROW_SLICE)
            waiting = waiting[:0]
        self.begin()

    def restore(self, snapshot: Snapshot) -> None:
        """Start from a remembered clustering."""
        self.state.solution[:] = snapshot.solution
        self.begin()

    def begin(self) -> None:
        """Forget the best clustering, and start from the present one."""
        self.state.changed[:] = self.centers >= 0
        self.state.regret[:] = self.state.branch_loss[:] = 0
        self.state.best.excess = self.state.best.objective = np.inf
        self._perform(RECORD, self.nodes)

    def best(self) -> Snapshot:
        """Return to the best clustering, and remember it."""
        state, best = self.state, self.state.best
        self._perform(RECORD, self.nodes)
        state.solution[:], state.load[:] = best.solution, best.load
        state.excess, state.objective = best.excess, best.objective
        return Snapshot(Score(best.excess, best.objective), best.solution.copy())

    def clustering(self) -> Clustering:
        """A copy of the present clustering."""
        state = self.state
        self.counter.charge_pass(self.problem)
        memberships = np.flatnonzero(state.cluster >= 0)
        return Clustering.from_pairs(
            self.centers, state.node[memberships], state.cluster[memberships], self.problem.n
        )

    def paid(self) -> Floats:
        """What each node pays in its first cluster."""
        problem = self.problem
        self.counter.work += TUNING.call_work + problem.n * problem.space.distance_work
        return problem.weight * pairs(problem.space, self.nodes, self.centers[self.labels])

    def measure_unit(self) -> None:
        """Set the unit of temperature: the typical delta of a move across a border."""
        problem, (nodes, across) = self.problem, arcs(self.graph)
        self.counter.charge_pass(problem)
        border = np.flatnonzero(self.labels[nodes] != self.labels[across])
        border = border[:: len(border) // _SAMPLE + 1]
        here, there = (
            pairs(problem.space, nodes[border], self.centers[self.labels[side[border]]])
            for side in (nodes, across)
        )
        deltas = np.abs(there - here) * problem.weight[nodes[border]]
        if problem.arc_penalty is not None:
            deltas += problem.arc_penalty[border]
        deltas = np.sort(deltas[deltas > 0])
        self.state.unit = self.state.objective / problem.n or 1.0
        if len(deltas):
            # The highest tenth is capped. A median would not do, since most deltas can be tiny.
            self.state.unit = np.minimum(deltas, deltas[9 * len(deltas) // 10]).mean()

    def sweep(self, temperature: float, times: int = 1) -> None:
        """Offer every node a move, so many `times`."""
        self.state.sleep[:] = 0
        for _ in range(times):
            self._perform(SWEEP, self.nodes, temperature)

    def recenter(self, sample_factor: int, budget: Budget) -> None:
        """Improve the centers of the changed clusters."""
        changed, size = np.flatnonzero(self.state.changed), self.problem.n / self.problem.k
        work = size * min(10 * sample_factor, size) * self.problem.space.distance_work
        for part in slices(len(changed), work):
            if not budget.control.expired:
                self._perform(RECENTER, changed[part], extent=sample_factor)

    def open_cluster(self, j: int, site: int) -> None:
        """Open the closed cluster `j` at `site`."""
        limit = reach_limit(self.state, TUNING.cooling_reach)
        self._perform(OPEN, np.array([j, site]), extent=limit)

    def split(self, clusters: Ints, sites: Ints) -> None:
        """Open each of the closed `clusters` at its site, in a part of the cluster there."""
        for pair in np.c_[clusters, sites]:
            self._perform(SPLIT, pair)
        self.begin()

    def seek_limits(self, temperature: float, budget: Budget) -> None:
        """Anneal under a rising penalty until the size limits are met, or `budget` is over."""
        state = self.state
        state.penalty_weight[:], state.easing = temperature, TUNING.easing / self.problem.k
        state.growth = TUNING.urgent_growth
        while state.best.excess > 0 and budget.done < 1:
            self._anneal(temperature, budget.expected_work / TUNING.stages, 1.0)
            self._perform(RECORD, self.nodes)
        self.best()

    def _anneal(self, temperature: float, work: float, balancing: float) -> None:
        """Anneal for about `work`. That share of it goes to `balance`, where it applies."""
        share = balancing if self.state.limited and not self.problem.overlap else 0
        if share < 1:
            self._perform(COOL, self.nodes, temperature, self._until(work * (1 - share)))
        if share > 0:
            self._call(balance, self.nodes, float(temperature), self._until(work * share))

    def cool(self, temperature: float, budget: Budget) -> None:
        """Anneal down from `temperature`, in units, and then take the moves that pay."""
        state, problem = self.state, self.problem
        cold = TUNING.limited_cold if state.limited and not state.priced else TUNING.cold
        hot, cold = temperature * state.unit, cold * state.unit
        state.penalty_weight[:], state.easing = max(cold, 1e-100), TUNING.easing / problem.k
        state.spent[:], state.sleep[:] = 0, 0
        is_large = problem.n > TUNING.large_rows and not problem.overlap
        state.large_share = TUNING.large_share if is_large else 1.0
        while (done := budget.done) < 1:
            # Under `max_time`, the work that fits is less than the work that was planned.
            stage = budget.expected_work / TUNING.stages
            self._anneal(hot * (cold / hot) ** done, stage, TUNING.balancing)
            budget.control.progress(f"annealing, {done:.0%} done: objective {state.objective:.8g}")
        if not budget.control.expired:
            self.sweep(0.0, TUNING.quench)
            self._meet_limits(cold, self.counter.budget(budget.work, budget.control))
            self.recenter(1, budget)

    def _meet_limits(self, temperature: float, budget: Budget) -> None:
        """Anneal on under a quickly rising penalty, while a cluster is outside the size limits."""
        state = self.state
        state.growth = TUNING.urgent_growth
        while state.limited and budget.done < 1:
            if ((state.min_size <= state.load) & (state.load <= state.max_size)).all():
                break
            self._anneal(temperature, budget.work / TUNING.stages / 3, 1.0)
        state.growth = TUNING.penalty_growth

    def perturb(self, budget: Budget, demand: Floats | None = None) -> None:
        """Relocate clusters of the best clustering until `budget` is over, and end at the best.

        New centers are tried where nodes pay much, and where `demand` is high if it is given.
        """
        state, problem = self.state, self.problem
        self.best()
        has_choice = len(problem.fixed) < problem.k < problem.n
        while has_choice and budget.done < 1 and (state.best.excess, state.best.objective) > (0, 0):
            odds = [np.sqrt(self.paid())] + ([] if demand is None else [demand])
            # A node that pays nothing can still have the shortest border.
            odds += [np.ones(problem.n)] * state.priced
            sites = np.concatenate([draw(self.rng, o, min(len(o), _SAMPLE)) for o in odds])
            work = min(budget.work - budget.spent, budget.expected_work)
            self._perform(PERTURB, sites, extent=self._until(work))
            budget.control.progress(f"relocating centers: objective {state.best.objective:.8g}")
        self.best()

    def anneal_and_perturb(self, temperature: float, budget: Budget, demand: Floats | None) -> None:
        """`cool`, and then `perturb` if any center is free."""
        n, annealing = self.problem.n, 1.0
        if self.problem.centers is None and not (self.problem.overlap and n > TUNING.large_rows):
            annealing = (1 - TUNING.perturbing) / (1 + TUNING.small_rows / n)
        self.cool(temperature, budget.part(annealing))
        self.perturb(budget, demand)
