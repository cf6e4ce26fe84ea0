"""Every `InputWarning`: inputs that have two readings, or are probably not what was meant.

Each says how the input was read, where, and how to make it plain. Clean input must stay quiet.
"""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np
import scipy.sparse as sp

from .._core.graph import Graph, n_nodes, to_sparse
from .._core.jit import Floats, Ints
from .messages import some, warn

STORED_ZEROS = (
    "stored zeros in the matrix, which img_to_graph and distance graphs make between equal rows. "
    "To keep them, set graph.data[:] = 1; to drop them quietly, call graph.eliminate_zeros()"
)
ZERO_WEIGHTS = "weights of zero. To keep them, give them a positive weight; or leave them out"
ZERO_COLUMN = (
    "zeros in the edge list's {}. To keep them, pass only the two columns of ids; to drop them "
    "quietly, remove those rows"
)

# A matrix of this many rows that is this full, or whose values fade this far, is no graph.
_FULL_ROWS, _FULL_SHARE, _FADED = 5, 0.9, 1e-30

# Row numbers of which fewer than this share occur are more likely ids.
_USED_SHARE = 0.05

# Runs of nines, the ends of the integer and float types, and the codes of the US Census.
_NO_DATA = re.compile(
    r"-?(99+(\.9+)?|3276[78]|65535|214748364[78]|4294967295|([2-8])\3{8}|[\d.]+e\+(20|3\d+))"
)

_SAVED_INDEX = re.compile(r"|unnamed: \d+(\.\d+)?|index|level_0|__index_level_\d+__|\.\.\.1")
_ROW_ID = re.compile(r"(f|o|object|poly|row)?_?id|row(_?n(r|um|umber))?|fips|geoid")


def is_saved_index(name: Any) -> bool:
    """Whether a column has one of the names under which a table's index is saved."""
    return isinstance(name, str) and bool(_SAVED_INDEX.fullmatch(name.strip("\ufeff ").lower()))


def dropped_edges(graph: Graph, heads: Ints, tails: Ints, ids: Any, zeros: str) -> None:
    """Pairs with a zero, unless they are loops or are edges of `graph` all the same."""
    lost = (heads != tails) & (to_sparse(graph)[heads, tails] == 0)
    if lost.any():
        pairs = np.unique(np.sort(np.c_[heads, tails][lost]), axis=0)
        names = range(n_nodes(graph)) if ids is None else ids
        shown = some(((names[u], names[v]) for u, v in pairs), 3)
        warn(f"{len(pairs)} pairs of rows ({shown}) do not count as edges. They have {zeros}.")


def dropped_links(new_rows: Ints) -> None:
    """Stored zeros among the links of new rows."""
    if len(new_rows):
        rows = some(np.unique(new_rows))
        warn(f"Some links of the new rows {rows} do not count. They are {STORED_ZEROS}.")


def full_matrix(values: Any, n: int) -> None:
    """A graph whose `values` look like the distances or similarities of all pairs."""
    if n < _FULL_ROWS or len(values) < n * (n - 1) / 10:
        return
    values = values[values > 0].astype(float)
    if len(values) == 0 or values.min() == values.max():
        return
    if len(values) >= _FULL_SHARE * n * (n - 1) or values.min() < _FADED * values.max():
        warn(
            "The graph looks like a full matrix of distances or kernel values. Every nonzero entry "
            f"is an edge, so its {len(values):,} entries hardly constrain the {n:,} rows. Keep "
            "only the neighbours, as with matrix < radius or sklearn.neighbors.kneighbors_graph."
        )


def two_weighted_edges() -> None:
    """An array of 2 x 3 whole numbers."""
    warn(
        "The array of shape (2, 3) was read as two edges with a weight each. If it is an "
        "edge_index of three edges, transpose it; if not, pass only its first two columns."
    )


def sparse_row_numbers(ends: Ints, n: int) -> None:
    """An edge list that names few of the `n` rows that it implies."""
    if n > 1 / _USED_SHARE**2 and len(ends) < _USED_SHARE * n:
        warn(
            f"The edge list's ends ({some(ends)}) were read as row numbers, which makes a graph of "
            f"{n:,} nodes, nearly all without neighbours. If they are ids, pass ids=df.index."
        )


