"""Find as many clusters as a minimum size allows, or as few as a maximum size allows.

The first is known as the max-p problem. Both searches ignore the costs. They pack regions greedily,
and then repeatedly add or remove some. Annealing passes the resulting deficit or surplus to
clusters that have slack. If that fails, the next attempt takes a smaller step.
"""

from dataclasses import dataclass, replace

import numpy as np

from ..._core.budget import Budget
from ..._core.clustering import Clustering, score
from ..._core.control import Control
from ..._core.graph import argmin_by_group, from_edges
from ..._core.jit import Floats, Ints
from ..._core.problem import Problem
from ..._core.space import EUCLIDEAN, dense_space
from .budget import operation_budget
from .local_search import LocalSearch, SearchContext
from .starts.packing import pack_regions


@dataclass(frozen=True)
class CountParameters:
    """The search for the largest or smallest number of clusters."""

    # Operations for this search, as a multiple of those for an ordinary search.
    budget_ratio: float = 3.0
    # Fraction of those operations for one attempt at another number of clusters.
    attempt_fraction: float = 0.04
    # Factor by which attempts get longer after a step of a single cluster has failed.
    attempt_growth: float = 1.3
    # Fraction of the clusters that the first step adds. The search also stops once it is within
    # this fraction of the bound, scaled by the budget used, since the last few are seldom found.
    step_fraction: float = 0.005
    # Annealing temperature, in cut edges. It is low enough to keep the regions compact.
    temperature: float = 0.5
    # Each cluster's size is multiplied by a random factor between this and 1 when choosing which to
    # split or remove, so that a repeated attempt changes other clusters.
    min_random_factor: float = 0.8


def without_costs(problem: Problem) -> Problem:
    """Return `problem` with no cost for distances or moves, and a penalty of 1 on each cut edge.

    The penalty keeps the regions compact, so that they can give away nodes and stay connected.
    """
    penalty = None if problem.graph is None else np.ones(len(problem.graph.indices))
    problem = replace(problem, arc_penalty=penalty, rules=problem.rules.without_moves())
    if problem.rules.restricts_reach:  # which needs the true distances
        return replace(problem, weight=np.zeros(problem.n))
    return replace(problem, space=dense_space(EUCLIDEAN, np.zeros((problem.n, 1))))


