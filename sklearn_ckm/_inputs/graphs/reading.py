"""Recognize the format of a graph, and call its reader.

Graph objects are recognized by their type. Arrays and lists are ambiguous: the same shape can be an
adjacency matrix, an edge list, lists of neighbors, a mesh, coordinates or targets. Their contents
decide, and where they cannot, the user gets an error or a warning.
"""

import os
from typing import Any

import numpy as np
import scipy.sparse as sp

from ..._core.graph import from_edges
from .. import input_warnings
from ..columns import advice_for_container
from ..guesses.lookalikes import COORDINATES_ADVICE, are_coordinates, as_mesh, has_axis_names
from ..messages import FOLD_ADVICE
from .edge_list import (
    EdgeList,
    edge_columns,
    edge_list_from_columns,
    has_edge_headers,
    named_columns,
)
from .forms import LabelledGraph, advice_for_non_graph, from_square_matrix, reader_of
from .matrices import shape_of
from .neighbor_lists import NeighborLists, as_neighbor_lists

# Fraction of zeros above which a wide array is taken for some rows of an adjacency matrix.
_MIN_ZERO_FRACTION = 0.5
# Fraction of the row numbers that an integer table must hold to be taken for a graph. Targets hold
# only a few distinct values.
_MIN_NAMED_FRACTION = 0.9
# With fewer samples than this, targets can hold all row numbers by chance.
_MIN_SAMPLES = 5


def _not_a_graph_error(value: Any, n: int | None) -> ValueError:
    """Return the error for a `value` that is not a graph, with advice that suits it."""
    message = f"This is not a graph. {advice_for_non_graph(value)}"
    # Cross-validation selects rows only, which leaves a wide matrix or some lists of neighbors.
    shape = shape_of(value)
    if shape[:1] == (n,) and (shape[1:] > shape[:1] or isinstance(value, list)):
        message += f" {FOLD_ADVICE}"
    return ValueError(message)


def _is_list_of_tuples(graph: Any) -> bool:
    """Return whether `graph` is a list of tuples, which is how edges are usually written."""
    return isinstance(graph, list) and all(isinstance(row, tuple) for row in graph)


def _is_small_edge_list(graph: Any, n: int | None) -> bool:
    """Return whether a 2 x 2 or 3 x 3 table is an edge list rather than an adjacency matrix."""
    values = np.ravel(np.asarray(graph, object)).tolist()
    are_numbers = all(isinstance(value, int | float | np.number | np.bool_) for value in values)
    if n not in (None, len(graph)) or not are_numbers:
        return True
    if {0, 1}.issuperset(values):
        return False
    if hasattr(graph, "iloc"):
        return set(map(str, graph.columns)) != set(map(str, graph.index))
    return n is None and _is_list_of_tuples(graph)


def _unpack(graph: Any) -> Any:
    """Take the indices from the (distances, indices) of ``kneighbors``, or list an iterator."""
    if isinstance(graph, tuple) and [getattr(part, "ndim", 0) for part in graph] == [2, 2]:
        return graph[1]
    return list(graph) if hasattr(graph, "__next__") else graph


def read_graph(
    graph: Any, n: int | None, *, prefer_edges: bool = False
) -> LabelledGraph | EdgeList:
    """Read a graph in any format, and keep its nodes in their own order.

    `n` is the number of samples, or None if that is unknown. An array of n rows and two or three
    columns can hold edges or each sample's neighbors. If its contents do not decide, it is read as
    edges if `prefer_edges` is True, and is an error otherwise.
    """
    graph = _unpack(graph)
    if (reader := reader_of(graph)) is not None:
        return reader(graph)
    if isinstance(graph, str | bytes | os.PathLike) or advice_for_container(graph):
        raise ValueError(f"This is not a graph. {advice_for_non_graph(graph)}")
    columns = named_columns(graph)
    shape = shape_of(graph)
    is_square = len(shape) == 2 and shape[0] == shape[1]
    is_matrix_of_ids = (
        is_square and hasattr(graph, "iloc") and set(graph.index) == set(graph.columns)
    )
    if columns and not is_matrix_of_ids and (has_edge_headers(graph) or len(shape) == 1):
        return edge_list_from_columns(columns)
    if hasattr(graph, "geom_type") or (sp.issparse(graph) and not is_square):
        raise _not_a_graph_error(graph, n)
    if is_square and (
        sp.issparse(graph) or shape[0] not in (2, 3) or not _is_small_edge_list(graph, n)
    ):
        return from_square_matrix(graph)
    return _read_non_square(graph, shape, columns, n, prefer_edges=prefer_edges)


def _refuse_edges_or_neighbors(lists: NeighborLists, shape: tuple[int, ...]) -> None:
    """Raise a ValueError if short rows of integers can be both edges and lists of neighbors."""
    neighbors = lists.neighbors
    are_row_numbers = len(neighbors) > 0 and 0 <= neighbors.min() <= neighbors.max() < lists.n
    # Rows of the form (i, j), in the order of i, give the same graph in both readings.
    readings_agree = shape[1:] == (2,) and np.array_equal(neighbors[::2], np.arange(lists.n))
    if are_row_numbers and not readings_agree:
        raise ValueError(
            f"The graph has a short row for each of the {lists.n} rows of X, which could be "
            "edges or each row's neighbors, unless they are coordinates. For edges, pass "
            "sklearn_ckm.graph.as_adjacency(edges, ids=range(len(X))). For neighbors, pass "
            "dict(enumerate(lists)). For coordinates, pass their kneighbors_graph."
        )


