"""Decide which row of X each node of a graph is."""

from collections import Counter
from typing import Any

import numpy as np

from .._core.jit import Ints
from .messages import CROSS_VALIDATION_ADVICE, some


def _is_row_numbers(ids: list[Any], n: int) -> bool:
    return set(ids) <= set(range(n))


def _spelling(id_: Any) -> str:
    text = "".join(str(id_).split()).casefold()
    return text.removesuffix(".0").lstrip("0")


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
    alike = next((id_ for id_ in extra if _spelling(id_) in spellings), None)
    if alike is not None:
        return ValueError(
            f"{message} The graph's {some([alike])} and the row "
            f"{some([spellings[_spelling(alike)]])} "
            "differ only in type, case, spaces or leading zeros: convert one side, as with "
            "df.index = df.index.astype(str)."
        )
    message += (
        " Index X by the graph's ids, or pass "
        "sklearn_ckm.graph.as_adjacency(graph, ids=...) with each row's id."
    )
    return ValueError(message if missing else f"{message} {CROSS_VALIDATION_ADVICE}")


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


def nodes_of_rows(ids: list[Any] | None, index: list[Any] | None, rows: Ints) -> Ints:
    """The node of each row of X.

    Parameters
    ----------
    ids : list or None
        The ids of all nodes, in the graph's order.
    index : list or None
        X's index.
    rows : ndarray
        The positions that X's rows have in the whole table: fewer than all in a fold.
    """
    if ids is None:
        return rows
    n = len(ids)
    numbered = _is_row_numbers(ids, n)
    if index is not None and index != rows.tolist():
        if index == [ids[row] for row in rows]:
            return rows
        if not numbered:
            return by_id(ids, index)
        if _is_row_numbers(index, n) and len(set(index)) == len(index):
            raise ValueError(
                f"It is ambiguous which node is which row: X's index is a shuffle of 0..{n - 1} "
                f"({some(index)}), and the graph's ids are those numbers in another order. If they "
                "are X's index, pass sklearn_ckm.graph.as_adjacency(graph, ids=X.index). If they "
                "are row numbers, pass as_adjacency(graph)."
            )
    return np.argsort(ids)[rows] if numbered else rows
