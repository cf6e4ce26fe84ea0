"""Measures for anyone's clustering, given as labels or as a membership matrix.

Among labels, -1 is one like any other. To leave rows out, pass ``memberships_``, in which they are
in no cluster.
"""

from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.special import entr

from ._core.graph import count_pieces, exits
from ._core.space import medoid, slices
from ._inputs.graphs.connectivity import check_graph
from ._inputs.graphs.ids import in_row_order
from ._inputs.metric import make_space, whitening
from ._inputs.rows import Rows, check_amounts, check_memberships
from ._inputs.table import check_table, rows_with_gaps

__all__ = ["count_cut_edges", "count_fragments", "kmedian_cost", "omega_index", "overlapping_nmi"]


def kmedian_cost(
    X: Any, labels: Any, *, metric: Any = "euclidean", sample_weight: Any = None
) -> float:
    """Compute the k-median cost of a clustering, with the best medoid in each cluster.

    The time is quadratic in each cluster's size, and the memory is linear.

    Parameters
    ----------
    X : {array-like, sparse matrix} of shape (n_samples, n_features)
        The rows, whose geometry is ignored; with ``metric="precomputed"``, their distances.
    labels : array-like of shape (n_samples,), or matrix of shape (n_samples, n_clusters)
        Labels, of which -1 is one like any other, or memberships of zeros and ones.
    metric : str or callable, default="euclidean"
        As in :class:`~sklearn_ckm.ConnectedKMedian`.
    sample_weight : array-like of shape (n_samples,), default=None
        Each row's weight; 1 by default.

    Returns
    -------
    cost : float
        The sum, over clusters and their members, of the weighted distance to the medoid.

    Examples
    --------
    >>> from sklearn_ckm.metrics import kmedian_cost
    >>> kmedian_cost([[0], [1], [3], [10]], ["a", "a", "a", "b"])
    3.0
    """
    table = check_table(X, metric, allow_nan=True)
    rows = Rows.of(X, table.shape[0])
    members = check_memberships(labels, "labels", rows.index)
    if members.shape[0] != rows.n:
        raise ValueError(
            f"labels has {members.shape[0]} rows, but X has {rows.n}. They must match."
        )
    left_out = np.diff(members.indptr) == 0
    if metric != "nan_euclidean" and rows_with_gaps(table, metric).any():
        # Rows with gaps have no cost, so here the label -1 can only mean no cluster.
        if np.ndim(labels) == 1:
            left_out = np.asarray(in_row_order(labels, "labels", rows.index)) == -1
        if (gaps := np.flatnonzero(rows_with_gaps(table, metric) & ~left_out)).size:
            raise ValueError(
                f"X contains NaN in the rows {rows.names(gaps)}, which are in a cluster. Fill "
                "them in first."
            )
    weight = check_amounts(sample_weight, "sample_weight", rows._replace(dropped=left_out))
    if left_out.all():
        return 0.0
    if rows_with_gaps(table, metric)[left_out].any():
        kept = np.flatnonzero(~left_out)
        table = table[np.ix_(kept, kept)] if metric == "precomputed" else table[kept]
        members, weight = members[kept], weight[kept]
    space, members = make_space(table, metric, whitening(table, metric)), members.tocsc()
    clusters = np.split(members.indices.astype(np.int64), members.indptr[1:-1])
    return float(sum(medoid(space, weight, nodes, nodes)[1] for nodes in clusters if len(nodes)))


def count_fragments(connectivity: Any, labels: Any) -> int:
    """Count the connected pieces that the clusters form in a graph.

    Parameters
    ----------
    connectivity : graph
        The graph over the rows, in any form that the estimators take but a callable. Its
        ids are matched to the index of `labels`, if that is a pandas object.
    labels : array-like of shape (n_samples,), or matrix of shape (n_samples, n_clusters)
        Labels, of which -1 is one like any other, or memberships of zeros and ones.

    Returns
    -------
    n_fragments : int
        The total over all clusters. It is the number of clusters if each is connected.

    Examples
    --------
    >>> from sklearn_ckm.metrics import count_fragments
    >>> count_fragments({0: [1], 1: [2], 2: [3]}, [0, 1, 1, 0])
    3
    """
    members = check_memberships(labels, "labels")
    graph = check_graph(connectivity, Rows.of(labels, members.shape[0]))
    return count_pieces(graph, members) if members.nnz else 0


def count_cut_edges(connectivity: Any, labels: Any, *, use_edge_weights: bool = False) -> float:
    """Count the edges between clusters: the length of their borders.

    Parameters
    ----------
    connectivity : graph
        The graph over the rows, as in :func:`count_fragments`.
    labels : array-like of shape (n_samples,), or matrix of shape (n_samples, n_clusters)
        Labels, of which -1 is one like any other, or memberships of zeros and ones.
    use_edge_weights : bool, default=False
        Whether an edge counts as its weight.

    Returns
    -------
    cut : int or float
        Half the sum, over clusters, of the edges that leave each. For a partition that is
        the number of edges between clusters; with overlap it can end in a half. For a fit that
        left rows out, pass its ``connectivity_``, in which they have no edges.

    Examples
    --------
    >>> from sklearn_ckm.metrics import count_cut_edges
    >>> count_cut_edges({0: [1], 1: [2], 2: [3]}, [0, 1, 1, 0])
    2
    """
    members = check_memberships(labels, "labels")
    graph = check_graph(connectivity, Rows.of(labels, members.shape[0]), weighted=use_edge_weights)
    if graph.weights is not None:
        return float(exits(graph, members) @ graph.weights) / 2
    leaving = int(exits(graph, members).sum())
    return leaving / 2 if leaving % 2 else leaving // 2


