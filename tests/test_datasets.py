"""Tests of the dataset generators, including the optimal costs that the paper proves."""

from itertools import product

import networkx as nx
import numpy as np
import pytest

from oracles import subsets
from sklearn_ckm import ConnectedKMedian
from sklearn_ckm.datasets import (
    make_connected_blobs,
    make_dominating_set_instance,
    make_overlapping_communities,
    make_sat_instance,
)
from sklearn_ckm.metrics import count_fragments


@pytest.mark.parametrize(("n", "k"), [(1, 1), (2, 2), (3, 2), (4, 4), (200, 7)])
def test_blobs_are_connected_and_reproducible(n, k):
    X, graph, y = make_connected_blobs(n, 3, n_clusters=k, random_state=0)
    assert X.shape == (n, 3)
    assert count_fragments(graph, y) == len(set(y)) == k
    assert count_fragments(graph, np.zeros(n)) == 1
    assert np.array_equal(make_connected_blobs(n, 3, n_clusters=k, random_state=0)[0], X)


@pytest.mark.parametrize(
    "graph", [nx.cycle_graph(7), nx.petersen_graph(), nx.empty_graph(3), nx.grid_2d_graph(3, 3)]
)
@pytest.mark.parametrize("overlap", [False, True])
@pytest.mark.parametrize(
    ("solver", "centers"), [("exact", None), ("exact", [0, 1]), ("search", None)]
)
def test_optimal_cost_is_the_domination_number(graph, overlap, solver, centers):
    smallest = next(len(nodes) for nodes in subsets(graph) if nx.is_dominating_set(graph, nodes))
    model = ConnectedKMedian(2, overlap=overlap, solver=solver, centers=centers, random_state=0)
    assert model.fit(*make_dominating_set_instance(graph)).inertia_ == smallest


@pytest.mark.parametrize(
    "clauses",
    [
        [[1, 2], [-1, 2]],
        [[1, 2], [-1, 2], [1, -2], [-1, -2]],
        [[1, -2, 3], [-1], [2], [-3, 2]],
        [[1], [-1, 2], [-2, 3], [-3]],
    ],
)
@pytest.mark.parametrize(("solver", "centers"), [("exact", [0, 1]), ("search", None)])
def test_optimal_cost_shows_whether_the_formula_is_satisfiable(clauses, solver, centers):
    a = max(abs(literal) for clause in clauses for literal in clause)
    satisfiable = any(
        all(any(truth[abs(x) - 1] == (x > 0) for x in clause) for clause in clauses)
        for truth in product([False, True], repeat=a)
    )
    X, graph = make_sat_instance(clauses)
    assert len(X) == 2 + (a + 3) * a + (a + 1) * len(clauses)
    model = ConnectedKMedian(2, overlap=False, solver=solver, centers=centers, random_state=0)
    cost = model.fit(X, graph).inertia_
    assert cost == 2 * a if satisfiable else cost >= 2 * (a + 1)


@pytest.mark.parametrize(
    ("clauses", "n_copies", "message"),
    [
        ([[1, 0], [2]], None, "non-zero"),
        ([[1, 2]], None, "two clauses"),
        ([[1], [3]], 2, "n_copies"),
    ],
)
def test_invalid_formulas_raise(clauses, n_copies, message):
    with pytest.raises(ValueError, match=message):
        make_sat_instance(clauses, n_copies=n_copies)


def test_overlapping_communities_are_connected_and_overlap_as_requested():
    _, graph, truth = make_overlapping_communities(random_state=0)
    assert np.bincount(truth.sum(axis=1)).tolist() == [0, 210, 90]
    assert count_fragments(graph, truth) == 4
    heads, tails = graph.nonzero()
    is_between_communities = truth[heads].multiply(truth[tails]).sum(axis=1) == 0
    assert 0.02 < is_between_communities.mean() < 0.1
    with pytest.raises(ValueError, match="overlap"):
        make_overlapping_communities(n_clusters=1)
