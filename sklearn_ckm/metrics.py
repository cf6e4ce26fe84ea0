"""Metrics that evaluate a clustering from any library.

Each function accepts a clustering in two forms:

- An array of labels. The label -1 is treated as an ordinary cluster.
- A membership matrix of zeros and ones, with one column for each cluster. A sample can then be in
  several clusters, or in none. To ignore the samples that a fit dropped, pass its ``memberships_``.
"""

from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.special import entr

from ._core.graph import count_exits, count_pieces
from ._core.jit import Floats
from ._core.space import medoid, slices
from ._inputs.graphs.connectivity import check_graph
from ._inputs.graphs.ids import align_to_rows
from ._inputs.metric import fit_whitening, make_space
from ._inputs.rows import Rows, check_amounts, check_memberships
from ._inputs.table import check_table, rows_with_missing_values

__all__ = ["count_cut_edges", "count_fragments", "kmedian_cost", "omega_index", "overlapping_nmi"]

# Number of temporary arrays that hold one value for each pair, roughly, while two clusterings are
# compared. It sets the size of the blocks in which the pairs are processed, to limit memory.
_ARRAYS_PER_PAIR = 10


def kmedian_cost(
    X: Any, labels: Any, *, metric: Any = "euclidean", sample_weight: Any = None
) -> float:
    """Compute the k-median cost of a clustering, using the best medoid of each cluster.

    Use it to compare any clusterer with the ``inertia_`` of
    :class:`~sklearn_ckm.ConnectedKMedian`. Lower is better. The time is quadratic in the size of
    each cluster, and the memory is linear.

    Parameters
    ----------
    X : {array-like, sparse matrix} of shape (n_samples, n_features)
        The samples. A geometry column is ignored. With ``metric="precomputed"``, the square matrix
        of their distances. Samples that contain NaN are skipped if they have the label -1 or are
        in no cluster, and are an error otherwise.
    labels : array-like of shape (n_samples,), or matrix of shape (n_samples, n_clusters)
        The cluster labels, where -1 is an ordinary label, or a membership matrix of zeros and ones.
    metric : str or callable, default="euclidean"
        The distance between samples, as in :class:`~sklearn_ckm.ConnectedKMedian`.
    sample_weight : array-like of shape (n_samples,), default=None
        The weight of each sample's distance in the cost. If None, all weights are 1.

    Returns
    -------
    cost : float
        The sum of the weighted distances from each cluster's members to its medoid. A sample that
        is in several clusters contributes to each of them.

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
            f"labels has {members.shape[0]} samples, but X has {rows.n}. Pass one label for each "
            "sample of X."
        )

    skipped = np.diff(members.indptr) == 0
    has_nan = rows_with_missing_values(table, metric)
    if metric != "nan_euclidean" and has_nan.any():
        # A sample with NaN has no distances, so here the label -1 can only mean "dropped".
        if np.ndim(labels) == 1:
            skipped = np.asarray(align_to_rows(labels, "labels", rows.index)) == -1
        clustered_with_nan = np.flatnonzero(has_nan & ~skipped)
        if clustered_with_nan.size:
            raise ValueError(
                f"X contains NaN in {rows.describe(clustered_with_nan)}. Samples that are in a "
                "cluster need a distance to its medoid, so fill in their missing values first."
            )
    weight = check_amounts(sample_weight, "sample_weight", rows._replace(dropped=skipped))
    if skipped.all():
        return 0.0
    if has_nan[skipped].any():
        kept = np.flatnonzero(~skipped)
        table = table[np.ix_(kept, kept)] if metric == "precomputed" else table[kept]
        members, weight = members[kept], weight[kept]

    space = make_space(table, metric, fit_whitening(table, metric))
    by_cluster = members.tocsc()
    cost = 0.0
    for cluster in np.split(by_cluster.indices.astype(np.int64), by_cluster.indptr[1:-1]):
        if len(cluster):
            cost += medoid(space, weight, cluster, cluster)[1]
    return cost


def count_fragments(connectivity: Any, labels: Any) -> int:
    """Count the connected components that the clusters form in a graph.

    The result equals the number of clusters if every cluster is connected. A higher result means
    that some clusters consist of several separate fragments.

    Parameters
    ----------
    connectivity : graph
        The graph over the samples, in any form that the estimators accept except a callable. If
        `labels` is a pandas object, the graph's node ids are matched to its index.
    labels : array-like of shape (n_samples,), or matrix of shape (n_samples, n_clusters)
        The cluster labels, where -1 is an ordinary label, or a membership matrix of zeros and ones.

    Returns
    -------
    n_fragments : int
        The number of connected components, summed over all clusters.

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
    """Count the edges between different clusters.

    This measures the total length of the borders, so compact clusters give a lower count.

    Parameters
    ----------
    connectivity : graph
        The graph over the samples, as in :func:`count_fragments`. If a fit dropped samples, pass
        its ``connectivity_``, in which those samples have no edges.
    labels : array-like of shape (n_samples,), or matrix of shape (n_samples, n_clusters)
        The cluster labels, where -1 is an ordinary label, or a membership matrix of zeros and ones.
    use_edge_weights : bool, default=False
        If True, sum the weights of the edges instead of counting them.

    Returns
    -------
    cut : int or float
        The number of edges between clusters. For overlapping clusters, the edges that leave each
        cluster are counted and the total is halved, so the result can be a multiple of 0.5.

    Examples
    --------
    >>> from sklearn_ckm.metrics import count_cut_edges
    >>> count_cut_edges({0: [1], 1: [2], 2: [3]}, [0, 1, 1, 0])
    2
    """
    members = check_memberships(labels, "labels")
    graph = check_graph(connectivity, Rows.of(labels, members.shape[0]), weighted=use_edge_weights)
    if graph.weights is not None:
        return float(count_exits(graph, members) @ graph.weights) / 2
    n_leaving = int(count_exits(graph, members).sum())
    return n_leaving // 2 if n_leaving % 2 == 0 else n_leaving / 2


