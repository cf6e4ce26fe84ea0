"""Test whether neighboring samples are more similar than independent noise would make them.

If they are not, the data has no regions, and ``n_clusters="auto"`` has nothing to count. The tests
allow for heavy-tailed noise: they use only ranks, or assume tails as heavy as Cauchy's.
"""

import numpy as np
import scipy.sparse as sp
from scipy.special import ndtri
from scipy.stats import poisson, rankdata

from .._core.graph import Graph, to_sparse
from .._core.jit import Floats, Ints
from .._core.reduction import subsample_edges

# Probability that `is_autocorrelated` mistakes independent noise for autocorrelated data.
_FALSE_ALARM_RATE = 0.002

# Number of edges that are sampled to estimate a correlation between neighbors. Its standard error
# is then below 0.01.
_N_SAMPLED_EDGES = 20_000

# Upper bound on the probability that `has_adjacent_outliers` is true for independent noise. It is
# high enough for two adjacent outliers among a thousand samples to be significant.
_OUTLIER_FALSE_ALARM_RATE = 0.02

# Numbers of most extreme samples whose adjacency is tested. A larger patch shows in the ranks.
_OUTLIER_COUNTS = 2, 3, 4, 8, 16, 32, 64, 128, 256


def sample_neighbor_pairs(graph: Graph) -> tuple[Ints, Ints, Ints]:
    """Sample edges. Return the nodes that they touch, and their two ends as indices into those."""
    endpoints = np.concatenate(subsample_edges(graph, 0, _N_SAMPLED_EDGES))
    nodes, endpoints = np.unique(endpoints, return_inverse=True)
    heads, tails = endpoints.reshape(2, -1)
    return nodes, heads, tails


def is_autocorrelated(X: Floats, graph: Graph) -> bool:
    """Return whether the rank correlation between neighbors is significant.

    The correlation is tested for each feature, with a Bonferroni correction, and for the sum over
    all features, which finds a faint signal that many of them share.
    """
    samples, heads, tails = sample_neighbor_pairs(graph)
    normal_scores = ndtri(rankdata(X[samples], axis=0) / (len(samples) + 1))
    normal_scores = normal_scores[:, (normal_scores != normal_scores[:1]).any(axis=0)]
    if normal_scores.size == 0:
        return False
    normal_scores = (normal_scores - normal_scores.mean(axis=0)) / normal_scores.std(axis=0)

    # For independent noise, each feature's z-score is standard normal.
    z_scores = (normal_scores[heads] * normal_scores[tails]).sum(axis=0) / np.sqrt(len(heads))
    std_of_sum = np.linalg.norm(normal_scores.T @ normal_scores / len(normal_scores))
    rate_per_test = _FALSE_ALARM_RATE / 2
    return bool(
        z_scores.max() > -ndtri(rate_per_test / len(z_scores))
        or z_scores.sum() / std_of_sum > -ndtri(rate_per_test)
    )


def has_adjacent_outliers(X: Floats, graph: Graph) -> bool:
    """Return whether the most extreme samples of the centered X have more edges than by chance.

    This finds a short step in a series, or a small patch on a map. However far out their values
    are, they have too few samples to change the rank correlation.
    """
    scale = np.abs(X).max(axis=0)
    if not scale.any() or len(graph.indices) == 0:
        return False
    X = X[:, scale > 0] / scale[scale > 0]  # so that squares neither overflow nor vanish
    extremeness = (np.abs(X) / np.linalg.norm(X, axis=0)).max(axis=1)
    descending = np.sort(extremeness)[::-1]
    adjacency, degrees = to_sparse(graph), np.diff(graph.indptr).astype(np.float64)
    for count in _OUTLIER_COUNTS:
        if 2 * count > len(X):
            break
        outliers = np.flatnonzero(extremeness >= descending[count - 1])  # with all that are tied
        n_edges = adjacency[outliers][:, outliers].nnz // 2
        # The expected number of edges between them, in a random graph with the same degrees.
        own = degrees[outliers]
        expected = (own.sum() ** 2 - own @ own) / (2 * degrees.sum())
        if poisson.sf(n_edges - 1, expected) < _OUTLIER_FALSE_ALARM_RATE / len(_OUTLIER_COUNTS):
            return True
    return _has_extreme_pair(X, adjacency, degrees)


def _has_extreme_pair(X: Floats, adjacency: sp.csr_array, degrees: Floats) -> bool:
    """Return whether two neighbors are far more extreme in some feature than all other samples.

    In a short series, the two most extreme samples are adjacent too often for that alone to be
    significant. But even in Cauchy noise, both are g times as far out as the third only with the
    probability 1 / g^2.
    """
    if len(X) < 3:
        return False
    rate_per_feature = _OUTLIER_FALSE_ALARM_RATE / len(_OUTLIER_COUNTS) / X.shape[1]
    for feature in np.abs(X).T:
        third, second, first = np.argpartition(feature, (-3, -2))[-3:]
        if adjacency[first, second]:
            chance_of_edge = degrees[first] * degrees[second] / degrees.sum()
            if chance_of_edge * feature[third] ** 2 < rate_per_feature * feature[second] ** 2:
                return True
    return False
