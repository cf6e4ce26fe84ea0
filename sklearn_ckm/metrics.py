"""Measures for anyone's clustering, given as labels or as a membership matrix."""

from typing import Any

import numpy as np
import scipy.sparse as sp

from ._core.graph import count_pieces, exits
from ._core.space import medoid, slices
from ._inputs.graphs.connectivity import check_graph
from ._inputs.metric import make_space, whitening
from ._inputs.rows import Rows, check_amounts, check_memberships
from ._inputs.table import check_table

__all__ = ["count_cut_edges", "count_fragments", "kmedian_cost", "omega_index"]


def kmedian_cost(
    X: Any, labels: Any, *, metric: Any = "euclidean", sample_weight: Any = None
) -> float:
    """Compute the k-median cost of a clustering, with the best medoid in each cluster.

    The time is quadratic in each cluster's size, and the memory is linear.

    Parameters
    ----------
    X : {array-like, sparse matrix} of shape (n_samples, n_features)
        The rows; with ``metric="precomputed"``, their distances.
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
    table = check_table(X, metric)
    X, rows = table, Rows.of(X, table.shape[0])
    members = check_memberships(labels, "labels", rows.index).tocsc()
    if members.shape[0] != X.shape[0]:
        raise ValueError(
            f"labels has {members.shape[0]} rows, but X has {X.shape[0]}. They must match."
        )
    weight = check_amounts(sample_weight, "sample_weight", rows)
    space = make_space(X, metric, whitening(X, metric))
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


def count_cut_edges(connectivity: Any, labels: Any) -> float:
    """Count the edges between clusters: the length of their borders.

    Parameters
    ----------
    connectivity : graph
        The graph over the rows, as in :func:`count_fragments`.
    labels : array-like of shape (n_samples,), or matrix of shape (n_samples, n_clusters)
        Labels, of which -1 is one like any other, or memberships of zeros and ones.

    Returns
    -------
    cut : int or float
        Half the sum, over clusters, of the edges that leave each. For a partition that is
        the number of edges between clusters; with overlap it can end in a half.

    Examples
    --------
    >>> from sklearn_ckm.metrics import count_cut_edges
    >>> count_cut_edges({0: [1], 1: [2], 2: [3]}, [0, 1, 1, 0])
    2
    """
    members = check_memberships(labels, "labels")
    leaving = int(
        exits(check_graph(connectivity, Rows.of(labels, members.shape[0])), members).sum()
    )
    return leaving / 2 if leaving % 2 else leaving // 2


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
    truth = check_memberships(labels_true, "labels_true")
    n = truth.shape[0]
    both = truth, check_memberships(labels_pred, "labels_pred", Rows.of(labels_true, n).index)
    if both[1].shape[0] != n:
        raise ValueError(f"labels_true has {n} rows, but labels_pred has {both[1].shape[0]}.")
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
