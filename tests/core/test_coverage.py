"""The lists of the nodes that each center covers, compared with NetworkX."""

from dataclasses import replace
from itertools import combinations

import networkx as nx
import numpy as np
import pytest
from scipy.spatial.distance import cdist

from instances import random_graph, vector_problem
from oracles import as_networkx
from sklearn_ckm._core import coverage as coverage_module
from sklearn_ckm._core.assignment import AssignmentRules
from sklearn_ckm._core.coverage import find_separated_nodes, find_uncoverable_nodes, list_coverage
from sklearn_ckm._core.space import CITYBLOCK, EUCLIDEAN, SQEUCLIDEAN, vector_space

N = 30


def make_case(seed):
    """Return a random problem, and the set of nodes that each of its candidates covers."""
    rng = np.random.default_rng(seed)
    X, adjacency = rng.random((N, 2)), random_graph(rng, N, 40) if seed % 4 else None
    is_candidate = rng.random(N) < rng.choice([0.3, 0.8, 1])
    is_candidate[0] = True
    forbidden = (rng.random((N, N)) < 0.1) & ~np.eye(N, dtype=bool)
    rules = AssignmentRules(is_candidate, max_distance=0.6, forbidden=forbidden)
    problem = vector_problem(X, adjacency, 3, rules=rules, fixed=np.arange(seed % 2))
    graph, in_reach = as_networkx(adjacency, N), (cdist(X, X) <= 0.6) & ~forbidden
    covered = {
        c: nx.node_connected_component(graph.subgraph(np.flatnonzero(in_reach[c])), c)
        for c in np.flatnonzero(is_candidate)
    }
    return problem, covered


@pytest.mark.parametrize("seed", range(16))
def test_small_inputs_list_every_candidate_in_full(seed):
    problem, covered = make_case(seed)
    coverage = list_coverage(problem, problem.fixed, np.random.default_rng(0))
    lists = np.split(coverage.distances.indices, coverage.distances.indptr[1:-1])
    assert coverage.is_complete
    assert dict(zip(coverage.sites, map(set, lists), strict=True)) == covered


@pytest.mark.parametrize("seed", range(16))
def test_skipping_sites_loses_no_node_that_can_be_covered(seed):
    problem, covered = make_case(seed)
    coverable = set().union(*covered.values())
    coverage = list_coverage(problem, problem.fixed, np.random.default_rng(0), depth=1)
    assert not coverage.is_complete
    assert set(coverage.distances.indices) == coverable
    assert set(find_uncoverable_nodes(problem)) == set(range(N)) - coverable


@pytest.mark.parametrize("seed", range(16))
def test_no_two_separated_nodes_can_share_a_center(seed):
    problem, covered = make_case(seed)
    separated = find_separated_nodes(problem)
    assert len(separated) + len(problem.fixed) > 0
    assert not any(v in covered[c] for v in separated for c in problem.fixed)
    for pair in combinations(separated, 2):
        assert not any(set(pair) <= nodes for nodes in covered.values())


@pytest.mark.parametrize(
    ("kind", "metric"),
    [(EUCLIDEAN, "euclidean"), (SQEUCLIDEAN, "sqeuclidean"), (CITYBLOCK, "cityblock")],
)
def test_incomplete_lists_separate_nodes_by_their_distances(kind, metric, monkeypatch):
    monkeypatch.setattr(coverage_module, "_BASE_ENTRIES", 0)
    monkeypatch.setattr(coverage_module, "_ENTRIES_PER_NODE", 1)
    X = np.random.default_rng(0).uniform(0, 10, (400, 2))
    rules = AssignmentRules(max_distance=1.5)
    problem = vector_problem(X, None, 3, rules=rules, fixed=np.array([7]))
    separated = find_separated_nodes(replace(problem, space=vector_space(kind, X)))
    is_within_reach = cdist(X, X[separated], metric) <= 1.5
    assert len(separated) >= 8
    assert is_within_reach.sum(axis=1).max() == 1
    assert not is_within_reach[7].any()
