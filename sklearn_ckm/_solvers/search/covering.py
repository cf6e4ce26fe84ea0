"""Find centers that have every node within reach, and grow clusters around them.

Under a maximum distance, the local search treats a node out of reach as a very high cost. It can
keep a clustering valid, but it seldom makes one valid, because that takes several centers moving
together. So its starts come from the swaps of `moves.cover`, which solve the set cover problem.
"""

from dataclasses import dataclass, replace

import numpy as np

from ..._core.budget import Budget
from ..._core.clustering import Clustering, assign_nearest, best_of, nodes_out_of_reach
from ..._core.control import Control
from ..._core.coverage import list_coverage
from ..._core.graph import connected_pieces, reachable_nodes
from ..._core.jit import Floats, Ints, as_ints
from ..._core.numbering import match_numbers
from ..._core.problem import Problem
from ..._core.random import new_stream
from ..._core.space import paired_distances
from .budget import (
    MAX_OPERATIONS_PER_CALL,
    OPERATIONS_PER_CALL,
    OPERATIONS_PER_STEP,
    operation_budget,
)
from .local_search import LocalSearch, SearchContext
from .moves.cover import Cover, search_cover, set_sites
from .starts.seeds import seed_centers, singleton_clusters

# Operations for preparing the arrays of one entry of the lists.
_OPERATIONS_PER_ENTRY = 4


@dataclass(frozen=True)
class CoverParameters:
    """The search for centers under a maximum distance."""

    # What each swap adds to the penalty of an uncovered node, as a fraction of the cost of a node
    # of mean weight at the mean distance. More finds a cover sooner, but a more expensive one.
    penalty_step: float = 0.3
    # Temperature for swaps between valid covers, in that same unit.
    temperature: float = 1.0
    # Fraction of the budget of each start, and of each refinement, that goes to the swaps.
    budget_fraction: float = 0.5
    # Operations for finding a first cover if the budget has ended without one. Without a cover the
    # whole fit fails, so this does not depend on the effort.
    extra_operations: float = 2e7
    # Operations for finding the fewest centers, as a multiple of those for an ordinary search.
    count_budget_ratio: float = 3.0
    # Number of further covers that are tried if the search has left nodes out of reach.
    n_rescue_attempts: int = 4
    # Starting temperature for the annealing of each such attempt, in temperature units.
    rescue_temperature: float = 0.7


