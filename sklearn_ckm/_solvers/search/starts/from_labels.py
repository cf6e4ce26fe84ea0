"""Extract connected clusters from labels of any origin, such as the user's `init`."""

import numpy as np

from ...._core.clustering import Clustering
from ...._core.graph import argmin_by_group, connected_pieces
from ...._core.jit import Ints
from ...._core.problem import Problem
from ...._core.space import medoid

# Maximum operations for the medoids of all clusters. Beyond it, only some members are candidates.
_MAX_MEDOID_OPERATIONS = 4e8


def _number_pieces(problem: Problem, labels: Ints) -> Ints:
    """Number the connected sets of nodes that have the same label, from 0."""
    if problem.graph is None:
        return np.unique(labels, return_inverse=True)[1]
    return connected_pieces(problem.graph, labels)


def connected_clusters(problem: Problem, labels: Ints) -> Clustering:
    """Return at most k connected pieces of the clusters in `labels`, centered at their medoids.

    The other nodes are left unassigned. Pieces are chosen in this order:

    1. The piece of each fixed center.
    2. The largest piece of each component that has no fixed center.
    3. The largest piece of each label, from large to small. The label -1 comes last.

    A piece without a candidate center is never chosen.
    """
    piece, fixed = _number_pieces(problem, labels), problem.fixed
    # If a piece has several fixed centers, all but the first become pieces of their own.
    repeated = np.delete(fixed, np.unique(piece[fixed], return_index=True)[1])
    if len(repeated) > 0:
        piece[repeated] = problem.n + np.arange(len(repeated))
        piece = _number_pieces(problem, piece)
    fixed_pieces = piece[fixed]

    sizes = np.bincount(piece)
    first_node = np.unique(piece, return_index=True)[1]
    has_candidate = np.bincount(piece, problem.is_candidate) > 0
    rank = np.where(labels[first_node] >= 0, -sizes, problem.n - sizes)
    rank[~has_candidate] = problem.n
    rank[fixed_pieces] = -problem.n - 1
    required = np.setdiff1d(argmin_by_group(problem.component[first_node], rank), fixed_pieces)
    optional = np.setdiff1d(
        argmin_by_group(labels[first_node] + 1, rank), [*required, *fixed_pieces]
    )
    optional = optional[has_candidate[optional]]
    optional = optional[np.argsort(rank[optional], kind="stable")]
    free_pieces = np.sort(np.concatenate([required, optional])[: problem.k - len(fixed)])

    order, stops = np.argsort(piece, kind="stable"), np.cumsum(sizes)
    clusters = [order[stops[p] - sizes[p] : stops[p]] for p in [*fixed_pieces, *free_pieces]]
    n_candidates = np.bincount(piece, problem.is_candidate)[free_pieces]
    exact_operations = (sizes[free_pieces] * n_candidates).sum() * problem.space.distance_work
    stride = 1 + int(exact_operations / _MAX_MEDOID_OPERATIONS)
    medoids = [
        medoid(
            problem.space, problem.weight, members, members[problem.is_candidate[members]][::stride]
        )[0]
        for members in clusters[len(fixed) :]
    ]
    return Clustering.from_sets([*fixed, *medoids], clusters, problem.n)
