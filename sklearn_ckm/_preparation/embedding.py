"""Place the rows of a network by their attributes and by whom they know.

The propagation is personalised PageRank, as in Gasteiger, Bojchevski and Günnemann's APPNP.
"""

from typing import Any

import numpy as np
import scipy.sparse as sp
from sklearn.preprocessing import normalize

from .._core.control import Control
from .._core.graph import Graph, edges, to_sparse
from .._core.jit import Floats
from .._core.space import slices
from .reduction import k_means, leading_columns, means_by, narrowed, sample_of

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
_LEAST_SMOOTHNESS = 0.3
_SMOOTHNESS_BY_TRIANGLES = 3.0

# So many edges tell the share of triangles well enough.
_SAMPLE_EDGES = 2000


def _row_length(table: Floats) -> float:
    """The root of the rows' mean squared distance from their mean; 1 if that is 0."""
    return float(np.sqrt(table.var(axis=0).sum())) or 1.0


def _triangle_share(adjacency: sp.csr_array, graph: Graph, seed: int) -> float:
    """The mean over the edges of: common neighbours / sqrt(the product of the ends' degrees)."""
    (heads, tails), degree = edges(graph), np.diff(graph.indptr)
    chosen = sample_of(len(heads), seed, _SAMPLE_EDGES)
    heads, tails = heads[chosen], tails[chosen]
    parts = slices(len(heads), 10 * degree.max())  # a hub's row may be copied for each edge
    common = [adjacency[heads[p]].multiply(adjacency[tails[p]]).sum(axis=1) for p in parts]
    return float(np.mean(np.concatenate(common) / np.sqrt(degree[heads] * degree[tails])))


def _weighed_by_neighbours(table: Floats, adjacency: sp.csr_array, triangles: float) -> Floats:
    """`table` on axes that are each weighed by how alike neighbours are along it."""
    covariance = table.T @ (normalize(adjacency, "l1") @ table)
    lagged, axes = np.linalg.eigh((covariance + covariance.T) / 2)
    table = table @ axes
    autocorrelation = lagged / (np.square(table).sum(axis=0) + 1e-12)
    full = _BY_CHANCE * np.sqrt(table.shape[1] / adjacency.nnz) + _BY_TRIANGLES * triangles
    return table * np.clip(autocorrelation / min(full, _FULL_AUTOCORRELATION), _LEAST_WEIGHT, 1)


def embed(X: Any, graph: Graph | None, k: int, seed: int, control: Control) -> tuple[Floats, float]:
    """A row for each node, near to those of its community, and the smoothness that suits them."""
    table = narrowed(X, _ATTRIBUTE_COLUMNS, seed)
    table /= np.abs(table).max() or 1
    table /= _row_length(table)
    if graph is None or len(graph.indices) == 0:
        return table, 0.0
    adjacency = to_sparse(graph).astype(np.float32)
    triangles = _triangle_share(adjacency, graph, seed)
    table = _weighed_by_neighbours(table, adjacency, triangles)

    adjacency += sp.eye_array(len(table), dtype=np.float32)
    contacts = leading_columns(normalize(adjacency), int(np.clip(k + 1, *_GRAPH_COLUMNS)), seed)
    # In a large network these columns hold little of each row, which is half made up for.
    contacts *= _GRAPH_WEIGHT / np.sqrt(_row_length(contacts))
    own = spread = np.hstack([table, contacts], dtype=np.float32)
    walk = (1 - _RESTART) * normalize(adjacency, "l1")
    for step in range(_STEPS):
        spread = walk @ spread + _RESTART * own
        control.progress(f"embedding: step {step + 1} of {_STEPS}")

    spread = spread - spread.mean(axis=0, dtype=np.float64)
    axes = np.linalg.eigh(spread.T @ spread)[1][:, ::-1]
    points = normalize(spread @ axes[:, : k + 1])
    group = k_means(points, min(k, _GRAPH_COLUMNS[1]), seed, n_init=3)
    points += _SHRINKAGE * (means_by(points, group)[group] - points)
    return points, _LEAST_SMOOTHNESS + _SMOOTHNESS_BY_TRIANGLES * triangles
