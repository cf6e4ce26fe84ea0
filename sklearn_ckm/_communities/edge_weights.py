"""Even out extreme edge weights, so that a few heavy edges do not decide the communities.

Weights such as counts of messages often span several orders of magnitude. They are raised to a
power of at most 1, which keeps their order. How even weights w are is measured by Kish's
effective sample size: they are as informative as the fraction mean(w)^2 / mean(w^2) of as many
equal edges. This module calls that the effective fraction.
"""

import numpy as np

from .._core.graph import Graph, n_nodes
from .._core.jit import Floats

# Effective number of edges that is enough to tell a node's community. In a dense network, the
# weights may stay very uneven as long as a node of mean degree keeps that number.
_ENOUGH_EDGES = 30.0

# Effective fraction that is enough in any network, however sparse.
_ENOUGH_FRACTION = 0.7

# The powers that are tried, from the highest down.
_POWERS = np.geomspace(1, 0.01, 50)

# Natural logarithm of the smallest ratio between a weight and the heaviest. Smaller ratios are
# raised to it, because their squares would vanish in single precision.
_MIN_LOG_WEIGHT = -30.0


def _effective_fraction(weights: Floats) -> float:
    """Return a number up to 1, which is 1 for equal weights and near 0 if one dominates."""
    return float(weights.mean() ** 2 / np.square(weights).mean())


def transform_edge_weights(graph: Graph) -> Graph:
    """Return `graph` with the weights w^p / mean(w^p), for the highest p that is even enough."""
    if graph.weights is None or len(graph.weights) == 0:
        return graph
    log_weights = np.log(graph.weights) - np.log(graph.weights.max())
    min_fraction = min(_ENOUGH_EDGES * n_nodes(graph) / len(graph.indices), _ENOUGH_FRACTION)
    for power in _POWERS:
        weights = np.exp(np.maximum(power * log_weights, _MIN_LOG_WEIGHT))
        if _effective_fraction(weights) >= min_fraction:
            break
    # The last digits depend on the weights' unit. Rounding to single precision removes them, so
    # that the result of a fit does not.
    return graph._replace(weights=(weights / weights.mean()).astype(np.float32).astype(np.float64))
