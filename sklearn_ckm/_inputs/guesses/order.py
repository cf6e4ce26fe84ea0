"""Warn if a graph's nodes seem to be in another order than the rows of X.

If a graph has ids but X has no index to match them to, the order of the nodes has to be assumed.
There are two kinds of evidence against that assumption. The ids can be in an unlikely order. Or the
features can lack autocorrelation: in nearly all real data neighbors are similar, but under a wrong
order they are random pairs of samples.
"""

from typing import Any

import numpy as np
import scipy.sparse as sp

from ..._core.graph import Graph, edges
from ..._core.jit import Bools, Floats
from .. import input_warnings
from ..graphs.forms import GEOMETRY_ORDER, INSERTION_ORDER, TABLE_ORDER, LabelledGraph
from ..graphs.ids import is_row_numbers
from ..messages import warn

# Number of features that are tested. More would cost time and hardly add evidence.
_MAX_FEATURES = 48
# Number of edges, or of rows, that are sampled for a test, for the same reason.
_MAX_SAMPLED = 3000
# Standard deviations at which features are clipped, so that outliers do not decide.
_CLIP = 3

# The z-score that shows autocorrelation. A wrong order exceeds it in about 1 case of 100.
_Z_LIKELY = 2.5
# The z-score for the largest of many statistics, and for evidence that must be beyond doubt.
_Z_CERTAIN = 4.5
# A mild Moran's I. A small graph only needs the z-score that this would give, if that is lower.
_MILD_MORAN = 0.25
# Number of edges below which a right order cannot be told from a wrong one.
_MIN_EDGES = 30
# Number of rows below which a column can be sorted by chance.
_MIN_ROWS_FOR_SORTED = 8
# Largest mean or median of a centered feature, as a fraction of its range. It covers float32.
_CENTERING_TOLERANCE = 1e-7

# The evidence that a warning gives if the features are not autocorrelated.
_NO_AUTOCORRELATION = "neighbors are then no more similar than random pairs of rows"


def _select_features(table: Any) -> Floats:
    """Return some non-constant columns of `table` as a dense array, preferring the least sparse."""
    if table.shape[1] > _MAX_FEATURES:
        n_nonzero = np.ravel((table[:_MAX_SAMPLED] != 0).sum(axis=0))
        table = table[:, np.sort(np.argsort(-n_nonzero, kind="stable")[:_MAX_FEATURES])]
    table = np.nan_to_num(table.toarray() if sp.issparse(table) else table)
    return table[:, np.ptp(table, axis=0) > 0]


def _standardize(columns: Floats) -> Floats:
    """Scale each column to mean 0 and variance 1. A constant column becomes 0."""
    columns = columns - columns.mean(axis=0)
    return columns / np.maximum(columns.std(axis=0), 1e-300)


def autocorrelation_z_score(graph: Graph, features: Floats) -> float:
    """Return by how many standard deviations neighbors are more similar than random pairs.

    The statistic is Moran's I on a sample of the edges, either summed over the features or for the
    best single feature. Under a wrong order it is about standard normal. A linear trend along the
    rows is removed first, since sorting X creates one whether or not the graph matches.
    """
    heads, tails = edges(graph)
    step = len(heads) // _MAX_SAMPLED + 1
    heads, tails = heads[::step], tails[::step]
    if len(heads) == 0 or features.shape[1] == 0:
        return 0.0
    nodes, endpoints = np.unique(np.r_[heads, tails], return_inverse=True)
    heads, tails = np.split(endpoints, 2)
    # Dividing by the maximum first keeps the squares from overflowing.
    values = np.clip(_standardize(features[nodes] / np.abs(features).max(axis=0)), -_CLIP, _CLIP)
    trend = _standardize(nodes[:, None].astype(float))
    values = _standardize(values - trend * (trend.T @ values) / len(nodes))
    # Moran's I of each feature, minus its expected value for random pairs, which is about -1 / n.
    moran = (values[heads] * values[tails]).mean(axis=0) + 1 / len(nodes)
    # The standard deviation of the sum grows with the norm of the features' correlation matrix.
    combined = moran.sum() / (np.linalg.norm(values.T @ values / len(nodes)) or 1)
    best_single = moran.max() * _Z_LIKELY / _Z_CERTAIN
    return float(max(combined, best_single) * np.sqrt(len(heads)))


def _lacks_autocorrelation(graph: Graph, features: Floats) -> bool:
    """Return whether there are enough edges to tell that neighbors are like random pairs."""
    n_edges = len(graph.indices) / 2
    if n_edges < _MIN_EDGES or features.size == 0:
        return False
    return autocorrelation_z_score(graph, features) < min(_Z_LIKELY, _MILD_MORAN * n_edges**0.5)


def _find_sorted_columns(features: Floats) -> Bools:
    """Return a mask of the columns that are in ascending or descending order."""
    if len(features) < _MIN_ROWS_FOR_SORTED:
        return np.zeros(features.shape[1], bool)
    steps = np.diff(features, axis=0)
    return np.asarray((steps >= 0).all(axis=0) | (steps <= 0).all(axis=0))


