"""Give clusters the numbers that they had in an earlier clustering."""

import numpy as np
import scipy.sparse as sp
from scipy.optimize import linear_sum_assignment

from .clustering import Clustering
from .jit import Ints
from .problem import Problem

# Weight added to each node when clusters are matched, relative to the mean weight. It lets nodes
# of weight 0 decide ties, and is too small to outweigh any other node.
_TIE_BREAKING_WEIGHT = 1e-9

# Up to this many clusters the matching is optimal, which takes a dense k x k matrix (32 MB).
# Beyond that it is greedy.
_MAX_CLUSTERS_MATCHED_EXACTLY = 2000


def number_homes(labels: Ints, k: int, fixed: Ints) -> Ints:
    """Return the number that each node's starting cluster has in the result, or -1 for none.

    `labels` are the starting labels, with -1 for a node that has none. Labels from 0 to k - 1
    stay as they are. Any other set of labels is first replaced by 0, 1, 2 and so on, in sorted
    order.

    The `fixed` centers have the first numbers. So each of them continues the starting cluster that
    holds it, and a starting cluster whose number is taken in this way gets an unused one.
    """
    has_label = labels >= 0
    distinct, ranks = np.unique(labels[has_label], return_inverse=True)
    home = np.full(len(labels), -1, np.int64)
    home[has_label] = labels[has_label] if labels.max() < k else ranks
    if len(fixed) == 0:
        return home

    # Of several fixed centers in one starting cluster, one whose number already matches comes
    # first, and then the earliest.
    new_number: dict[int, int] = {}
    for j in sorted(range(len(fixed)), key=lambda j: home[fixed[j]] != j):
        if home[fixed[j]] >= 0:
            new_number.setdefault(int(home[fixed[j]]), j)
    continued = set(new_number.values())
    unclaimed = [old for old in np.unique(home[has_label]).tolist() if old not in new_number]
    # The other starting clusters take the numbers of free centers if they can, then those of the
    # remaining fixed centers. Numbers of k or more come last, because those clusters close.
    for numbers in (range(len(fixed), k), range(len(fixed)), range(k, k + len(distinct))):
        unused = set(numbers) - continued
        new_number |= {old: old for old in unclaimed if old in unused and old < k}
        unused -= set(new_number.values())
        unclaimed = [old for old in unclaimed if old not in new_number]
        new_number |= dict(zip(unclaimed, sorted(unused), strict=False))
        unclaimed = unclaimed[len(unused) :]
    lookup = np.full(home.max() + 2, -1, np.int64)  # the last entry maps -1 to itself
    lookup[list(new_number)] = list(new_number.values())
    return lookup[home]


def match_numbers(problem: Problem, clustering: Clustering, home: Ints) -> Clustering:
    """Renumber the clusters so that as much weight as possible is in its `home` cluster.

    The clusters of the fixed centers keep their numbers.
    """
    n_fixed, k = len(problem.fixed), len(clustering.centers)
    n_free = k - n_fixed
    nodes, clusters = clustering.pairs()
    is_counted = (clusters >= n_fixed) & (home[nodes] >= n_fixed) & (home[nodes] < k)
    if not is_counted.any():
        return clustering
    nodes, clusters = nodes[is_counted], clusters[is_counted]
    weight = problem.weight[nodes] / (problem.weight.mean() or 1) + _TIE_BREAKING_WEIGHT
    positions = clusters - n_fixed, home[nodes] - n_fixed
    number = _match_rows_to_columns(sp.csr_array((weight, positions), shape=(n_free, n_free)))
    return clustering.reorder(np.r_[np.arange(n_fixed), n_fixed + np.argsort(number)])


def _match_rows_to_columns(common: sp.csr_array) -> Ints:
    """Return a different column for each row of a square matrix, with a high sum of entries."""
    size = common.shape[0]
    if size <= _MAX_CLUSTERS_MATCHED_EXACTLY:
        return linear_sum_assignment(common.toarray(), maximize=True)[1]
    entries = common.tocoo()
    column_of, is_taken = np.full(size, -1), np.zeros(size, bool)
    for i in np.argsort(-entries.data, kind="stable"):
        row, column = entries.row[i], entries.col[i]
        if column_of[row] < 0 and not is_taken[column]:
            column_of[row], is_taken[column] = column, True
    column_of[column_of < 0] = np.flatnonzero(~is_taken)
    # A greedy matching can be worse than leaving the numbers as they are.
    unchanged = np.arange(size)
    return column_of if common[unchanged, column_of].sum() > common.trace() else unchanged
