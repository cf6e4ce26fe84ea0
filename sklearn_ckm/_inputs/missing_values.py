"""Fill the gaps in a table from the nearest rows in the graph."""

from typing import Any

import numpy as np
import scipy.sparse as sp

from .._core.graph import Graph, spread
from .._core.jit import Bools, Floats, Ints, as_ints, kernel
from . import input_warnings
from .messages import some
from .rows import Rows


@kernel
def _fill_outwards(indptr: Ints, indices: Ints, order: Ints, hops: Ints, values: Floats) -> None:
    """Give each node of `order` the mean of its neighbors that are a hop nearer to a value."""
    for i in range(len(order)):
        v, nearest, total, count = order[i], len(hops), 0.0, 0
        for e in range(indptr[v], indptr[v + 1]):
            u = indices[e]
            if 0 <= hops[u] < nearest:
                nearest, total, count = hops[u], 0.0, 0
            if hops[u] == nearest:
                total += values[u]
                count += 1
        hops[v], values[v] = nearest + 1, total / count


def column_means(table: Any) -> Floats:
    """The mean of each column's known values; NaN if it has none."""
    if sp.issparse(table):
        is_gap, width = np.isnan(table.data), table.shape[1]
        totals = np.bincount(table.indices[~is_gap], table.data[~is_gap], width)
        counts = table.shape[0] - np.bincount(table.indices[is_gap], minlength=width)
    else:
        totals, counts = np.nansum(table, axis=0), (~np.isnan(table)).sum(axis=0)
    return totals / np.where(counts > 0, counts, np.nan)


def fill_by_means(table: Any, means: Floats) -> Any:
    """A copy of `table` with each gap's column mean in its place."""
    if not sp.issparse(table):
        return np.where(np.isnan(table), means, table)
    table = table.copy()
    table.data = np.where(np.isnan(table.data), means[table.indices], table.data)
    return table


def _filled_column(values: Floats, graph: Graph) -> Floats:
    """A copy of `values`, in which only the gaps that reach no value are left."""
    is_gap: Bools = np.isnan(values)
    known, values = np.flatnonzero(~is_gap), np.array(values, np.float64)
    order = spread(graph, known, is_gap)[len(known) :]
    hops = as_ints(np.where(is_gap, -1, 0))
    _fill_outwards(as_ints(graph.indptr), as_ints(graph.indices), order, hops, values)
    return values


def fill(table: Any, graph: Graph | None, rows: Rows, names: Any) -> Any:
    """A copy of `table` without gaps. Without a graph, all rows are equally near."""
    means = column_means(table)
    if np.isnan(means).any():
        empty = np.flatnonzero(np.isnan(means))
        raise ValueError(
            f"X's columns {some(empty if names is None else names[empty])} hold only NaN, so there "
            "is nothing to fill them from. Drop them."
        )
    if graph is None:
        return fill_by_means(table, means)
    is_sparse, table = sp.issparse(table), table.copy()
    if is_sparse:
        gaps = np.flatnonzero(np.isnan(table.data))
        gap_rows, by_column = np.searchsorted(table.indptr, gaps, "right") - 1, table.tocsc()
        for j in np.unique(table.indices[gaps]):
            own, column = table.indices[gaps] == j, by_column[:, [j]].toarray().ravel()
            table.data[gaps[own]] = _filled_column(column, graph)[gap_rows[own]]
        unreached = gap_rows[np.isnan(table.data[gaps])]
    else:
        for j in np.flatnonzero(np.isnan(table).any(axis=0)):
            table[:, j] = _filled_column(table[:, j], graph)
        unreached = np.nonzero(np.isnan(table))[0]
    if len(unreached) == 0:
        return table
    input_warnings.filled_by_means(rows.names(np.unique(unreached)))
    return fill_by_means(table, means)
