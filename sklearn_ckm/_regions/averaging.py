"""Average each row with its neighbors, and keep sharp borders: a bilateral filter."""

from typing import Any

import numpy as np
import scipy.sparse as sp

from .._core.control import Control
from .._core.graph import Graph, n_nodes
from .._core.jit import Floats
from .._core.parallel import in_blocks
from .._core.space import SQEUCLIDEAN, Space, pairs, vector_space

# A row is an outlier if its squared distance to every neighbor is this many times the median.
_OUTLYING = 100.0

# No edge counts for more than this many times the result, which limits what a far patch can do.
_MOST_COUNTED = 50.0

# So many arcs tell their typical length well enough.
_SAMPLE_ARCS = 200_000


def arc_lengths(graph: Graph, space: Space, control: Control) -> Floats:
    """The distance between the ends of each of the graph's arcs."""
    lengths = np.empty(len(graph.indices))

    def measure(start: int, stop: int) -> None:
        heads = np.repeat(np.arange(start, stop), np.diff(graph.indptr[start : stop + 1]))
        own = slice(graph.indptr[start], graph.indptr[stop])
        lengths[own] = pairs(space, heads, graph.indices[own])

    in_blocks(measure, n_nodes(graph), control)
    return lengths


def _sample_of_arcs(graph: Graph) -> Any:
    count = len(graph.indices)
    if count <= _SAMPLE_ARCS:
        return np.arange(count)
    return np.sort(np.random.default_rng(0).integers(count, size=_SAMPLE_ARCS))


def typical_square(squares: Floats, graph: Graph) -> float:
    """The mean of the `squares` of the arcs, which a few far rows cannot set."""
    chosen = _sample_of_arcs(graph)
    if not squares[chosen].any():
        return float(squares.mean()) if len(squares) else 0.0
    # Between equal rows there is no noise to measure, so they do not count for the median.
    sampled = squares[chosen]
    far = _OUTLYING * np.median(sampled[sampled > 0])
    if len(sampled) > _MOST_COUNTED and sampled.max() > far:  # of a few edges, none is untypical
        is_outlier, has_arcs = np.zeros(n_nodes(graph), bool), np.diff(graph.indptr) > 0
        is_outlier[has_arcs] = np.minimum.reduceat(squares, graph.indptr[:-1][has_arcs]) > far
        heads = np.searchsorted(graph.indptr, chosen, "right") - 1
        sampled = sampled[~(is_outlier[heads] | is_outlier[graph.indices[chosen]])]
    level, previous = sampled.mean(), np.inf
    while level < 0.99 * previous and np.count_nonzero(sampled) * _MOST_COUNTED > len(sampled):
        level, previous = np.minimum(sampled, _MOST_COUNTED * level).mean(), level
    return float(level)


def average(table: Any, graph: Graph, bandwidth: float, control: Control) -> Any:
    """Each row's weighted mean with its neighbors. `bandwidth` is relative to a typical square."""
    if len(graph.indices) == 0:
        return table.copy()
    largest, n = max(table.max(), -table.min()), table.shape[0]
    scaled = table if 1e-50 < largest < 1e50 else table / (largest or 1)  # or squares may overflow
    squares = arc_lengths(graph, vector_space(SQEUCLIDEAN, scaled), control)
    width = bandwidth * typical_square(squares, graph) or 1

    def weights_of(arcs: Any) -> Floats:
        return np.exp(-np.minimum(squares[arcs] / width, 700))

    own_weight = weights_of(_sample_of_arcs(graph)).mean()
    result = None if sp.issparse(table) else np.empty(table.shape)

    def means_of_block(start: int, stop: int) -> Any:
        indptr = graph.indptr[start : stop + 1]
        own = slice(indptr[0], indptr[-1])
        step = sp.csr_array(
            (weights_of(own), graph.indices[own], indptr - indptr[0]), (stop - start, n)
        )
        step += own_weight * sp.eye_array(stop - start, n, k=start, format="csr")
        step.data /= np.repeat(step.sum(axis=1), np.diff(step.indptr))
        if result is None:
            return step @ table
        result[start:stop] = step @ table
        return None

    blocks = in_blocks(means_of_block, n, control)
    return type(table)(sp.vstack(blocks)) if result is None else result
