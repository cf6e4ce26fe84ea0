"""Average each row with its neighbours, and keep sharp borders: a bilateral filter."""

from typing import Any

import numpy as np
import scipy.sparse as sp

from .._core.graph import Graph, arcs, n_nodes, to_sparse
from .._core.jit import Floats
from .._core.space import SQEUCLIDEAN, pairs, vector_space

# A row is an outlier if its squared distance to every neighbour is this many times the median.
_OUTLYING = 100.0

# No edge counts for more than this many times the result, which limits what a far patch can do.
_MOST_COUNTED = 50.0


def _typical_square(squares: Floats, graph: Graph) -> float:
    """The mean of the `squares` of the arcs, which a few far rows cannot set."""
    if not squares.any():
        return 0.0
    (heads, tails), least = arcs(graph), np.full(n_nodes(graph), np.inf)
    np.minimum.at(least, heads, squares)
    # Between equal rows there is no noise to measure, so they do not count for the median.
    is_outlier = least > _OUTLYING * np.median(squares[squares > 0])
    is_outlier &= len(squares) > _MOST_COUNTED  # on a handful of edges, nothing is untypical
    squares = squares[~(is_outlier[heads] | is_outlier[tails])]
    level, previous = squares.mean(), np.inf
    while level < 0.99 * previous and np.count_nonzero(squares) * _MOST_COUNTED > len(squares):
        level, previous = np.minimum(squares, _MOST_COUNTED * level).mean(), level
    return float(level)


def average(table: Any, graph: Graph, bandwidth: float) -> Any:
    """Each row's weighted mean with its neighbours. `bandwidth` is relative to a typical square."""
    if len(graph.indices) == 0:
        return table.copy()
    squares = pairs(vector_space(SQEUCLIDEAN, table / (abs(table).max() or 1)), *arcs(graph))
    weights = np.exp(-np.minimum(squares / (bandwidth * _typical_square(squares, graph) or 1), 700))
    step = to_sparse(graph, weights / weights.mean()) + sp.eye_array(table.shape[0])
    step.data /= np.repeat(step.sum(axis=1), np.diff(step.indptr))
    return type(table)(step @ table) if sp.issparse(table) else step @ table
