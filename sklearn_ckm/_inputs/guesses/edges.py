"""Graphs whose numbers suggest another meaning than the one that they were given."""

from typing import Any

import numpy as np

from ..._core.graph import Graph, n_nodes
from ..._core.jit import Ints
from ..graphs.weights import Entries, as_numbers
from ..messages import some, warn

# A matrix of this many rows that is this full, or whose values fade this far, is no graph.
_FULL_ROWS, _FULL_SHARE, _FADED = 5, 0.9, 1e-30

# Row numbers of which fewer than this share occur are more likely ids.
_USED_SHARE = 0.05

# Weights matter if their standard deviation is this share of their mean, which ones and twos from
# adding a matrix to its transpose never reach, or if this share of all pairs are edges.
_UNEVEN, _DENSE = 0.45, 0.5


def full_matrix(values: Any, n: int) -> None:
    """A graph whose `values` look like the distances or similarities of all pairs."""
    if n < _FULL_ROWS or len(values) < n * (n - 1) / 10:
        return
    values = values[values > 0].astype(float)
    if len(values) == 0 or values.min() == values.max():
        return
    if len(values) >= _FULL_SHARE * n * (n - 1) or values.min() < _FADED * values.max():
        warn(
            "The graph looks like a full matrix of distances or kernel values. Every nonzero entry "
            f"is an edge, so its {len(values):,} entries hardly constrain the {n:,} rows. Keep "
            "only the neighbors, as with matrix < radius or sklearn.neighbors.kneighbors_graph."
        )


def sparse_row_numbers(ends: Ints, n: int) -> None:
    """An edge list that names few of the `n` rows that it implies."""
    if n > 1 / _USED_SHARE**2 and len(ends) < _USED_SHARE * n:
        warn(
            f"The edge list's ends ({some(ends)}) were read as row numbers, which makes a graph of "
            f"{n:,} nodes, nearly all without neighbors. If they are ids, pass ids=df.index."
        )


def unused_weights(entries: Entries, graph: Graph) -> None:
    """A network whose weights, in `entries`, say more than its edges alone."""
    values, n = as_numbers(entries.values), n_nodes(graph)
    values = values[np.isfinite(values) & np.not_equal(entries.heads, entries.tails)]
    if len(values) == 0 or values.min() == values.max():
        return
    is_dense = len(graph.indices) > _DENSE * n * (n - 1)
    if is_dense or values.min() < 0 or values.std() > _UNEVEN * values.mean():
        warn(
            f"The network's weights, from {values.min():g} to {values.max():g}, were ignored: each "
            "edge counted the same. To use them, set use_edge_weights=True; to ignore them "
            "quietly, pass sklearn_ckm.graph.as_adjacency(graph)."
        )
