"""Read the edges of a dense or sparse adjacency matrix."""

from typing import Any

import numpy as np
import scipy.sparse as sp

from ..._core.graph import Graph, check_size, from_edges
from .. import input_warnings
from .weights import Entries


def shape_of(values: Any) -> tuple[int, ...]:
    """Return the shape of a matrix or a nested list. A ragged list has one dimension."""
    try:
        return tuple(values.shape if hasattr(values, "shape") else np.asarray(values).shape)
    except ValueError:
        return (len(values),)


def fill_masked(values: Any) -> Any:
    """Convert a masked array to a plain one with NaN where it is masked. Return all else as is."""
    if not np.ma.isMaskedArray(values):
        return values
    if not np.ma.is_masked(values):
        return values.data
    return np.ma.filled(values.astype(float if values.dtype.kind in "biuf" else object), np.nan)


def check_entries(values: Any) -> Any:
    """Return a graph's entries as a numeric array. They must be finite and not negative."""
    try:
        values = np.asarray(fill_masked(values))
        if values.dtype.kind not in "biuf":
            values = values.astype(np.float64)
    except (TypeError, ValueError) as error:
        raise ValueError(
            "The graph has entries that are not numbers. Use 1 for an edge and 0 for none. In a "
            "DataFrame, the ids belong in the index and the column names."
        ) from error
    if not np.isfinite(values).all():
        raise ValueError(
            "The graph has NaN, masked or infinite entries. Use 0 where there is no edge."
        )
    if (values < 0).any():
        raise ValueError(
            "The graph has negative entries. Use a positive number for an edge and 0 for none. If "
            "this is a Laplacian, pass the adjacency matrix instead. If it is a signed network, "
            "keep the positive edges."
        )
    return values


def matrix_entries(matrix: Any) -> Entries:
    """Return the nonzero entries of a dense matrix, or all stored entries of a sparse one."""
    if not sp.issparse(matrix):
        matrix = check_entries(matrix)
        rows, columns = np.nonzero(matrix)
        return Entries(rows, columns, matrix[rows, columns])
    check_size(matrix.shape[0], matrix.nnz)
    stored = matrix.tocoo()
    values = check_entries(stored.data)
    if matrix.format == "bsr":  # its stored zeros only pad the blocks, and mean nothing
        is_nonzero = values != 0
        return Entries(stored.row[is_nonzero], stored.col[is_nonzero], values[is_nonzero])
    return Entries(stored.row, stored.col, values)


def graph_from_entries(
    heads: Any, tails: Any, values: Any, n: int, ids: Any, zeros_explanation: str
) -> Graph:
    """Return the graph on `n` nodes whose edges are the pairs with a nonzero value.

    Pairs with a zero are reported in a warning, which uses the nodes' `ids` and
    `zeros_explanation`.
    """
    is_zero = values == 0
    if not is_zero.any():
        return from_edges(heads, tails, n)
    heads, tails = np.asarray(heads, np.int64), np.asarray(tails, np.int64)
    graph = from_edges(heads[~is_zero], tails[~is_zero], n)
    input_warnings.warn_if_zeros_remove_edges(
        graph, heads[is_zero], tails[is_zero], ids, zeros_explanation
    )
    return graph
