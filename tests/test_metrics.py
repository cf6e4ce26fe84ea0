"""Compare the metrics with direct implementations of their definitions."""

from itertools import combinations
from math import log

import networkx as nx
import numpy as np
import pytest
import scipy.sparse as sp
from scipy.spatial.distance import cdist
from sklearn.metrics import adjusted_rand_score

from instances import grid, random_graph
from sklearn_ckm.metrics import count_fragments, kmedian_cost, omega_index, overlapping_nmi


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("form", ["labels", np.array, sp.csr_array])
def test_cost_and_fragment_count_match_brute_force(seed, form):
    rng = np.random.default_rng(seed)
    X, weight, adjacency = rng.normal(size=(25, 2)), rng.random(25), random_graph(rng, 25, 15, 2)
    if form == "labels":
        given = rng.integers(-1, 3, 25)
        members = given[:, None] == np.unique(given)
    else:
        members = rng.random((25, 4)) < [0, 0.2, 0.5, 0.8]
        given = form(members)
    clusters = [np.flatnonzero(column) for column in members.T if column.any()]
    cost = sum((weight[c] @ cdist(X[c], X[c], "cityblock")).min() for c in clusters)
    assert kmedian_cost(X, given, metric="cityblock", sample_weight=weight) == pytest.approx(cost)
    graph = nx.from_scipy_sparse_array(adjacency)
    assert count_fragments(graph, given) == sum(
        nx.number_connected_components(graph.subgraph(c)) for c in clusters
    )


@pytest.mark.parametrize("seed", range(5))
def test_omega_index_matches_the_adjusted_rand_index_and_a_count_of_pairs(seed):
    rng = np.random.default_rng(seed)
    a, b = rng.integers(4, size=(2, 30))
    assert omega_index(a, b) == pytest.approx(adjusted_rand_score(a, b))

    a, b = (1 * (rng.random((30, k)) < 0.4) for k in (3, 5))
    shared = np.array([(a[u] @ a[v], b[u] @ b[v]) for u, v in combinations(range(30), 2)])
    observed = (shared[:, 0] == shared[:, 1]).mean()
    expected = sum((shared == times).mean(axis=0).prod() for times in range(6))
    assert omega_index(a, sp.csr_array(b)) == pytest.approx((observed - expected) / (1 - expected))
    assert omega_index(a, a[:, ::-1]) == omega_index([0], [1]) == 1


@pytest.mark.parametrize(
    ("labels", "message"),
    [
        ([0, 1], "2"),
        ([0, np.nan, 1], "missing"),
        ([[0], [1], [2]], "zeros and ones"),
        ([], "empty"),
    ],
)
def test_invalid_labels_raise(labels, message):
    for metric, first in [
        (kmedian_cost, np.eye(3)),
        (count_fragments, grid(1, 3)),
        (omega_index, [0, 0, 1]),
    ]:
        with pytest.raises(ValueError, match=message):
            metric(first, labels)


def entropy(*probabilities):
    return -sum(p * log(p) for p in probabilities if p)


def test_overlapping_nmi_matches_values_computed_by_hand():
    halves = [0, 0, 0, 0, 1, 1, 1, 1]
    assert overlapping_nmi(halves, list("bbbbaaaa")) == 1
    assert overlapping_nmi(halves, [0, 1] * 4) == 0
    # One of two clusters is found. It does not explain the other, which is its complement.
    assert overlapping_nmi(halves, np.c_[halves]) == pytest.approx(1 / 2)
    # Each half is found with one row too many.
    wider = np.c_[np.arange(8) < 5, np.arange(8) > 2]
    mutual = entropy(1 / 2, 1 / 2) + entropy(5 / 8, 3 / 8) - entropy(4 / 8, 1 / 8, 3 / 8)
    assert overlapping_nmi(halves, wider) == pytest.approx(mutual / log(2))
    assert overlapping_nmi(sp.csr_array(wider), halves) == pytest.approx(mutual / log(2))
    assert overlapping_nmi([0] * 8, [0] * 8) == 1
    assert overlapping_nmi(halves, np.zeros((8, 2))) == 0
    with pytest.raises(ValueError, match="memberships_true has 8 samples"):
        overlapping_nmi(halves, [0, 1])
