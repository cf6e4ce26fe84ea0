"""The Python face of the kernels: one clustering, and the moves that change it."""

from typing import Any, NamedTuple

import numpy as np

from ..._core.clustering import Clustering, Score
from ..._core.control import Control
from ..._core.graph import Graph, arcs, from_edges, split_by, spread
from ..._core.jit import Floats, Ints
from ..._core.problem import Problem
from ..._core.random import new_stream
from ..._core.space import block, pairs, slices
from .anneal import sweep
from .branch import new_fronts
from .flood import flood
from .medoid import Race, best_center
from .reach import follow, new_paths, plan
from .state import Rules, State, recount

# The work after which a kernel returns to Python, where Ctrl-C and the clock are seen.
SLICE = 5e7

# A call from Python costs about this much work.
_CALL = 6000.0


class Snapshot(NamedTuple):
    """All that is needed to return to a clustering."""

    score: Score
    arrays: tuple[Ints | Floats, ...]  # the first starts with the labels


def best_snapshot(*snapshots: Snapshot) -> Snapshot:
    """The first snapshot of lowest score."""
    return min(snapshots, key=lambda snapshot: snapshot.score)


def _stand_in_graph(problem: Problem, centers: Ints, rng: np.random.Generator) -> Graph:
    """Where there is no graph, one that suggests moves: to the nearest centers, and at random."""
    nodes, count = np.arange(problem.n), min(3, len(centers))
    near = [
        np.argsort(block(problem.space, nodes[part], centers), axis=0)[:count].T
        for part in slices(problem.n, len(centers) * problem.space.effort)
    ]
    ring = rng.permutation(problem.n)
    heads = np.r_[np.repeat(nodes, count), ring, ring]
    tails = np.r_[centers[np.concatenate(near)].ravel(), np.roll(ring, 1), nodes]
    return from_edges(heads, tails, problem.n)


