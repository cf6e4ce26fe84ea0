"""Warnings about inputs that have two readings. Those that rest on a guess are in `guesses`.

Each says how the input was read, where, and how to make it plain. Clean input must stay quiet.
"""

from typing import Any

import numpy as np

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


def two_weighted_edges() -> None:
    """An array of 2 x 3 whole numbers."""
    warn(
        "The array of shape (2, 3) was read as two edges with a weight each. If it is an "
        "edge_index of three edges, transpose it; if not, pass only its first two columns."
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
    """Rows without neighbors, each of which uses up a cluster."""
    if graph is None or n_nodes(graph) == 1:
        return
    alone = np.setdiff1d(np.flatnonzero(np.diff(graph.indptr) == 0), centers)
    if len(alone):
        warn(
            f"Each row with no neighbors takes a whole cluster, here {names(alone)}. Drop any "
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


def idle_limits(min_size: Floats, max_size: Floats, size: Floats, *, counts_rows: bool) -> None:
    """Limits that cannot bind, since they seem to be in another unit than the sizes."""
    whole = (size % 1 == 0).all(axis=0)
    shares = min_size[(min_size > 0) & (min_size < 1) & whole]
    if len(shares):
        warn(
            f"min_cluster_size={some(shares)} was read as a size and not as a share, and sizes are "
            "whole numbers. For a share, multiply it by the total; to limit a sum such as that of "
            "sample_weight, pass it as sample_size."
        )
    if counts_rows and len(size) < max_size.min() < np.inf:
        warn(
            f"max_cluster_size={max_size.min():.10g} has no effect, since it counts rows and there "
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


def labels_below_floor(clusters: Ints) -> None:
    """Clusters that meet their floor only through rows that they share."""
    if len(clusters):
        warn(
            f"The clusters {some(clusters)} meet min_cluster_size in memberships_, where a shared "
            "row counts in each of its clusters, but not in labels_. For labels that meet it, "
            "set overlap=False."
        )


def most_rows_dropped(kept: int, given: int) -> None:
    """Islands that hold half of the rows or more."""
    if kept <= given / 2:
        warn(
            f"islands='drop' left out {given - kept} of the {given} rows, which lie in other "
            "components than the largest. To keep them, raise n_clusters or set islands='link'."
        )


def only_geometry() -> None:
    """A table whose rows differ in nothing but their place."""
    warn(
        "No column of X varies beside its geometry, so every clustering has the same cost. Add "
        "attributes or the coordinates as columns, set min_cluster_size, or use ConnectedRegions."
    )


def unseen_parameter(name: str, remedy: str) -> None:
    """A parameter that does not change the labels that a score is about."""
    warn(
        f"This score is about labels_, which {name} does not change, so it cannot choose it. "
        f"{remedy}"
    )


def nothing_to_predict() -> None:
    """A table without variance, in the holdout score."""
    warn(
        "X is constant, so the holdout score has nothing to predict, and is 0 for every candidate. "
        "For a network without attributes, use n_clusters='auto', or score by its modularity."
    )
