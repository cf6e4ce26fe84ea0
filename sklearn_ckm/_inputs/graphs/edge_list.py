"""Read an edge list: find its two ends among the columns, and any weight."""

import re
from collections.abc import Iterable, Set
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from .. import input_warnings
from ..columns import column_names, is_missing, words
from ..guesses.columns import is_saved_index
from ..messages import some
from .forms import LabelledGraph, numbered
from .matrices import from_entries, unmasked
from .weights import Entries, weight_in

# Words that tell the headers of the two ends apart, as in from_id and to_id; the surest first.
_ENDS = (
    "source/target source/destination source/dest src/dst src/dest src/tgt src/nbr from/to "
    "focal/neighbor focal/neighbor origin/destination orig/dest u/v i/j row/col row/column "
    "parent/child head/tail left/right start/end 1/2 a/b"
)
_WEIGHT = re.compile(r"w|wt|weights?|value|data|adjacen\w+|connected|touches|(is )?edge")
_LENGTH = re.compile(r"(.* )?(length|len|distance|dist|cost|time|km)( .*)?")
_KEY = re.compile(r"(edge )?e?(key|id)")

# Without ids, an edge list may leave so many row numbers unused before they must be ids instead.
MAX_UNUSED_ROWS = 10**7


class EdgeList(NamedTuple):
    """The ends of each edge. `present` is 0 for the pairs that are no edge."""

    heads: Any
    tails: Any
    present: Any
    zeros: str  # what to call those zeros
    values: Any = None  # the column of weights, as it was given

    def ends(self) -> Any:
        """All ends, as numbers if they are whole numbers."""
        ends = np.concatenate([self.heads, self.tails])
        if ends.dtype.kind in "iu" or not all(isinstance(end, Real) for end in ends.tolist()):
            return ends
        whole = all(abs(end) < 2**63 and end % 1 == 0 for end in ends.tolist())
        return ends.astype(np.int64) if whole else ends

    def _named(self, ends: Any, n: int, ids: list[Any] | None) -> LabelledGraph:
        heads, tails = np.split(np.asarray(ends, np.int64), 2)
        graph = from_entries(heads, tails, self.present, n, ids, self.zeros)
        given = None if self.values is None else Entries(heads, tails, self.values)
        return LabelledGraph(graph, ids, entries=given)

    def by_number(self, n: int) -> LabelledGraph:
        """The graph, if the ends are row numbers below `n`."""
        return self._named(self.ends(), n, None)

    def by_id(self, ids: list[Any]) -> LabelledGraph:
        """The graph over `ids`, and over any unknown ends after them."""
        ends, ids = numbered(self.ends().tolist(), ids)
        return self._named(ends, len(ids), ids)


def _objects(values: Iterable[Any]) -> Any:
    return np.fromiter(values, object)  # an id may be a tuple


def named_columns(table: Any) -> dict[Any, Any] | None:
    """The columns of a pandas, polars or Arrow table, or of a record array, by name."""
    if hasattr(table, "iloc"):
        if table.index.nlevels > 1 and (table.ndim == 1 or _find_ends(table.index.names)):
            levels = range(table.index.nlevels)
            index = {table.index.names[i] or i: table.index.get_level_values(i) for i in levels}
            return index | (
                {table.name or "value": table} if table.ndim == 1 else dict(table.items())
            )
        return dict(table.items()) if table.ndim == 2 else None
    names = column_names(table)
    return None if names is None else {name: table[name] for name in names}


def _values(column: Any) -> Any:
    values = np.asarray(unmasked(column))
    if values.dtype.kind in "biu":
        return values
    # Through a list, since NumPy would round large whole numbers beside a missing one.
    for method in ("to_pylist", "to_list", "tolist"):
        if hasattr(column, method):
            return _objects(getattr(column, method)())
    return _objects(values)


def _find_ends(names: Iterable[Any]) -> tuple[Any, Any] | None:
    """The two names that are the usual headers of an edge's ends, if there are such."""
    by_words = {tuple(words(name)): name for name in reversed(list(names)) if isinstance(name, str)}
    for first, second in (pair.split("/") for pair in _ENDS.split()):
        found = []
        for parts, name in reversed(by_words.items()):
            other = tuple(second if word == first else word for word in parts)
            # Numbers tell node1 from node2, but alone or after "column" they are no headers.
            if (
                other != parts
                and other in by_words
                and (first != "1" or parts[0] in ("node", "id", "n", "v", "vertex"))
            ):
                found.append((len(parts) - ("id" in parts), name, by_words[other]))
        if found:
            return min(found, key=lambda match: match[0])[1:]
    return None


