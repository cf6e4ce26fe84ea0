"""Find the graph among the arguments of `fit`, and put its nodes in the order of X's rows."""

from collections.abc import Set
from typing import Any

import numpy as np
import scipy.sparse as sp

from ..._core.graph import Graph, n_nodes, restrict
from ..._core.jit import Ints
from ..geometry.default_graph import build_default_graph
from ..geometry.reading import SampleGeometry
from ..guesses.order import warn_if_index_may_be_fresh, warn_if_order_looks_wrong
from ..messages import FOLD_ADVICE
from ..rows import Rows
from .edge_list import EdgeList
from .forms import GEOMETRY_ORDER, LabelledGraph
from .ids import edge_list_to_graph, id_mismatch_error, nodes_of_rows, use_labels_as_ids
from .reading import is_graph, read_graph
from .weights import Entries


class RowsOfGraph:
    """Base class of `SampleGraph`: a graph over a whole table, and a selection of its rows."""

    _whole: LabelledGraph
    _rows: Ints


def is_function(graph: Any) -> bool:
    """Return whether `graph` is a function that builds a graph from X."""
    return callable(graph) and not isinstance(graph, Set)  # NetworkX's G.edges is callable too


def choose_graph(
    default: Any, y: Any, connectivity: Any, table: Any, geometry: SampleGeometry | None
) -> Any:
    """Return the graph that `fit` got as `connectivity` or as `y`, or else `default`.

    `default` is the estimator's own `connectivity` parameter, and `table` is the validated X. The
    graph is returned in the user's format.
    """
    needed = default is None and connectivity is None and geometry is None
    # y can be X itself, as for an autoencoder. It must not be mistaken for coordinates then.
    is_dense = isinstance(table, np.ndarray) and not sp.issparse(y)
    if needed and is_dense and getattr(y, "shape", None) == table.shape:
        needed = not np.array_equal(y, table)
    if y is None or not (isinstance(y, RowsOfGraph) or is_graph(y, table.shape[0], needed=needed)):
        return default if connectivity is None else connectivity
    if connectivity is not None:
        raise ValueError(
            "fit got two graphs, one as the second argument and one as `connectivity`. Pass one."
        )
    return y


def find_graph(
    given: Any,
    X: Any,
    table: Any,
    rows: Rows,
    geometry: SampleGeometry | None,
    *,
    weighted: bool = False,
) -> tuple[Graph | None, Rows]:
    """Return the graph over the rows of X, and `rows` with what the graph knows about them.

    `given` is the result of `choose_graph`. If it is None, the graph is built from `geometry`, and
    without a geometry there is no graph. X is the user's input, and `table` is its validated form.
    If `weighted` is True, the graph holds its edge weights.
    """
    if given is None:
        if geometry is None:
            return None, rows
        return build_default_graph(geometry, rows.describe, weighted=weighted), rows
    is_built_from_X = is_function(given)
    if is_built_from_X:
        given = given(X if hasattr(X, "columns") or hasattr(X, "geom_type") else table)
        if given is None:
            raise ValueError("The callable `connectivity` returned None instead of a graph.")
    graph, node_ids, edge_values = _match_to_rows(
        given, rows, table, trust_order=is_built_from_X, weighted=weighted
    )
    if isinstance(given, RowsOfGraph) and not is_built_from_X:
        rows = rows._replace(positions=given._rows, n_whole=n_nodes(given._whole.graph))
    return graph, rows._replace(node_ids=node_ids, edge_values=edge_values)


def check_graph(graph: Any, rows: Rows, table: Any = None, *, weighted: bool = False) -> Graph:
    """Read a graph in any format, and return it with a node for each of `rows`, in their order.

    If the order of the nodes has to be assumed, the features in `table` help to detect a wrong one.
    """
    return _match_to_rows(graph, rows, table, trust_order=False, weighted=weighted)[0]


def _node_count_error(whole: LabelledGraph, count: int, rows: Rows, table: Any) -> ValueError:
    """Return the error for a graph whose `count` of nodes is not the number of rows."""
    n, index = rows.n, rows.index
    message = f"The graph has {count} nodes, but X has {n} rows."
    if whole.ids is not None and index is not None and index != list(range(n)):
        message += f" {id_mismatch_error(whole.ids, index)}"
    elif count < n:
        message += " Give it a node for each row, also for those without neighbors."
    if table is not None and count == table.shape[0] * table.shape[1] > n:
        message += " If X is an image, flatten it to a row for each pixel: X.reshape(-1, 1)."
    elif table is not None and count == table.shape[1] > n:
        message += " If X has a row for each band or feature, pass its transpose, X.T."
    elif count > n:
        message += " If rows were dropped from X, drop their nodes too."
        if table is not None:
            message += f" {FOLD_ADVICE}"
    return ValueError(message)


def _match_to_rows(
    given: Any, rows: Rows, table: Any, *, trust_order: bool, weighted: bool
) -> tuple[Graph, list[Any] | None, Entries | None]:
    """Return the graph over `rows`, the id that it has for each row, and the user's edge weights.

    If `trust_order` is True, an assumed order of the nodes never raises a warning.
    """
    if isinstance(given, RowsOfGraph):
        whole, positions = given._whole, given._rows
    else:
        read = given if isinstance(given, LabelledGraph) else read_graph(given, rows.n)
        if isinstance(read, EdgeList):
            matched = edge_list_to_graph(read, rows.n, rows.index, index_is_ids=False)
            if weighted:
                matched = matched.with_weights()
            return matched.graph, matched.ids, matched.entries
        whole, positions = read, np.arange(n_nodes(read.graph))
    if weighted:
        whole = whole.with_weights()
    whole = use_labels_as_ids(whole, rows.index)
    if len(positions) != rows.n:
        raise _node_count_error(whole, len(positions), rows, table)
    nodes, is_certain = nodes_of_rows(whole, rows.index, positions)
    graph = restrict(whole.graph, nodes)
    if not is_certain and not trust_order:
        is_whole = np.array_equal(positions, np.arange(n_nodes(whole.graph)))
        warn_if_order_looks_wrong(whole, graph, table if is_whole else None, rows.index)
        is_reordered = whole.order == GEOMETRY_ORDER and not np.array_equal(nodes, positions)
        if is_reordered and table is not None:
            warn_if_index_may_be_fresh(graph, restrict(whole.graph, positions), table)
    ids = None if whole.ids is None else [whole.ids[node] for node in nodes.tolist()]
    # The weights of `from_geometry` are border lengths that it computed, and not the user's own.
    return graph, ids, None if whole.order == GEOMETRY_ORDER else whole.entries
