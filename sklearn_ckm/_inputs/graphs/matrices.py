"""Read the edges of a dense or sparse matrix."""

from typing import Any

import numpy as np
import scipy.sparse as sp

from ..._core.graph import Graph, check_size, from_edges
from .. import input_warnings
from .weights import Entries


def shape_of(graph: Any) -> tuple[int, ...]:
    """The shape of a matrix or nested list; ragged lists have one dimension."""
    try:
        return tuple(graph.shape if hasattr(graph, "shape") else np.asarray(graph).shape)
    except ValueError:
        return (len(graph),)


def unmasked(values: Any) -> Any:
    """`values`, with NaN for the masked entries of a masked array."""
    if not np.ma.isMaskedArray(values):
        return values
    if not np.ma.is_masked(values):
        return values.data
    return np.ma.filled(values.astype(float if values.dtype.kind in "biuf" else object), np.nan)


def checked_entries(values: Any) -> Any:
    """A graph's entries as an array of numbers, none of them negative or missing."""
    try:
        values = np.asarray(unmasked(values))
        values = values if values.dtype.kind in "biuf" else values.astype(np.float64)
    except (TypeError, ValueError) as error:
        raise ValueError(
            "The graph has entries that are not numbers. Use 1 for an edge and 0 for none; "
            "ids belong in the index and the column names."
        ) from error
    if not np.isfinite(values).all():
        raise ValueError(
            "The graph has NaN, masked or infinite entries. Use 0 where there is no edge."
        )
    if (values < 0).any():
        raise ValueError(
            "The graph has negative entries. Use a positive number for an edge and 0 for none; "
            "a Laplacian is not an adjacency matrix. Of a signed network, keep the positive edges."
        )
    return values


def entries(matrix: Any) -> Entries:
    """The rows, columns and values of a dense matrix's nonzeros, or of all that a sparse stores."""
    if not sp.issparse(matrix):
        matrix = checked_entries(matrix)
        rows, columns = np.nonzero(matrix)
        return Entries(rows, columns, matrix[rows, columns])
    check_size(matrix.shape[0], matrix.nnz)
    stored = matrix.tocoo()
    values = checked_entries(stored.data)
    # The zeros in a block only fill it up.
    kept = values != 0 if matrix.format == "bsr" else slice(None)
    return Entries(stored.row[kept], stored.col[kept], values[kept])


def from_entries(heads: Any, tails: Any, values: Any, n: int, ids: Any, zeros: str) -> Graph:
    """The graph of the pairs whose value is not 0. `zeros` names the others, for a warning."""
    zero = values == 0
    if not zero.any():
        return from_edges(heads, tails, n)
    heads, tails = np.asarray(heads, np.int64), np.asarray(tails, np.int64)
    graph = from_edges(heads[~zero], tails[~zero], n)
    input_warnings.dropped_edges(graph, heads[zero], tails[zero], ids, zeros)
    return graph
