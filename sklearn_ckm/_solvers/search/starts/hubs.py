"""A start for graphs with hubs, where the best overlapping clusters resemble no partition."""

import numpy as np
from scipy.sparse.csgraph import dijkstra

from ...._core.clustering import Clustering
from ...._core.graph import to_sparse
from ...._core.problem import Problem
from ..tuning import TUNING


def linking_work(problem: Problem) -> float:
    """The work of `link_up`; infinite if the graph has no hub that makes it worth trying."""
    if problem.graph is None or np.diff(problem.graph.indptr).max() < 2 * np.sqrt(problem.n):
        return np.inf
    return problem.k * (TUNING.setup_work + TUNING.item_work * len(problem.graph.indices))


def link_up(problem: Problem, loose: Clustering) -> Clustering | None:
    """Connect the clusters of a partition by cheapest paths; None if a component lacks one."""
    assert problem.graph is not None
    sets = []
    for j, center in enumerate(loose.centers):
        inside = loose.members.indices == j
        lengths = np.where(inside, 0, problem.costs(loose.centers[[j]])[0])[problem.graph.indices]
        previous = dijkstra(
            to_sparse(problem.graph, lengths), indices=center, return_predecessors=True
        )[1]
        inside &= problem.component == problem.component[center]
        added = np.flatnonzero(inside)
        while len(added):
            added = np.unique(previous[added[added != center]])
            added = added[~inside[added]]
            inside[added] = True
        sets.append(np.flatnonzero(inside))
    covered = np.isin(problem.component, problem.component[loose.centers]).all()
    return Clustering.from_sets(loose.centers, sets, problem.n) if covered else None
