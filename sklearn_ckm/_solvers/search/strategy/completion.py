"""Make a valid clustering of one that lacks nodes or clusters."""

import numpy as np

from ..._core.clustering import Clustering, assign_nearest
from ..._core.control import Control
from ..._core.graph import spread
from ..._core.problem import Problem
from ..._core.space import nearest
from .start import draw
from .walker import Walker

# For each new center, up to this many nodes are drawn in proportion to what they pay.
_SITES = 40


def _sites(walker: Walker, j: int) -> list[int]:
    """Nodes at which to try cluster `j`. Opening the first cannot raise the cost."""
    problem, centers = walker.problem, walker.centers[:j]
    free = np.ones(problem.n, bool)
    free[centers] = False
    # The node of a cluster that is the most edges from its center has nothing hanging on it.
    largest = int(np.bincount(walker.labels[free]).argmax())
    inside = np.isin(walker.nodes, walker.members(largest))
    leaf = spread(walker.state.graph, [centers[largest]], inside)[-1:]
    count = 1 if walker.control.expired else min(_SITES, 2 + 10**7 // (problem.n * problem.k))
    others = np.unique(draw(walker.rng, walker.paid(), count))
    return [v for v in np.r_[leaf, others, free.argmax()] if free[v]]


def complete(problem: Problem, start: Clustering, control: Control) -> Clustering:
    """Flood the nodes that `start` leaves out, and add centers where they save most."""
    rng = np.random.default_rng(0)
    if problem.graph is None:
        return _complete_without_graph(problem, start, rng)
    walker = Walker(problem, start, rng, control)
    limit = 3 * problem.n // problem.k + 20
    for j in range(len(start.centers), problem.k):
        before, best = walker.save(), None
        for site in _sites(walker, j):
            walker.open(j, site, limit)
            best = walker.save() if best is None else walker.keep_better(best)
            walker.restore(before)
        assert best is not None
        walker.restore(best)
    return walker.clustering()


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
