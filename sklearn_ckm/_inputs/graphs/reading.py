"""Tell the forms of graph apart, above all the arrays that could be several."""

import os
from typing import Any

import numpy as np
import scipy.sparse as sp

from ..._core.graph import from_edges
from .. import input_warnings
from ..columns import how_to_unwrap
from ..guesses.lookalikes import POINTS, are_points, as_mesh, has_axes
from ..messages import FOLD_ADVICE
from .edge_list import EdgeList, from_columns, has_edge_headers, named_columns, short_columns
from .forms import LabelledGraph, from_square, how_to_build, reader_of
from .matrices import shape_of
from .neighbor_lists import as_lists


def _no_graph(thing: Any, n: int | None) -> ValueError:
    shape = shape_of(thing)
    # Cutting a graph by rows leaves a wide matrix, or a list of each node's neighbors.
    cut_by_rows = shape[:1] == (n,) and (shape[1:] > shape[:1] or isinstance(thing, list))
    return ValueError(f"This is no graph. {how_to_build(thing)}" + f" {FOLD_ADVICE}" * cut_by_rows)


def _is_small_edge_list(graph: Any, n: int | None) -> bool:
    """Whether a square table of two or three rows is that many edges rather than a matrix."""
    values = np.ravel(np.asarray(graph, object)).tolist()
    if n not in (None, len(graph)) or not all(
        isinstance(x, int | float | np.number | np.bool_) for x in values
    ):
        return True
    if {0, 1}.issuperset(values):
        return False
    if hasattr(graph, "iloc"):
        return set(map(str, graph.columns)) != set(map(str, graph.index))
    return n is None and isinstance(graph, list) and all(isinstance(row, tuple) for row in graph)


def _without_distances(graph: Any) -> Any:
    """The indices, if `graph` is the pair of distances and indices that ``kneighbors`` returns."""
    if isinstance(graph, tuple) and [getattr(part, "ndim", 0) for part in graph] == [2, 2]:
        return graph[1]
    return list(graph) if hasattr(graph, "__next__") else graph


def read_graph(
    graph: Any, n: int | None, *, prefer_edges: bool = False
) -> LabelledGraph | EdgeList:
    """Any graph over `n` rows, or an unknown number, in its own order.

    An array of n rows and two or three columns can be edges or neighbors. Where nothing tells
    which, that is an error unless `prefer_edges`.
    """
    graph = _without_distances(graph)
    if (reader := reader_of(graph)) is not None:
        return reader(graph)
    if isinstance(graph, str | bytes | os.PathLike) or how_to_unwrap(graph):
        raise ValueError(f"This is no graph. {how_to_build(graph)}")
    columns = named_columns(graph)
    shape = shape_of(graph)
    square = len(shape) == 2 and shape[0] == shape[1]
    labelled = square and hasattr(graph, "iloc") and set(graph.index) == set(graph.columns)
    if columns and not labelled and (has_edge_headers(graph) or len(shape) == 1):
        return from_columns(columns)
    if hasattr(graph, "geom_type") or (sp.issparse(graph) and not square):
        raise _no_graph(graph, n)
    if square and (
        sp.issparse(graph) or shape[0] not in (2, 3) or not _is_small_edge_list(graph, n)
    ):
        return from_square(graph)
    return _read_oblong(graph, shape, columns, n, prefer_edges)


