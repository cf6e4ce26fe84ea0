"""Coarsening and V-cycles: the order of merges, the border sweeps, and large fits."""

import networkx as nx
import numpy as np
import pytest
import scipy.sparse as sp
from sklearn.cluster import AgglomerativeClustering
from sklearn.metrics import adjusted_rand_score

from instances import core_graph, grid, random_graph
from sklearn_ckm import ConnectedKMedian, ConnectedRegions
from sklearn_ckm._core import graph as graphs
from sklearn_ckm._core.control import Control
from sklearn_ckm._core.merging import Hierarchy, contract_level, make_level, merge_nodes, next_price
from sklearn_ckm._solvers.search.strategy.cycles import _Annealer
from sklearn_ckm.datasets import make_connected_blobs
from sklearn_ckm.metrics import count_fragments


def random_layer(seed, n=40):
    rng = np.random.default_rng(seed)
    heads, tails = sp.triu(random_graph(rng, n, n)).nonzero()
    graph = graphs.from_edges(heads, tails, n, rng.lognormal(size=len(heads)))
    return graph, make_level(graph, rng.normal(size=(n, 3)), rng.lognormal(size=n))


def squares(layer, nodes):
    points, mass = layer.points[nodes], layer.mass[nodes]
    return mass @ np.square(points - np.average(points, axis=0, weights=mass)).sum(axis=1)


def objective(graph, layer, labels, price):
    heads, tails = graphs.arcs(graph)
    cut = graph.weights[labels[heads] != labels[tails]].sum() / 2
    return sum(squares(layer, labels == j) for j in set(labels)) + price * cut


@pytest.mark.parametrize("seed", range(8))
def test_the_first_merge_is_the_one_that_pays_at_the_lowest_price(seed):
    graph, layer = random_layer(seed)
    pairs = np.transpose(graphs.arcs(graph))
    losses = np.array([squares(layer, pair) for pair in pairs])
    assert next_price(layer) == pytest.approx((losses / graph.weights).min())
    for price, order in [(None, losses / graph.weights), (2.0, losses - 2 * graph.weights)]:
        u, v = pairs[order.argmin()]
        group = merge_nodes(layer, 39, Control(), edge_price=price)
        assert (group[u], group.max()) == (group[v], 38)


@pytest.mark.parametrize("seed", range(4))
def test_groups_are_connected_keep_to_their_parts_and_sum_their_members(seed):
    graph, layer = random_layer(seed, 200)
    part = graphs.nearest_source(graph, [0, 1, 2])
    group = Hierarchy.of(layer, 12, Control(), part).labels()
    assert len(set(zip(group, part, strict=True))) == graphs.fragments(graph, group).max() + 1 == 12
    coarse, members = contract_level(layer, group, Control()), np.eye(12)[group]
    assert coarse.mass == pytest.approx(layer.mass @ members)
    assert coarse.points * coarse.mass[:, None] == pytest.approx(
        members.T * layer.mass @ layer.points
    )
    borders = members.T @ graphs.to_weighted(graph) @ members * (1 - np.eye(12))
    found = sp.csr_array((coarse.border, coarse.indices, coarse.indptr), (12, 12))
    assert found.toarray() == pytest.approx(borders)


@pytest.mark.parametrize("n", [150, 1500])
def test_without_borders_it_is_near_wards_method(n):
    X, graph, _ = make_connected_blobs(n, n_clusters=6, cluster_std=3, random_state=0)
    layer = make_level(core_graph(graph), X, np.ones(n))
    group = merge_nodes(layer, 6, Control())
    ward = AgglomerativeClustering(6, connectivity=graph).fit_predict(X)
    assert adjusted_rand_score(ward, group) >= 0.6
    ours, theirs = (sum(squares(layer, labels == j) for j in range(6)) for labels in (group, ward))
    assert ours < 1.1 * theirs


@pytest.mark.parametrize("seed", range(6))
def test_fragments_are_the_components_within_each_label(seed):
    rng = np.random.default_rng(seed)
    adjacency, labels = random_graph(rng, 60, 30), rng.integers(2, size=60)
    kept = nx.Graph(adjacency.toarray() * (labels[:, None] == labels))
    piece = graphs.fragments(core_graph(adjacency), labels)
    assert [set(np.flatnonzero(piece == j)) for j in range(piece.max() + 1)] == sorted(
        nx.connected_components(kept), key=min
    )


@pytest.mark.parametrize("seed", range(6))
def test_cold_sweeps_end_where_no_node_gains_by_a_neighbors_label(seed):
    (graph, layer), rng = random_layer(seed), np.random.default_rng(seed)
    labels = np.arange(40) % 4
    for _ in range(10):
        before = objective(graph, layer, labels, 0.3)
        _Annealer(layer, labels, 0.3, rng, Control()).anneal(np.zeros(0))
        assert objective(graph, layer, labels, 0.3) <= before
    for v, u in zip(*graphs.arcs(graph), strict=True):
        moved = np.where(np.arange(40) == v, labels[u], labels)
        assert len(set(moved)) < 4 or objective(graph, layer, moved, 0.3) >= before - 1e-9


@pytest.fixture(scope="module")
def raster():
    """More rows than one block holds."""
    truth = (np.argwhere(np.ones((300, 300))) // [120, 150] @ [2, 1]).astype(int)
    X = 2 * np.eye(6)[truth, :5] + np.random.default_rng(0).normal(size=(len(truth), 5))
    path = sp.eye_array(300, k=1, format="csr")
    return X, sp.kronsum(path, path), truth


def test_a_large_fit_is_the_same_for_any_n_jobs_and_shows_its_progress(raster, capsys):
    X, graph, truth = raster
    one, two = (
        ConnectedRegions(6, n_jobs=n_jobs, effort=0.2, verbose=2, random_state=0).fit_predict(
            X, graph
        )
        for n_jobs in (1, 2)
    )
    assert np.array_equal(one, two)
    assert adjusted_rand_score(truth, one) > 0.97
    shown = capsys.readouterr().out
    assert all(step in shown for step in ("averaging", "merging", "annealing the borders"))


def test_a_large_fit_without_time_is_still_valid(raster):
    X, graph, _ = raster
    labels = ConnectedRegions(6, max_time=0, effort=1e9).fit_predict(X, graph)
    assert count_fragments(graph, labels) == 6


def test_a_flat_background_keeps_no_region_from_the_specks():
    X = np.zeros((40, 40))
    X[4::8, 4::8] = 50
    model = ConnectedKMedian(
        26, overlap=False, metric="sqeuclidean", smoothness=0.1, random_state=0
    )
    assert model.fit(X.reshape(-1, 1), grid(40, 40)).inertia_ == 0


def test_sizes_past_the_limit_are_refused_before_memory_is_taken():
    with pytest.raises(ValueError, match=r"10,000,000,000 rows.*100,000,000 rows.*tiles"):
        ConnectedRegions().fit(np.broadcast_to(1.0, (10**10, 3)))
    with pytest.raises(ValueError, match="a graph of 3,000,000,000 entries"):
        graphs.from_edges(*np.broadcast_to(0, (2, 3 * 10**9)), 5)
