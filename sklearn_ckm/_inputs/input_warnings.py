"""Warnings about inputs that can be read in two ways, or that are probably a mistake.

Each message says how the input was read and how to remove the ambiguity. A `warn_if_*` function
first tests its arguments, and the other functions always warn. Clean input must raise no warning.
The warnings that rest on a statistical guess are in `guesses`, and ``doc/warnings.rst`` lists all
of them.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from .._core.graph import Graph, n_nodes, to_sparse
from .._core.jit import Floats, Ints
from .messages import format_count, format_number, format_values, plural, warn

# The kinds of zeros that `warn_if_zeros_remove_edges` reports. Each follows the words "They have".
STORED_ZEROS = (
    "stored zeros in the matrix, which img_to_graph and distance graphs make between equal rows. "
    "To keep them, set graph.data[:] = 1. To drop them without this warning, call "
    "graph.eliminate_zeros()"
)
ZERO_WEIGHTS = (
    "weights of zero. To keep them, give them a positive weight. To drop them without this "
    "warning, remove them from the graph"
)
ZERO_COLUMN = (
    "zeros in the edge list's {}. To keep them, pass only the two columns of ids. To drop them "
    "without this warning, remove those rows from the edge list"
)


def warn_if_zeros_remove_edges(
    graph: Graph, heads: Ints, tails: Ints, ids: Any, explanation: str
) -> None:
    """Warn about pairs of nodes that are not edges of `graph` because their value is zero.

    `heads` and `tails` are the pairs with a zero. Self-loops are not reported, and neither are
    pairs that another entry makes an edge. `explanation` is one of the texts above.
    """
    is_lost = (heads != tails) & (to_sparse(graph)[heads, tails] == 0)
    if not is_lost.any():
        return
    pairs = np.unique(np.sort(np.c_[heads, tails][is_lost]), axis=0)
    names = range(n_nodes(graph)) if ids is None else ids
    shown = format_values(((names[u], names[v]) for u, v in pairs), 3)
    verb = "does not count as an edge" if len(pairs) == 1 else "do not count as edges"
    warn(f"{format_count(len(pairs), 'pair')} of rows ({shown}) {verb}. They have {explanation}.")


def warn_two_weighted_edges() -> None:
    """Warn that a 2 x 3 integer array, which could be an edge_index, was read as two edges."""
    warn(
        "The array of shape (2, 3) was read as two edges with a weight each. If it is an "
        "edge_index of three edges, transpose it. Otherwise, pass only its first two columns."
    )


def warn_ignored_second_argument(explanation: str) -> None:
    """Warn that the second argument of `fit` is neither labels nor a graph."""
    warn(
        "The second argument of fit was ignored: it is not a graph that can be read. "
        f"{explanation} Pass the graph as connectivity=graph."
    )


def warn_assumed_order(ids: list[Any], evidence: str, *, as_row_numbers: bool) -> None:
    """Warn that the graph's `ids` could not be matched to X, and their order looks wrong."""
    reading = "as row numbers" if as_row_numbers else "to be in the order of the rows"
    warn(
        f"There is no index to match the graph's ids ({format_values(ids)}) to, so they were taken "
        f"{reading}. That looks wrong: {evidence}. Pass "
        "sklearn_ckm.graph.as_adjacency(graph, ids=df.index), where df is the table in its present "
        "order. A scaler in a pipeline drops the index, so do this before the pipeline."
    )


def warn_labels_or_positions(name: str, labels: list[Any], index: list[Any]) -> None:
    """Warn that a Series has X's index labels in another order, but was read by position."""
    warn(
        f"{name} was read by position, but its index ({format_values(labels)}) is in another order "
        f"than X's ({format_values(index)}). To match by label, pass {name}.loc[X.index]. To match "
        f"by position, pass {name}.to_numpy()."
    )


def warn_other_labels(name: str, labels: list[Any], index: list[Any]) -> None:
    """Warn that a Series has other index labels than X, and so was read by position."""
    warn(
        f"{name} was read by position, since its index ({format_values(labels)}) does not hold the "
        f"labels of X's index ({format_values(index)}). To match by label, give both the same "
        f"index. To match by position, pass {name}.to_numpy()."
    )


def warn_if_triangular(distances: Any) -> None:
    """Warn if one triangle of a precomputed distance matrix is all zero and the other is not."""
    n = len(distances)
    for name, matrix in (("upper", distances), ("lower", distances.T)):
        is_empty = n > 2 and not any(matrix[row, row + 1 :].any() for row in range(n))
        if is_empty and matrix.any():
            warn(
                f"The {name} triangle of the precomputed matrix is all zero, and was read as "
                "distances of 0. If the matrix holds each pair only once, pass X + X.T."
            )


def warn_if_isolated(graph: Graph | None, centers: Ints, names: Callable[[Any], str]) -> None:
    """Warn about samples without neighbors, other than the given `centers`.

    `names` formats row numbers for the message.
    """
    if graph is None or n_nodes(graph) == 1:
        return
    isolated = np.setdiff1d(np.flatnonzero(np.diff(graph.indptr) == 0), centers)
    if len(isolated) == 0:
        return
    if len(isolated) == 1:
        cause = f"Row {names(isolated)} has no neighbors, so it becomes its own cluster."
    else:
        cause = f"Rows {names(isolated)} have no neighbors, so each becomes its own cluster."
    warn(
        f"{cause} Remove summary rows such as a national total. For real islands, set "
        "islands='link' or islands='drop'."
    )


