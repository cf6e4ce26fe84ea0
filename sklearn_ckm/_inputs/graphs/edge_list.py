"""Read an edge list: find the two columns of endpoints, and the column of weights if there is one.

The endpoints are found by their column names, such as "source" and "target". Without such names,
they are the first two columns.
"""

import re
from collections.abc import Iterable, Set
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from ..._core.jit import Floats
from .. import input_warnings
from ..columns import column_names, is_missing, split_words
from ..guesses.columns import is_saved_index
from ..messages import format_values
from .forms import LabelledGraph, number_ids
from .matrices import fill_masked, graph_from_entries
from .weights import Entries, get_weight

# Pairs of words in which the names of the two endpoint columns differ, as in "from_id" and "to_id".
# They are tried in this order, so the least ambiguous come first. Both the American and the British
# spelling of "neighbor" occur in real files.
_ENDPOINT_WORDS = (
    "source/target source/destination source/dest src/dst src/dest src/tgt src/nbr from/to "
    "focal/neighbor focal/neighbour origin/destination orig/dest u/v i/j row/col row/column "
    "parent/child head/tail left/right start/end 1/2 a/b"
)
# Words after which 1 and 2 mark the endpoints. "node1" is an endpoint, but "column1" need not be.
_NODE_WORDS = ("node", "id", "n", "v", "vertex")

# Names of the other columns, in lowercase words: weights, lengths, and keys that number the edges.
_WEIGHT_NAME = re.compile(r"w|wt|weights?|value|data|adjacen\w+|connected|touches|(is )?edge")
_LENGTH_NAME = re.compile(r"(.* )?(length|len|distance|dist|cost|time|km)( .*)?")
_KEY_NAME = re.compile(r"(edge )?e?(key|id)")


class EdgeList(NamedTuple):
    """An edge list whose endpoints have not been matched to rows yet."""

    heads: Any
    tails: Any
    # 0 for a pair that the list marks as not being an edge, and otherwise 1.
    is_edge: Any
    # How a warning describes those zeros.
    zeros_explanation: str
    # The column of weights, not validated.
    weights: Any = None

    def endpoints(self) -> Any:
        """Return all heads followed by all tails, as integers if they are whole numbers."""
        endpoints = np.concatenate([self.heads, self.tails])
        if endpoints.dtype.kind not in "iu" and all(map(_is_int64, endpoints.tolist())):
            return endpoints.astype(np.int64)
        return endpoints

    def _to_graph(self, nodes: Any, n: int, ids: list[Any] | None) -> LabelledGraph:
        """Return the graph on `n` nodes, given the node number of each of `endpoints`."""
        heads, tails = np.split(np.asarray(nodes, np.int64), 2)
        graph = graph_from_entries(heads, tails, self.is_edge, n, ids, self.zeros_explanation)
        entries = None if self.weights is None else Entries(heads, tails, self.weights)
        return LabelledGraph(graph, ids, entries=entries)

    def to_graph_by_number(self, n: int) -> LabelledGraph:
        """Return the graph on `n` nodes, reading the endpoints as row numbers."""
        return self._to_graph(self.endpoints(), n, None)

    def to_graph_by_id(self, ids: list[Any]) -> LabelledGraph:
        """Return the graph whose nodes are `ids`, followed by any endpoints not among them."""
        nodes, ids = number_ids(self.endpoints().tolist(), ids)
        return self._to_graph(nodes, len(ids), ids)


def _is_int64(value: Any) -> bool:
    """Return whether `value` is a whole number, of any type, that an int64 can hold."""
    if not isinstance(value, Real):
        return False
    number: Any = value  # mypy cannot compare an abstract Real with an int
    return bool(abs(number) < 2**63 and number % 1 == 0)


def _object_array(values: Iterable[Any]) -> Any:
    """Return a one-dimensional object array, even if the values are tuples, as ids can be."""
    return np.fromiter(values, object)


