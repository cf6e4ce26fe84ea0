"""Greedy repair: make a valid clustering of one that lacks nodes or clusters, or of any labels."""

from dataclasses import replace

import numpy as np

from ...._core.clustering import Clustering, assign_nearest
from ...._core.control import Control
from ...._core.graph import spread
from ...._core.jit import Ints
from ...._core.problem import Problem
from ...._core.space import nearest
from ..starts.seeds import connected_parts, draw
from .allowance import WorkCounter
from .local_search import LocalSearch

# For each new center, up to this many nodes are drawn in proportion to what they pay, and
# fewer where that would look at more than `_VISITS` nodes for all centers together.
_SITES = 40
_VISITS = 10**7


def _sites(search: LocalSearch, j: int, count: int) -> list[int]:
    """Nodes at which to try cluster `j`. Opening the first cannot raise the cost."""
    centers, state = search.centers[:j], search.state
    free = np.ones(search.problem.n, bool)
    free[centers] = False
    # The node of a cluster that is the most edges from its center has nothing hanging on it.
    largest = int(np.bincount(search.labels[free]).argmax())
    inside = np.isin(search.nodes, state.node[state.cluster == largest])
    leaf = spread(search.graph, [centers[largest]], inside)[-1:]
    others = np.unique(draw(search.rng, search.paid(), count))
    return [v for v in np.r_[leaf, others, free.argmax()] if free[v]]


def complete(problem: Problem, start: Clustering, control: Control) -> Clustering:
    """Grow `start` over the nodes that it leaves out, and add centers where they save most."""
    rng = np.random.default_rng(0)
    if problem.graph is None:
        return _complete_without_graph(problem, start, rng)
    search = LocalSearch(problem, start, rng, WorkCounter())
    count = min(_SITES, 2 + _VISITS // (problem.n * problem.k))
    for j in range(len(start.centers), problem.k):
        before, outcomes = search.best(), []
        for site in _sites(search, j, 1 if control.expired else count):
            search.restore(before)
            search.open_cluster(j, site)
            search.begin()
            outcomes.append(search.best())
        search.restore(min(outcomes, key=lambda snapshot: snapshot.score))
    return search.clustering()


def _complete_without_graph(
    problem: Problem, start: Clustering, rng: np.random.Generator
) -> Clustering:
    if len(start.centers) == problem.k and start.members.nnz == problem.n:
        return start
    centers = start.centers
    paid = problem.weight * nearest(problem.space, np.arange(problem.n), centers)[1]
    while len(centers) < problem.k:
        spare = np.delete(np.arange(problem.n), centers)[0]
        sites = np.setdiff1d(np.r_[spare, draw(rng, paid, _SITES)], centers)
        offers = np.minimum(problem.costs(sites), paid)
        best = offers.sum(axis=1).argmin()
        centers, paid = np.r_[centers, sites[best]], offers[best]
    return assign_nearest(problem, centers)


def repair(problem: Problem, labels: Ints, control: Control) -> Clustering:
    """A partition into k connected clusters that keeps what it can of `labels`."""
    problem = replace(problem, overlap=False)
    return complete(problem, connected_parts(problem, labels), control)