def warn_if_centers_are_labels(name: str, centers: Ints, index: list[Any]) -> None:
    """Warn if the row numbers `centers` are also index labels, but of different rows."""
    labels = [index[center] for center in centers]
    if set(centers.tolist()) <= set(index) and labels != centers.tolist():
        warn(
            f"{name} ({format_values(centers)}) were read as row numbers, and those rows have the "
            f"index labels {format_values(labels)}. If you meant index labels, pass "
            f"X.index.get_indexer({name}). If you meant row numbers, reset X's index."
        )


def warn_n_clusters_ignored(n_clusters: int, n_centers: int) -> None:
    """Warn that `n_clusters` differs from the number of given centers, which takes precedence."""
    warn(
        f"n_clusters={n_clusters} was ignored, since centers has {format_count(n_centers, 'row')}. "
        "To keep those centers and let the fit choose the others, pass them as fixed_centers. "
        "Otherwise, leave n_clusters out."
    )


def warn_if_limits_in_wrong_unit(
    min_size: Floats, max_size: Floats, size: Floats, *, counts_rows: bool
) -> None:
    """Warn about size limits that have no effect, and seem to be in another unit than the sizes.

    `counts_rows` is True if the user gave no `sample_size`.
    """
    is_whole = (size % 1 == 0).all(axis=0)
    fractions = min_size[(min_size > 0) & (min_size < 1) & is_whole]
    if len(fractions):
        warn(
            f"min_cluster_size={format_values(fractions)} was read as a size and not as a "
            "fraction, and the sizes are whole numbers. If you meant a fraction, multiply it by "
            "the total size. To limit a sum, such as that of sample_weight, pass its values to fit "
            "as sample_size."
        )
    if counts_rows and len(size) < max_size.min() < np.inf:
        warn(
            f"max_cluster_size={format_number(max_size.min(), [len(size)])} has no effect, since "
            f"it counts rows and there are only {len(size)}. To limit a sum, such as that of "
            "population or of sample_weight, pass its values to fit as sample_size."
        )


def warn_limits_by_position(name: str, labels: list[Any], center_ids: list[Any]) -> None:
    """Warn that a Series with a limit for each cluster is not indexed by the centers."""
    warn(
        f"{name} was read by position, since its index ({format_values(labels)}) does not hold the "
        f"ids of the centers ({format_values(center_ids)}). To match by id, index it by those ids. "
        f"To match by position, pass {name}.to_numpy()."
    )


def warn_unusable_node_names(names: list[Any]) -> None:
    """Warn that the names of a graph's nodes cannot serve as ids."""
    warn(
        f"The names of the graph's nodes ({format_values(names)}) repeat or are missing, so they "
        "cannot be matched to X, and the nodes were taken to be in the order of the rows. Give "
        "each node a name of its own, or remove the names."
    )


def warn_no_weights() -> None:
    """Warn that ``use_edge_weights=True`` was set for a graph without weights."""
    warn(
        "use_edge_weights=True has no effect, since the graph has no weights. Give them as a "
        "matrix's entries, or as an edge attribute or a column named 'weight'."
    )


def warn_no_graph(estimator: Any, effect: str) -> None:
    """Warn that an estimator that needs a graph got none. `effect` says what it does instead."""
    warn(
        f"{type(estimator).__name__} got no graph, so {effect}. Pass one as connectivity. In a "
        "pipeline, each step that uses the graph needs it."
    )


def warn_filled_by_means(rows: str) -> None:
    """Warn that the missing values in `rows` are not connected to any known value."""
    warn(
        f"The missing values in {rows} were filled with their columns' means, since no path in the "
        "graph leads from them to a known value. To leave them out instead, set islands='drop' or "
        "missing='drop'."
    )


def warn_if_coded_categories(names: list[Any]) -> None:
    """Warn that the categorical columns `names`, if there are any, were read as quantities."""
    if names:
        warn(
            f"X has the categorical {plural('column', names)} {format_values(names)}, whose codes "
            "were read as quantities. Encode them, for example with "
            "sklearn.preprocessing.OneHotEncoder. If they are quantities, convert them to floats."
        )


def warn_if_labels_below_min_size(clusters: Ints) -> None:
    """Warn that `clusters`, if there are any, reach the minimum size only by sharing samples."""
    if len(clusters):
        warn(
            f"For {plural('cluster', clusters)} {format_values(clusters)}, min_cluster_size is met "
            "in memberships_, where a shared sample counts in each of its clusters, but not in "
            "labels_. For labels that meet it, set overlap=False."
        )


def warn_only_geometry() -> None:
    """Warn that the samples differ only in their geometry, which is not a feature."""
    warn(
        "No column of X varies beside its geometry, so every clustering has the same cost. Add "
        "features or the coordinates as columns, set min_cluster_size, or use ConnectedRegions."
    )


def warn_score_ignores_parameter(name: str, remedy: str) -> None:
    """Warn that a grid search varies a parameter that cannot change the score."""
    warn(
        f"This score is computed from labels_, which {name} does not change, so it cannot choose "
        f"between the values of {name}. {remedy}"
    )


def warn_nothing_to_predict() -> None:
    """Warn that the holdout score was computed for a constant X."""
    warn(
        "X is constant, so the holdout score has nothing to predict, and is 0 for every candidate. "
        "For a network without features, use n_clusters='auto', or score by its modularity."
    )
