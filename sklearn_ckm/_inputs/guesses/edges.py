"""Warn about graphs whose numbers suggest that they mean something else than how they are read."""

from typing import Any

import numpy as np

from ..._core.graph import Graph, n_nodes
from ..._core.jit import Ints
from ..graphs.weights import Entries, to_floats
from ..messages import format_values, warn

# Number of nodes below which a complete graph is plausible, and so gets no warning.
_MIN_NODES_FOR_FULL = 5
# Fraction of all pairs below which a matrix is sparse enough to be a graph, whatever its values.
_SPARSE_FRACTION = 0.1
# Fraction of all pairs from which a matrix with unequal values is taken for distances or a kernel.
_FULL_FRACTION = 0.9
# Ratio of the smallest to the largest value that reveals a kernel whose other entries underflowed.
_UNDERFLOW_RATIO = 1e-30

# If an edge list has fewer endpoints than this fraction of its implied rows, it probably holds ids.
_MIN_USED_FRACTION = 0.05
# Number of implied rows up to which an edge list may be that sparse, as small examples often are.
_MAX_ROWS_FOR_SPARSE_LIST = 399

# Weights are informative if their standard deviation exceeds this fraction of their mean. The ones
# and twos that come from adding a matrix to its transpose never reach it.
_MIN_WEIGHT_VARIATION = 0.45
# Unequal weights are also informative if more than this fraction of all pairs are edges, since the
# edges alone then say little.
_DENSE_FRACTION = 0.5


def warn_if_full_matrix(values: Any, n: int) -> None:
    """Warn if a graph's off-diagonal `values` look like distances or similarities of all pairs."""
    n_pairs = n * (n - 1)
    if n < _MIN_NODES_FOR_FULL or len(values) / n_pairs < _SPARSE_FRACTION:
        return
    values = values[values > 0].astype(float)
    if len(values) == 0 or values.min() == values.max():
        return
    if len(values) >= _FULL_FRACTION * n_pairs or values.min() < _UNDERFLOW_RATIO * values.max():
        warn(
            "The graph looks like a full matrix of distances or kernel values. Every nonzero entry "
            f"is an edge, so its {len(values):,} entries hardly constrain the {n:,} rows. Keep "
            "only the neighbors, for example with matrix < radius or "
            "sklearn.neighbors.kneighbors_graph."
        )


def warn_if_mostly_unused_rows(endpoints: Ints, n: int) -> None:
    """Warn if an edge list of row numbers uses only a few of the `n` rows that it implies."""
    if n > _MAX_ROWS_FOR_SPARSE_LIST and len(endpoints) < _MIN_USED_FRACTION * n:
        warn(
            f"The edge list's endpoints ({format_values(endpoints)}) were read as row numbers, "
            f"which makes a graph of {n:,} nodes, nearly all without neighbors. If they are ids, "
            "pass sklearn_ckm.graph.as_adjacency(edges, ids=df.index)."
        )


def warn_if_weights_ignored(entries: Entries, graph: Graph) -> None:
    """Warn if the weights in `entries`, which the fit does not use, say more than the edges do."""
    weights, n = to_floats(entries.values), n_nodes(graph)
    weights = weights[np.isfinite(weights) & np.not_equal(entries.heads, entries.tails)]
    if len(weights) == 0 or weights.min() == weights.max():
        return
    is_dense = len(graph.indices) > _DENSE_FRACTION * n * (n - 1)
    if is_dense or weights.min() < 0 or weights.std() > _MIN_WEIGHT_VARIATION * weights.mean():
        warn(
            f"The network's weights, from {weights.min():g} to {weights.max():g}, were ignored: "
            "each edge counted the same. To use them, set use_edge_weights=True. To ignore them "
            "without this warning, pass sklearn_ckm.graph.as_adjacency(graph)."
        )
