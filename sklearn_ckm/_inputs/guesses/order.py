"""Judge the order that was assumed for a graph with ids, where X has no index to match them."""

from typing import Any

import numpy as np
import scipy.sparse as sp

from ..._core.graph import Graph, edges
from ..._core.jit import Floats
from .. import input_warnings
from ..graphs.forms import CHANCE, ROWS, TABLE, LabelledGraph
from ..graphs.ids import is_row_numbers
from ..messages import warn

# So many columns and edges tell well enough whether neighbors are alike.
_COLUMNS, _EDGES = 48, 3000

# In a wrong order, `likeness` is about standard normal: it passes the first in 1 case of 100.
# The second is for the best of many columns, and for evidence that must be beyond doubt.
_ALIKE, _SURE = 2.5, 4.5

# A small map needs only the likeness that a mild Moran's I of this size would give it. With fewer
# than `_ENOUGH_EDGES`, a right order cannot be told from a wrong one at all.
_MILD, _ENOUGH_EDGES = 0.25, 30

_UNLIKE = "neighbors are then no more alike than random pairs of rows"


def _features(table: Any) -> Floats:
    """Some columns of `table` that vary, dense."""
    if table.shape[1] > _COLUMNS:
        filled = np.ravel((table[:_EDGES] != 0).sum(axis=0))
        table = table[:, np.sort(np.argsort(-filled, kind="stable")[:_COLUMNS])]
    table = np.nan_to_num(table.toarray() if sp.issparse(table) else table)
    return table[:, np.ptp(table, axis=0) > 0]


def _standardized(columns: Floats) -> Floats:
    columns = columns - columns.mean(axis=0)
    return columns / np.maximum(columns.std(axis=0), 1e-300)