def _check_clusterings(true: Any, pred: Any, prefix: str) -> tuple[sp.csr_array, sp.csr_array]:
    """Return two clusterings of the same samples as membership matrices in the same order.

    Error messages call them ``{prefix}_true`` and ``{prefix}_pred``.
    """
    members_true = check_memberships(true, f"{prefix}_true")
    index = Rows.of(true, members_true.shape[0]).index
    members_pred = check_memberships(pred, f"{prefix}_pred", index)
    if members_true.shape[0] != members_pred.shape[0]:
        raise ValueError(
            f"{prefix}_true has {members_true.shape[0]} samples, but {prefix}_pred has "
            f"{members_pred.shape[0]}. Pass two clusterings of the same samples."
        )
    return members_true, members_pred


def omega_index(labels_true: Any, labels_pred: Any) -> float:
    """Compute the Omega index, which extends the adjusted Rand index to overlapping clusters.

    Two clusterings agree on a pair of samples if the pair shares the same number of clusters in
    both. The Omega index is the fraction of pairs on which they agree, adjusted for chance
    (Collins and Dent, 1988).

    Parameters
    ----------
    labels_true, labels_pred : array-like of shape (n_samples,), or membership matrix
        The two clusterings. A membership matrix has the shape (n_samples, n_clusters), and a
        sample may be in any number of its clusters, including none.

    Returns
    -------
    omega : float
        1 if the clusterings agree on all pairs, and about 0 if they are unrelated.

    Examples
    --------
    >>> from sklearn_ckm.metrics import omega_index
    >>> omega_index([0, 0, 1, 1], [[0, 1], [0, 1], [1, 0], [1, 0]])
    1.0
    """
    true, pred = _check_clusterings(labels_true, labels_pred, "labels")
    n_samples = true.shape[0]

    # Samples with identical memberships in both clusterings form a group. Working with pairs of
    # groups is much faster than working with pairs of samples.
    joint = sp.hstack([true, pred], format="csr")
    keys = np.array([row.tobytes() for row in np.split(joint.indices, joint.indptr[1:-1])], object)
    _, representatives, group_sizes = np.unique(keys, return_index=True, return_counts=True)
    true, pred = true[representatives], pred[representatives]
    n_groups = len(representatives)

    # Entry j of a histogram is the number of ordered pairs of samples that share j clusters.
    n_bins = np.diff(joint.indptr).max() + 1
    histogram_true, histogram_pred = np.zeros(n_bins), np.zeros(n_bins)
    n_agreeing = 0.0
    for block in slices(n_groups, _ARRAYS_PER_PAIR * n_groups):
        n_pairs = np.outer(group_sizes[block], group_sizes).astype(float)
        # A sample does not form a pair with itself.
        n_pairs[np.arange(len(n_pairs)), np.arange(n_groups)[block]] -= group_sizes[block]
        shared_true = (true[block] @ true.T).toarray()
        shared_pred = (pred[block] @ pred.T).toarray()
        n_agreeing += n_pairs[shared_true == shared_pred].sum()
        histogram_true += np.bincount(shared_true.ravel(), n_pairs.ravel(), n_bins)
        histogram_pred += np.bincount(shared_pred.ravel(), n_pairs.ravel(), n_bins)

    n_all_pairs = float(n_samples * (n_samples - 1))
    if n_agreeing == n_all_pairs:
        return 1.0
    n_expected = histogram_true @ histogram_pred / n_all_pairs
    return float((n_agreeing - n_expected) / (n_all_pairs - n_expected))