def _read_non_square(
    graph: Any, shape: tuple[int, ...], columns: Any, n: int | None, *, prefer_edges: bool
) -> LabelledGraph | EdgeList:
    """Read a mesh, an ``edge_index``, lists of neighbors, or an edge list with unusual headers.

    `columns` are the graph's columns by name, or None if they have no names.
    """
    lists = as_neighbor_lists(graph)
    # The columns again, but only if there are two or three, as in an edge list.
    narrow = columns or edge_columns(graph)
    if narrow is not None and len(narrow) not in (2, 3):
        narrow = None
    has_tuples = _is_list_of_tuples(graph)
    suggests_edges = prefer_edges or has_tuples or bool(columns)

    if narrow is not None and (mesh := as_mesh(narrow, n)) is not None:
        return LabelledGraph(mesh, None)

    # Two rows of integers are an edge_index, as in PyTorch Geometric.
    if lists is not None and len(shape) == 2 and shape[0] == 2 != n and shape[1] != 2:
        if narrow is None or not suggests_edges:
            return edge_list_from_columns(dict(enumerate(np.asarray(graph))))
        if hasattr(graph, "dtype"):
            input_warnings.warn_two_weighted_edges()

    # A row of integers for each sample can list its neighbors.
    if lists is not None and n in (None, lists.n) and not (has_tuples and narrow and prefer_edges):
        is_binary = len(shape) == 2 and shape[1] > 2 and np.isin(lists.neighbors, (0, 1)).all()
        if lists.are_mutual or (narrow is None and not is_binary and not columns):
            return LabelledGraph(lists.to_graph(), None)
        if narrow is not None and not suggests_edges:
            _refuse_edges_or_neighbors(lists, shape)

    if narrow is not None:
        if are_coordinates(narrow, n):
            raise ValueError(
                f"This is not a graph. {COORDINATES_ADVICE} If these are edges, name the columns "
                "'source' and 'target'."
            )
        return edge_list_from_columns(narrow)

    # A wider table with named columns can be an edge list with attributes.
    if columns and len(columns) > 3 and all(isinstance(name, str) for name in columns):
        edges = edge_list_from_columns(columns)
        if not set(edges.endpoints().tolist()) <= {0, 1} and shape[0] != n:
            return edges

    if lists is not None and len(shape) == 1:
        # There are too many or too few lists. The caller reports the wrong number of nodes.
        return LabelledGraph(from_edges([], [], lists.n), None)
    raise _not_a_graph_error(graph, n)


def is_graph(y: Any, n: int, *, needed: bool) -> bool:
    """Return whether `y`, the second argument of `fit`, is meant as a graph and not as targets.

    `n` is the number of samples, and `needed` is True if the fit has no other graph. Integers that
    could be either are read as targets, with a warning if a graph is `needed`.
    """
    if not hasattr(y, "__next__"):  # an iterator must not be used up here
        y = _unpack(y)
    if sp.issparse(y):
        return bool(y.shape[0] != n or y.shape[-1] >= n)
    if callable(y) or hasattr(y, "__next__") or reader_of(y) is not None or has_edge_headers(y):
        return True
    shape = shape_of(y)
    if hasattr(y, "geom_type") or not shape:
        if edge_columns(y) and not isinstance(y, str | bytes) and not shape:  # a set of edges
            return True
        input_warnings.warn_ignored_second_argument(advice_for_non_graph(y))
        return False
    if shape[1:] in ((), (1,)):
        is_ragged_lists = len(shape) == 1 and as_neighbor_lists(y) is not None
        if not is_ragged_lists and shape[0] != n:
            input_warnings.warn_ignored_second_argument(advice_for_non_graph(y))
        return is_ragged_lists
    if len(shape) > 2:
        return False
    if shape[0] != n or shape[1] == n:
        return True
    return _has_graph_contents(y, shape[1], n, needed=needed)


def _has_graph_contents(y: Any, n_columns: int, n: int, *, needed: bool) -> bool:
    """Return whether a table with a row for each sample is a graph and not multi-output targets."""
    lists = as_neighbor_lists(y)
    if lists is not None and lists.are_mutual and (needed or n_columns > 2):
        return True
    if needed and (narrow := edge_columns(y)) is not None:
        if as_mesh(narrow, n) is not None:
            return True
        if has_axis_names(y) or are_coordinates(narrow, n):
            input_warnings.warn_ignored_second_argument(COORDINATES_ADVICE)
            return False
    if n_columns > n:  # perhaps the rows of an adjacency matrix that belong to a fold
        return bool((np.asarray(y) == 0).mean() > _MIN_ZERO_FRACTION)
    if lists is None or n < _MIN_SAMPLES or lists.neighbors.max() >= n:
        return False
    if len(np.unique(lists.neighbors)) <= _MIN_NAMED_FRACTION * n:
        return False
    if _is_list_of_tuples(y):
        return True
    if needed:
        input_warnings.warn_ignored_second_argument(
            "It could be targets, edges or each row's neighbors."
        )
    return False
