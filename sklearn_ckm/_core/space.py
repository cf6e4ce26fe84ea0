"""Distances between rows, by pairs or by blocks, for Python and for kernels."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.sparse as sp

from .jit import Floats, Ints, as_ints, inline_reduction, kernel, reduction
from .struct import Struct

# How `Space` turns two rows into a distance. ARC is the angle between unit vectors.
TABLE, EUCLIDEAN, SQEUCLIDEAN, ARC, CITYBLOCK, CHEBYSHEV, HAMMING = range(7)

# A step of merging two sparse rows takes about as long as this many dense columns.
_SPARSE_SLOWDOWN = 12

# From this many columns on, vector instructions and sparse storage can pay.
_WIDE = 32


class Space(Struct, frozen=True):
    """Rows in which d(v, c) can be computed: dense, in CSR form, or as a table.

    A table holds d(v, c) at ``dense[c, v]``, so that a center's distances are
    contiguous. The arrays that a form does not use are empty.
    """

    kind: int
    width: int
    distance_work: float  # the work of one distance, in the units of `Budget`
    narrow: bool = False  # whether a plain loop over squares is quickest
    dense: Floats
    indptr: Ints
    indices: Ints
    data: Floats


def dense_space(kind: int, rows: Any, distance_work: float | None = None) -> Space:
    """The space of dense `rows`."""
    rows, none = np.asarray(rows, np.float64), np.zeros(0, np.int64)
    width = rows.shape[1]
    return Space(
        kind=kind,
        width=width,
        distance_work=distance_work or 6 + width / 3,
        narrow=kind in (EUCLIDEAN, SQEUCLIDEAN) and width < _WIDE,
        dense=rows,
        indptr=none,
        indices=none,
        data=np.zeros(0),
    )


def table_space(by_center: Floats) -> Space:
    """The space with d(v, c) = ``by_center[c, v]``."""
    return dense_space(TABLE, by_center, 3.0 if len(by_center) <= 1000 else 8.0)


def vector_space(kind: int, rows: Any) -> Space:
    """The space of dense or sparse `rows`.

    The share of zeros picks the storage, not the container that the rows came in,
    so a table gives the same sums to the last bit in either.
    """
    n, width = rows.shape
    nonzeros = rows.count_nonzero() if sp.issparse(rows) else np.count_nonzero(rows)
    merge_steps = 2 * nonzeros / n
    if kind > CITYBLOCK or width < _WIDE or merge_steps * _SPARSE_SLOWDOWN > width:
        return dense_space(kind, rows.toarray() if sp.issparse(rows) else rows)
    rows = sp.csr_array(rows, dtype=np.float64, copy=True)
    rows.sum_duplicates()
    rows.eliminate_zeros()
    # Empty columns are dropped, since a mean of rows is held densely.
    used, indices = np.unique(rows.indices, return_inverse=True)
    indptr, indices, width = rows.indptr.astype(np.int64), as_ints(indices), max(len(used), 1)
    distance_work = 15 + merge_steps * _SPARSE_SLOWDOWN / 4
    sparse = {"indptr": indptr, "indices": indices, "data": rows.data}
    return Space(
        kind=kind, width=width, distance_work=distance_work, dense=np.zeros((0, 0)), **sparse
    )


def vectors(space: Space) -> Any:
    """The rows of a space that is no table, dense or sparse."""
    if len(space.indptr) == 0:
        return space.dense
    shape = len(space.indptr) - 1, space.width
    return sp.csr_array((space.data, space.indices, space.indptr), shape=shape)


def dense_rows(space: Space) -> Floats:
    """`vectors` as an array."""
    return vectors(space).toarray() if len(space.indptr) else space.dense


@reduction
def _any_distance(space: Space, v: int, c: int) -> float:
    kind, width, rows = space.kind, space.width, space.dense
    indptr, indices, data = space.indptr, space.indices, space.data
    total = 0.0
    if len(indptr) > 0:
        i, j, last = indptr[v], indptr[c], len(data) - 1
        while i < indptr[v + 1] or j < indptr[c + 1]:
            left = indices[i] if i < indptr[v + 1] else width
            right = indices[j] if j < indptr[c + 1] else width
            # Products in place of branches, which would be mispredicted half of the time.
            gap = data[min(i, last)] * (left <= right) - data[min(j, last)] * (right <= left)
            i += left <= right
            j += right <= left
            total += gap * gap if kind <= ARC else abs(gap)
    elif kind <= ARC:
        for i in range(width):
            gap = rows[v, i] - rows[c, i]
            total += gap * gap
    else:
        for i in range(width):
            gap = abs(rows[v, i] - rows[c, i])
            gap = 1.0 if kind == HAMMING and gap > 0 else gap
            total = max(total, gap) if kind == CHEBYSHEV else total + gap
    if kind == EUCLIDEAN:
        return math.sqrt(total)
    if kind == ARC:
        return 2 * math.asin(min(1.0, math.sqrt(total) / 2))
    return total / width if kind == HAMMING else total


@inline_reduction
def distance(space: Space, v: int, c: int) -> float:
    """d(v, c), in a kernel."""
    rows = space.dense
    if not space.narrow:
        return rows[c, v] if space.kind == TABLE else _any_distance(space, v, c)
    total = 0.0
    for i in range(space.width):
        gap = rows[v, i] - rows[c, i]
        total += gap * gap
    return math.sqrt(total) if space.kind == EUCLIDEAN else total


@kernel
def _fill_pairs(space: Space, nodes: Ints, centers: Ints, out: Floats) -> None:
    for i in range(len(nodes)):
        out[i] = distance(space, nodes[i], centers[i])


@kernel
def _fill_block(space: Space, nodes: Ints, centers: Ints, out: Floats) -> None:
    for j in range(len(centers)):
        for i in range(len(nodes)):
            out[j, i] = distance(space, nodes[i], centers[j])


def pairs(space: Space, nodes: Any, centers: Any) -> Floats:
    """``d(nodes[i], centers[i])`` for each i."""
    out = np.empty(len(nodes))
    _fill_pairs(space, as_ints(nodes), as_ints(centers), out)
    return out


def block(space: Space, nodes: Any, centers: Any) -> Floats:
    """The matrix with ``d(nodes[i], centers[j])`` at ``[j, i]``."""
    nodes, centers = as_ints(nodes), as_ints(centers)
    out = np.empty((len(centers), len(nodes)))
    for part in slices(len(centers), len(nodes) * space.distance_work):
        _fill_block(space, nodes, centers[part], out[part])
    return out


@kernel
def _add_squares(columns: Floats, i: int, out: Floats) -> None:
    # A column at a time, which vectorizes however few columns there are.
    for f in range(len(columns)):
        column, own = columns[f], columns[f, i]
        for c in range(len(out)):
            out[c] += (column[c] - own) * (column[c] - own)


def one_to_all(space: Space, nodes: Ints) -> Callable[[int], Floats]:
    """A quick function from i to ``d(nodes[i], c)`` for each c of `nodes`."""
    if space.kind in (EUCLIDEAN, SQEUCLIDEAN) and len(space.indptr) == 0:
        columns = np.ascontiguousarray(space.dense[nodes].T)

        def by_columns(i: int) -> Floats:
            out = np.zeros(len(nodes))
            _add_squares(columns, i, out)
            return np.sqrt(out, out=out) if space.kind == EUCLIDEAN else out

        return by_columns
    return lambda i: pairs(space, np.full(len(nodes), nodes[i]), nodes)


def tabulate(space: Space, n: int) -> Space:
    """The table of all distances between the `n` rows of a space that is no table."""
    nodes, table = np.arange(n), np.empty((n, n))
    if space.narrow and n > _WIDE * space.width:
        distances_from = one_to_all(space, nodes)
        for c in range(n):
            table[c] = distances_from(c)
        return table_space(table)
    for start in range(0, n, _WIDE):  # in strips, each pair once
        strip = slice(start, start + _WIDE)
        table[strip, start:] = block(space, nodes[start:], nodes[strip])
        table[start:, strip] = table[strip, start:].T
    return table_space(table)


def slices(length: int, work_each: float) -> list[slice]:
    """Cut ``range(length)`` into parts that are quick to do and small in memory."""
    step = max(1, int(2e7 / max(work_each, 1)))
    return [slice(start, start + step) for start in range(0, length, step)]


def nearest(space: Space, nodes: Ints, centers: Ints) -> tuple[Ints, Floats]:
    """For each of `nodes`, its nearest center's place in `centers`, and the distance."""
    place, gap = np.empty(len(nodes), np.int64), np.empty(len(nodes))
    for part in slices(len(nodes), len(centers) * space.distance_work):
        distances = block(space, nodes[part], centers)
        place[part], gap[part] = distances.argmin(axis=0), distances.min(axis=0)
    return place, gap


def medoid(space: Space, weight: Floats, nodes: Ints, candidates: Ints) -> tuple[int, float]:
    """The best of `candidates` as the center of `nodes`, and the cost with it."""
    parts = slices(len(candidates), len(nodes) * space.distance_work)
    costs = np.concatenate([block(space, nodes, candidates[p]) @ weight[nodes] for p in parts])
    return int(candidates[costs.argmin()]), float(costs.min())
