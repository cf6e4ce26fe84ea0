"""Greedily turn an incomplete clustering, or arbitrary labels, into k connected clusters."""

from dataclasses import replace

import numpy as np

from ..._core.clustering import Clustering, assign_nearest
from ..._core.control import Control
from ..._core.graph import reachable_nodes
from ..._core.jit import Ints
from ..._core.numbering import match_numbers
from ..._core.problem import Problem
from ..._core.space import nearest_centers
from .local_search import LocalSearch, SearchContext
from .starts.from_labels import connected_clusters
from .starts.seeds import draw_weighted

# Maximum number of random sites that are tried for each new center.
_MAX_SITES = 40

# Trying a site takes a pass over the nodes. Fewer sites are tried if the passes for all centers
# would visit more than this number of nodes.
_MAX_VISITS = 10**7


def _candidate_sites(search: LocalSearch, j: int, n_random: int) -> list[int]:
    """Return nodes at which to try opening cluster `j`, with up to `n_random` expensive ones.

    If every node is a candidate, opening the cluster at the first site cannot raise the cost.
    """
    centers, state = search.centers[:j], search.state
    is_free = search.problem.is_candidate.copy()
    is_free[centers] = False
    # The member that is the most edges away from its center can leave without disconnecting others.
    largest = int(np.bincount(search.labels[is_free]).argmax())
    is_member = np.isin(search.nodes, state.node[state.cluster == largest])
    leaf = reachable_nodes(search.graph, [centers[largest]], is_member)[-1]
    costs = np.where(search.problem.is_candidate, search.node_costs(), 0)
    expensive = np.unique(draw_weighted(search.rng, costs, n_random))
    return [int(v) for v in [leaf, *expensive, is_free.argmax()] if is_free[v]]


def complete(problem: Problem, start: Clustering, control: Control) -> Clustering:
    """Grow the clusters of `start` over its unassigned nodes, and add clusters until there are k.

    The clusters must be connected, and each component must have one. Each new cluster is opened at
    the best of several sites. The result is deterministic.
    """
    rng = np.random.default_rng(0)
    if problem.graph is None:
        return _complete_without_graph(problem, start, rng)
    search = LocalSearch(problem, start, SearchContext(rng))
    n_sites = min(_MAX_SITES, 2 + _MAX_VISITS // (problem.n * problem.k))
    for j in range(len(start.centers), problem.k):
        before, outcomes = search.return_to_best(), []
        for site in _candidate_sites(search, j, 1 if control.expired else n_sites):
            search.restore(before)
            search.open_cluster(j, site)
            search.reset_best()
            outcomes.append(search.return_to_best())
        search.restore(min(outcomes, key=lambda snapshot: snapshot.score))
    return search.clustering()


def _complete_without_graph(
    problem: Problem, start: Clustering, rng: np.random.Generator
) -> Clustering:
    """Add centers greedily until there are k, and assign each node to its nearest center."""
    if len(start.centers) == problem.k and start.members.nnz == problem.n:
        return start
    nodes, centers = np.arange(problem.n), start.centers
    costs = problem.weight * nearest_centers(problem.space, nodes, centers)[1]
    while len(centers) < problem.k:
        # One site is certain not to be a center already.
        fallback = np.setdiff1d(problem.candidates, centers)[0]
        drawn = problem.candidates[draw_weighted(rng, costs[problem.candidates], _MAX_SITES)]
        sites = np.setdiff1d([fallback, *drawn], centers)
        costs_by_site = np.minimum(problem.distances(sites) * problem.weight, costs)
        best = costs_by_site.sum(axis=1).argmin()
        centers, costs = np.append(centers, sites[best]), costs_by_site[best]
    return assign_nearest(problem, centers)


def repair(problem: Problem, labels: Ints, control: Control) -> Clustering:
    """Return a partition into k connected clusters that preserves as much of `labels` as it can."""
    home = problem.rules.home
    # The cost of moving means nothing until the clusters have their numbers.
    problem = replace(problem, overlap=False, rules=problem.rules.without_moves())
    if home is None:
        return complete(problem, connected_clusters(problem, labels), control)
    remaining = np.where(home < problem.k, home, -1)
    repaired = complete(problem, connected_clusters(problem, remaining), control)
    return match_numbers(problem, repaired, home)
