"""Test whether neighboring samples are more similar than independent noise would make them.

If they are not, the data has no regions, and ``n_clusters="auto"`` has nothing to count. The test
uses ranks only, so heavy-tailed noise does not raise more false alarms than Gaussian noise does.
"""

import numpy as np
from scipy.special import ndtri
from scipy.stats import rankdata

from .._core.graph import Graph
from .._core.jit import Floats
from .._core.reduction import sample_of_edges

# Probability that a test mistakes independent noise for autocorrelated data.
_FALSE_ALARM_RATE = 0.002

# Number of edges that are sampled to estimate a correlation between neighbors. Its standard error
# is then below 0.01.
N_SAMPLED_EDGES = 20_000


def is_autocorrelated(X: Floats, graph: Graph) -> bool:
    """Return whether the rank correlation between neighbors is significant.

    The correlation is tested for each feature, with a Bonferroni correction, and for the sum over
    all features, which finds a faint signal that many of them share.
    """
    endpoints = np.concatenate(sample_of_edges(graph, 0, N_SAMPLED_EDGES))
    samples, endpoints = np.unique(endpoints, return_inverse=True)
    heads, tails = endpoints.reshape(2, -1)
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
