"""Merging neighboring groups of nodes: the order of the merges, and the contracted levels."""

import numpy as np
import pytest
import scipy.sparse as sp
from sklearn.cluster import AgglomerativeClustering
from sklearn.metrics import adjusted_rand_score

from instances import core_graph, random_graph
from sklearn_ckm._core import graph as graphs
from sklearn_ckm._core.control import Control
from sklearn_ckm._core.merging import build_hierarchy, contract_level, make_level, merge_nodes
from sklearn_ckm.datasets import make_connected_blobs


def random_level(seed, n=40):
    """Return a random weighted graph, and a level on it with random points and weights."""
    rng = np.random.default_rng(seed)
    heads, tails = sp.triu(random_graph(rng, n, n)).nonzero()
    graph = graphs.from_edges(heads, tails, n, rng.lognormal(size=len(heads)))
    return graph, make_level(graph, rng.normal(size=(n, 3)), rng.lognormal(size=n))


def sum_of_squares(level, nodes):
    """Return the weighted sum of the squared distances from `nodes` to their mean."""
    points, weight = level.points[nodes], level.weight[nodes]
    return weight @ np.square(points - np.average(points, axis=0, weights=weight)).sum(axis=1)


@pytest.mark.parametrize("edge_penalty", [None, 2.0])
@pytest.mark.parametrize("seed", range(8))
def test_the_first_merge_is_the_cheapest(seed, edge_penalty):
    graph, level = random_level(seed)
    pairs = np.transpose(graphs.arcs(graph))
    losses = np.array([sum_of_squares(level, pair) for pair in pairs])
    costs = losses / graph.weights if edge_penalty is None else losses - 2 * graph.weights
    u, v = pairs[costs.argmin()]
    group = merge_nodes(level, 39, Control(), edge_penalty=edge_penalty)
    assert group[u] == group[v]
    assert group.max() == 38


@pytest.mark.parametrize("seed", range(4))
def test_groups_are_connected_stay_within_their_parts_and_sum_their_members(seed):
    graph, level = random_level(seed, 200)
    part = graphs.nearest_source(graph, [0, 1, 2])
    group = build_hierarchy(level, 12, Control(), part).labels()
    assert (
        len(set(zip(group, part, strict=True)))
        == graphs.connected_pieces(graph, group).max() + 1
        == 12
    )

    coarse, members = contract_level(level, group, Control()), np.eye(12)[group]
    assert coarse.weight == pytest.approx(level.weight @ members)
    weighted_sums = members.T * level.weight @ level.points
    assert coarse.points * coarse.weight[:, None] == pytest.approx(weighted_sums)
    borders = members.T @ graphs.to_weighted(graph) @ members * (1 - np.eye(12))
    found = sp.csr_array((coarse.edge_weight, coarse.indices, coarse.indptr), (12, 12))
    assert found.toarray() == pytest.approx(borders)


@pytest.mark.parametrize("n", [150, 1500])
def test_without_edge_weights_the_result_is_close_to_wards_method(n):
    X, graph, _ = make_connected_blobs(n, n_clusters=6, cluster_std=3, random_state=0)
    level = make_level(core_graph(graph), X, np.ones(n))
    group = merge_nodes(level, 6, Control())
    ward = AgglomerativeClustering(6, connectivity=graph).fit_predict(X)
    assert adjusted_rand_score(ward, group) >= 0.6
    ours = sum(sum_of_squares(level, group == j) for j in range(6))
    assert ours < 1.1 * sum(sum_of_squares(level, ward == j) for j in range(6))


@pytest.mark.parametrize("seed", range(4))
def test_no_merge_exceeds_the_size_cap_and_merging_stops_only_there(seed):
    graph, level = random_level(seed, 200)
    size = np.random.default_rng(seed).random(200) / 4
    group = merge_nodes(level, 1, Control(), size=size)
    totals = np.bincount(group, size)
    assert totals.max() <= 1 + 1e-12
    first, second = (group[end] for end in graphs.arcs(graph))
    assert (totals[first] + totals[second])[first != second].min() > 1 - 1e-12


def test_equal_leaves_of_a_hub_merge_in_few_rounds(capsys):
    n = 3000
    star = graphs.from_edges(np.zeros(n), np.arange(n), n)
    group = merge_nodes(make_level(star, np.zeros((n, 1)), np.ones(n)), 8, Control(verbose=2))
    assert group.max() == 7
    assert capsys.readouterr().out.count("merging") < 100
