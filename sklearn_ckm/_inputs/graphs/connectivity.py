"""Find the graph among `fit`'s arguments, and put it in the order of X's rows."""

from collections.abc import Set
from typing import Any

import numpy as np
import scipy.sparse as sp

from ..._core.graph import Graph, n_nodes, restrict
from ..._core.jit import Ints
from .. import input_warnings
from ..geometry.default_graph import build_default_graph
from ..geometry.reading import SampleGeometry
from ..guesses.order import check_assumed_order, warn_if_index_may_be_fresh
from ..messages import FOLD_ADVICE, some
from ..rows import Rows
from .edge_list import EdgeList
from .forms import ROWS, LabelledGraph, reader_of
from .ids import mismatch, nodes_of_rows, place_edges, with_ids_among_labels
from .matrices import entries, shape_of
from .reading import is_graph, read_graph
from .weights import Entries


class RowsOfGraph:
    """A whole graph, and which rows of the whole table X holds."""

    _whole: LabelledGraph
    _rows: Ints


def is_function(graph: Any) -> bool:
    """Whether `graph` is a function that makes a graph of X."""
    return callable(graph) and not isinstance(graph, Set)  # NetworkX's G.edges is both


def choose(
    default: Any, y: Any, connectivity: Any, table: Any, geometry: SampleGeometry | None
) -> Any:
    """The graph given to `fit`, by name or as the second argument, or else `default`."""
    needed = default is None and connectivity is None and geometry is None
    n = table.shape[0]
    # X as its own target, as for an autoencoder, is not mistaken for coordinates.
    if (
        isinstance(table, np.ndarray)
        and not sp.issparse(y)
        and getattr(y, "shape", 0) == table.shape
    ):
        needed = needed and not np.array_equal(y, table)
    if y is None or not (isinstance(y, RowsOfGraph) or is_graph(y, n, needed=needed)):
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
    """The chosen graph over the `rows` of X, and those with their numbers in a larger table.

    If none was chosen, it is that of X's `geometry`.
    """
    trusted = is_function(given)  # a function of X knows X's order
    if trusted:
        given = given(X if hasattr(X, "columns") or hasattr(X, "geom_type") else table)
        if given is None:
            raise ValueError("The callable `connectivity` returned None instead of a graph.")
    elif given is None:
        return geometry and build_default_graph(geometry, rows.describe, weighted=weighted), rows
    graph, node_ids, given_weights = _match(given, rows, table, trusted, weighted)
    if isinstance(given, RowsOfGraph) and not trusted:
        rows = rows._replace(geometry=given._rows, n_whole=n_nodes(given._whole.graph))
    return graph, rows._replace(node_ids=node_ids, edge_values=given_weights)


def check_graph(graph: Any, rows: Rows, table: Any = None, *, weighted: bool = False) -> Graph:
    """The graph over `rows`. Their features, in `table`, help to judge an assumed order."""
    return _match(graph, rows, table, False, weighted)[0]


def _match(
    graph: Any, rows: Rows, table: Any, trusted: bool, weighted: bool
) -> tuple[Graph, list[Any] | None, Entries | None]:
    """The graph over `rows`, its ids for them, and any weights. A `trusted` order is not judged."""
    n, index = rows.n, rows.index
    if isinstance(graph, RowsOfGraph):
        whole, geometry = graph._whole, graph._rows
    elif isinstance(
        read := graph if isinstance(graph, LabelledGraph) else read_graph(graph, n), EdgeList
    ):
        placed = place_edges(read, n, index, exact=False)
        return (placed.weighted() if weighted else placed).graph, placed.ids, placed.entries
    else:
        whole, geometry = read, np.arange(n_nodes(read.graph))
    whole = with_ids_among_labels(whole.weighted() if weighted else whole, index)
    if len(geometry) != n:
        message = f"The graph has {len(geometry)} nodes, but X has {n} rows."
        if whole.ids is not None and index is not None and index != list(range(n)):
            message += f" {mismatch(whole.ids, index)}"
        elif len(geometry) < n:
            message += " Give it a node for each row, also for those without neighbors."
        if table is not None and len(geometry) == table.shape[0] * table.shape[1] > n:
            message += " If X is an image, flatten it to a row for each pixel: X.reshape(-1, 1)."
        elif len(geometry) > n:
            message += " If rows were dropped from X, drop their nodes too."
            message += f" {FOLD_ADVICE}" * (table is not None)
        raise ValueError(message)
    nodes, known = nodes_of_rows(whole, index, geometry)
    result = restrict(whole.graph, nodes)
    if not known and not trusted:
        is_whole = np.array_equal(geometry, np.arange(n_nodes(whole.graph)))
        check_assumed_order(whole, result, table if is_whole else None, index)
        if whole.order == ROWS and table is not None and not np.array_equal(nodes, geometry):
            warn_if_index_may_be_fresh(result, restrict(whole.graph, geometry), table)
    ids = None if whole.ids is None else [whole.ids[v] for v in nodes.tolist()]
    return result, ids, None if whole.order == ROWS else whole.entries


def check_links(links: Any, n_new: int, n_training: int) -> sp.csr_array:
    """Which training rows each new row touches."""
    shape = () if reader_of(links) else shape_of(links)
    if shape != (n_new, n_training):
        raise ValueError(
            f"To predict, `connectivity` must be a matrix of shape ({n_new}, {n_training}) that "
            f"links new rows to training rows; got {type(links).__name__} of shape {shape}."
        )
    new, training, values = entries(links)
    input_warnings.dropped_links(new[values == 0])
    new, training = new[values != 0], training[values != 0]
    alone = np.setdiff1d(np.arange(n_new), new)
    if len(alone):
        raise ValueError(
            f"The new rows {some(alone)} have no link to a training row, so they touch no "
            "cluster. Link them, or predict them without `connectivity`."
        )
    return sp.csr_array((np.ones(len(new)), (new, training)), shape=(n_new, n_training))
