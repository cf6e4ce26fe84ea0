"""Match a graph's nodes, and the labels of pandas arguments, to the rows of X.

No other module matches ids. ``doc/graphs.rst`` states the rules.
"""

import unicodedata
from collections import Counter
from typing import Any

import numpy as np

from ..._core.jit import Ints
from .. import input_warnings
from ..guesses.edges import warn_if_mostly_unused_rows
from ..messages import FOLD_ADVICE, format_values
from .edge_list import EdgeList
from .forms import GEOMETRY_ORDER, LabelledGraph

# Largest number of rows that an edge list of row numbers may leave unused if the number of samples
# is unknown. Beyond it the integers must be ids, and the graph would only waste memory.
MAX_UNUSED_ROWS = 10**7


def is_row_numbers(ids: list[Any], n: int) -> bool:
    """Return whether all `ids` are among 0 to n - 1."""
    return set(ids) <= set(range(n))


def _normalize_id(id_: Any) -> str:
    """Return an id as text, without differences in case, spaces, Unicode form or leading zeros."""
    text = "".join(unicodedata.normalize("NFKC", str(id_)).split()).casefold()
    return text.removesuffix(".0").lstrip("0")


def _advice_for_spelling(graph_id: Any, row_id: Any) -> str:
    """Say how to make two spellings of the same id equal."""
    to_int = ".astype(int)" if str(row_id).endswith(".0") else ""
    row_text, graph_text = str(row_id).removesuffix(".0"), str(graph_id).removesuffix(".0")
    if not isinstance(graph_id, str):
        advice = "Convert the rows' ids: df.index = df.index.astype(int)."
        if row_text != graph_text and row_text[0] == "0":
            return f"The graph's ids have lost their leading zeros. {advice}"
        return advice
    if row_text == graph_text:
        return f"Convert the rows' ids: df.index = df.index{to_int}.astype(str)."
    if row_text.lstrip("0") != graph_text.lstrip("0"):
        return "Make them equal, for example with str.strip, str.lower and unicodedata.normalize."
    if len(row_text) < len(graph_text):
        padded = f"[str(i).zfill({len(graph_text)}) for i in df.index{to_int}]"
        return f"The rows' ids have lost their leading zeros: df.index = {padded}."
    return (
        "The graph's ids have lost their leading zeros: read them as text (dtype=str), or pad "
        f"them with str.zfill({len(row_text)})."
    )


def _list_unmatched(ids: list[Any], where: str) -> str:
    """Return a sentence such as " 2 are only in the graph: 'a', 'b'.", or "" for no ids."""
    if not ids:
        return ""
    return f" {len(ids)} {'is' if len(ids) == 1 else 'are'} only {where}: {format_values(ids)}."


def id_mismatch_error(ids: list[Any], index: list[Any]) -> ValueError:
    """Return the error for a graph whose `ids` differ from X's `index`, with fitting advice."""
    in_graph, in_rows = set(ids), set(index)
    only_in_graph = [id_ for id_ in ids if id_ not in in_rows]
    only_in_rows = [id_ for id_ in index if id_ not in in_graph]
    message = (
        "The graph's ids do not match the rows' ids."
        + _list_unmatched(only_in_graph, "in the graph")
        + _list_unmatched(only_in_rows, "among the rows")
    )
    row_id_of = {_normalize_id(id_): id_ for id_ in (only_in_rows or index)}
    near_matches = [
        (id_, row_id_of[_normalize_id(id_)])
        for id_ in only_in_graph
        if _normalize_id(id_) in row_id_of
    ]
    if near_matches:
        # Prefer a pair that also differs as text. It reveals lost zeros, which "1" and 1 do not.
        graph_id, row_id = max(near_matches, key=lambda pair: str(pair[0]) != str(pair[1]))
        advice = (
            f"The graph's {format_values([graph_id])} and the row {format_values([row_id])} differ "
            "only in type, case, spaces, Unicode form or leading zeros. "
            + _advice_for_spelling(graph_id, row_id)
        )
    elif only_in_rows and not only_in_graph:
        advice = (
            "If those rows have no edges, add them to the graph, for example with NetworkX's "
            "graph.add_nodes_from(X.index). Otherwise, drop them from X."
        )
    elif only_in_graph and not only_in_rows:
        advice = (
            "Give X a row for each node, or keep only the nodes that have a row, for example with "
            "NetworkX's graph.subgraph(X.index)."
        )
    else:
        advice = (
            "Index X by the graph's ids, or pass sklearn_ckm.graph.as_adjacency(graph, ids=...) "
            "with each row's id."
        )
    return ValueError(f"{message} {advice}")


