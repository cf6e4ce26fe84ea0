"""Decide which row of X each node of a graph is. Ids are matched nowhere else."""

import unicodedata
from collections import Counter
from typing import Any

import numpy as np

from ..._core.jit import Ints
from .. import input_warnings
from ..guesses.edges import sparse_row_numbers
from ..messages import FOLD_ADVICE, some
from .edge_list import MAX_UNUSED_ROWS, EdgeList
from .forms import ROWS, LabelledGraph


def is_row_numbers(ids: list[Any], n: int) -> bool:
    """Whether all `ids` are among 0 to n - 1."""
    return set(ids) <= set(range(n))


def _spelling(id_: Any) -> str:
    text = "".join(unicodedata.normalize("NFKC", str(id_)).split()).casefold()
    return text.removesuffix(".0").lstrip("0")


def _conversion(in_graph: Any, in_rows: Any) -> str:
    """How to make two spellings of one id the same."""
    ours, theirs = str(in_rows), str(in_graph)
    whole = ".astype(int)" if ours.endswith(".0") else ""
    ours, theirs = ours.removesuffix(".0"), theirs.removesuffix(".0")
    if ours != theirs and ours.lstrip("0") == theirs.lstrip("0") and isinstance(in_graph, str):
        if len(ours) < len(theirs):
            padded = f"[str(i).zfill({len(theirs)}) for i in df.index{whole}]"
            return f"The rows' ids have lost their leading zeros: df.index = {padded}."
        return (
            "The graph's ids have lost their leading zeros: read them as text (dtype=str), or pad "
            f"them with str.zfill({len(ours)})."
        )
    if not isinstance(in_graph, str):
        zeros = "The graph's ids have lost their leading zeros. " * (
            ours != theirs and ours[0] == "0"
        )
        return f"{zeros}Convert the rows' ids: df.index = df.index.astype(int)."
    if ours == theirs:
        return f"Convert the rows' ids: df.index = df.index{whole}.astype(str)."
    return "Spell both alike, as with str.strip, str.lower and unicodedata.normalize."


def mismatch(ids: list[Any], index: list[Any]) -> ValueError:
    """The error for a graph whose `ids` are not the rows' `index`."""
    known, wanted = set(ids), set(index)
    extra = [id_ for id_ in ids if id_ not in wanted]
    missing = [id_ for id_ in index if id_ not in known]
    message = "The graph's ids do not match the rows' ids."
    if extra:
        message += f" {len(extra)} are only in the graph: {some(extra)}."
    if missing:
        message += f" {len(missing)} are only among the rows: {some(missing)}."
    spellings = {_spelling(id_): id_ for id_ in (missing or index)}
    # An id that starts with a zero shows the most.
    twins = [(id_, spellings[_spelling(id_)]) for id_ in extra if _spelling(id_) in spellings]
    if twins:
        in_graph, in_rows = max(twins, key=lambda pair: str(pair[0]) != str(pair[1]))
        return ValueError(
            f"{message} The graph's {some([in_graph])} and the row {some([in_rows])} differ only "
            f"in type, case, spaces, Unicode form or leading zeros. "
            + _conversion(in_graph, in_rows)
        )
    if missing and not extra:
        return ValueError(
            f"{message} If those rows have no edges, add them to the graph, as with NetworkX's "
            "graph.add_nodes_from(X.index); or drop them from X."
        )
    if extra and not missing:
        return ValueError(
            f"{message} Give X a row for each node, or keep only the nodes and edges of its rows, "
            "as with NetworkX's graph.subgraph(X.index)."
        )
    return ValueError(
        f"{message} Index X by the graph's ids, or pass "
        "sklearn_ckm.graph.as_adjacency(graph, ids=...) with each row's id."
    )


def by_id(ids: list[Any], index: list[Any]) -> Ints:
    """The node of each row, found by its id."""
    repeated = [id_ for id_, count in Counter(index).items() if count > 1]
    if repeated:
        raise ValueError(
            f"The rows' ids must be distinct to be matched to the graph's, but {some(repeated)} "
            "occur more than once. Give each row an id of its own."
        )
    node = {id_: i for i, id_ in enumerate(ids)}
    if not set(index) <= node.keys():
        raise mismatch(ids, index)
    return np.array([node[id_] for id_ in index], np.int64)


def with_ids_among_labels(named: LabelledGraph, index: list[Any] | None) -> LabelledGraph:
    """`named`, with those of its nodes' other values as ids that are the rows' ids."""
    if named.ids is None and index is not None and not is_row_numbers(index, len(index)):
        # Headers, and ids from a file, are text.
        by_text = {str(id_): id_ for id_ in index} | {id_: id_ for id_ in index}
        for labels in named.labels:
            if all(label in by_text for label in labels):
                return named._replace(ids=[by_text[label] for label in labels])
    return named