def _covers(**given: Any) -> tuple[sp.csr_array, sp.csr_array]:
    """Two clusterings of the same rows, by their arguments' names, as membership matrices."""
    (name, true), (other_name, pred) = given.items()
    first = check_memberships(true, name)
    second = check_memberships(pred, other_name, Rows.of(true, first.shape[0]).index)
    if first.shape[0] != second.shape[0]:
        raise ValueError(
            f"{name} has {first.shape[0]} rows, but {other_name} has {second.shape[0]}."
        )
    return first, second


def omega_index(labels_true: Any, labels_pred: Any) -> float:
    """Compute the Omega index, which is the adjusted Rand index for overlapping clusters.

    Two clusterings agree on a pair of rows if they put it together in equally many
    clusters. The index is the share of such pairs, corrected for chance (Collins and
    Dent, 1988).

    Parameters
    ----------
    labels_true, labels_pred : array-like of shape (n_samples,), or membership matrix
        The clusterings. A row of a membership matrix may be in no cluster.

    Returns
    -------
    omega : float
        1 for full agreement, and about 0 for unrelated clusterings.

    Examples
    --------
    >>> from sklearn_ckm.metrics import omega_index
    >>> omega_index([0, 0, 1, 1], [[0, 1], [0, 1], [1, 0], [1, 0]])
    1.0
    """
    both = _covers(labels_true=labels_true, labels_pred=labels_pred)
    n = both[0].shape[0]
    # Rows with the same memberships are counted together.
    joint = sp.hstack(both, format="csr")
    keys = [row.tobytes() for row in np.split(joint.indices, joint.indptr[1:-1])]
    _, first, count = np.unique(np.array(keys, object), return_index=True, return_counts=True)
    true, pred = (members[first] for members in both)
    histograms = np.zeros((2, np.diff(joint.indptr).max() + 1))
    agreeing = 0.0
    for part in slices(len(first), 10 * len(first)):
        n_pairs = np.outer(count[part], count).astype(float)
        n_pairs[np.arange(len(n_pairs)), np.arange(len(first))[part]] -= count[part]
        shared = [(members[part] @ members.T).toarray() for members in (true, pred)]
        agreeing += n_pairs[shared[0] == shared[1]].sum()
        histograms += [np.bincount(s.ravel(), n_pairs.ravel(), histograms.shape[1]) for s in shared]
    total = float(n * (n - 1))
    if agreeing == total:
        return 1.0
    expected = histograms[0] @ histograms[1] / total
    return float((agreeing - expected) / (total - expected))


def overlapping_nmi(memberships_true: Any, memberships_pred: Any) -> float:
    """Compute the normalized mutual information of two overlapping clusterings.

    Each cluster is a binary variable over the rows. It is explained by the cluster of the other
    clustering that tells the most about it, among those that are more like it than like its
    complement. The information so explained, averaged over both directions, is divided by the
    larger of the two summed entropies (McDaid, Greene and Hurley, 2011).

    Parameters
    ----------
    memberships_true, memberships_pred : matrix of shape (n_samples, n_clusters), or labels
        Zeros and ones. A row may be in several clusters, or in none.

    Returns
    -------
    nmi : float
        From 0 for unrelated clusterings to 1 for the same ones.

    Examples
    --------
    >>> from sklearn_ckm.metrics import overlapping_nmi
    >>> overlapping_nmi([[1, 0], [1, 1], [0, 1]], [[0, 1], [1, 1], [1, 0]])
    1.0
    """
    true, pred = _covers(memberships_true=memberships_true, memberships_pred=memberships_pred)
    n, true = true.shape[0], true.T.tocsr()
    sizes_true, sizes_pred = true.sum(axis=1), pred.sum(axis=0)
    entropy_true, entropy_pred = (entr(s / n) + entr(1 - s / n) for s in (sizes_true, sizes_pred))
    explained_true, explained_pred = np.zeros(len(sizes_true)), np.zeros(len(sizes_pred))
    for part in slices(len(sizes_true), 10 * len(sizes_pred)):
        both, sizes = (true[part] @ pred).toarray(), sizes_true[part, None]
        agreeing = entr(both / n) + entr((n - sizes - sizes_pred + both) / n)
        differing = entr((sizes - both) / n) + entr((sizes_pred - both) / n)
        mutual = entropy_true[part, None] + entropy_pred - agreeing - differing
        mutual[agreeing < differing] = 0
        explained_true[part] = mutual.max(axis=1)
        explained_pred = np.maximum(explained_pred, mutual.max(axis=0))
    entropy = max(entropy_true.sum(), entropy_pred.sum())
    if entropy == 0:  # each cluster holds all rows or none
        return float(sizes_true.any() == sizes_pred.any())
    return round(
        float(np.clip((explained_true.sum() + explained_pred.sum()) / 2 / entropy, 0, 1)), 14
    )
