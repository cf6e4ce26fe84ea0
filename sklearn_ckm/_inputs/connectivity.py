"""Find the graph among `fit`'s arguments, and put it in the order of X's rows."""

from typing import Any

import numpy as np
import scipy.sparse as sp

from .._core.graph import Graph, contract, edges, from_edges, n_nodes, nearest_source, to_sparse
from .._core.jit import Ints
from .graph_forms import Named, has_ids, nonzeros, read_graph, shape_of
from .graph_ids import mismatch, nodes_of_rows
from .messages import CROSS_VALIDATION_ADVICE, some


class RowsOfGraph:
    """A whole graph, and which rows of the whole table X holds."""

    _whole: Named
    _rows: Ints


def _looks_like_graph(y: Any, n: int) -> bool:
    if y is None:
        return False
    if isinstance(y, RowsOfGraph) or callable(y) or has_ids(y):
        return True
    if not (hasattr(y, "shape") or isinstance(y, list | tuple)):
        return False
    shape = shape_of(y)
    if len(shape) != 2 or shape[1] == 1:
        return False
    if shape[1] == 2 and shape[0] == n > 4 and not sp.issparse(y):
        # Two targets, unless they name nearly every row, as a list of n edges does.
        values = np.asarray(y)
        return values.dtype.kind in "iu" and np.isin(np.arange(n), values).mean() > 0.9
    return shape[0] != n or shape[1] >= n


def choose(default: Any, y: Any, connectivity: Any, n: int) -> Any:
    """The graph given to `fit`, by name or as the second argument, or else `default`."""
    if not _looks_like_graph(y, n):
        return default if connectivity is None else connectivity
    if connectivity is not None:
        raise ValueError(
            "fit got two graphs, one as the second argument and one as `connectivity`. Pass one."
        )
    return y


def restrict(graph: Graph, nodes: Ints) -> Graph:
    """The graph on `nodes`, in that order, with each other node merged into the nearest.

    Merging keeps a connected graph connected, and a tree a tree.
    """
    n = n_nodes(graph)
    if np.array_equal(nodes, np.arange(n)):
        return graph
    rows = np.arange(len(nodes))
    row_of = np.full(n + 1, -1)  # the last entry is for the nodes that reach no row
    row_of[nodes] = rows
    group = row_of[nearest_source(to_sparse(graph), np.unique(nodes))]
    heads, tails = edges(contract(graph, group, len(nodes)))
    # A row that was drawn twice hangs on its twin.
    return from_edges(np.r_[heads, rows], np.r_[tails, row_of[nodes]], len(nodes))


def check_graph(graph: Any, index: list[Any] | None, n: int) -> Graph:
    """The graph over the `n` rows of X, whose labels are `index`."""
    if isinstance(graph, RowsOfGraph):
        whole, rows = graph._whole, graph._rows
    else:
        whole = read_graph(graph)
        rows = np.arange(n_nodes(whole.graph))
    if len(rows) != n:
        message = f"The graph has {len(rows)} nodes, but X has {n} rows."
        if whole.ids is not None and index is not None and not set(index) <= set(whole.ids):
            raise ValueError(f"{message} {mismatch(whole.ids, index)} {CROSS_VALIDATION_ADVICE}")
        raise ValueError(
            f"{message} Its shape must be ({n}, {n}); if rows were dropped from X, drop their "
            f"nodes too. {CROSS_VALIDATION_ADVICE}"
        )
    return restrict(whole.graph, nodes_of_rows(whole.ids, index, rows))


def check_links(links: Any, n_new: int, n_training: int) -> sp.csr_array:
    """Which training rows each new row touches."""
    shape = () if has_ids(links) else shape_of(links)
    if shape != (n_new, n_training):
        raise ValueError(
            f"To predict, `connectivity` must be a matrix of shape ({n_new}, {n_training}) that "
            f"links new rows to training rows; got {type(links).__name__} of shape {shape}."
        )
    new, training = nonzeros(links)
    alone = np.setdiff1d(np.arange(n_new), new)
    if len(alone):
        raise ValueError(
            f"The new rows {some(alone)} have no link to a training row, so they touch no "
            "cluster. Link them, or predict them without `connectivity`."
        )
    return sp.csr_array((np.ones(len(new)), (new, training)), shape=(n_new, n_training))
