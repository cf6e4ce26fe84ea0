"""Move clusters between the components of the graph, when the size limits require that.

Annealing cannot do this, because it only moves nodes across borders. A start can have the wrong
number of clusters in a component if it comes from the user, or from a coarse level, whose limits
are looser.
"""

import numpy as np

from ..._core.clustering import Clustering
from ..._core.jit import Ints
from ..._core.problem import Problem
from .local_search import LocalSearch, SearchContext
from .starts.seeds import allocate_clusters, scalar_size


def _count_by_component(problem: Problem, centers: Ints) -> Ints:
    """Return the number of `centers` in each component."""
    return np.bincount(problem.component[centers], minlength=problem.component.max() + 1)


def _can_reallocate(problem: Problem) -> bool:
    """Return whether `problem` has size limits, several components and a free center."""
    return problem.limits is not None and problem.centers is None and problem.component.max() > 0


def fix_allocation(problem: Problem, clustering: Clustering, context: SearchContext) -> Clustering:
    """Give each component a number of clusters that its total size allows.

    Return `clustering` itself if that holds already.
    """
    if not _can_reallocate(problem):
        return clustering
    counts = _count_by_component(problem, clustering.centers)
    target = allocate_clusters(problem, counts, *problem.cluster_counts())
    return _move_clusters(problem, clustering, target, context)


def vary_allocation(problem: Problem, clustering: Clustering, context: SearchContext) -> Clustering:
    """Add a cluster to each component with too large a cluster, and remove one where too small.

    A number of clusters that a component's total size allows can still be impossible, because of
    its shape or its large nodes. Return `clustering` itself if no other allocation is possible.
    """
    if problem.limits is None or not _can_reallocate(problem):
        return clustering
    sizes = clustering.cluster_sizes(problem.limits.size)
    min_size, max_size = problem.limits.interval
    centers = clustering.centers
    has_too_large = _count_by_component(problem, centers[(sizes > max_size).any(axis=1)]) > 0
    has_too_small = _count_by_component(problem, centers[(sizes < min_size).any(axis=1)]) > 0

    counts = _count_by_component(problem, centers)
    fewest, most = problem.cluster_counts()
    needs_more = has_too_large & ~has_too_small & (counts < most)
    needs_fewer = has_too_small & ~has_too_large & (counts > fewest)
    fewest, most = np.where(needs_more, counts + 1, fewest), np.where(needs_fewer, counts - 1, most)
    if not fewest.sum() <= problem.k <= most.sum():
        return clustering
    target = allocate_clusters(problem, counts, fewest, most)
    return _move_clusters(problem, clustering, target, context)


def _move_clusters(
    problem: Problem, clustering: Clustering, target: Ints, context: SearchContext
) -> Clustering:
    """Return a clustering with ``target[c]`` clusters in each component c.

    The smallest clusters are dissolved where there are too many, and the largest are split where
    there are too few. The new clusters take the numbers of the dissolved ones.
    """
    surplus = _count_by_component(problem, clustering.centers) - target
    if not surplus.any():
        return clustering
    size, component = scalar_size(problem), problem.component

    removed = []
    for j in np.argsort(clustering.cluster_sizes(size)):
        if j >= len(problem.fixed) and surplus[component[clustering.centers[j]]] > 0:
            surplus[component[clustering.centers[j]]] -= 1
            removed.append(j)
    kept = np.delete(np.arange(problem.k), removed)
    search = LocalSearch(
        problem, Clustering(clustering.centers[kept], clustering.members[:, kept]), context
    )

    receivers = np.repeat(np.arange(len(surplus)), -surplus)
    for j, receiver in enumerate(receivers, start=len(kept)):
        is_free = (component == receiver) & problem.is_candidate
        is_free[search.centers[:j]] = False
        sites = context.rng.permutation(np.flatnonzero(is_free))
        cluster_size = np.bincount(search.labels, size)
        site = sites[cluster_size[search.labels[sites]].argmax()]
        search.split(np.array([j]), np.array([site]))
    return search.clustering().reorder(np.argsort([*kept, *removed]))
