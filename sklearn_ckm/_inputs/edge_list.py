"""Tell an edge list from the other forms of graph, and read it."""

from collections.abc import Iterable, Mapping, Set
from typing import Any

import numpy as np
import scipy.sparse as sp

from .graph_forms import has_ids, is_edge


def _short_rows(graph: Any) -> list[Any] | None:
    """The rows of a table or list, if each has two or three items."""
    if hasattr(graph, "shape"):
        if sp.issparse(graph) or len(graph.shape) != 2 or graph.shape[1] not in (2, 3):
            return None
        if hasattr(graph, "iloc"):
            return list(graph.itertuples(index=False))
        return graph.rows() if hasattr(graph, "rows") else graph.tolist()
    if has_ids(graph) or not isinstance(graph, Iterable):
        return None
    rows = list(graph)
    short = all(isinstance(row, list | tuple | np.ndarray) and len(row) in (2, 3) for row in rows)
    return rows if short else None


def edge_list(graph: Any, n: int | None) -> list[Any] | None:
    """The pairs of an edge list over `n` rows; None for other forms.

    A third column is a weight, or NetworkX's attributes. A square table of numbers is a
    matrix, unless `n` rules that out, or it is a list of tuples or has its own headers.
    """
    if isinstance(graph, Set):  # or NetworkX's G.edges, where a third item is a key
        return [tuple(edge)[:2] for edge in graph]
    rows = _short_rows(graph)
    if rows is None:
        return None
    square = len(rows) > 0 and all(len(row) == len(rows) for row in rows)
    numeric = all(isinstance(x, int | float | np.number | np.bool_) for row in rows for x in row)
    if square and numeric and n in (None, len(rows)) and not _names_nodes(graph, rows, n):
        return None
    weights = [1 if len(row) == 2 or isinstance(row[2], Mapping) else row[2] for row in rows]
    return [tuple(row[:2]) for row, kept in zip(rows, is_edge(weights), strict=True) if kept]


def _names_nodes(graph: Any, rows: list[Any], n: int | None) -> bool:
    """Whether a small square table is two or three edges rather than a matrix."""
    if {0, 1}.issuperset(np.ravel(rows)):
        return False
    if hasattr(graph, "iloc"):
        return set(map(str, graph.columns)) != set(map(str, graph.index))
    return n is None and isinstance(graph, list) and all(isinstance(row, tuple) for row in rows)