def ignored_argument(explanation: str) -> None:
    """A second argument of `fit` that is neither labels nor a graph."""
    warn(
        "The second argument of fit was ignored: it is not a graph that can be read. "
        f"{explanation} Pass the graph as connectivity=graph."
    )


def assumed_order(ids: list[Any], sign: str, *, numbered: bool) -> None:
    """A graph whose ids could not be matched, and whose order looks wrong by this `sign`."""
    reading = "as row numbers" if numbered else "to be in the order of the rows"
    warn(
        f"There is no index to match the graph's ids ({some(ids)}) to, so they were taken "
        f"{reading}. That looks wrong: {sign}. Pass "
        "sklearn_ckm.graph.as_adjacency(graph, ids=df.index), with the table in its present order; "
        "a scaler drops the index."
    )


def labels_or_positions(name: str, labels: list[Any], index: list[Any]) -> None:
    """A Series whose labels are X's in another order, but could as well be positions."""
    warn(
        f"{name} was read by position, but its index ({some(labels)}) is in another order than "
        f"X's ({some(index)}). To match by label, pass {name}.loc[X.index]; to go by position, "
        f"{name}.to_numpy()."
    )


def other_labels(name: str, labels: list[Any], index: list[Any]) -> None:
    """A Series whose labels are not X's."""
    warn(
        f"{name} was read by position, since its index ({some(labels)}) does not hold the labels "
        f"of X's ({some(index)}). Index both alike or, to go by position, pass {name}.to_numpy()."
    )


def index_columns(names: list[Any], table: Any) -> None:
    """Columns of X that number the rows."""
    found = []
    for j, name in enumerate(names if len(names) > 1 and isinstance(table, np.ndarray) else []):
        title = str(name).rpartition("__")[2].lower() or str(name)  # a ColumnTransformer's prefix
        if is_saved_index(name) or is_saved_index(title) or _ROW_ID.fullmatch(title):
            values = np.sort(table[:, j])
            steps = np.diff(values)
            # Scaling leaves a run of numbers evenly spaced.
            even = len(steps) > 2 and np.allclose(steps, steps[0])
            if steps.all() and (even or (values % 1 == 0).all() or title.startswith("unnamed")):
                found.append(name)
    if found:
        warn(
            f"X's columns {some(found)} look like a leftover index or ids, and were used as "
            "features. Drop them, as with read_csv(..., index_col=0) or set_index, or rename them."
        )


def one_triangle(distances: Any) -> None:
    """Precomputed distances of which one triangle is all zero."""
    n = len(distances)
    for name, matrix in (("upper", distances), ("lower", distances.T)):
        empty = n > 2 and not any(matrix[v, v + 1 :].any() for v in range(n))
        if empty and matrix.any():
            warn(
                f"The {name} triangle of the precomputed matrix is all zero, and was read as "
                "distances of 0. If it holds each pair once, pass X + X.T."
            )


def lone_rows(graph: Graph | None, centers: Ints, names: Any) -> None:
    """Rows without neighbours, each of which uses up a cluster."""
    if graph is None or n_nodes(graph) == 1:
        return
    alone = np.setdiff1d(np.flatnonzero(np.diff(graph.indptr) == 0), centers)
    if len(alone):
        warn(
            f"Each row with no neighbours takes a whole cluster, here {names(alone)}. Drop any "
            "that is a total rather than a place; for real islands, set islands='link' or 'drop'."
        )


def centers_like_labels(name: str, centers: Ints, index: list[Any]) -> None:
    """Row numbers that are also labels, of other rows."""
    found = [index[center] for center in centers]
    if set(centers.tolist()) <= set(index) and found != centers.tolist():
        warn(
            f"{name} ({some(centers)}) were read as row numbers, which have the index labels "
            f"{some(found)}. If they are labels, pass X.index.get_indexer({name}); if they are row "
            "numbers, reset X's index."
        )


def centers_overrule(n_clusters: int, n_centers: int) -> None:
    """An `n_clusters` that is not the number of `centers`."""
    warn(
        f"n_clusters={n_clusters} was ignored, since centers has {n_centers} rows. To keep those "
        "and choose the other centers, pass them as fixed_centers; or leave n_clusters out."
    )


