"""The ties of a network: how many lie in triangles, and how far to trust their weights."""

import numpy as np
import scipy.sparse as sp

from .._core.graph import Graph, n_nodes, to_sparse
from .._core.jit import Floats, Ints
from .._core.reduction import sample_of_edges
from .._core.space import slices

# So many edges tell what triangles there are.
_SAMPLE_EDGES = 2000

# Uneven weights are worth as much as the share mean(w)^2 / mean(w^2) of equal ones (Kish). A row of
# the mean degree keeps the worth of `_ENOUGH_EDGES`, or `_USUAL_SHARE` of its own if that is less.
_ENOUGH_EDGES = 30.0
_USUAL_SHARE = 0.7

_POWERS = np.geomspace(1, 0.01, 50)

# A lighter edge beside the heaviest would vanish in single precision.
_LEAST_LOG_WEIGHT = -30.0


def _common_neighbors(adjacency: sp.csr_array, heads: Ints, tails: Ints) -> Floats:
    """For each edge (u, v), the sum over x of ``adjacency[u, x] * adjacency[v, x]``."""
    parts = slices(len(heads), 10 * np.diff(adjacency.indptr).max())  # each may copy a hub's row
    return np.concatenate(
        [adjacency[heads[p]].multiply(adjacency[tails[p]]).sum(axis=1) for p in parts]
    )


def triangle_share(graph: Graph, seed: int) -> float:
    """The mean over the edges of: common neighbors / sqrt(the product of the ends' degrees)."""
    heads, tails = sample_of_edges(graph, seed, _SAMPLE_EDGES)
    degree = np.diff(graph.indptr)
    common = _common_neighbors(to_sparse(graph).astype(np.float32), heads, tails)
    return float(np.mean(common / np.sqrt(degree[heads] * degree[tails])))


def _worth(weights: Floats) -> float:
    return float(weights.mean() ** 2 / np.square(weights).mean())


def tempered(graph: Graph) -> Graph:
    """`graph` with the weights w^p / mean(w^p), for the highest p <= 1 that keeps enough worth."""
    if graph.weights is None or len(graph.weights) == 0:
        return graph
    logs = np.log(graph.weights) - np.log(graph.weights.max())
    needed = min(_ENOUGH_EDGES * n_nodes(graph) / len(graph.indices), _USUAL_SHARE)
    for power in _POWERS:
        weights = np.exp(np.maximum(power * logs, _LEAST_LOG_WEIGHT))
        if _worth(weights) >= needed:
            break
    # Rounding hides the last digits, which depend on the unit.
    return graph._replace(weights=(weights / weights.mean()).astype(np.float32).astype(np.float64))