class _CountAnnealer:
    """Raises the number of clusters if `maximize` is true, and otherwise lowers it."""

    def __init__(
        self,
        problem: Problem,
        context: SearchContext,
        parameters: CountParameters,
        *,
        maximize: bool,
    ) -> None:
        assert problem.limits is not None
        self.context, self.parameters, self.maximize = context, parameters, maximize
        self.problem, self.limits = replace(without_costs(problem), overlap=False), problem.limits
        # For each component, the range of the number of clusters that its total size allows.
        self.min_counts, self.max_counts = problem.cluster_counts()

    def _local_search(self, start: Clustering, k: int) -> LocalSearch:
        """Return a local search for `k` clusters that begins with `start`."""
        return LocalSearch(replace(self.problem, k=k), start, self.context)

    def rank(self, clustering: Clustering) -> tuple[float, int]:
        """Return a sort key: first the violation of the limits, then the number of clusters."""
        k = len(clustering.centers)
        excess = score(replace(self.problem, k=k, arc_penalty=None), clustering).excess
        return excess, -k if self.maximize else k

    def pack(self) -> Clustering:
        """Return a greedy packing, in which left-over nodes have joined neighboring regions."""
        problem, rng = self.problem, self.context.rng
        # Without a graph, pack along a random path.
        order = rng.permutation(problem.n)
        graph = problem.graph or from_edges(order[1:], order[:-1], problem.n)
        labels = pack_regions(problem, graph, rng, stop_at_min_size=self.maximize)

        # A component without any region becomes one region.
        is_uncovered = ~np.isin(problem.component, problem.component[labels >= 0])
        labels[is_uncovered] = problem.n + problem.component[is_uncovered]
        nodes = np.flatnonzero(labels >= 0)
        clusters = np.unique(labels[nodes], return_inverse=True)[1]
        centers = nodes[argmin_by_group(clusters, ~np.isin(nodes, problem.fixed))]
        start = Clustering.from_pairs(centers, nodes, clusters, problem.n).with_fixed_first(
            problem.fixed
        )
        return self._local_search(start, len(centers)).clustering()

    def _relative_sizes(self, clustering: Clustering) -> Floats:
        """Return each cluster's size over the limit that bounds the count, with random noise."""
        limit = (self.limits.min_size if self.maximize else self.limits.max_size)[0]
        is_set = (limit > 0) & np.isfinite(limit)
        ratios = clustering.cluster_sizes(self.limits.size)[:, is_set] / limit[is_set]
        if self.maximize:
            tightest = ratios.min(axis=1, initial=np.inf)
        else:
            tightest = ratios.max(axis=1, initial=0)
        noise = self.context.rng.uniform(self.parameters.min_random_factor, 1, len(tightest))
        return tightest * noise

    def _first_allowed(self, clustering: Clustering, candidates: Ints, change: int) -> Ints:
        """Return up to ``abs(change)`` of the `candidates` to split or, if it is negative, remove.

        They are taken in order, skipping those whose component would get too many or too few.
        """
        component = self.problem.component[clustering.centers]
        counts = np.bincount(component, minlength=len(self.min_counts))
        slack = self.max_counts - counts if change > 0 else counts - self.min_counts
        # Number the candidates within each component.
        order = np.argsort(component[candidates], kind="stable")
        sorted_components = component[candidates][order]
        number = np.empty(len(candidates), np.int64)
        number[order] = np.arange(len(order)) - np.searchsorted(
            sorted_components, sorted_components
        )
        return candidates[number < slack[component[candidates]]][: abs(change)]

    def _remove_clusters(self, clustering: Clustering, count: int) -> LocalSearch:
        """Return a search in which up to `count` of the smallest clusters have been dissolved."""
        nodes, clusters = clustering.pairs()
        by_size = np.argsort(self._relative_sizes(clustering))
        removed = self._first_allowed(
            clustering, by_size[by_size >= len(self.problem.fixed)], -count
        )
        kept = np.setdiff1d(np.arange(len(clustering.centers)), removed)
        stays = ~np.isin(clusters, removed)
        renumbered = np.searchsorted(kept, clusters[stays])
        start = Clustering.from_pairs(
            clustering.centers[kept], nodes[stays], renumbered, self.problem.n
        )
        return self._local_search(start, len(kept))

    def _add_clusters(self, clustering: Clustering, count: int) -> LocalSearch:
        """Return a search in which up to `count` of the largest clusters have been split."""
        k, (nodes, clusters) = len(clustering.centers), clustering.pairs()
        by_size = np.argsort(-self._relative_sizes(clustering))
        is_free = ~np.isin(nodes, clustering.centers)
        to_split = self._first_allowed(
            clustering, by_size[np.isin(by_size, clusters[is_free])], count
        )
        # Draw one node other than the center from each of those clusters.
        is_possible = is_free & np.isin(clusters, to_split)
        keys = self.context.rng.random(is_possible.sum())
        sites = np.unique(nodes[is_possible][argmin_by_group(clusters[is_possible], keys)])
        search = self._local_search(clustering, k + len(sites))
        search.split(np.arange(k, k + len(sites)), sites)
        return search

    def _attempt(self, clustering: Clustering, change: int, budget: Budget) -> Clustering:
        """Change the number of clusters by up to `change`, and anneal toward the size limits."""
        if change < 0:
            search = self._remove_clusters(clustering, -change)
        else:
            search = self._add_clusters(clustering, change)
        search.anneal_until_feasible(self.parameters.temperature, budget)
        return search.clustering()

    def improve(self, best: Clustering, budget: Budget) -> Clustering:
        """Move the number of clusters of the valid partition `best` toward its bound."""
        parameters = self.parameters
        # The smallest number is often the bound itself, so that is tried first. The largest number
        # seldom is, and is approached in small steps.
        if self.maximize:
            bound, direction = self.max_counts.sum(), 1
            step = 1 + int(parameters.step_fraction * len(best.centers))
        else:
            bound, direction = self.min_counts.sum(), -1
            step = self.problem.n
        fraction = parameters.attempt_fraction
        while budget.fraction_used < 1:
            k = len(best.centers)
            if abs(bound - k) <= parameters.step_fraction * k * budget.fraction_used:
                break
            step = max(1, min(step, abs(bound - k)))
            found = self._attempt(best, direction * step, budget.up_to(fraction * budget.work))
            if self.rank(found) < self.rank(best):
                best, step = found, step + 1
                budget.control.progress(f"counting: {len(best.centers)} regions")
                continue
            if step == 1:
                fraction *= parameters.attempt_growth
            step //= 2
            if self.maximize:
                # Removing the failed attempt's smallest clusters gives a better layout of k.
                n_added = len(found.centers) - k
                reduced = self._attempt(found, -n_added, budget.up_to(fraction * budget.work))
                best = min(reduced, best, key=self.rank)
        return best


def find_count(
    problem: Problem,
    start: Clustering | None,
    effort: float,
    seed: int,
    control: Control,
    *,
    maximize: bool,
) -> Clustering:
    """Return a partition with the most clusters if `maximize` is true, and else the fewest.

    The search begins with `start` or, if that is None, with a greedy packing. If this first
    clustering violates the limits or has overlap, it is returned unchanged.
    """
    context, parameters = SearchContext(np.random.default_rng(seed)), CountParameters()
    search = _CountAnnealer(problem, context, parameters, maximize=maximize)
    operations = parameters.budget_ratio * operation_budget(replace(problem, k=1), effort)
    budget = context.counter.budget(operations, control)
    best = start or search.pack()
    excess, _ = search.rank(best)
    has_overlap = best.members.nnz > problem.n
    if excess > 0 or has_overlap:
        return best
    return search.improve(best, budget.part(1))