class CoverSearch:
    """Swaps centers among the sites of one set of lists, which includes the `required` centers."""

    def __init__(
        self, problem: Problem, required: Ints, context: SearchContext, parameters: CoverParameters
    ) -> None:
        self.problem, self.context, self.parameters = problem, context, parameters
        coverage = list_coverage(problem, required, context.rng)
        self.sites, self.lists = coverage.sites, coverage.distances
        self.options = self.lists.tocsc()
        self.site_of = np.full(problem.n, -1, np.int64)
        self.site_of[self.sites] = np.arange(len(self.sites))

    def _new_cover(self, sites: Ints, weight: Floats) -> Cover:
        """Return the kernels' state with `sites` open, and with the costs that `weight` gives."""
        n, k, lists = self.problem.n, len(sites), self.lists
        self.context.counter.operations += OPERATIONS_PER_STEP + _OPERATIONS_PER_ENTRY * lists.nnz
        unit = float(weight.mean() * lists.data.sum() / max(lists.nnz, 1)) or 1.0
        # On a coarse level, some nodes may have no site at all. Only the others count as uncovered.
        coverable = np.flatnonzero(np.diff(self.options.indptr))
        position = np.zeros(n, np.int64)
        position[coverable] = np.arange(len(coverable))
        cover = Cover(
            starts=lists.indptr,
            entry_node=lists.indices,
            entry_cost=lists.data * weight[lists.indices],
            option_starts=self.options.indptr,
            options=self.options.indices,
            n_fixed=len(self.problem.fixed),
            site=np.full(k, -1, np.int64),
            cluster_of_site=np.full(len(self.sites), -1, np.int64),
            tabu_until=np.zeros(len(self.sites), np.int64),
            first_entry=np.full(n, -1, np.int64),
            next_entry=np.empty(lists.nnz, np.int32),
            entry_cluster=np.empty(lists.nnz, np.int32),
            nearest=np.full(n, -1, np.int64),
            nearest_cost=np.zeros(n),
            second_cost=np.zeros(n),
            # The kernels rely on a node's penalty being higher than its cost at any site.
            penalty=weight * lists.data.max(initial=0) + self.parameters.penalty_step * unit,
            penalty_step=self.parameters.penalty_step * unit,
            temperature=self.parameters.temperature * unit,
            uncovered=coverable,
            position=position,
            n_uncovered=len(coverable),
            closing_cost=np.zeros(k),
            refund=np.zeros(k),
            touched=np.zeros(k, np.int64),
            best_site=sites.copy(),
            best_n_uncovered=n + 1,
            stream=new_stream(self.context.rng),
        )
        set_sites(cover, np.arange(k, dtype=np.int64), as_ints(sites))
        return cover

    def _swap(self, cover: Cover, operations: float, *, stop_if_covered: bool) -> None:
        """Make one call of the kernel, for at most `operations`, and count them."""
        before = cover.operations
        limit = before + int(min(operations, MAX_OPERATIONS_PER_CALL))
        search_cover(cover, limit, stop_if_covered)
        self.context.counter.operations += OPERATIONS_PER_CALL + cover.operations - before

    def covers_all(self, centers: Ints) -> bool:
        """Return whether `centers`, which must be sites, cover every node."""
        return len(np.unique(self.lists[self.site_of[centers]].indices)) == self.problem.n

    def random_centers(self) -> Ints:
        """Return random centers that are all sites."""
        rules = replace(self.problem.rules, is_candidate=self.site_of >= 0)
        return seed_centers(replace(self.problem, rules=rules), self.context.rng)

    def improve(self, centers: Ints, budget: Budget, *, ignore_costs: bool = False) -> Ints:
        """Return the cheapest centers that cover all nodes, or else those that come nearest.

        The swaps begin with `centers`, which must be sites. With `ignore_costs`, they end at the
        first cover.
        """
        problem = self.problem
        if problem.centers is not None:
            return centers
        weight = np.zeros(problem.n) if ignore_costs else problem.weight
        cover = self._new_cover(self.site_of[centers], weight)
        while budget.fraction_used < 1 and not (ignore_costs and cover.best_n_uncovered == 0):
            self._swap(cover, budget.work - budget.spent + 1, stop_if_covered=ignore_costs)
        if cover.best_n_uncovered > 0:
            self._swap(cover, self.parameters.extra_operations, stop_if_covered=True)
        found = self.sites[cover.best_site]
        return found if problem.covers_all_components(found) else centers

    def find_fewest(self, at_least: int, budget: Budget) -> Ints:
        """Return as few centers as possible that cover all nodes, but no fewer than `at_least`.

        Starting from a greedy cover, it closes one site and swaps until all nodes are covered
        again, for as long as that succeeds.
        """
        n_fixed = len(self.problem.fixed)
        sites = self._cover_greedily()
        cover = self._new_cover(sites, np.zeros(self.problem.n))
        while len(sites) > max(at_least, n_fixed + 1) and budget.fraction_used < 1:
            closable = n_fixed + np.flatnonzero(cover.site[n_fixed:] >= 0)
            cheapest = closable[cover.closing_cost[closable].argmin()]
            set_sites(cover, as_ints([cheapest]), as_ints([-1]))
            while cover.n_uncovered > 0 and budget.fraction_used < 1:
                self._swap(cover, budget.work - budget.spent + 1, stop_if_covered=True)
            if cover.n_uncovered == 0:
                sites = cover.site[cover.site >= 0]
                budget.control.progress(f"covering: {len(sites)} centers")
        return self.sites[sites]

    def _cover_greedily(self) -> Ints:
        """Return the fixed sites and, for each node that is still uncovered, its largest site."""
        lists, options = self.lists, self.options
        list_length, is_covered = np.diff(lists.indptr), np.zeros(self.problem.n, bool)
        sites = self.site_of[self.problem.fixed].tolist()
        is_covered[lists[sites].indices] = True
        for v in np.argsort(np.diff(options.indptr), kind="stable"):
            if not is_covered[v]:
                choices = options.indices[options.indptr[v] : options.indptr[v + 1]]
                site = choices[list_length[choices].argmax()]
                is_covered[lists.indices[lists.indptr[site] : lists.indptr[site + 1]]] = True
                sites.append(site)
        return as_ints(sites)


def clusters_around(problem: Problem, centers: Ints) -> Clustering:
    """Return a start with the given centers, for `LocalSearch.load` to grow."""
    if problem.graph is None:
        return assign_nearest(problem, centers)
    return singleton_clusters(problem, centers)


