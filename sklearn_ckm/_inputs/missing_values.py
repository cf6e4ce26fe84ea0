"""Implement ``missing="fill"``, which imputes each NaN from the nearest samples in the graph.

Each feature is filled on its own. A sample next to known values gets their mean. Larger holes are
filled ring by ring from their boundary, each ring from the one before it.
"""

from typing import Any

import numpy as np
import scipy.sparse as sp

from .._core.graph import Graph, reachable_nodes
from .._core.jit import Floats, Ints, as_ints, kernel
from . import input_warnings
from .messages import format_values
from .rows import Rows


@kernel
def _fill_rings(indptr: Ints, indices: Ints, order: Ints, hops: Ints, values: Floats) -> None:
    """Set each node of `order` to the mean of its neighbors that are nearest to a known value.

    `hops` is each node's number of edges to a known value, or -1 until the node is filled.
    `order` must be a breadth-first order from the known values.
    """
    for i in range(len(order)):
        node = order[i]
        fewest_hops, total, count = len(hops), 0.0, 0
        for arc in range(indptr[node], indptr[node + 1]):
            neighbor = indices[arc]
            if 0 <= hops[neighbor] < fewest_hops:
                fewest_hops, total, count = hops[neighbor], 0.0, 0
            if hops[neighbor] == fewest_hops:
                total += values[neighbor]
                count += 1
        hops[node] = fewest_hops + 1
        values[node] = total / count


def column_means(X: Any) -> Floats:
    """Return the mean of each column without its NaNs, or NaN if it has no other values."""
    if sp.issparse(X):
        is_nan, n_features = np.isnan(X.data), X.shape[1]
        totals = np.bincount(X.indices[~is_nan], X.data[~is_nan], n_features)
        counts = X.shape[0] - np.bincount(X.indices[is_nan], minlength=n_features)
    else:
        totals, counts = np.nansum(X, axis=0), (~np.isnan(X)).sum(axis=0)
    return totals / np.where(counts > 0, counts, np.nan)


def fill_by_means(X: Any, means: Floats) -> Any:
    """Return a copy of X in which each NaN is replaced by its column's entry in `means`."""
    if not sp.issparse(X):
        return np.where(np.isnan(X), means, X)
    X = X.copy()
    X.data = np.where(np.isnan(X.data), means[X.indices], X.data)
    return X


def _fill_column(values: Floats, graph: Graph) -> Floats:
    """Return a filled copy of one column. A NaN stays if no path leads from it to a value."""
    values = np.array(values, np.float64)
    is_nan = np.isnan(values)
    known = np.flatnonzero(~is_nan)
    order = reachable_nodes(graph, known, is_nan)[len(known) :]
    hops = as_ints(np.where(is_nan, -1, 0))
    _fill_rings(as_ints(graph.indptr), as_ints(graph.indices), order, hops, values)
    return values


def _fill_dense(X: Floats, graph: Graph) -> Ints:
    """Fill a dense X in place, and return the row number of each NaN that is left."""
    for column in np.flatnonzero(np.isnan(X).any(axis=0)):
        X[:, column] = _fill_column(X[:, column], graph)
    return np.nonzero(np.isnan(X))[0]


def _fill_sparse(X: Any, graph: Graph) -> Ints:
    """Fill a CSR matrix in place, and return the row number of each NaN that is left."""
    nan_entries = np.flatnonzero(np.isnan(X.data))
    nan_rows = np.searchsorted(X.indptr, nan_entries, "right") - 1
    nan_columns = X.indices[nan_entries]
    by_column = X.tocsc()
    for column in np.unique(nan_columns):
        filled = _fill_column(by_column[:, [column]].toarray().ravel(), graph)
        in_column = nan_columns == column
        X.data[nan_entries[in_column]] = filled[nan_rows[in_column]]
    return nan_rows[np.isnan(X.data[nan_entries])]


def fill_missing_values(X: Any, graph: Graph | None, rows: Rows, feature_names: Any) -> Any:
    """Return a copy of X without NaNs.

    A NaN gets its column's mean if there is no graph, or if no path leads from it to a value.
    `rows` and `feature_names`, which may be None, are used in messages.
    """
    means = column_means(X)
    if np.isnan(means).any():
        empty = np.flatnonzero(np.isnan(means))
        names = format_values(empty if feature_names is None else feature_names[empty])
        raise ValueError(
            f"X's columns {names} hold only NaN, so there is nothing to fill them from. Drop them."
        )
    if graph is None:
        return fill_by_means(X, means)
    X = X.copy()
    unreached = _fill_sparse(X, graph) if sp.issparse(X) else _fill_dense(X, graph)
    if len(unreached) == 0:
        return X
    input_warnings.warn_filled_by_means(rows.describe(np.unique(unreached)))
    return fill_by_means(X, means)