def match_ids(ids: list[Any], index: list[Any]) -> Ints:
    """Return the position in `ids` of each label of `index`, or raise a ValueError."""
    repeated = [id_ for id_, count in Counter(index).items() if count > 1]
    if repeated:
        raise ValueError(
            "The rows' ids must be distinct to be matched to the graph's, but these occur more "
            f"than once: {format_values(repeated)}. Give each row an id of its own."
        )
    position = {id_: i for i, id_ in enumerate(ids)}
    if not set(index) <= position.keys():
        raise id_mismatch_error(ids, index)
    return np.array([position[id_] for id_ in index], np.int64)


def use_labels_as_ids(graph: LabelledGraph, index: list[Any] | None) -> LabelledGraph:
    """If `graph` has no ids, take them from a node attribute that holds the labels of `index`."""
    if graph.ids is not None or index is None or is_row_numbers(index, len(index)):
        return graph
    # Column names and ids that were read from a file are text, so accept each label as text too.
    row_id_of = {str(id_): id_ for id_ in index} | {id_: id_ for id_ in index}
    for labels in graph.labels:
        if all(label in row_id_of for label in labels):
            return graph._replace(ids=[row_id_of[label] for label in labels])
    return graph


def _ambiguous_order_error(index: list[Any]) -> ValueError:
    """Return the error for ids that could be either X's index labels or row numbers."""
    return ValueError(
        f"It is ambiguous which node is which row: X's index is a shuffle of 0..{len(index) - 1} "
        f"({format_values(index)}), and the graph's ids are those numbers in another order. If "
        "they are X's index, pass sklearn_ckm.graph.as_adjacency(graph, ids=X.index). If they "
        "are row numbers, pass as_adjacency(graph)."
    )


def nodes_of_rows(
    whole: LabelledGraph, index: list[Any] | None, positions: Ints
) -> tuple[Ints, bool]:
    """Find the graph node that belongs to each row of X.

    Parameters
    ----------
    whole : LabelledGraph
        The graph over the whole table.
    index : list or None
        X's index labels.
    positions : ndarray
        The row numbers that X's rows have in the whole table. In a fold, these are only some.

    Returns
    -------
    nodes : ndarray
        The node number of each row.
    is_certain : bool
        False if the order had to be assumed, because there were no labels to match the ids to.
    """
    ids = whole.ids
    if ids is None or (index is not None and index == [ids[row] for row in positions]):
        return positions, True
    n = len(ids)
    ids_are_row_numbers = is_row_numbers(ids, n)
    if whole.order == GEOMETRY_ORDER and index is None:
        return positions, False
    if whole.order == GEOMETRY_ORDER and index == positions.tolist() and len(set(ids)) < n:
        # The ids of a concatenated GeoDataFrame repeat, so they cannot be X's default index.
        return positions, False
    if index is not None and index != positions.tolist():  # not the default index
        if not ids_are_row_numbers or whole.order == GEOMETRY_ORDER:
            return match_ids(ids, index), True
        if is_row_numbers(index, n) and len(set(index)) == len(index):
            raise _ambiguous_order_error(index)
    if ids_are_row_numbers:
        return np.argsort(ids)[positions], False
    return positions, False


def _advice_for_coordinates(edges: EdgeList, n: int | None) -> str:
    """Return advice if the edge list has a pair of numbers for each sample, and otherwise ""."""
    if len(edges.heads) == n and edges.endpoints().dtype.kind in "iuf":
        return " If these are coordinates, pass sklearn_ckm.graph.from_geometry(points)."
    return ""


def _advice_for_unused_rows(edges: EdgeList, index: list[Any]) -> str:
    """Name the rows that no edge mentions, which may be unknown endpoints in another spelling."""
    endpoints = set(edges.endpoints().tolist())
    unused = [label for label in index if label not in endpoints]
    if not unused:
        return ""
    return f" Check the spelling too, since no edge mentions these rows: {format_values(unused)}."