def _keep_unaffected_nodes(problem: Problem, old: Clustering, centers: Ints) -> Clustering:
    """Return what can stay of the partition `old` once its centers are replaced by `centers`.

    A node becomes unassigned if it is out of reach, if a center that has moved is now its nearest,
    or if it is cut off from its center. The others keep their clusters, so that the sizes and the
    borders that earlier stages have found are not lost.
    """
    if problem.graph is None:
        return assign_nearest(problem, centers)
    nodes, labels = old.pairs()
    labels, own = labels.copy(), centers[labels]
    distances = paired_distances(problem.space, nodes, own)
    is_affected = problem.rules.is_out_of_reach(nodes, own, distances)
    for center in centers[centers != old.centers]:
        is_affected |= problem.distances(np.array([center]))[0] < distances
    labels[is_affected] = -1
    labels[centers] = np.arange(problem.k)
    piece = connected_pieces(problem.graph, labels)
    kept = np.flatnonzero(np.isin(piece, piece[centers]))
    return Clustering.from_pairs(centers, kept, labels[kept], problem.n)


def bring_within_reach(
    problem: Problem,
    start: Clustering,
    budget: Budget,
    context: SearchContext,
    parameters: CoverParameters,
) -> Clustering:
    """Move the centers of the partition `start` if it has nodes out of reach.

    The result may leave nodes unassigned, for `LocalSearch.load` to assign.
    """
    if len(nodes_out_of_reach(problem, start)) == 0:
        return start
    covers = CoverSearch(problem, start.centers, context, parameters)
    centers = covers.improve(start.centers, budget.part(parameters.budget_fraction))
    return _keep_unaffected_nodes(problem, start, centers)


def _all_covered_nodes(problem: Problem, centers: Ints) -> Clustering:
    """Return overlapping clusters, each of which holds every node that its center covers."""
    assert problem.graph is not None
    clusters = [
        reachable_nodes(problem.graph, [center], np.isfinite(problem.costs(np.array([center]))[0]))
        for center in centers
    ]
    return Clustering.from_sets(centers, clusters, problem.n)


def grow_clusters(problem: Problem, centers: Ints, context: SearchContext) -> Clustering:
    """Grow clusters around `centers`, with all nodes within reach if that is simple.

    With overlap, it always is if the centers cover all nodes.
    """
    partition = replace(problem, overlap=False)
    found = LocalSearch(partition, clusters_around(problem, centers), context).clustering()
    if problem.overlap and problem.graph is not None and len(nodes_out_of_reach(problem, found)):
        shared = _all_covered_nodes(problem, centers)
        if np.diff(shared.members.indptr).all():
            found = shared
    home = problem.rules.home
    return found if home is None else match_numbers(problem, found, home)


def reach_all_nodes(
    problem: Problem,
    start: Clustering,
    operations: float,
    control: Control,
    context: SearchContext,
    parameters: CoverParameters,
) -> Clustering:
    """Look for a clustering with all nodes within reach, after the main search has found none.

    The size limits are ignored. Each attempt finds a cover without regard to cost, the first one
    from the centers of `start`. A cover need not allow a partition, because two clusters may need
    the same node for their paths. So the clusters are then annealed.
    """
    problem = replace(problem, limits=None)
    covers = CoverSearch(problem, start.centers, context, parameters)
    best, centers = start, start.centers
    for _ in range(parameters.n_rescue_attempts):
        budget = context.counter.budget(operations, control)
        centers = covers.improve(
            centers, budget.part(parameters.budget_fraction), ignore_costs=True
        )
        found = grow_clusters(problem, centers, context)
        if len(nodes_out_of_reach(problem, found)) > 0 and covers.covers_all(centers):
            search = LocalSearch(problem, found, context)
            search.calibrate_temperature()
            search.anneal_and_perturb(parameters.rescue_temperature, budget, None)
            found = search.finish(budget)
        best = best_of(problem, [best, found])
        if len(nodes_out_of_reach(problem, best)) == 0 or control.expired:
            break
        centers = covers.random_centers()
    return best


def find_fewest_centers(
    problem: Problem, at_least: int, effort: float, seed: int, control: Control
) -> Clustering:
    """Return clusters around as few centers as possible that cover all nodes.

    Costs and size limits are ignored, and so is `problem.k`. Every node must be covered by some
    candidate. The search stops early if it gets down to `at_least` centers. Without overlap, the
    clusters may still have a few nodes out of reach.
    """
    context, parameters = SearchContext(np.random.default_rng(seed)), CoverParameters()
    operations = operation_budget(replace(problem, k=1, limits=None), effort)
    operations = max(parameters.count_budget_ratio * operations, parameters.extra_operations)
    covers = CoverSearch(problem, problem.fixed, context, parameters)
    centers = covers.find_fewest(at_least, context.counter.budget(operations, control))
    problem = replace(problem, k=len(centers), limits=None, rules=problem.rules.without_moves())
    return grow_clusters(problem, centers, context)
