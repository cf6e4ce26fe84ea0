"""Clusters keep the numbers that they had in the starting labels."""

from itertools import permutations

import numpy as np
import pytest

from instances import vector_problem
from sklearn_ckm._core import numbering
from sklearn_ckm._core.clustering import Clustering
from sklearn_ckm._core.numbering import match_numbers, number_homes


@pytest.mark.parametrize(
    ("labels", "k", "fixed", "expected"),
    [
        ([2, 0, -1, 3], 4, [], [2, 0, -1, 3]),
        ([1, 2, 3, -1], 3, [], [0, 1, 2, -1]),
        ([0, 1, 2, 3], 2, [], [0, 1, 2, 3]),
        ([0, 1, 2, 2], 3, [0, 1], [0, 1, 2, 2]),
        # The fixed center continues cluster 2, so cluster 0 takes the number that became free.
        ([0, 1, 2, 2], 3, [3], [2, 1, 0, 0]),
        # A new fixed center continues no cluster.
        ([0, 1, -1, 1], 3, [2], [2, 1, -1, 1]),
        # Of two centers in cluster 1, the one with that number continues it.
        ([0, 1, 1, 2], 3, [1, 2, 3], [0, 1, 1, 2]),
        # With too few numbers, the cluster whose number was taken closes.
        ([0, 1, 2, 3], 3, [3], [3, 1, 2, 0]),
    ],
)
def test_home_numbers(labels, k, fixed, expected):
    assert number_homes(np.array(labels), k, np.array(fixed, int)).tolist() == expected


@pytest.mark.parametrize("seed", range(20))
def test_no_other_numbering_keeps_more_weight_at_home(seed):
    rng = np.random.default_rng(seed)
    n, k, n_fixed = 20, 4, seed % 3
    labels = np.r_[np.arange(k), rng.integers(k, size=n - k)]
    home, weight = rng.integers(-1, k + 1, n), rng.integers(0, 9, n).astype(float)
    problem = vector_problem(np.zeros((n, 1)), None, k, weight=weight, fixed=np.arange(n_fixed))
    matched = match_numbers(problem, Clustering.from_labels(np.arange(k), labels), home)
    new_labels = matched.members.indices

    assert np.array_equal(matched.centers[new_labels], labels)
    assert matched.centers[:n_fixed].tolist() == list(range(n_fixed))
    numberings = (np.r_[range(n_fixed), free] for free in permutations(range(n_fixed, k)))
    assert weight[new_labels == home].sum() == max(
        weight[number[labels] == home].sum() for number in numberings
    )


def test_the_greedy_matching_undoes_a_permutation(monkeypatch):
    monkeypatch.setattr(numbering, "_MAX_CLUSTERS_MATCHED_EXACTLY", 2)
    labels = np.arange(50) % 10
    home = np.random.default_rng(0).permutation(10)[labels]
    noisy = np.where(np.arange(50) >= 40, 0, home)
    problem = vector_problem(np.zeros((50, 1)), None, 10)
    matched = match_numbers(problem, Clustering.from_labels(np.arange(10), labels), noisy)
    assert np.array_equal(matched.members.indices, home)
