"""Ordinary k-medoids: the whole search where there is no graph, and elsewhere a start."""

import numpy as np

from ...._core.clustering import PRECISION, Clustering, assign_nearest
from ...._core.graph import split_by
from ...._core.jit import Floats, Ints
from ...._core.pace import Pace
from ...._core.problem import Problem
from ...._core.space import TABLE, block, medoid, slices
from ..moves.swap import Medoids, try_swaps
from ..starts.seeds import bare, seed_centers
from ..tuning import TUNING
from .budget import Account, budget
from .walker import Snapshot, Walker


def swap_work(problem: Problem) -> float:
    """The work of trying one candidate."""
    each = 1.5 if problem.space.kind == TABLE else problem.space.effort
    return problem.n * each + 2 * problem.k


def swap_budget(problem: Problem, effort: float) -> float:
    """The work without a graph: for annealing, and for some passes over all swaps."""
    one_pass, tuning = problem.n * swap_work(problem), TUNING
    annealing = min(2 * budget(problem, 1), tuning.most_swap_passes * one_pass)
    annealing += min(tuning.wanted_swap_passes * one_pass, tuning.coarse_work)
    passes = tuning.least_swap_passes * min(1.0, tuning.swap_rows / problem.n) ** 2
    return effort * (annealing + passes * one_pass)


class Swapper:
    """Improves the `centers` of a problem whose graph and size limits are ignored."""

    def __init__(
        self, problem: Problem, centers: Ints, rng: np.random.Generator, account: Account
    ) -> None:
        self.problem, self.rng, self.account = problem, rng, account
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
        self.account.work += TUNING.setup_work + 3 * self.step * problem.k
        cost = (problem.weight * gap[0]).sum()
        self._medoids = Medoids(
            space=problem.space,
            weight=problem.weight,
            n_fixed=len(problem.fixed),
            centers=centers.copy(),
            place=place,
            gap=gap,
            row=np.empty(n),
            loss=np.empty(problem.k),
            cost=cost,
            best=centers.copy(),
            best_cost=cost,
        )

    @property
    def centers(self) -> Ints:
        """The best centers so far."""
        return self._medoids.best.copy()

    @property
    def cost(self) -> float:
        """The cost with `centers`."""
        return self._medoids.best_cost

    def _offer(self, candidates: Ints, allowed: Floats, pace: Pace) -> int:
        swaps, step = 0, max(1, int(min(TUNING.slice_work, pace.work) / self.step / 4))
        for start in range(0, len(candidates), step):
            if pace.done >= 1:
                break
            part = slice(start, start + step)
            made = try_swaps(self._medoids, candidates[part], allowed[part])
            tries = len(candidates[part]) + TUNING.swap_tries * made
            self.account.work += TUNING.step_work + self.step * tries
            swaps += made
            pace.control.progress(f"swapping centers: cost {self.cost:.8g} without the graph")
        return swaps

    def descend(self, pace: Pace) -> None:
        """Swap from the best centers until no swap pays, or `pace` is over."""
        if self._medoids.cost > self.cost:
            self._reset(self.centers)
        n = self.problem.n
        while self._offer(self.rng.permutation(n), np.full(n, -1e-12 * self.cost), pace):
            pass

    def anneal(self, pace: Pace) -> None:
        """Heat and cool again and again, from different heats, until `pace` is over."""
        n, k, tuning = self.problem.n, self.problem.k, TUNING
        while pace.done < 1 and self.cost > 0:
            passes = min(3 + k / 3, tuning.cooling_passes)
            length = int(min(passes * n, (pace.work - pace.spent) / self.step / 1.5)) + 1
            # A swap moves about n / k nodes, whose changes of cost partly cancel.
            cold = tuning.swap_cold * self.cost / np.sqrt(n * k)
            hot = 1.7 * cold * (tuning.swap_heat + tuning.few_centers_heat / k) ** self.rng.random()
            allowed = np.geomspace(hot, cold, length) * self.rng.exponential(size=length)
            self.account.work += tuning.item_work * length
            self._offer(np.resize(self.rng.permutation(n), length), allowed, pace)

    def alternate(self, pace: Pace) -> None:
        """Move all centers at once, each within its cluster: quick where a pass is too long."""
        problem, count = self.problem, TUNING.alternatives
        self._reset(self.centers)
        centers, label = self.centers, self._medoids.place[0].copy()
        label[centers] = np.arange(problem.k)
        for j, nodes in enumerate(split_by(label, problem.k)):
            if j >= len(problem.fixed) and not pace.control.expired:
                closest = np.argsort(self._medoids.gap[0, nodes])[: count + len(nodes) // count]
                tried = np.r_[centers[j], self.rng.permutation(nodes[closest])[:count]]
                centers[j] = medoid(problem.space, problem.weight, nodes, tried)[0]
        self.account.work += count * self.step
        self._reset(centers)


def k_medoids(
    problem: Problem, centers: Ints | None, rng: np.random.Generator, account: Account, pace: Pace
) -> Clustering:
    """Ordinary k-medoids, from `centers` if given."""
    centers = seed_centers(problem, rng) if centers is None else centers
    if problem.centers is not None or pace.done >= 1:
        return assign_nearest(problem, centers)
    swapper = Swapper(problem, centers, rng, account)
    while pace.work < 3 * problem.n * swapper.step and pace.done < 1:
        swapper.descend(pace.part(1 / 3))
        swapper.alternate(pace)
    swapper.descend(pace)
    swapper.anneal(pace.part(2 / 3))
    swapper.descend(pace)
    return assign_nearest(problem, swapper.centers)


def medoid_start(walker: Walker, pace: Pace) -> Snapshot | None:
    """Start from centers that are good without the graph, where those are cheap to find.

    If the graph then costs nothing, swaps are the better moves, and get most of `pace`.
    """
    problem, best = walker.problem, None
    plain = problem.centers is None and problem.limits is None and problem.arc_price is None
    if not plain or TUNING.swap_passes * problem.n * swap_work(problem) > pace.work:
        return None
    swapper = Swapper(problem, seed_centers(problem, walker.rng), walker.rng, walker.account)
    for improve in (swapper.descend, swapper.anneal):
        improve(pace.part(TUNING.swap_share))
        if len(np.unique(problem.component[swapper.centers])) <= problem.component.max():
            break
        walker.adopt(bare(problem, swapper.centers))
        best = min(filter(None, [best, walker.best()]), key=lambda snapshot: snapshot.score)
        if best.score.objective > swapper.cost * (1 + PRECISION):
            break
    return best