def named_columns(table: Any) -> dict[Any, Any] | None:
    """Return the columns of a table or a record array by name, or None if it has no names.

    The levels of a pandas MultiIndex count as columns if they can hold the endpoints.
    """
    if not hasattr(table, "iloc"):
        names = column_names(table)
        return None if names is None else {name: table[name] for name in names}
    index = table.index
    if index.nlevels > 1 and (table.ndim == 1 or _find_endpoint_names(index.names)):
        levels = {index.names[i] or i: index.get_level_values(i) for i in range(index.nlevels)}
        columns = {table.name or "value": table} if table.ndim == 1 else dict(table.items())
        return levels | columns
    return dict(table.items()) if table.ndim == 2 else None


def _column_values(column: Any) -> Any:
    """Return a column as an integer or boolean array if it is one, or else as Python objects."""
    values = np.asarray(fill_masked(column))
    if values.dtype.kind in "biu":
        return values
    # NumPy converts integers to floats if one is missing, which rounds large ids. A list does not.
    for method in ("to_pylist", "to_list", "tolist"):
        if hasattr(column, method):
            return _object_array(getattr(column, method)())
    return _object_array(values)


def _find_endpoint_names(names: Iterable[Any]) -> tuple[Any, Any] | None:
    """Return the two column names that differ only in a pair of `_ENDPOINT_WORDS`, or None.

    If several pairs of columns do, the shortest names win. The word "id" does not count towards
    the length, so "from_id" wins over "from_name".
    """
    # If two names have the same words, the first one is kept.
    name_of_words = {
        tuple(split_words(name)): name for name in reversed(list(names)) if isinstance(name, str)
    }
    for head_word, tail_word in (pair.split("/") for pair in _ENDPOINT_WORDS.split()):
        matches = []
        for words, name in reversed(name_of_words.items()):
            tail_words = tuple(tail_word if word == head_word else word for word in words)
            if head_word not in words or tail_words not in name_of_words:
                continue
            if head_word == "1" and words[0] not in _NODE_WORDS:
                continue
            length = len(words) - 1 if "id" in words else len(words)
            matches.append((length, name, name_of_words[tail_words]))
        if matches:
            return min(matches, key=lambda match: match[0])[1:]
    return None


def has_edge_headers(table: Any) -> bool:
    """Return whether the column names of `table` show that it is an edge list."""
    names = _find_endpoint_names(named_columns(table) or {})
    # These three words are just as likely to name the columns of a matrix or of targets.
    return names is not None and split_words(names[0]) not in (["a"], ["left"], ["start"])


def _normalize_name(name: Any) -> str:
    """Return a column name as lowercase words, for the patterns above."""
    return " ".join(split_words(name))


def _is_weight_or_length(name: Any) -> bool:
    """Return whether a column is named like a weight or a length."""
    return bool(
        _WEIGHT_NAME.fullmatch(_normalize_name(name))
        or _LENGTH_NAME.fullmatch(_normalize_name(name))
    )


def _mark_edges(heads: Any, tails: Any, name: Any, column: Any) -> Floats:
    """Return 0 for each pair that a zero in `column` marks as not being an edge, and otherwise 1.

    Zeros mean nothing if the column holds a multigraph's keys, or flags such as "is_toll".
    """
    is_zero = np.array(
        [isinstance(value, Real | np.bool_) and value == 0 for value in column.tolist()], bool
    )
    is_named, all_edges = isinstance(name, str), np.ones(len(is_zero))
    if not is_zero.any() or (is_named and _KEY_NAME.fullmatch(_normalize_name(name))):
        return all_edges
    if not (is_named and _is_weight_or_length(name)):
        # A multigraph's keys start at 0 for each pair, so every pair has a zero.
        pairs = [frozenset(pair) for pair in zip(heads.tolist(), tails.tolist(), strict=True)]
        pairs_with_zero = {pair for pair, zero in zip(pairs, is_zero, strict=True) if zero}
        if pairs_with_zero == set(pairs) or (is_named and column.dtype == bool):
            return all_edges
    return np.where(is_zero, 0.0, 1.0)


