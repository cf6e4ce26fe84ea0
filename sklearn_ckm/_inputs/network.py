"""Let `ConnectedCommunities` fit a network whose nodes have no features.

The network is then passed as X, or X is None. The rest of the package needs a feature matrix, so a
constant column stands in for it.
"""

from typing import Any

import numpy as np
import scipy.sparse as sp

from .._core.graph import n_nodes
from .._core.jit import Bools
from .graphs.connectivity import RowsOfGraph
from .graphs.edge_list import EdgeList
from .graphs.forms import LabelledGraph, reader_of
from .graphs.ids import edge_list_to_graph, is_row_numbers
from .graphs.reading import read_graph
from .guesses.lookalikes import has_plain_edge_headers
from .rows import IndexedArray

# Integer ids that start at 0 are row numbers if more than this fraction of the numbers up to the
# largest id occur. Sparser ids would give a graph that consists mostly of unused rows.
_MIN_USED_FRACTION = 0.5


def _is_network(X: Any, *, has_graph: bool) -> bool:
    """Return whether X is a graph rather than a feature matrix.

    A symmetric sparse matrix or a table of edges counts only if `has_graph` is False, which means
    that no other argument holds a graph.
    """
    if isinstance(X, RowsOfGraph) or reader_of(X) is not None:
        return True
    if has_graph:
        return False
    if sp.issparse(X):
        return bool(X.ndim == 2 and X.shape[0] == X.shape[1] and (X != X.T).nnz == 0)
    return has_plain_edge_headers(X)


def _read_network(network: Any) -> tuple[LabelledGraph, Bools | None]:
    """Read a graph in its own node order, and say which of its nodes are only placeholders.

    The nodes of an edge list are in the order in which they first occur, unless they are row
    numbers. In that case, each number that the list skips gets a placeholder, so that
    ``labels_[node]`` is the label of that node. The mask is None for all other graphs.
    """
    graph = read_graph(network, None, prefer_edges=True)
    if not isinstance(graph, EdgeList):
        return graph, None
    endpoints = graph.endpoints()
    edge_by_edge = endpoints.reshape(2, -1).T.ravel()
    ids = list(dict.fromkeys(edge_by_edge.tolist()))
    are_integers_from_zero = endpoints.dtype.kind in "iu" and min(ids, default=0) == 0
    if are_integers_from_zero and len(ids) > _MIN_USED_FRACTION * max(ids, default=0):
        by_number = edge_list_to_graph(graph, None, None, index_is_ids=True)
        return by_number, np.bincount(endpoints.astype(np.int64)) == 0
    return graph.to_graph_by_id(ids), None


def add_features_to_network(
    X: Any, y: Any, connectivity: Any, default: Any
) -> tuple[Any, Any, Any]:
    """Return the arguments X, y and `connectivity` of `fit`, with a feature matrix as X.

    If X is None or is the network, it is replaced by a constant column, and the network is
    returned as `connectivity`. `default` is the estimator's own `connectivity` parameter.
    """
    given = next((graph for graph in (connectivity, y, default) if graph is not None), None)
    if X is None:
        if given is None or (callable(given) and not hasattr(given, "__len__")):
            raise ValueError("X is None, so there must be a network. Pass it as connectivity.")
        graph = given
        if graph is y:
            y = None
    elif _is_network(X, has_graph=given is not None):
        if connectivity is not None and connectivity is not X:
            raise ValueError("fit got two graphs, one as X and one as `connectivity`. Pass one.")
        graph = X
    else:
        return X, y, connectivity
    if isinstance(graph, RowsOfGraph):
        ids = graph._whole.ids and [graph._whole.ids[node] for node in graph._rows.tolist()]
        n, is_placeholder = len(graph._rows), None
    else:
        graph, is_placeholder = _read_network(graph)
        n = n_nodes(graph.graph)
        ids = None if graph.ids is None or is_row_numbers(graph.ids, n) else graph.ids
    if is_placeholder is None or not is_placeholder.any():
        return IndexedArray.of(np.ones((n, 1)), ids), y, graph
    table = np.ones((n, 1)).view(IndexedArray)
    table.is_placeholder = is_placeholder
    return table, y, graph
