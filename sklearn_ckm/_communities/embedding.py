"""Place the rows of a network by their attributes and by whom they know.

The propagation is personalized PageRank, as in Gasteiger, Bojchevski and Günnemann's APPNP.
"""

from typing import Any

import numpy as np
import scipy.sparse as sp
from sklearn.preprocessing import normalize

from .._core.control import Control
from .._core.graph import Graph, to_weighted
from .._core.jit import Floats
from .._core.reduction import k_means, leading_columns, means_by, narrowed
from .edge_weights import triangle_share

# The columns that are kept of the attributes, and the fewest and the most that describe the graph.
_ATTRIBUTE_COLUMNS = 64
_GRAPH_COLUMNS = 32, 128

# An axis of the attributes counts in proportion to its autocorrelation along the edges, so that
# attributes that have nothing to do with the network do not hide it. It counts in full from
# `_BY_CHANCE` times what chance gives plus `_BY_TRIANGLES` times the share of triangles, since
# clear circles need little help, and in any case from `_FULL_AUTOCORRELATION`.
_BY_CHANCE = 5.0
_BY_TRIANGLES = 0.4
_FULL_AUTOCORRELATION = 0.25
_LEAST_WEIGHT = 0.02

# The weight of whom a row knows, beside its attributes. At 1, hubs drown the topics.
_GRAPH_WEIGHT = 0.25

# The share of each step that returns to the row's own values, and enough steps to settle.
_RESTART = 0.15
_STEPS = 16

# Rows move this share of the way to their k-means center. A single noisy row is a poor center.
_SHRINKAGE = 0.3

# The smoothness rises with the share of triangles: edges in triangles mark circles, while those
# of a citation network often cross topics.
_LEAST_SMOOTHNESS = 0.2
_SMOOTHNESS_BY_TRIANGLES = 1.8


def _row_length(table: Floats) -> float:
    """The root of the rows' mean squared distance from their mean; 1 if that is 0."""
    return float(np.sqrt(table.var(axis=0).sum())) or 1.0


def _weighed_by_neighbors(table: Floats, adjacency: sp.csr_array, triangles: float) -> Floats:
    """`table` on axes that are each weighed by how alike neighbors are along it."""
    covariance = table.T @ (normalize(adjacency, "l1") @ table)
    lagged, axes = np.linalg.eigh((covariance + covariance.T) / 2)
    table = table @ axes
    autocorrelation = lagged / (np.square(table).sum(axis=0) + 1e-12)
    full = _BY_CHANCE * np.sqrt(table.shape[1] / adjacency.nnz) + _BY_TRIANGLES * triangles
    return table * np.clip(autocorrelation / min(full, _FULL_AUTOCORRELATION), _LEAST_WEIGHT, 1)


def embed(X: Any, graph: Graph | None, k: int, seed: int, control: Control) -> tuple[Floats, float]:
    """A row for each node, near to those of its community, and the smoothness that suits them.

    With a graph, the columns are principal components, enough for up to `k` communities.
    """
    table = narrowed(X, _ATTRIBUTE_COLUMNS, seed)
    table /= np.abs(table).max() or 1
    table /= _row_length(table)
    if graph is None or len(graph.indices) == 0:
        return table, 0.0
    triangles = triangle_share(graph, seed)
    adjacency = to_weighted(graph).astype(np.float32)
    table = _weighed_by_neighbors(table, adjacency, triangles)

    # Each row knows itself as well as it knows its mean neighbor.
    loops = adjacency.sum(axis=1) / np.diff(graph.indptr).clip(1)
    adjacency += sp.diags_array(np.where(loops > 0, loops, 1), dtype=np.float32)
    contacts = leading_columns(normalize(adjacency), int(np.clip(k + 1, *_GRAPH_COLUMNS)), seed)
    # Divide by the square root of the mean row length, so that the graph keeps some weight in a
    # large network, where few columns capture little of it.
    contacts *= _GRAPH_WEIGHT / np.sqrt(_row_length(contacts))
    own = spread = np.hstack([table, contacts], dtype=np.float32)
    walk = (1 - _RESTART) * normalize(adjacency, "l1")
    for step in range(_STEPS):
        spread = walk @ spread + _RESTART * own
        control.progress(f"embedding: step {step + 1} of {_STEPS}")

    spread = spread - spread.mean(axis=0, dtype=np.float64)
    axes = np.linalg.eigh(spread.T @ spread)[1][:, ::-1]
    return spread @ axes[:, : k + 1], _LEAST_SMOOTHNESS + _SMOOTHNESS_BY_TRIANGLES * triangles


def directions(embedding: Floats, k: int) -> Floats:
    """The rows on the components that tell `k` communities apart, each with a length of 1."""
    return normalize(embedding[:, : k + 1])


def drawn_together(embedding: Floats, k: int, seed: int) -> Floats:
    """The `directions`, each moved towards its k-means center: the table that is partitioned."""
    points = directions(embedding, k)
    group = k_means(points, min(k, _GRAPH_COLUMNS[1]), seed, n_init=3)
    return points + _SHRINKAGE * (means_by(points, group)[group] - points)
