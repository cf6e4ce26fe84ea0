"""Average each sample with its graph neighbors, without blurring sharp borders.

This is a bilateral filter (Tomasi and Manduchi 1998) on a graph. A neighbor at the distance d gets
the weight ``exp(-d^2 / (bandwidth * s))``, where s is a robust mean of d^2 over the edges. A
neighbor across a sharp border is far away, and so counts for little.

An *arc* is an edge in one direction. Arrays over the arcs are in the order of ``graph.indices``.
"""

from typing import Any

import numpy as np
import scipy.sparse as sp

from .._core.control import Control
from .._core.graph import Graph, n_nodes
from .._core.jit import Bools, Floats, Ints
from .._core.parallel import in_blocks
from .._core.space import SQEUCLIDEAN, Space, paired_distances, vector_space

# A sample is an outlier if its squared distance to every neighbor is more than this multiple of
# the median, that is, if it is ten times as far from them as is usual.
_OUTLIER_FACTOR = 100.0

# In the robust mean, no arc counts for more than this multiple of the result. That limits the
# effect of a patch of extreme samples, which are not outliers because they are near each other.
_CAP_FACTOR = 50.0

# The capped mean has converged once an iteration leaves more than this fraction of it.
_CONVERGED_FRACTION = 0.99

# The number of arcs from which means are estimated on a large graph. More would only take longer.
_MAX_ARCS = 200_000

# The largest negative exponent of a weight. exp(-700) is still above 0 in double precision.
_MAX_EXPONENT = 700

# A table whose largest value is outside this range is rescaled before its differences are squared,
# so that the squares neither overflow nor underflow.
_SAFE_MAGNITUDES = 1e-50, 1e50


def arc_lengths(graph: Graph, space: Space, control: Control) -> Floats:
    """Return the distance between the two ends of each arc."""
    lengths = np.empty(len(graph.indices))

    def measure_block(start: int, stop: int) -> None:
        heads = np.repeat(np.arange(start, stop), np.diff(graph.indptr[start : stop + 1]))
        arcs = slice(graph.indptr[start], graph.indptr[stop])
        lengths[arcs] = paired_distances(space, heads, graph.indices[arcs])

    in_blocks(measure_block, n_nodes(graph), control)
    return lengths


def _subsample_arcs(graph: Graph) -> Ints:
    """Return the numbers of all arcs or, in a large graph, of a fixed random subset."""
    n_arcs = len(graph.indices)
    if n_arcs <= _MAX_ARCS:
        return np.arange(n_arcs)
    return np.sort(np.random.default_rng(0).integers(n_arcs, size=_MAX_ARCS))


def _find_outliers(squares: Floats, graph: Graph, threshold: float) -> Bools:
    """Return a mask of the samples whose arcs all have `squares` above `threshold`."""
    is_outlier, has_arcs = np.zeros(n_nodes(graph), bool), np.diff(graph.indptr) > 0
    is_outlier[has_arcs] = np.minimum.reduceat(squares, graph.indptr[:-1][has_arcs]) > threshold
    return is_outlier


def _capped_mean(values: Floats) -> float:
    """Return the mean of `values`, in which none counts for more than a multiple of that mean."""
    mean, previous = values.mean(), np.inf
    # If only a few values are above 0, capping them again and again would take the mean to 0.
    can_cap = np.count_nonzero(values) * _CAP_FACTOR > len(values)
    while can_cap and mean < _CONVERGED_FRACTION * previous:
        mean, previous = np.minimum(values, _CAP_FACTOR * mean).mean(), mean
    return float(mean)


def robust_mean_square(squares: Floats, graph: Graph) -> float:
    """Return the mean of the arcs' squared lengths `squares`, without the effect of outliers.

    With the plain mean, one gross outlier would widen the filter so much that it blurs all borders.
    """
    arcs = _subsample_arcs(graph)
    sampled = squares[arcs]
    if not sampled.any():
        return float(squares.mean()) if len(squares) else 0.0
    # Equal neighbors say nothing about the noise, so they are left out of the median.
    threshold = _OUTLIER_FACTOR * np.median(sampled[sampled > 0])
    # A tiny graph has too few arcs to call any of them unusual.
    if len(sampled) > _CAP_FACTOR and sampled.max() > threshold:
        is_outlier = _find_outliers(squares, graph, threshold)
        heads = np.searchsorted(graph.indptr, arcs, "right") - 1
        sampled = sampled[~(is_outlier[heads] | is_outlier[graph.indices[arcs]])]
    return _capped_mean(sampled)


def average_with_neighbors(table: Any, graph: Graph, bandwidth: float, control: Control) -> Any:
    """Return the weighted mean of each sample and its neighbors, as a new dense or sparse table.

    `bandwidth` is in units of the mean squared distance between neighbors. Higher values average
    more across borders. The sample itself has the weight of an average neighbor.
    """
    if len(graph.indices) == 0:
        return table.copy()
    n, magnitude = table.shape[0], max(table.max(), -table.min())
    is_safe = _SAFE_MAGNITUDES[0] < magnitude < _SAFE_MAGNITUDES[1]
    space = vector_space(SQEUCLIDEAN, table if is_safe else table / (magnitude or 1))
    squares = arc_lengths(graph, space, control)
    width = bandwidth * robust_mean_square(squares, graph) or 1

    def compute_weights(arcs: Ints | slice) -> Floats:
        return np.exp(-np.minimum(squares[arcs] / width, _MAX_EXPONENT))

    own_weight = compute_weights(_subsample_arcs(graph)).mean()

    def average_block(start: int, stop: int) -> Any:
        indptr = graph.indptr[start : stop + 1]
        arcs = slice(indptr[0], indptr[-1])
        weights = sp.csr_array(
            (compute_weights(arcs), graph.indices[arcs], indptr - indptr[0]), (stop - start, n)
        )
        weights += own_weight * sp.eye_array(stop - start, n, k=start, format="csr")
        weights.data /= np.repeat(weights.sum(axis=1), np.diff(weights.indptr))
        return weights @ table

    if sp.issparse(table):
        return type(table)(sp.vstack(in_blocks(average_block, n, control)))

    # Stacking dense blocks would need the memory of a further table.
    result = np.empty(table.shape)

    def fill_block(start: int, stop: int) -> None:
        result[start:stop] = average_block(start, stop)

    in_blocks(fill_block, n, control)
    return result
