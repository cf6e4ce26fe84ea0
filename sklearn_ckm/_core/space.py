"""Compute the distances between samples, both in kernels and from Python.

A `Space` holds the samples as dense or sparse vectors, or holds a table of all their distances.
The distance d(v, c) is always that from a node v to a center c. In a table, it may differ from
d(c, v).
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.sparse as sp

from .jit import Floats, Ints, as_ints, helper, inline_reduction, kernel, reduction
from .struct import Struct

# The kinds of space. ARC is the angle between unit vectors, which is the haversine distance. The
# order matters: EUCLIDEAN to ARC sum squares, and the kinds up to CITYBLOCK can be sparse.
TABLE, EUCLIDEAN, SQEUCLIDEAN, ARC, CITYBLOCK, CHEBYSHEV, HAMMING = range(7)

# The number of dense features that take as long as one step of merging two sparse vectors.
_SPARSE_SLOWDOWN = 12

# If one sparse row has more than this multiple of the other's nonzeros, a binary search for each
# nonzero of the short row is faster than merging the two.
_LONG_ROW_RATIO = 12

# That method subtracts from the long row's total. If less than this fraction of the total is left,
# too many digits were lost, and the rows are merged after all.
_MIN_REMAINING_FRACTION = 1e-4

# The number of features from which vector instructions or sparse storage can save time.
_MIN_WIDE_FEATURES = 32

# Operations for one distance, in the units of `Budget`. A dense distance has a fixed overhead, and
# handles a few features in each operation. A sparse one does the same for its equivalent in dense
# features.
_DENSE_OVERHEAD = 6
_DENSE_FEATURES_PER_OPERATION = 3
_SPARSE_OVERHEAD = 15
_SPARSE_FEATURES_PER_OPERATION = 4

# A table of up to this many samples (8 MB) stays in the processor's cache.
_MAX_CACHED_TABLE_SIZE = 1000

# Operations for reading a distance from a table that is in the cache, and from one that is not.
_CACHED_LOOKUP_WORK = 3.0
_UNCACHED_LOOKUP_WORK = 8.0

# The number of rows of a table that are computed at once, and then mirrored to its columns.
_STRIP_HEIGHT = 32

# Operations in one block of a long computation. Between blocks, Ctrl-C is seen and memory is freed.
_WORK_PER_SLICE = 2e7

# Largest absolute value in X. Sums of squares of larger values could overflow a float64.
_MAX_MAGNITUDE = 1e100


class Space(Struct, frozen=True):
    """The data from which d(v, c) is computed. The arrays that a kind does not use are empty."""

    kind: int
    width: int  # the number of features
    distance_work: float  # the operations for one distance, in the units of `Budget`
    narrow: bool = False  # whether it sums the squares of a few dense features, which is inlined
    # The dense vectors, or the table. That holds d(v, c) at ``dense[c, v]``, so that the distances
    # to one center are contiguous.
    dense: Floats
    # The sparse vectors, in CSR form.
    indptr: Ints
    indices: Ints
    data: Floats
    row_totals: Floats  # the sum of each row's squares or, for CITYBLOCK, of its absolute values


def check_magnitude(values: Floats) -> None:
    """Raise a ValueError if a sum of squares of `values` could overflow."""
    if max(values.max(initial=0), -values.min(initial=0)) > _MAX_MAGNITUDE:
        raise ValueError("X has values above 1e100, whose distances overflow. Rescale it.")


def dense_space(kind: int, rows: Any, distance_work: float | None = None) -> Space:
    """Return the space of the dense array `rows`. By default, `distance_work` is estimated."""
    rows, empty = np.asarray(rows, np.float64), np.zeros(0, np.int64)
    width = rows.shape[1]
    return Space(
        kind=kind,
        width=width,
        distance_work=distance_work or _DENSE_OVERHEAD + width / _DENSE_FEATURES_PER_OPERATION,
        narrow=kind in (EUCLIDEAN, SQEUCLIDEAN) and width < _MIN_WIDE_FEATURES,
        dense=rows,
        indptr=empty,
        indices=empty,
        data=np.zeros(0),
        row_totals=np.zeros(0),
    )


def table_space(by_center: Floats) -> Space:
    """Return the space in which d(v, c) is ``by_center[c, v]``."""
    is_cached = len(by_center) <= _MAX_CACHED_TABLE_SIZE
    return dense_space(
        TABLE, by_center, _CACHED_LOOKUP_WORK if is_cached else _UNCACHED_LOOKUP_WORK
    )


def vector_space(kind: int, rows: Any) -> Space:
    """Return the space of the dense or sparse matrix `rows`.

    The storage is chosen by the fraction of zeros, and not by the type of `rows`. So the same data
    give exactly the same distances whether they arrive dense or sparse.
    """
    n, width = rows.shape
    n_nonzeros = rows.count_nonzero() if sp.issparse(rows) else np.count_nonzero(rows)
    # A sparse distance merges the nonzeros of two rows. It takes as long as this many features.
    equivalent_width = 2 * n_nonzeros / n * _SPARSE_SLOWDOWN
    if kind > CITYBLOCK or width < _MIN_WIDE_FEATURES or equivalent_width > width:
        return dense_space(kind, rows.toarray() if sp.issparse(rows) else rows)
    rows = sp.csr_array(rows, dtype=np.float64, copy=True)
    rows.sum_duplicates()
    rows.eliminate_zeros()
    # Drop the features that are always 0, because the search stores a cluster's mean densely.
    used_features, indices = np.unique(rows.indices, return_inverse=True)
    return Space(
        kind=kind,
        width=max(len(used_features), 1),
        distance_work=_SPARSE_OVERHEAD + equivalent_width / _SPARSE_FEATURES_PER_OPERATION,
        dense=np.zeros((0, 0)),
        indptr=rows.indptr.astype(np.int64),
        indices=as_ints(indices),
        data=rows.data,
        row_totals=(abs(rows) if kind == CITYBLOCK else rows.power(2)).sum(axis=1),
    )


def vectors(space: Space) -> Any:
    """Return the samples as an array or a sparse matrix. The space must not be a table."""
    if len(space.indptr) == 0:
        return space.dense
    shape = len(space.indptr) - 1, space.width
    return sp.csr_array((space.data, space.indices, space.indptr), shape=shape)


@helper
def _sum_by_searching(space: Space, short: int, long: int) -> float:
    """Return the sum of the squared or absolute differences between two sparse rows.

    It starts from the total of the row `long`, and corrects that for each nonzero of `short`. So a
    center with very many nonzeros does not slow down every distance to it.
    """
    indices, data = space.indices, space.data
    position, stop = space.indptr[long], space.indptr[long + 1]
    total = space.row_totals[long]
    for entry in range(space.indptr[short], space.indptr[short + 1]):
        # Find the last entry of the long row whose feature is not beyond this one.
        feature, length = indices[entry], stop - position
        while length > 1:
            half = length >> 1
            if indices[position + half] <= feature:
                position += half
            length -= half
        value = data[position] if indices[position] == feature else 0.0
        difference = data[entry] - value
        if space.kind == CITYBLOCK:
            total += abs(difference) - abs(value)
        else:
            total += difference * difference - value * value
    return total


@reduction
def _sparse_sum(space: Space, v: int, c: int) -> float:
    """Return the sum of the squared or absolute differences between the sparse rows `v` and `c`."""
    indices, data, width = space.indices, space.data, space.width
    i, v_stop = space.indptr[v], space.indptr[v + 1]
    j, c_stop = space.indptr[c], space.indptr[c + 1]
    if max(v_stop - i, c_stop - j) > _LONG_ROW_RATIO * min(v_stop - i, c_stop - j):
        short, long = (v, c) if v_stop - i < c_stop - j else (c, v)
        total = _sum_by_searching(space, short, long)
        if total >= _MIN_REMAINING_FRACTION * space.row_totals[long]:
            return total

    # Merge the sorted nonzeros of the two rows. A row that has ended gets the index `width`.
    total, last = 0.0, len(data) - 1
    while i < v_stop or j < c_stop:
        v_feature = indices[i] if i < v_stop else width
        c_feature = indices[j] if j < c_stop else width
        in_v, in_c = v_feature <= c_feature, c_feature <= v_feature
        # Multiplying by the booleans saves time, because branches on them would be mispredicted
        # half of the time.
        difference = data[min(i, last)] * in_v - data[min(j, last)] * in_c
        i += in_v
        j += in_c
        total += abs(difference) if space.kind == CITYBLOCK else difference * difference
    return total


@reduction
def _vector_distance(space: Space, v: int, c: int) -> float:
    """Return d(v, c) for any kind of space but a table."""
    kind, width, rows = space.kind, space.width, space.dense
    sums_squares = kind <= ARC
    total = 0.0
    if len(space.indptr) > 0:
        total = _sparse_sum(space, v, c)
    elif sums_squares:
        for i in range(width):
            difference = rows[v, i] - rows[c, i]
            total += difference * difference
    else:
        for i in range(width):
            difference = abs(rows[v, i] - rows[c, i])
            difference = 1.0 if kind == HAMMING and difference > 0 else difference
            total = max(total, difference) if kind == CHEBYSHEV else total + difference
    if kind == EUCLIDEAN:
        return math.sqrt(total)
    if kind == ARC:  # convert the chord to the angle
        return 2 * math.asin(min(1.0, math.sqrt(total) / 2))
    return total / width if kind == HAMMING else total


@inline_reduction
def distance(space: Space, v: int, c: int) -> float:
    """Return d(v, c) in a kernel. From Python, use `paired_distances` or `distance_block`."""
    rows = space.dense
    if not space.narrow:
        return rows[c, v] if space.kind == TABLE else _vector_distance(space, v, c)
    total = 0.0
    for i in range(space.width):
        difference = rows[v, i] - rows[c, i]
        total += difference * difference
    return math.sqrt(total) if space.kind == EUCLIDEAN else total


@kernel
def _fill_pairs(space: Space, nodes: Ints, centers: Ints, out: Floats) -> None:
    """Write the result of `paired_distances` to `out`."""
    for i in range(len(nodes)):
        out[i] = distance(space, nodes[i], centers[i])


@kernel
def _fill_block(space: Space, nodes: Ints, centers: Ints, out: Floats) -> None:
    """Write the result of `distance_block` to `out`."""
    for j in range(len(centers)):
        for i in range(len(nodes)):
            out[j, i] = distance(space, nodes[i], centers[j])


def paired_distances(space: Space, nodes: Any, centers: Any) -> Floats:
    """Return the array of ``d(nodes[i], centers[i])`` for each i."""
    out = np.empty(len(nodes))
    _fill_pairs(space, as_ints(nodes), as_ints(centers), out)
    return out


def distance_block(space: Space, nodes: Any, centers: Any) -> Floats:
    """Return the matrix that has ``d(nodes[i], centers[j])`` at ``[j, i]``."""
    nodes, centers = as_ints(nodes), as_ints(centers)
    out = np.empty((len(centers), len(nodes)))
    for part in slices(len(centers), len(nodes) * space.distance_work):
        _fill_block(space, nodes, centers[part], out[part])
    return out


@kernel
def _add_squared_distances(features: Floats, i: int, out: Floats) -> None:
    """Add the squared distances from sample `i` to `out`. `features` has a row for each feature."""
    # With the samples in the inner loop, the compiler can vectorize even a few features.
    for f in range(len(features)):
        values, own_value = features[f], features[f, i]
        for c in range(len(out)):
            out[c] += (values[c] - own_value) * (values[c] - own_value)


def one_to_all(space: Space, nodes: Ints) -> Callable[[int], Floats]:
    """Return a function that maps i to the distances from ``nodes[i]`` to all `nodes`.

    For many calls, this is faster than `paired_distances`.
    """
    if space.kind in (EUCLIDEAN, SQEUCLIDEAN) and len(space.indptr) == 0:
        features = np.ascontiguousarray(space.dense[nodes].T)

        def compute_by_feature(i: int) -> Floats:
            out = np.zeros(len(nodes))
            _add_squared_distances(features, i, out)
            return np.sqrt(out, out=out) if space.kind == EUCLIDEAN else out

        return compute_by_feature
    return lambda i: paired_distances(space, np.full(len(nodes), nodes[i]), nodes)


def tabulate(space: Space, n: int) -> Space:
    """Return the table of all distances between the `n` samples of a vector space."""
    nodes, table = np.arange(n), np.empty((n, n))
    if space.narrow and n > _MIN_WIDE_FEATURES * space.width:
        distances_from = one_to_all(space, nodes)
        for c in range(n):
            table[c] = distances_from(c)
        return table_space(table)
    # Distances between vectors are symmetric, so compute each pair once.
    for start in range(0, n, _STRIP_HEIGHT):
        strip = slice(start, start + _STRIP_HEIGHT)
        table[strip, start:] = distance_block(space, nodes[start:], nodes[strip])
        table[start:, strip] = table[strip, start:].T
    return table_space(table)


def slices(length: int, work_each: float) -> list[slice]:
    """Split ``range(length)`` into blocks that each take little time and memory.

    `work_each` is the number of operations for one item.
    """
    step = max(1, int(_WORK_PER_SLICE / max(work_each, 1)))
    return [slice(start, start + step) for start in range(0, length, step)]


def nearest_centers(space: Space, nodes: Ints, centers: Ints) -> tuple[Ints, Floats]:
    """Return for each of `nodes` the index in `centers` of its nearest one, and the distance."""
    index, lowest = np.empty(len(nodes), np.int64), np.empty(len(nodes))
    for part in slices(len(nodes), len(centers) * space.distance_work):
        distances = distance_block(space, nodes[part], centers)
        index[part], lowest[part] = distances.argmin(axis=0), distances.min(axis=0)
    return index, lowest


def medoid(space: Space, weight: Floats, nodes: Ints, candidates: Ints) -> tuple[int, float]:
    """Return the one of `candidates` that is the cheapest center for `nodes`, and its cost."""
    parts = slices(len(candidates), len(nodes) * space.distance_work)
    costs = np.concatenate(
        [distance_block(space, nodes, candidates[part]) @ weight[nodes] for part in parts]
    )
    return int(candidates[costs.argmin()]), float(costs.min())