class Walker:
    """Holds a clustering of `problem`, with the work space to change it.

    Work is counted in units of about a nanosecond, but never read from a clock, so a
    seed always gives the same walk.
    """

    def __init__(
        self,
        problem: Problem,
        start: Clustering,
        rng: np.random.Generator,
        control: Control,
    ) -> None:
        n, k, limits = problem.n, problem.k, problem.limits
        self.problem, self.rng, self.control = problem, rng, control
        self.nodes = np.arange(n)
        memo_width = 1 << min((k - 1).bit_length(), 5 if n <= 100_000 else 2)
        size = np.ones(n) if limits is None else limits.size
        floor, ceiling = (0.0, np.inf) if limits is None else limits.interval
        size_unit = float(size.mean()) or 1.0
        # Room for the start's shared seats, for bridges, and for filling up to the floor.
        n_shared = 2 * max(0, start.members.nnz - n) + n // 2 + 8 * k
        n_shared += int(2 * k * min(n, floor / size_unit))
        n_seats = n + 1 + (n_shared if problem.overlap else 0)
        connected, limited = problem.graph is not None, limits is not None
        self.state = State(
            graph=problem.graph or _stand_in_graph(problem, start.centers, rng),
            space=problem.space,
            rules=Rules(connected, problem.overlap, limited, floor, ceiling, size_unit),
            weight=problem.weight,
            size=size,
            cluster=np.full(n_seats, -1),
            next_seat=np.full(n_seats, -1),
            holder=np.arange(n_seats),
            center=np.full(k, -1),
            load=np.zeros(k),
            pressure=np.zeros(k),
            changed=np.ones(k, bool),
            sleep=np.zeros(n, np.int64),
            memo_center=np.full((n, memo_width), -1),
            memo_cost=np.zeros((n, memo_width)),
            stream=new_stream(rng),
            work=np.zeros(1),
        )
        state = self.state
        seats = (state.next_seat, state.holder) if problem.overlap else ()
        self._saved: tuple[Any, ...] = (state.cluster, state.center, state.load, *seats)
        self.labels = state.cluster[:n]
        self.centers = self.state.center
        self._fronts, self._paths = new_fronts(n), new_paths(n)
        self._race = Race(
            np.zeros(n, np.int64),
            np.zeros(n),
            np.zeros(problem.space.width),
            self.state.stream,
            self.state.work,
        )
        self._offer = np.zeros(n, np.int64)
        self.adopt(start)

    @property
    def work(self) -> float:
        """The work done so far."""
        return self.state.work.item()

    def charge(self, work: float = 0.0) -> None:
        """Count a call from Python, and `work` that was done there."""
        self.state.work[0] += _CALL + work

    def adopt(self, clustering: Clustering) -> None:
        """Start from connected clusters. Nodes that they leave out are flooded.

        Clusters beyond those of `clustering` are closed.
        """
        state, n, centers = self.state, self.problem.n, clustering.centers
        nodes, clusters = clustering.pairs()
        self.charge(1e5 + 40 * n)
        again = np.diff(nodes, prepend=-1) == 0
        seats = np.where(again, n + np.cumsum(again) - 1, nodes)
        unused = np.arange(n + again.sum(), len(state.cluster))
        state.cluster[:] = state.next_seat[:] = state.center[:] = -1
        state.cluster[seats], state.holder[seats] = clusters, nodes
        state.next_seat[seats[:-1][again[1:]]] = seats[again]
        state.next_seat[unused[1:]] = unused[:-1]
        state.center[: len(centers)] = centers
        state.load[:] = np.bincount(clusters, state.size[nodes], len(state.load))
        state.changed[:] = state.center >= 0
        self._flood(np.flatnonzero(self.labels < 0), -1)

    def _pairs(self) -> tuple[Ints, Ints]:
        """The node and the cluster of each membership."""
        seats = np.flatnonzero(self.state.cluster >= 0)
        return self.state.holder[seats], self.state.cluster[seats]

    def clustering(self) -> Clustering:
        """A copy of the present clustering."""
        return Clustering.from_pairs(self.centers, *self._pairs(), self.problem.n)

    def members(self, j: int) -> Ints:
        """The nodes of cluster `j`."""
        self.charge(self.problem.n / 2)
        seats = (self.state.cluster == j).nonzero()[0]
        return self.state.holder[seats] if self.problem.overlap else seats

    def score(self) -> Score:
        """The present score, summed afresh."""
        self.charge()
        return Score(*recount(self.state))

    def save(self) -> Snapshot:
        """Remember the present clustering."""
        return Snapshot(self.score(), tuple(array.copy() for array in self._saved))

    def restore(self, snapshot: Snapshot) -> None:
        """Return to a remembered clustering."""
        self.charge(len(self.state.cluster))
        for array, saved in zip(self._saved, snapshot.arrays, strict=True):
            array[:] = saved
        self.state.changed[:] = False

    def keep_better(self, other: Snapshot) -> Snapshot:
        """Return to `other` unless the present clustering is better, and remember the result."""
        best = best_snapshot(other, self.save())
        self.restore(best)
        return best

    def outside(self) -> Ints:
        """The clusters that break the size limits."""
        rules, load = self.state.rules, self.state.load
        return ((load < rules.floor) | (load > rules.ceiling)).nonzero()[0]

    def paid(self) -> Floats:
        """What each node pays in its first cluster."""
        space = self.problem.space
        self.charge(self.problem.n * (space.effort + 5))
        return self.problem.weight * pairs(space, self.nodes, self.centers[self.labels])

    def stakes(self) -> float:
        """The typical change in cost of a move across a border: the unit of temperature."""
        nodes, across = arcs(self.state.graph)
        border = np.flatnonzero(self.labels[nodes] != self.labels[across])
        border = border[:: len(border) // 5000 + 1]
        here, there = (
            pairs(self.problem.space, nodes[border], self.centers[self.labels[side[border]]])
            for side in (nodes, across)
        )
        stakes = np.abs(there - here) * self.problem.weight[nodes[border]]
        stakes = stakes[stakes > 0]
        self.charge(2e5 + 10 * len(nodes))
        # Outliers are capped, and a median would not do, since most stakes can be tiny.
        return float(np.minimum(stakes, np.quantile(stakes, 0.9)).mean()) if len(stakes) else 0.0

    def around(self, seeds: Ints, limit: int) -> Ints:
        """The distinct nodes `seeds` and those nearest to them, `limit` in all."""
        self.charge(20 * limit)
        return spread(self.state.graph, seeds, limit=limit)

    def sweep(self, nodes: Ints, temperatures: Floats, easing: float = 0.03) -> float:
        """Anneal `nodes`, one sweep at each temperature. Returns the predicted change."""
        self.state.sleep[nodes] = 0
        step = max(1, int(SLICE / (200 * len(nodes) + 1)))
        change = 0.0
        for start in range(0, len(temperatures), step):
            self.charge()
            change += sweep(
                self.state, self._fronts, nodes, temperatures[start : start + step], easing
            )
            if self.control.expired:
                break
        return change

    def recenter(self, care: int = 1, clusters: list[int] | None = None) -> float:
        """Improve the centers of `clusters`, by default the changed ones.

        Returns the predicted change.
        """
        problem, change = self.problem, 0.0
        changed = self.state.changed.nonzero()[0].tolist() if clusters is None else clusters
        if problem.centers is not None:
            return change
        if len(changed) > 8:
            holders, held_in = self._pairs()
            members = [holders[seats] for seats in split_by(held_in, problem.k)]
            self.charge(40 * problem.n + 1000 * problem.k)
        taken = np.zeros(problem.n, bool)
        taken[self.centers] = True
        for j in changed:
            if self.control.expired:
                break
            self.charge()
            nodes = members[j] if len(changed) > 8 else self.members(j)
            center, step = best_center(
                problem.space, problem.weight, nodes, self.centers[j], taken, care, self._race
            )
            taken[self.centers[j]] = False
            taken[center], self.centers[j], self.state.changed[j] = True, center, False
            change += step
        return change

    def reach(self, j: int, members: Ints, limit: int, toll: float = 0.0) -> float:
        """Let cluster `j` take what pays among `limit` nodes near some of its `members`.

        Returns the predicted change.
        """
        self.charge(_CALL)
        plan(self.state, self._paths, members, j, limit, toll)
        return follow(self.state, self._fronts, self._paths, j, -1)

    def toll(self) -> float:
        """A toll for `reach`, at random, since a path's nodes may end up moved or shared."""
        return self.rng.random() ** 2 if self.problem.overlap else 0.0

    def estimate(self, j: int, center: int, limit: int) -> float:
        """About how much the closed cluster `j` would save at `center`."""
        self.charge()
        self.centers[j] = center
        gain = plan(self.state, self._paths, np.array([center]), j, limit, 0.0)
        self.centers[j] = -1
        return gain

    def open(self, j: int, center: int, limit: int, toll: float = 0.0) -> float:
        """Open the closed cluster `j` at `center`. Returns the predicted change."""
        self.centers[j] = center
        self.charge()
        change = follow(self.state, self._fronts, self._paths, j, center)
        return change + self.reach(j, np.array([center]), limit, toll)

    def close(self, j: int) -> bool:
        """Hand cluster `j` to its neighbours. If it has none, the caller must `restore`."""
        waiting = self._flood(self.members(j), j)
        self.centers[j] = -1
        self.state.changed[j] = False
        return waiting == 0

    def _flood(self, nodes: Ints, closed: int) -> int:
        heap = self._paths.heap
        waiting = 0
        while len(nodes) or heap.length[0]:
            self.charge()
            waiting += flood(self.state, heap, self._offer, nodes, closed, 100_000)
            nodes = nodes[:0]
        return waiting