def edge_list_to_graph(
    edges: EdgeList, n: int | None, index: list[Any] | None, *, index_is_ids: bool
) -> LabelledGraph:
    """Convert an edge list to a graph whose nodes are in the order of X's rows.

    The endpoints are either labels of `index` or row numbers. `n` is the number of rows, or None
    if that is unknown. `index_is_ids` is True if the user stated that the endpoints are labels of
    `index`, so that integers are not ambiguous.
    """
    endpoints = edges.endpoints()
    are_indices = len(endpoints) == 0 or (endpoints.dtype.kind in "iu" and endpoints.min() >= 0)
    # The number of rows that the endpoints imply, if they are row numbers.
    n_implied = int(endpoints.max(initial=-1)) + 1 if are_indices else 0

    if index is not None:
        can_be_row_numbers = are_indices and n_implied <= len(index)
        if not can_be_row_numbers:
            are_labels = True
        elif index == list(range(len(index))):
            are_labels = False  # both readings give the same graph, and this one is faster
        elif not index_is_ids and is_row_numbers(index, len(index)):
            raise _ambiguous_order_error(index)
        else:
            are_labels = index_is_ids or set(endpoints.tolist()) <= set(index)
        if are_labels:
            graph = edges.to_graph_by_id(index)
            ids = graph.ids or []
            match_ids(ids, index)  # raises if the index has repeats
            if len(ids) > len(index):
                advice = _advice_for_unused_rows(edges, index) + _advice_for_coordinates(edges, n)
                raise ValueError(f"{id_mismatch_error(ids, index)}{advice}")
            return graph

    if n is None:
        fits_rows = len(endpoints) > 0 and n_implied - len(endpoints) <= MAX_UNUSED_ROWS
    else:
        fits_rows = n_implied <= n
    if not (are_indices and fits_rows):
        message = (
            f"An edge list that does not hold row numbers ({format_values(endpoints[::-1])}) needs "
            "each row's id, as in sklearn_ckm.graph.as_adjacency(edges, ids=df.index)."
        )
        if are_indices and n is not None and n_implied <= len(endpoints) and endpoints.min() == 0:
            message += f" {FOLD_ADVICE}"  # they look like the row numbers of a larger table
        raise ValueError(message + _advice_for_coordinates(edges, n))
    if n is None:
        warn_if_mostly_unused_rows(endpoints, n_implied)
    return edges.to_graph_by_number(n_implied if n is None else n)


def align_to_centers(limit: Any, name: str, centers: Ints, index: list[Any] | None) -> Any:
    """Put a size limit with one entry for each cluster in the order of `centers`.

    This applies to a dict or a pandas object whose keys are the centers' index labels or row
    numbers. Any other `limit` is returned as it is.
    """
    is_pandas = hasattr(limit, "iloc")
    if not (is_pandas or isinstance(limit, dict)) or len(limit) != len(centers):
        return limit
    keys = list(limit.index if is_pandas else limit)
    center_ids = centers.tolist() if index is None else [index[center] for center in centers]
    if is_pandas and keys == list(range(len(keys))):
        return limit
    for wanted in (center_ids, centers.tolist()):
        if Counter(keys) == Counter(wanted) and len(set(keys)) == len(keys):
            if is_pandas:
                return limit.iloc[match_ids(keys, wanted)]
            return [limit[key] for key in wanted]
    if is_pandas:
        input_warnings.warn_limits_by_position(name, keys, center_ids)
    return limit


def align_to_rows(values: Any, name: str, index: list[Any] | None) -> Any:
    """Put a pandas object that has the labels of X's `index` in the order of X.

    Any other `values` are returned as they are, and so are read by position. A pandas object then
    gets a warning if its index suggests another order.
    """
    if index is None or not hasattr(values, "iloc") or len(values) != len(index):
        return values
    labels = values.index.tolist()
    if labels == index:
        return values
    if Counter(labels) != Counter(index):
        if list(range(len(index))) not in (labels, index):  # neither has the default index
            input_warnings.warn_other_labels(name, labels, index)
        return values
    if is_row_numbers(index, len(index)) or len(set(index)) < len(index):
        input_warnings.warn_labels_or_positions(name, labels, index)
        return values
    return values.iloc[match_ids(labels, index)]