def likeness(graph: Graph, features: Floats) -> float:
    """By how many standard deviations neighbors are more alike than random pairs of rows.

    A trend along the rows is left out, since sorting makes one in any order.
    """
    heads, tails = (end[:: len(end) // _EDGES + 1] for end in edges(graph))
    if len(heads) == 0 or features.shape[1] == 0:
        return 0.0
    nodes, ends = np.unique(np.r_[heads, tails], return_inverse=True)
    values = np.clip(_standardized(features[nodes] / np.abs(features).max(axis=0)), -3, 3)
    trend = _standardized(nodes[:, None].astype(float))
    values = _standardized(values - trend * (trend.T @ values) / len(nodes))
    # Moran's I for each column, less its mean under chance.
    moran = (values[ends[: len(heads)]] * values[ends[len(heads) :]]).mean(axis=0) + 1 / len(nodes)
    together = moran.sum() / (np.linalg.norm(values.T @ values / len(nodes)) or 1)
    return float(max(together, moran.max() * _ALIKE / _SURE) * np.sqrt(len(heads)))


def _are_unlike(graph: Graph, features: Floats) -> bool:
    """Whether there is enough to tell that neighbors are no more alike than random pairs."""
    n_edges = len(graph.indices) / 2
    is_telling = n_edges >= _ENOUGH_EDGES and features.size > 0
    return is_telling and likeness(graph, features) < min(_ALIKE, _MILD * n_edges**0.5)


def _sorted_columns(features: Floats) -> Any:
    steps = np.diff(features, axis=0)
    return ((steps >= 0).all(axis=0) | (steps <= 0).all(axis=0)) & (len(features) > 7)


def _is_noise(features: Floats) -> bool:
    """Whether the columns are independent of each other and of the rows' order."""
    rows = np.arange(0, len(features), len(features) // _EDGES + 1)
    values = _standardized(np.c_[rows, features[rows] / np.abs(features).max(axis=0)])
    return bool(np.abs(np.triu(values.T @ values, 1)).max() < _SURE * np.sqrt(len(rows)))


def _is_scaled(features: Floats) -> bool:
    """Whether a scaler or PCA has made these columns, and so may have dropped an index."""
    low, high = features.min(axis=0), features.max(axis=0)
    middles = np.abs([features.mean(axis=0), np.median(features, axis=0)]) / (high - low)
    is_unit = np.isclose(np.maximum(high, -low), 1, rtol=1e-9)
    has_fractions = (features % 1).any()
    return bool(has_fractions and ((middles < 1e-7).all(axis=1).any() or is_unit.all()))


def _in_order(ids: list[Any]) -> bool:
    try:
        return ids == sorted(ids)
    except TypeError:
        return False


def _sign_in_ids(whole: LabelledGraph, ids: list[Any]) -> str | None:
    """What in the ids alone suggests that the graph is not in the order of the table."""
    digits = all(isinstance(id_, str) and id_.isdecimal() for id_ in ids)
    values = [int(id_) for id_ in ids] if digits else ids
    if _in_order(values):
        return None
    if is_row_numbers(values, len(ids)):
        return "they are row numbers in another order, as after sorting a table"
    if digits and _in_order(ids):
        return "they are numbers that were sorted as text"
    if whole.order == CHANCE:
        return "they are not sorted, and such a graph is in the order in which its edges came"
    return None


def check_assumed_order(
    whole: LabelledGraph, graph: Graph, table: Any, index: list[Any] | None
) -> None:
    """Warn if `graph`, which is `whole` in the assumed order, looks wrong for `table`."""
    ids = whole.ids or []
    features = None if table is None or not ids else _features(table)
    if not ids or (features is not None and features.size == 0):  # equal rows fit any order
        return
    numbered = is_row_numbers(ids, len(ids))
    is_plain = whole.order == ROWS and (index is None or not numbered or _in_order(ids))
    if is_plain or (numbered and (whole.order != TABLE or (index is not None and _in_order(ids)))):
        # The order is as it should be, unless the table was shuffled and then lost its index.
        if index is not None or features is None or not _is_scaled(features):
            return
        if _are_unlike(graph, features[:, ~_sorted_columns(features)]):
            input_warnings.assumed_order(ids, _UNLIKE, numbered=numbered and not is_plain)
        return
    sign = _sign_in_ids(whole, ids)
    if features is not None and (numbered or sign is None):
        is_sorted = _sorted_columns(features)
        alike = likeness(graph, features[:, ~is_sorted])
        if sign is not None:
            lead = alike - likeness(whole.graph, features[:, ~is_sorted])
            # A default index holds these very ids, so only the data can speak against it.
            matched = index == list(range(len(ids)))
            sign = None if lead > (-_ALIKE if matched else _SURE) else sign
        elif is_sorted.any() and alike < _SURE:
            sign = "a column of X is sorted, as if X was sorted after the graph was built"
            sign = None if is_sorted.all() and len(ids) < _ENOUGH_EDGES else sign
        elif _are_unlike(graph, features[:, ~is_sorted]):
            # Row numbers in their order are no guess to doubt over data that has no structure.
            sign = (
                None if numbered and _is_noise(features) and not _is_scaled(features) else _UNLIKE
            )
    if sign is not None:
        input_warnings.assumed_order(ids, sign, numbered=numbered)


def warn_if_index_may_be_fresh(by_label: Graph, by_position: Graph, table: Any) -> None:
    """Warn about a graph from a reordered GeoDataFrame that was matched to X's default index.

    X may be the table from before the reordering, or a new table in the GeoDataFrame's order. The
    first reading is used. It needs no warning if neighbors are clearly more alike under it.
    """
    features = _features(table)
    if features.size and likeness(by_label, features) - likeness(by_position, features) > _SURE:
        return
    warn(
        "The graph was built from a table that was sorted, shuffled or concatenated, and X has the "
        "default index 0, 1, 2, ... They were matched by index label, which scrambles the graph if "
        "X's rows are in the order of that table. In that case, give X the same index, or pass "
        "from_geometry(gdf.reset_index(drop=True)). If the labels are right, pass "
        "sklearn_ckm.graph.as_adjacency(graph, ids=X.index)."
    )