def _choose_columns(all_names: list[Any]) -> tuple[tuple[Any, ...], Any]:
    """Return the names of the two endpoint columns, and that of the weight column or None."""
    names = [name for name in all_names if not is_saved_index(name)]
    if len(names) < 2:
        names = all_names
    endpoints: tuple[Any, ...] | None = _find_endpoint_names(all_names)
    if endpoints is None:
        candidates = [name for name in names if not _is_weight_or_length(name)]
        endpoints = tuple(candidates[:2] if len(candidates) >= 2 else names[:2])
    # A single further column is the weight. Among several, it must be named like a weight.
    others = [name for name in names if name not in endpoints]
    if len(others) > 1:
        others = [name for name in others if _WEIGHT_NAME.fullmatch(_normalize_name(name))]
    return endpoints, others[0] if others else None


def edge_list_from_columns(columns: dict[Any, Any]) -> EdgeList:
    """Read an edge list from its columns by name. Rows with a missing endpoint are skipped."""
    endpoint_names, weight_name = _choose_columns(list(columns))
    heads, tails = (_column_values(columns[name]) for name in endpoint_names)
    is_complete = np.ones(len(heads), bool)
    for side in (heads, tails):
        if side.dtype == object:
            is_complete &= ~np.array([is_missing(value) for value in side], bool)
    if len(is_complete) and not is_complete.any():
        raise ValueError(
            f"In each row of the edge list, one of the columns {format_values(endpoint_names)} is "
            "missing. Pass the two columns that hold the edges' endpoints."
        )
    heads, tails = heads[is_complete], tails[is_complete]
    if weight_name is None:
        return EdgeList(heads, tails, np.ones(len(heads)), "")

    column = _column_values(columns[weight_name])[is_complete]
    is_edge = _mark_edges(heads, tails, weight_name, column)
    kept = is_edge > 0
    if (
        _WEIGHT_NAME.fullmatch(_normalize_name(weight_name))
        and kept.any()
        and (column[kept] == 1).all()
    ):
        # Weights of only 0 and 1 clearly say which pairs are edges, so no warning is needed.
        heads, tails, column, is_edge = heads[kept], tails[kept], column[kept], is_edge[kept]
    if column.dtype == object:
        column = _object_array(map(get_weight, column))
    weights = None if _KEY_NAME.fullmatch(_normalize_name(weight_name)) else column
    where = f"column {weight_name!r}" if isinstance(weight_name, str) else "third column"
    return EdgeList(heads, tails, is_edge, input_warnings.ZERO_COLUMN.format(where), weights)


def edge_columns(graph: Any) -> dict[Any, Any] | None:
    """Return the columns, by number, of an array or a list with two or three items in each row.

    Such rows can be edges, with or without a weight. Return None for anything else.
    """
    if isinstance(graph, Set):  # includes NetworkX's G.edges, whose third item is a key
        graph = [tuple(edge)[:2] for edge in graph]
    if hasattr(graph, "shape"):
        table = graph if np.ma.isMaskedArray(graph) else np.asarray(graph)
        return dict(enumerate(table.T)) if table.ndim == 2 and table.shape[1] in (2, 3) else None
    if not isinstance(graph, Iterable):
        return None
    rows = [row for row in graph if not (isinstance(row, list | tuple) and len(row) == 0)]
    if not all(isinstance(row, list | tuple | np.ndarray) for row in rows):
        return None
    # NetworkX gives a multigraph's edges as (u, v, key, attributes). The key is not needed.
    rows = [
        (row[0], row[1], row[3]) if len(row) == 4 and isinstance(row[3], dict) else row
        for row in rows
    ]
    if not all(len(row) in (2, 3) for row in rows):
        return None
    return {i: _object_array(row[i] if i < len(row) else None for row in rows) for i in range(3)}