def _ambiguous(index: list[Any]) -> ValueError:
    return ValueError(
        f"It is ambiguous which node is which row: X's index is a shuffle of 0..{len(index) - 1} "
        f"({some(index)}), and the graph's ids are those numbers in another order. If they "
        "are X's index, pass sklearn_ckm.graph.as_adjacency(graph, ids=X.index). If they "
        "are row numbers, pass as_adjacency(graph)."
    )


def nodes_of_rows(whole: LabelledGraph, index: list[Any] | None, rows: Ints) -> tuple[Ints, bool]:
    """The node of each row of X, and whether that is known rather than assumed.

    Parameters
    ----------
    whole : LabelledGraph
        The graph over the whole table.
    index : list or None
        X's index.
    rows : ndarray
        The positions that X's rows have in the whole table: fewer than all in a fold.
    """
    ids = whole.ids
    if ids is None or (index is not None and index == [ids[row] for row in rows]):
        return rows, True
    n = len(ids)
    numbered = is_row_numbers(ids, n)
    if whole.order == ROWS and index is None:
        return rows, False
    if whole.order == ROWS and index == rows.tolist() and len(set(ids)) < n:
        # The ids of a concatenated GeoDataFrame repeat, so they cannot be X's default index.
        return rows, False
    if index is not None and index != rows.tolist():
        if not numbered or whole.order == ROWS:
            return by_id(ids, index), True
        if is_row_numbers(index, n) and len(set(index)) == len(index):
            raise _ambiguous(index)
    return np.argsort(ids)[rows] if numbered else rows, False


def _if_points(edges: EdgeList, n: int | None) -> str:
    """Advice for an edge list that has as many rows as X, and numbers for ends."""
    could_be = len(edges.heads) == n and edges.ends().dtype.kind in "iuf"
    return " If these are coordinates, pass sklearn_ckm.graph.from_geometry(points)." * could_be


def place_edges(
    edges: EdgeList, n: int | None, index: list[Any] | None, *, exact: bool
) -> LabelledGraph:
    """An edge list's graph in the order of `n` rows. If `exact`, its ends are ids of `index`."""
    ends = edges.ends()
    numbers = len(ends) == 0 or (ends.dtype.kind in "iu" and ends.min() >= 0)
    top = int(ends.max(initial=-1)) + 1 if numbers else 0
    if index is not None and (index != list(range(len(index))) or not numbers or top > len(index)):
        if not exact and numbers and is_row_numbers(index, len(index)) and top <= len(index):
            raise _ambiguous(index)
        if exact or not numbers or top > len(index) or set(ends.tolist()) <= set(index):
            named = edges.by_id(index)
            ids = named.ids or []
            by_id(ids, index)
            if len(ids) > len(index):
                raise ValueError(f"{mismatch(ids, index)}{_if_points(edges, n)}")
            return named
    unusable = len(ends) == 0 or top - len(ends) > MAX_UNUSED_ROWS if n is None else top > n
    if not numbers or unusable:
        is_fold = numbers and n is not None and top <= len(ends) and ends.min() == 0
        raise ValueError(
            f"An edge list that does not hold row numbers ({some(ends[::-1])}) needs each row's "
            "id, as in sklearn_ckm.graph.as_adjacency(edges, ids=df.index)."
            + (f" {FOLD_ADVICE}" if is_fold else "")
            + _if_points(edges, n)
        )
    if n is None:
        sparse_row_numbers(ends, top)
    return edges.by_number(top if n is None else n)


def in_center_order(limit: Any, name: str, centers: Ints, index: list[Any] | None) -> Any:
    """A dict or pandas object whose keys name the `centers`, as values in their order."""
    is_pandas = hasattr(limit, "iloc")
    if not (is_pandas or isinstance(limit, dict)) or len(limit) != len(centers):
        return limit
    keys = list(limit.index if is_pandas else limit)
    ids = centers.tolist() if index is None else [index[center] for center in centers]
    if is_pandas and keys == list(range(len(keys))):
        return limit
    for wanted in (ids, centers.tolist()):
        if Counter(keys) == Counter(wanted) and len(set(keys)) == len(keys):
            return limit.iloc[by_id(keys, wanted)] if is_pandas else [limit[key] for key in wanted]
    if is_pandas:
        input_warnings.limits_by_position(name, keys, ids)
    return limit


def in_row_order(values: Any, name: str, index: list[Any] | None) -> Any:
    """A pandas object that has X's `index` in another order, put in X's order."""
    if index is None or not hasattr(values, "iloc") or len(values) != len(index):
        return values
    labels = values.index.tolist()
    if labels == index:
        return values
    if Counter(labels) != Counter(index):
        if list(range(len(index))) not in (labels, index):
            input_warnings.other_labels(name, labels, index)
        return values
    if is_row_numbers(index, len(index)) or len(set(index)) < len(index):
        input_warnings.labels_or_positions(name, labels, index)
        return values
    return values.iloc[by_id(labels, index)]