def _is_noise(features: Floats) -> bool:
    """Return whether the features are uncorrelated with each other and with the row number."""
    rows = np.arange(0, len(features), len(features) // _MAX_SAMPLED + 1)
    values = _standardize(np.c_[rows, features[rows] / np.abs(features).max(axis=0)])
    return bool(np.abs(np.triu(values.T @ values, 1)).max() < _Z_CERTAIN * np.sqrt(len(rows)))


def _is_scaled(features: Floats) -> bool:
    """Return whether the features look like the output of a scaler or PCA, which drop the index.

    That is so if all of them have mean 0, or median 0, or a largest absolute value of 1.
    """
    if not (features % 1).any():
        return False
    low, high = features.min(axis=0), features.max(axis=0)
    for center in (features.mean(axis=0), np.median(features, axis=0)):
        if (np.abs(center) / (high - low) < _CENTERING_TOLERANCE).all():
            return True
    return bool(np.isclose(np.maximum(high, -low), 1, rtol=1e-9).all())


def _is_sorted(ids: list[Any]) -> bool:
    """Return whether `ids` are in ascending order. Ids that cannot be compared are not."""
    try:
        return ids == sorted(ids)
    except TypeError:
        return False


def _evidence_in_ids(ids: list[Any], order: str) -> str | None:
    """Say why the ids alone suggest another order than that of X, or return None."""
    are_digits = all(isinstance(id_, str) and id_.isdecimal() for id_ in ids)
    values = [int(id_) for id_ in ids] if are_digits else ids
    if _is_sorted(values):
        return None
    if is_row_numbers(values, len(ids)):
        return "they are row numbers in another order, as after sorting a table"
    if are_digits and _is_sorted(ids):
        return "they are numbers that were sorted as text"
    if order == INSERTION_ORDER:
        return "they are not sorted, and such a graph is in the order in which its edges were added"
    return None


def _evidence_in_features(graph: Graph, features: Floats, *, as_row_numbers: bool) -> str | None:
    """Say why the features suggest that `graph` is in another order, or return None."""
    is_sorted = _find_sorted_columns(features)
    unsorted = features[:, ~is_sorted]
    if is_sorted.any() and autocorrelation_z_score(graph, unsorted) < _Z_CERTAIN:
        if is_sorted.all() and len(features) < _MIN_EDGES:  # a small example, such as a ramp
            return None
        return "a column of X is sorted, as if X was sorted after the graph was built"
    if not _lacks_autocorrelation(graph, unsorted):
        return None
    # Do not warn if the ids are 0..n-1 and the features are pure noise, because there is no
    # evidence of a wrong order.
    if as_row_numbers and _is_noise(features) and not _is_scaled(features):
        return None
    return _NO_AUTOCORRELATION


def _features_confirm_row_numbers(
    whole: LabelledGraph, graph: Graph, features: Floats, index: list[Any] | None
) -> bool:
    """Return whether reading shuffled ids as row numbers fits better than the graph's own order."""
    unsorted = features[:, ~_find_sorted_columns(features)]
    advantage = autocorrelation_z_score(graph, unsorted)
    advantage -= autocorrelation_z_score(whole.graph, unsorted)
    # A default index holds exactly these ids, so they are trusted unless the features object.
    has_default_index = index == list(range(len(features)))
    return advantage > (-_Z_LIKELY if has_default_index else _Z_CERTAIN)


def warn_if_order_looks_wrong(
    whole: LabelledGraph, graph: Graph, table: Any, index: list[Any] | None
) -> None:
    """Warn if the order that was assumed for the nodes of a graph does not seem to be that of X.

    `whole` is the graph as it was given, and `graph` is the same in the assumed order. `table` is
    the validated X, or None if only the ids can be examined. `index` is X's index.
    """
    ids = whole.ids
    if not ids:
        return
    features = None if table is None else _select_features(table)
    if features is not None and features.size == 0:  # equal samples fit any order
        return
    as_row_numbers = is_row_numbers(ids, len(ids))
    in_geometry_order = whole.order == GEOMETRY_ORDER and (
        index is None or not as_row_numbers or _is_sorted(ids)
    )
    # libpysal's ids are the index of a table, which may have been sorted. Others are row numbers.
    has_reliable_numbers = as_row_numbers and (
        whole.order != TABLE_ORDER or (index is not None and _is_sorted(ids))
    )
    if in_geometry_order or has_reliable_numbers:
        # The order is right, unless X was shuffled and a scaler then dropped its index.
        if index is not None or features is None or not _is_scaled(features):
            return
        if _lacks_autocorrelation(graph, features[:, ~_find_sorted_columns(features)]):
            input_warnings.warn_assumed_order(
                ids, _NO_AUTOCORRELATION, as_row_numbers=not in_geometry_order
            )
        return
    evidence = _evidence_in_ids(ids, whole.order)
    if features is not None:
        if evidence is None:
            evidence = _evidence_in_features(graph, features, as_row_numbers=as_row_numbers)
        elif as_row_numbers and _features_confirm_row_numbers(whole, graph, features, index):
            evidence = None
    if evidence is not None:
        input_warnings.warn_assumed_order(ids, evidence, as_row_numbers=as_row_numbers)


def warn_if_index_may_be_fresh(by_label: Graph, by_position: Graph, table: Any) -> None:
    """Warn about a graph from a reordered GeoDataFrame that was matched to X's default index.

    X may be the table from before the reordering, or a new table in the GeoDataFrame's order. The
    first reading is used. It needs no warning if neighbors are clearly more similar under it.
    """
    features = _select_features(table)
    advantage = autocorrelation_z_score(by_label, features)
    advantage -= autocorrelation_z_score(by_position, features)
    if advantage > _Z_CERTAIN:
        return
    warn(
        "The graph was built from a table that was sorted, shuffled or concatenated, and X has the "
        "default index 0, 1, 2, ... They were matched by index label, which scrambles the graph if "
        "X's rows are in the order of that table. In that case, give X the same index, or pass "
        "from_geometry(gdf.reset_index(drop=True)). If the labels are right, pass "
        "sklearn_ckm.graph.as_adjacency(graph, ids=X.index)."
    )