def _binary_entropy(probability: Floats) -> Floats:
    """Return the entropy, in nats, of binary variables that are 1 with the given probabilities."""
    return entr(probability) + entr(1 - probability)


def overlapping_nmi(memberships_true: Any, memberships_pred: Any) -> float:
    """Compute the normalized mutual information (NMI) of two overlapping clusterings.

    This is the definition of McDaid, Greene and Hurley (2011):

    1. Treat each cluster as a binary variable that says whether a sample belongs to it.
    2. Match each cluster with the cluster of the other clustering that has the highest mutual
       information with it. Clusters that are more similar to its complement do not qualify.
    3. Sum the mutual information of the matches in each direction, and average the two sums.
    4. Divide by the larger of the two clusterings' total entropies.

    Parameters
    ----------
    memberships_true, memberships_pred : matrix of shape (n_samples, n_clusters), or labels
        The two clusterings, as membership matrices of zeros and ones or as arrays of labels. A
        sample may be in any number of clusters, including none.

    Returns
    -------
    nmi : float
        A value from 0 for unrelated clusterings to 1 for identical ones.

    Examples
    --------
    >>> from sklearn_ckm.metrics import overlapping_nmi
    >>> overlapping_nmi([[1, 0], [1, 1], [0, 1]], [[0, 1], [1, 1], [1, 0]])
    1.0
    """
    true, pred = _check_clusterings(memberships_true, memberships_pred, "memberships")
    n = true.shape[0]
    true_clusters = true.T.tocsr()
    sizes_true, sizes_pred = true.sum(axis=0), pred.sum(axis=0)
    entropy_true, entropy_pred = _binary_entropy(sizes_true / n), _binary_entropy(sizes_pred / n)

    # For each cluster, the mutual information with its best match in the other clustering.
    best_true, best_pred = np.zeros(len(sizes_true)), np.zeros(len(sizes_pred))
    for block in slices(len(sizes_true), _ARRAYS_PER_PAIR * len(sizes_pred)):
        in_both = (true_clusters[block] @ pred).toarray()
        only_true = sizes_true[block, None] - in_both
        only_pred = sizes_pred - in_both
        in_neither = n - in_both - only_true - only_pred
        # The joint entropy of two clusters is the sum of these two terms.
        agreeing = entr(in_both / n) + entr(in_neither / n)
        differing = entr(only_true / n) + entr(only_pred / n)
        mutual_information = entropy_true[block, None] + entropy_pred - agreeing - differing
        mutual_information[agreeing < differing] = 0  # more similar to the complement
        best_true[block] = mutual_information.max(axis=1)
        best_pred = np.maximum(best_pred, mutual_information.max(axis=0))

    entropy = max(entropy_true.sum(), entropy_pred.sum())
    if entropy == 0:  # every cluster contains all samples or none
        return float(sizes_true.any() == sizes_pred.any())
    nmi = (best_true.sum() + best_pred.sum()) / 2 / entropy
    # Rounding makes identical clusterings score exactly 1.
    return round(float(np.clip(nmi, 0, 1)), 14)
