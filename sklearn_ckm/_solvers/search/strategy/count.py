"""As many regions as a floor allows (the max-p problem), or as few as a ceiling does.

Regions are first packed greedily. Then some are added or removed, and annealing, with no regard
to cost, moves the shortfall or surplus to where there is room. The step shrinks when that fails.
"""

from dataclasses import replace

import numpy as np

from ...._core.budget import Budget
from ...._core.clustering import Clustering, score
from ...._core.control import Control
from ...._core.graph import first_of_each, from_edges
from ...._core.jit import Floats, Ints
from ...._core.problem import Problem
from ...._core.space import EUCLIDEAN, dense_space
from ..starts.packing import pack
from ..tuning import TUNING
from .allowance import WorkCounter, allowed_work
from .local_search import LocalSearch


def _without_costs(problem: Problem) -> Problem:
    """`problem` with equal rows. An edge price keeps regions compact, with nodes to spare."""
    price = None if problem.graph is None else np.ones(len(problem.graph.indices))
    return replace(
        problem, space=dense_space(EUCLIDEAN, np.zeros((problem.n, 1))), arc_penalty=price
    )


class _CountSearch:
    """Changes the number of clusters of `problem`, whose costs it ignores."""

    def __init__(self, problem: Problem, rng: np.random.Generator, *, most: bool) -> None:
        assert problem.limits is not None
        self.rng, self.most, self.counter, self.limits = rng, most, WorkCounter(), problem.limits
        self.problem = replace(_without_costs(problem), overlap=False)
        self.bounds = problem.cluster_counts()

    def _search(self, start: Clustering, k: int | None = None) -> LocalSearch:
        problem = replace(self.problem, k=k or len(start.centers))
        return LocalSearch(problem, start, self.rng, self.counter)

    def score(self, clustering: Clustering) -> tuple[float, int]:
        """Orders clusterings: first by how far they miss the limits, then by their number."""
        k = len(clustering.centers)
        plain = replace(self.problem, k=k, arc_penalty=None)
        return score(plain, clustering).excess, -k if self.most else k

    def from_labels(self, label: Ints) -> Clustering:
        """The connected groups of `label` as clusters. Negative labels join a neighbor."""
        problem, nodes = self.problem, np.flatnonzero(label >= 0)
        # A component without a region becomes one.
        bare = np.flatnonzero(~np.isin(problem.component, problem.component[nodes]))
        label[bare] = problem.n + problem.component[bare]
        nodes = np.flatnonzero(label >= 0)
        clusters = np.unique(label[nodes], return_inverse=True)[1]
        centers = nodes[first_of_each(clusters, ~np.isin(nodes, problem.fixed))]
        start = Clustering.from_pairs(centers, nodes, clusters, problem.n).led_by(problem.fixed)
        return self._search(start).clustering()

    def packed(self) -> Clustering:
        """A greedy packing."""
        problem, order = self.problem, self.rng.permutation(self.problem.n)
        graph = problem.graph or from_edges(order[1:], order[:-1], problem.n)
        return self.from_labels(pack(problem, graph, self.rng, to_floor=self.most))

    def _fullness(self, clustering: Clustering) -> Floats:
        """Each cluster's size relative to the limit that decides the number."""
        loads = clustering.loads(self.limits.size)
        limit = (self.limits.min_size if self.most else self.limits.max_size)[0]
        shares = (
            loads[:, (limit > 0) & np.isfinite(limit)] / limit[(limit > 0) & np.isfinite(limit)]
        )
        return shares.min(axis=1, initial=np.inf) if self.most else shares.max(axis=1, initial=0)

    def _with_room(self, clustering: Clustering, order: Ints, change: int) -> Ints:
        """The first clusters of `order` whose components can take one more, or one less."""
        home = self.problem.component[clustering.centers]
        count = np.bincount(home, minlength=len(self.bounds[0]))
        room = self.bounds[1] - count if change > 0 else count - self.bounds[0]
        by_home = np.argsort(home[order], kind="stable")
        turn, homes = np.empty(len(order), np.int64), home[order][by_home]
        turn[by_home] = np.arange(len(order)) - np.searchsorted(homes, homes)
        return order[turn < room[home[order]]][: abs(change)]

    def changed(self, clustering: Clustering, change: int) -> LocalSearch:
        """A search with up to `change` clusters more, split off the fullest, or that many fewer."""
        k, (nodes, clusters) = len(clustering.centers), clustering.pairs()
        fullness = self._fullness(clustering) * self.rng.uniform(TUNING.count_noise, 1, k)
        if change < 0:
            order = np.argsort(fullness)
            gone = self._with_room(clustering, order[order >= len(self.problem.fixed)], change)
            kept, stays = np.setdiff1d(np.arange(k), gone), ~np.isin(clusters, gone)
            clusters = np.searchsorted(kept, clusters[stays])
            centers = clustering.centers[kept]
            return self._search(
                Clustering.from_pairs(centers, nodes[stays], clusters, self.problem.n)
            )
        free = ~np.isin(nodes, clustering.centers)
        order = np.argsort(-fullness)
        hosts = self._with_room(clustering, order[np.isin(order, clusters[free])], change)
        inside = free & np.isin(clusters, hosts)
        sites = np.unique(
            nodes[inside][first_of_each(clusters[inside], self.rng.random(inside.sum()))]
        )
        search = self._search(clustering, k + len(sites))
        search.split(np.arange(k, k + len(sites)), sites)
        return search

    def attempt(self, clustering: Clustering, change: int, budget: Budget) -> Clustering:
        """`clustering` with that many clusters more, as near to the limits as `budget` gets it."""
        search = self.changed(clustering, change)
        search.seek_limits(TUNING.count_temperature, budget)
        return search.clustering()

    def improve(self, best: Clustering, budget: Budget) -> Clustering:
        """Step from a valid `best` towards the bound of the totals, within `budget`."""
        goal, sign = (self.bounds[1].sum(), 1) if self.most else (self.bounds[0].sum(), -1)
        # The fewest is often the bound itself. The most seldom is, and is best approached slowly.
        step = 1 + (int(TUNING.count_step * len(best.centers)) if self.most else self.problem.n)
        share = TUNING.attempt_share
        while budget.done < 1:
            k = len(best.centers)
            if abs(goal - k) <= TUNING.count_step * k * budget.done:
                break
            step = max(1, min(step, abs(goal - k)))
            found = self.attempt(best, sign * step, budget.up_to(share * budget.work))
            if self.score(found) < self.score(best):
                best, step = found, step + 1
                budget.control.progress(f"counting: {len(best.centers)} regions")
            else:
                share *= TUNING.attempt_growth if step == 1 else 1
                step //= 2
                if self.most:
                    # Dropping the poorest regions instead leaves as many, in better places.
                    extra = len(found.centers) - k
                    part = budget.up_to(share * budget.work)
                    best = min(self.attempt(found, -extra, part), best, key=self.score)
        return best


def find_count(
    problem: Problem,
    start: Clustering | None,
    effort: float,
    seed: int,
    control: Control,
    *,
    most: bool,
) -> Clustering:
    """A clustering with the `most` clusters or the fewest, from `start` or a greedy packing.

    A start that breaks a limit or shares nodes is returned as it is.
    """
    counting = _CountSearch(problem, np.random.default_rng(seed), most=most)
    budget = counting.counter.budget(
        TUNING.count_work * allowed_work(replace(problem, k=1), effort), control
    )
    best = start or counting.packed()
    if counting.score(best)[0] > 0 or best.members.nnz > problem.n:
        return best
    return counting.improve(best, budget.part(1))


def meet_limits(
    problem: Problem, start: Clustering, rng: np.random.Generator, work: float, control: Control
) -> Clustering:
    """The nearest to the limits that a search from `start` comes, when it ignores the costs."""
    counter = WorkCounter()
    search = LocalSearch(_without_costs(problem), start, rng, counter)
    budget = counter.budget(work, control)
    search.seek_limits(TUNING.count_temperature, budget.part(0.5))
    search.seek_limits(TUNING.rescue_temperature, budget)
    return search.clustering()
