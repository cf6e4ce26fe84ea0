"""Ordinary k-medoids, without the graph: anneal swaps of a center for another node.

As in Schubert and Rousseeuw's FasterPAM, one pass over the nodes finds the best center
to swap for a candidate.
"""

from typing import NamedTuple

import numpy as np

from ..._core.control import Control
from ..._core.graph import split_by
from ..._core.jit import Floats, Ints, kernel
from ..._core.pace import Pace
from ..._core.problem import Problem
from ..._core.space import TABLE, Space, block, distance, distance_call, medoid, slices
from .walker import SLICE


class _Medoids(NamedTuple):
    centers: Ints
    place: Ints  # 2 x n: the nearest and the second nearest center; -1 for none
    gap: Floats  # 2 x n: the distances to them
    row: Floats
    loss: Floats
    best: Ints
    costs: Floats  # of `centers` and of `best`


@kernel
def _try_swaps(
    space: Space, weight: Floats, medoids: _Medoids, candidates: Ints, allowed: Floats
) -> int:
    """Swap in each candidate that changes the cost by less than allowed. Counts the swaps."""
    centers, place, gap, row, loss, best, costs = medoids
    n, k = len(weight), len(centers)
    swaps = 0
    for i in range(len(candidates)):
        c = candidates[i]
        taken = False
        for j in range(k):
            loss[j] = 0.0
            taken |= centers[j] == c
        if taken:
            continue
        if space.kind == TABLE:
            row = space.dense[c]
        else:
            for v in range(n):
                row[v] = distance(space, v, c)
        change = 0.0
        for v in range(n):
            kept = min(row[v], gap[0, v])
            change += weight[v] * (kept - gap[0, v])
            loss[place[0, v]] += weight[v] * (min(row[v], gap[1, v]) - kept)
        out = 0
        for j in range(k):
            out = j if loss[j] < loss[out] else out
        if change + loss[out] >= allowed[i]:
            continue

        swaps += 1
        centers[out] = c
        costs[0] = 0.0
        for v in range(n):
            first, stop = out, out + 1
            if place[0, v] == out or place[1, v] == out:
                first, stop = 0, k
                gap[0, v] = gap[1, v] = np.inf
                place[0, v] = -1
            for j in range(first, stop):
                if space.kind == TABLE:
                    d = space.dense[centers[j], v]
                else:
                    d = row[v] if j == out else distance_call(space, v, centers[j])
                if d < gap[0, v]:
                    place[1, v], gap[1, v] = place[0, v], gap[0, v]
                    place[0, v], gap[0, v] = j, d
                elif d < gap[1, v]:
                    place[1, v], gap[1, v] = j, d
            costs[0] += weight[v] * gap[0, v]
        if costs[0] < costs[1]:
            costs[1] = costs[0]
            for j in range(k):
                best[j] = centers[j]
    return swaps


def swap_work(problem: Problem) -> float:
    """The work of trying one candidate."""
    return (
        problem.n * (1.5 if problem.space.kind == TABLE else problem.space.effort) + 2 * problem.k
    )


class Swapper:
    """Improves the `centers` of a problem whose graph and size limits are ignored."""

    def __init__(self, problem: Problem, centers: Ints, rng: np.random.Generator) -> None:
        self.problem, self.rng = problem, rng
        self.work = 0.0
        self.step = swap_work(problem)
        self._reset(centers)

    def _reset(self, centers: Ints) -> None:
        problem, n = self.problem, self.problem.n
        place, gap = np.full((2, n), -1), np.full((2, n), np.inf)
        for part in slices(n, problem.k * problem.space.effort):
            gaps = block(problem.space, np.arange(n)[part], centers)
            for rank in range(min(2, problem.k)):
                place[rank, part], gap[rank, part] = gaps.argmin(axis=0), gaps.min(axis=0)
                gaps[place[rank, part], np.arange(gaps.shape[1])] = np.inf
        self.work += 5e4 + self.step * problem.k * 3
        costs = np.full(2, (problem.weight * gap[0]).sum())
        self._medoids = _Medoids(
            centers.copy(), place, gap, np.empty(n), np.empty(problem.k), centers.copy(), costs
        )

    @property
    def centers(self) -> Ints:
        """The best centers so far."""
        return self._medoids.best.copy()

    @property
    def cost(self) -> float:
        """The cost with `centers`."""
        return float(self._medoids.costs[1])

    def _offer(self, candidates: Ints, allowed: Floats, pace: Pace) -> int:
        problem, swaps = self.problem, 0
        step = max(1, int(SLICE / self.step / 4))
        for start in range(0, len(candidates), step):
            if pace.done >= 1:
                break
            part = slice(start, start + step)
            made = _try_swaps(
                problem.space, problem.weight, self._medoids, candidates[part], allowed[part]
            )
            self.work += 1e4 + self.step * (len(candidates[part]) + 6 * made)
            swaps += made
            pace.control.progress(f"swapping centers: cost {self.cost:.8g} without the graph")
        return swaps

    def descend(self, pace: Pace) -> None:
        """Swap from the best centers until no swap pays, or `pace` is over."""
        if self._medoids.costs[0] > self.cost:
            self._reset(self.centers)
        n = self.problem.n
        while self._offer(self.rng.permutation(n), np.full(n, -1e-12 * self.cost), pace):
            pass

    def anneal(self, pace: Pace) -> None:
        """Heat and cool again and again, from different heats, until `pace` is over."""
        n, k = self.problem.n, self.problem.k
        while pace.done < 1 and self.cost > 0:
            length = (
                int(min(min(3 + k / 3, 20) * n, (pace.work - pace.spent) / self.step / 1.5)) + 1
            )
            # A swap moves about n / k nodes, whose changes of cost partly cancel.
            unit = self.cost / np.sqrt(n * k)
            hot = unit * 0.05 * (8 + 100 / k) ** self.rng.random()
            allowed = np.geomspace(hot, 0.03 * unit, length) * self.rng.exponential(size=length)
            self.work += 3e4 + 30 * length
            self._offer(np.resize(self.rng.permutation(n), length), allowed, pace)

    def alternate(self, control: Control) -> None:
        """Move all centers at once, each within its cluster: quick where a pass is too long."""
        problem = self.problem
        self._reset(self.centers)
        centers, label = self.centers, self._medoids.place[0].copy()
        label[centers] = np.arange(problem.k)
        for j, nodes in enumerate(split_by(label, problem.k)):
            if control.expired:
                break
            closest = nodes[np.argsort(self._medoids.gap[0, nodes])[: 20 + len(nodes) // 20]]
            tried = np.r_[centers[j], self.rng.permutation(closest)[:20]]
            centers[j] = medoid(problem.space, problem.weight, nodes, tried)[0]
        self.work += 30 * self.step
        self._reset(centers)