def idle_limits(floor: Floats, ceiling: Floats, size: Floats, *, counts_rows: bool) -> None:
    """Limits that cannot bind, since they seem to be in another unit than the sizes."""
    whole = (size % 1 == 0).all(axis=0)
    shares = floor[(floor > 0) & (floor < 1) & whole]
    if len(shares):
        warn(
            f"min_cluster_size={some(shares)} was read as a size and not as a share, and sizes are "
            "whole numbers. For a share, multiply it by the total; to limit a sum such as that of "
            "sample_weight, pass it as sample_size."
        )
    if counts_rows and len(size) < ceiling.min() < np.inf:
        warn(
            f"max_cluster_size={ceiling.min():.10g} has no effect, since it counts rows and there "
            f"are {len(size)}. To limit a sum, such as that of people or of sample_weight, pass "
            "it to fit as sample_size."
        )


def limits_by_position(name: str, labels: list[Any], ids: list[Any]) -> None:
    """A limit for each cluster, whose index does not name the centers."""
    warn(
        f"{name} was read by position, since its index ({some(labels)}) does not hold the ids of "
        f"the centers ({some(ids)}). Index it by those or, to go by position, pass "
        f"{name}.to_numpy()."
    )


def unusable_names(names: list[Any]) -> None:
    """Names of a graph's nodes that cannot be ids."""
    warn(
        f"The names of the graph's nodes ({some(names)}) repeat or are missing, so they are no "
        "ids, and the nodes were taken to be in the order of the rows. Give each node an id of "
        "its own, or remove the names."
    )


def no_weights() -> None:
    """A graph without weights, under ``use_edge_weights=True``."""
    warn(
        "use_edge_weights=True has no effect, since the graph has no weights. Give them as a "
        "matrix's entries, or as an edge attribute or a column named 'weight'."
    )


def no_graph(estimator: Any, effect: str) -> None:
    """An estimator that is about graphs, and got none."""
    warn(
        f"{type(estimator).__name__} got no graph, so {effect}. Pass one as connectivity; in a "
        "pipeline, each step needs it."
    )


def filled_by_means(rows: str) -> None:
    """Gaps from which no path leads to a value."""
    warn(
        f"No path in the graph leads from the gaps in the rows {rows} to a value, so they got "
        "their columns' means. To leave those rows out, set islands='drop' or missing='drop'."
    )


def categories(names: list[Any]) -> None:
    """Categorical columns whose categories are numbers."""
    if names:
        warn(
            f"X's columns {some(names)} are categorical, and their codes were read as amounts. "
            "Encode them, as with sklearn.preprocessing.OneHotEncoder, or convert them to floats."
        )


def no_data_codes(table: Any, names: list[Any] | None) -> None:
    """A column whose lowest or highest value is a usual code for a gap, far from the others."""
    found = {}
    for ends in (table.min(axis=0), table.max(axis=0)):
        extremes = np.ravel(ends.toarray() if sp.issparse(ends) else ends)
        for j in np.flatnonzero(~(np.abs(extremes) < 99)):
            column = np.ravel(table[:, [j]].toarray()) if sp.issparse(table) else table[:, j]
            for code in _codes_in(column[~np.isnan(column)]):
                found[j if names is None else names[j]] = code
    if found:
        warn(
            f"X's columns {some(found)} hold {some(dict.fromkeys(found.values()))}, which looks "
            "like a no-data code, and was read as a value. Replace it by NaN, and set "
            "missing='fill' or missing='drop'."
        )


def _codes_in(column: Floats) -> Iterator[float]:
    for code in (column.min(), column.max()) if len(column) else ():
        if _NO_DATA.fullmatch(f"{code:.10g}"):
            rest = column[column != code]
            spread = np.ptp(rest) if len(rest) else 0
            if spread and (code < 0 <= rest.min() or np.abs(rest - code).min() > spread):
                yield float(code)


def labels_below_floor(clusters: Ints) -> None:
    """Clusters that meet their floor only through rows that they share."""
    if len(clusters):
        warn(
            f"The clusters {some(clusters)} meet min_cluster_size in memberships_, where a shared "
            "row counts in each of its clusters, but not in labels_. For labels that meet it, "
            "set overlap=False."
        )