def _read_oblong(
    graph: Any, shape: tuple[int, ...], columns: Any, n: int | None, prefer_edges: bool
) -> LabelledGraph | EdgeList:
    """Lists of neighbors, an edge list without the usual headers, or a 2 x m ``edge_index``."""
    lists = as_lists(graph)
    short = (columns if len(columns) in (2, 3) else None) if columns else short_columns(graph)
    tuples = isinstance(graph, list) and all(isinstance(row, tuple) for row in graph)
    if short is not None and (mesh := as_mesh(short, n)) is not None:
        return LabelledGraph(mesh, None)
    if lists is not None and len(shape) == 2 and shape[0] == 2 != n and shape[1] != 2:
        if short is None or not (prefer_edges or tuples or columns):
            return from_columns(dict(enumerate(np.asarray(graph))))
        if hasattr(graph, "dtype"):
            input_warnings.two_weighted_edges()
    if lists is not None and n in (None, lists.n) and not (tuples and short and prefer_edges):
        binary = len(shape) == 2 and shape[1] > 2 and np.isin(lists.others, (0, 1)).all()
        if lists.are_mutual or (short is None and not binary and not columns):
            return LabelledGraph(lists.graph(), None)
        in_range = len(lists.others) and 0 <= lists.others.min() <= lists.others.max() < lists.n
        # An edge from each row to one other is the same either way.
        same = shape[1:] == (2,) and np.array_equal(lists.others[::2], np.arange(lists.n))
        if short is not None and in_range and not (prefer_edges or tuples or same or columns):
            raise ValueError(
                f"The graph has a short row for each of the {lists.n} rows of X, which could be "
                "edges or each row's neighbors, unless they are coordinates. For edges, pass "
                "sklearn_ckm.graph.as_adjacency(edges, ids=range(len(X))); for neighbors, "
                "dict(enumerate(lists)); for coordinates, their kneighbors_graph."
            )
    if short is not None:
        if are_points(short, n):
            raise ValueError(
                f"This is no graph. {POINTS} If these are edges, name the columns 'source' and "
                "'target'."
            )
        return from_columns(short)
    if columns and len(columns) > 3 and all(isinstance(name, str) for name in columns):
        edges = from_columns(columns)
        if not set(edges.ends().tolist()) <= {0, 1} and shape[0] != n:
            return edges
    if lists is not None and len(shape) == 1:  # too many or too few, which the caller will say
        return LabelledGraph(from_edges([], [], lists.n), None)
    raise _no_graph(graph, n)


def is_graph(y: Any, n: int, *, needed: bool) -> bool:
    """Whether `fit`'s second argument is meant as the graph rather than as targets.

    Whole numbers that could be either are targets, with a warning if a graph is `needed`.
    """
    y = y if hasattr(y, "__next__") else _without_distances(y)
    if sp.issparse(y):
        return bool(y.shape[0] != n or y.shape[-1] >= n)
    if callable(y) or hasattr(y, "__next__") or reader_of(y) is not None or has_edge_headers(y):
        return True
    shape = shape_of(y)
    if hasattr(y, "geom_type") or not shape:
        if short_columns(y) and not isinstance(y, str | bytes) and not shape:
            return True
        input_warnings.ignored_argument(how_to_build(y))
        return False
    if shape[1:] in ((), (1,)):
        ragged = len(shape) == 1 and as_lists(y) is not None
        if not ragged and shape[0] != n:
            input_warnings.ignored_argument(how_to_build(y))
        return ragged
    if len(shape) > 2 or shape[0] != n or shape[1] == n:
        return len(shape) == 2
    lists = as_lists(y)
    if lists is not None and lists.are_mutual and (needed or shape[1] > 2):
        return True
    if needed and (short := short_columns(y)) is not None:
        if as_mesh(short, n) is not None:
            return True
        if has_axes(y) or are_points(short, n):
            input_warnings.ignored_argument(POINTS)
            return False
    if shape[1] > n:  # a matrix that was cut by rows has mostly zeros
        return bool((np.asarray(y) == 0).mean() > 0.5)
    tuples = isinstance(y, list) and all(isinstance(row, tuple) for row in y)
    could_be = lists is not None and n > 4 and lists.others.max() < n
    names_most = could_be and lists is not None and len(np.unique(lists.others)) > 0.9 * n
    if names_most and needed and not tuples:
        input_warnings.ignored_argument("It could be targets, edges or each row's neighbors.")
    return bool(names_most and tuples)
