"""Rule out pairs of a center and a node before branching.

Each function returns a mask with a row for each candidate center and a column for each node.
"""

import numpy as np
from scipy.sparse.csgraph import dijkstra

from ..._core.graph import to_sparse
from ..._core.jit import Bools, Floats
from ..._core.problem import Problem


def oversized_pairs(problem: Problem) -> Bools:
    """Return the pairs for which every path from the center to the node exceeds the maximum size.

    Validi, Buchanan and Lykhovyd use the same rule for districting.
    """
    candidates = problem.candidates
    is_oversized = np.zeros((len(candidates), problem.n), bool)
    if problem.limits is None:
        return is_oversized
    for size, max_size in zip(problem.limits.size.T, problem.limits.interval[1].T, strict=True):
        # The least total size of a path from each center to each node, without the center.
        if problem.graph is None:
            path_size = np.where(candidates[:, None] == np.arange(problem.n), 0, size)
        else:
            lengths = to_sparse(problem.graph, size[problem.graph.indices])
            path_size = dijkstra(lengths, indices=candidates)
        is_oversized |= size[candidates, None] + path_size > max_size[:, None]
    return is_oversized


def redundant_pairs(problem: Problem, costs: Floats) -> Bools:
    """Return the pairs that some optimum does not use, because of duplicate samples.

    Duplicates are centers with identical `costs`. They are ranked, and a cluster that contains
    several can use the first as its center. If that is already the center of another cluster, the
    two can merge, and a single node can form a new cluster at no cost. So a center never needs to
    have a duplicate of an earlier rank in its cluster.

    The argument does not hold with fixed centers, or with both overlap and size limits.
    """
    if len(problem.fixed) or (problem.overlap and problem.limits is not None):
        return np.zeros(costs.shape, bool)
    group = np.unique(costs, axis=0, return_inverse=True)[1].ravel()
    degree = np.zeros(problem.n) if problem.graph is None else np.diff(problem.graph.indptr)
    rank = np.argsort(np.argsort(-degree, kind="stable"))
    return (group[:, None] == group) & (rank[:, None] > rank)
