"""Rule out pairs of a center and a node before branching.

Each function returns a mask with a row for each of `centers` and a column for each node.
"""

import numpy as np
from scipy.sparse.csgraph import dijkstra

from ..._core.graph import to_sparse
from ..._core.jit import Bools, Ints
from ..._core.problem import Problem


def oversized_pairs(problem: Problem, centers: Ints) -> Bools:
    """Return the pairs for which every path from the center to the node exceeds the maximum size.

    Validi, Buchanan and Lykhovyd use the same rule for districting.
    """
    is_oversized = np.zeros((len(centers), problem.n), bool)
    if problem.limits is None:
        return is_oversized
    for size, max_size in zip(problem.limits.size.T, problem.limits.interval[1].T, strict=True):
        # The least total size of a path from each center to each node, without the center.
        if problem.graph is None:
            path_size = np.where(centers[:, None] == np.arange(problem.n), 0, size)
        else:
            lengths = to_sparse(problem.graph, size[problem.graph.indices])
            path_size = dijkstra(lengths, indices=centers)
        is_oversized |= size[centers, None] + path_size > max_size[:, None]
    return is_oversized


def redundant_pairs(problem: Problem, centers: Ints) -> Bools:
    """Return the pairs that some optimum does not use, because of duplicate samples.

    Duplicates are centers with identical costs. They are ranked, and a cluster that contains
    several can use the first as its center. If that is already the center of another cluster, the
    two can merge, and a single node can form a new cluster at no cost. So a center never needs to
    have a duplicate of an earlier rank in its cluster.

    The argument does not hold with fixed centers, with a cost of moving, or with both overlap and
    size limits.
    """
    is_redundant = np.zeros((len(centers), problem.n), bool)
    has_moves = problem.rules.home is not None
    if len(problem.fixed) or has_moves or (problem.overlap and problem.limits is not None):
        return is_redundant
    group = np.unique(problem.costs(centers), axis=0, return_inverse=True)[1].ravel()
    degree = np.zeros(problem.n) if problem.graph is None else np.diff(problem.graph.indptr)
    rank = np.argsort(np.argsort(-degree[centers], kind="stable"))
    is_redundant[:, centers] = (group[:, None] == group) & (rank[:, None] > rank)
    return is_redundant