def has_edge_headers(table: Any) -> bool:
    """Whether `table` says by its headers that it is an edge list."""
    columns = named_columns(table) or {}
    ends = _find_ends(columns)
    # In a matrix, or in a table of targets, a and b or i and j are as likely to be something else.
    return ends is not None and words(ends[0]) not in (["a"], ["left"], ["start"])


def _present(heads: Any, tails: Any, name: Any, column: Any) -> Any:
    """0 where a further `column` says that a pair is no edge, and else 1."""
    zero = np.array([isinstance(x, Real | np.bool_) and x == 0 for x in column.tolist()], bool)
    title = " ".join(words(name)) if isinstance(name, str) else "weight"
    if not zero.any() or _KEY.fullmatch(title):
        return np.ones(len(zero))
    if not isinstance(name, str) or not (_WEIGHT.fullmatch(title) or _LENGTH.fullmatch(title)):
        # A multigraph's keys start at 0 for each pair, and a flag is about something else.
        pairs = [frozenset(pair) for pair in zip(heads.tolist(), tails.tolist(), strict=True)]
        keys = {pair for pair, first in zip(pairs, zero, strict=True) if first} == set(pairs)
        if keys or (isinstance(name, str) and column.dtype == bool):
            return np.ones(len(zero))
    return 1.0 - zero


def from_columns(columns: dict[Any, Any]) -> EdgeList:
    """The edge list in `columns`. Rows with a missing end are left out."""
    ends = _find_ends(columns)
    names = [name for name in columns if not is_saved_index(name)]
    names = names if len(names) >= 2 else list(columns)
    titles = {name: " ".join(words(name)) for name in names}
    if ends is None:
        plain = [
            name
            for name, title in titles.items()
            if not any(p.fullmatch(title) for p in (_WEIGHT, _LENGTH))
        ]
        ends = tuple((plain if len(plain) >= 2 else names)[:2])
    heads, tails = (_values(columns[name]) for name in ends)
    kept = np.ones(len(heads), bool)
    for side in (heads, tails):
        if side.dtype == object:
            kept &= ~np.array([is_missing(value) for value in side], bool)
    if len(kept) and not kept.any():
        raise ValueError(
            f"In each row of the edge list, one of the columns {some(ends)} is missing. Pass the "
            "two columns that hold the edges' ends."
        )
    heads, tails = heads[kept], tails[kept]
    # A lone third column is a weight. Among more, only one of that name is.
    others = [name for name in names if name not in ends]
    others = others if len(others) == 1 else [n for n in others if _WEIGHT.fullmatch(titles[n])]
    if not others:
        return EdgeList(heads, tails, np.ones(len(heads)), "")
    name, column = others[0], _values(columns[others[0]])[kept]
    present = _present(heads, tails, name, column)
    if _WEIGHT.fullmatch(titles[name]) and (column[present > 0] == 1).all() and present.any():
        # Zeros and ones say plainly which pairs are edges.
        heads, tails, column, present = (x[present > 0] for x in (heads, tails, column, present))
    where = f"column {some([name])}" if isinstance(name, str) else "third column"
    if column.dtype == object:
        column = _objects(map(weight_in, column))
    weights = None if _KEY.fullmatch(titles[name]) else column
    return EdgeList(heads, tails, present, input_warnings.ZERO_COLUMN.format(where), weights)


def short_columns(graph: Any) -> dict[Any, Any] | None:
    """The columns of an array or a list whose rows are edges: two ends and perhaps more."""
    if isinstance(graph, Set):  # or NetworkX's G.edges, where a third item is a key
        graph = [tuple(edge)[:2] for edge in graph]
    if hasattr(graph, "shape"):
        table = graph if np.ma.isMaskedArray(graph) else np.asarray(graph)
        return dict(enumerate(table.T)) if table.ndim == 2 and table.shape[1] in (2, 3) else None
    if not isinstance(graph, Iterable):
        return None
    rows = [row for row in graph if not (isinstance(row, list | tuple) and len(row) == 0)]
    if not all(isinstance(row, list | tuple | np.ndarray) for row in rows):
        return None
    # NetworkX gives a multigraph's edges with both their key and their attributes.
    rows = [(*r[:2], r[3]) if len(r) == 4 and isinstance(r[3], dict) else r for r in rows]
    if not all(len(row) in (2, 3) for row in rows):
        return None
    return {i: _objects(row[i] if i < len(row) else None for row in rows) for i in range(3)}
