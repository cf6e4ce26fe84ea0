"""Read a network that comes without a table of attributes."""

from typing import Any

import numpy as np
import scipy.sparse as sp

from .._core.graph import n_nodes
from .graphs.connectivity import RowsOfGraph
from .graphs.edge_list import EdgeList
from .graphs.forms import LabelledGraph, reader_of
from .graphs.ids import is_row_numbers, place_edges
from .graphs.reading import read_graph
from .guesses.lookalikes import are_edges
from .rows import IndexedArray


def _is_network(X: Any, has_graph: bool) -> bool:
    """Whether X is a graph. A matrix or a table of edges can be one only if no other is given."""
    if isinstance(X, RowsOfGraph) or reader_of(X) is not None:
        return True
    if has_graph:
        return False
    if sp.issparse(X):
        return bool(X.ndim == 2 and X.shape[0] == X.shape[1] and (X != X.T).nnz == 0)
    return are_edges(X)


def _labelled(graph: Any) -> LabelledGraph:
    """The graph in its own order. An edge list's ids are in the order in which they first occur."""
    read = read_graph(graph, None, prefer_edges=True)
    if not isinstance(read, EdgeList):
        return read
    ends = read.ends()
    ids = list(dict.fromkeys(ends.reshape(2, -1).T.ravel().tolist()))
    if ends.dtype.kind in "iu" and min(ids, default=0) == 0 and max(ids, default=0) < 2 * len(ids):
        return place_edges(read, None, None, exact=True)
    return read.by_id(ids)


def with_table(X: Any, y: Any, connectivity: Any, default: Any) -> tuple[Any, Any, Any]:
    """X, y and `connectivity`, with a constant column for X if that is None or the network."""
    if X is None:
        graph = next((g for g in (connectivity, y, default) if g is not None), None)
        if graph is None or (callable(graph) and not hasattr(graph, "__len__")):
            raise ValueError("X is None, so there must be a network. Pass it as connectivity.")
        y = None if graph is y else y
    elif _is_network(X, has_graph=not (connectivity is None and y is None and default is None)):
        if connectivity is not None and connectivity is not X:
            raise ValueError("fit got two graphs, one as X and one as `connectivity`. Pass one.")
        graph = X
    else:
        return X, y, connectivity
    if isinstance(graph, RowsOfGraph):
        ids = graph._whole.ids and [graph._whole.ids[v] for v in graph._rows.tolist()]
        n = len(graph._rows)
    else:
        graph = _labelled(graph)
        n = n_nodes(graph.graph)
        ids = None if graph.ids is None or is_row_numbers(graph.ids, n) else graph.ids
    return IndexedArray.of(np.ones((n, 1)), ids), y, graph
