"""Tests of the dynamic program for trees, mostly against brute force."""

from itertools import combinations

import networkx as nx
import numpy as np
import pytest
import scipy.sparse as sp
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.spatial.distance import cdist

from instances import adjacency_of, grid, random_graph, random_instance
from oracles import audit, brute_force
from sklearn_ckm import ConnectedKMedian, ConnectedRegions, TreeConnectedKMedian


@pytest.mark.parametrize("seed", range(120))
def test_equals_brute_force(seed):
    instance = random_instance(seed, sizes=(1, 9), forest=True)
    model = instance.fit(TreeConnectedKMedian)
    assert model.inertia_ == pytest.approx(instance.optimum(False), rel=1e-9, abs=0)
    assert (model.gap_, model.lower_bound_, model.solver_) == (0, model.inertia_, "tree")
    if instance.centers is not None:
        assert model.cost_curve_ is None
        return
    curve = [
        brute_force(instance.costs, instance.adjacency, k + 1, overlap=False)
        for k in range(instance.k)
    ]
    assert model.cost_curve_ == pytest.approx(curve, rel=1e-9, abs=0)


@pytest.mark.parametrize("seed", range(4))
def test_larger_trees_equal_the_exact_solver(seed):
    rng = np.random.default_rng(seed)
    X, forest = rng.integers(4, size=(30, 2)), random_graph(rng, 30, 0, 1 + seed % 2)
    model = TreeConnectedKMedian(7).fit(X, forest)
    assert audit(model, cdist(X, X), forest, overlap=False) == pytest.approx(model.cost_curve_[-1])
    exact = ConnectedKMedian(7, overlap=False, solver="exact", random_state=0).fit(X, forest)
    given = TreeConnectedKMedian(centers=model.cluster_centers_indices_).fit(X, forest)
    assert model.inertia_ == pytest.approx(exact.inertia_) == given.inertia_


def test_a_long_path_needs_no_recursion():
    X = np.repeat([0.0, 5, 0], [3000, 3000, 4000])[:, None]
    model = TreeConnectedKMedian(3).fit(X, adjacency_of(nx.path_graph(10_000)))
    assert model.cost_curve_.tolist() == [15_000, 15_000, 0]
    assert np.bincount(model.labels_).tolist() == [3000, 3000, 4000]


def test_star_splits_off_its_most_expensive_leaves():
    X = np.arange(500.0)[:, None] ** 2
    model = TreeConnectedKMedian(4).fit(X, adjacency_of(nx.star_graph(499)))
    assert sorted(model.cluster_centers_indices_) == [248, 497, 498, 499]


def test_graph_with_cycles_raises_or_uses_its_minimum_spanning_tree():
    X = np.random.default_rng(0).integers(2, size=(20, 2))  # many edges of length 0
    with pytest.raises(ValueError, match="cycles='mst'"):
        TreeConnectedKMedian(3).fit(X, grid(4, 5))
    model = TreeConnectedKMedian(3, cycles="mst").fit(X, grid(4, 5))
    used, lengths = model.connectivity_, cdist(X, X) + 1
    assert nx.is_tree(nx.from_scipy_sparse_array(used))
    assert (used > grid(4, 5)).nnz == 0
    assert (used * lengths).sum() / 2 == pytest.approx(
        minimum_spanning_tree(grid(4, 5).toarray() * lengths).sum()
    )
    audit(model, cdist(X, X), used, overlap=False)


def test_without_a_graph_it_uses_the_minimum_spanning_tree():
    X = np.random.default_rng(0).normal(size=(30, 3))
    expected = minimum_spanning_tree(cdist(X, X)).toarray() > 0
    assert np.array_equal(
        TreeConnectedKMedian(3).fit(X).connectivity_.toarray(), expected | expected.T
    )


def test_auto_solves_a_small_forest_exactly():
    rng = np.random.default_rng(0)
    X, forest = rng.normal(size=(200, 2)), random_graph(rng, 200, 0, 2)
    partition = ConnectedKMedian(6, overlap=False).fit(X, forest)
    assert (partition.solver_, partition.gap_) == ("tree", 0)
    overlapping = ConnectedKMedian(6, effort=0.1, random_state=0).fit(X, forest)
    assert (
        overlapping.inertia_
        <= partition.inertia_
        == TreeConnectedKMedian(6).fit(X, forest).inertia_
    )
    assert overlapping.lower_bound_ == 0


@pytest.mark.parametrize("with_graph", [False, True])
def test_large_inputs_are_refused(with_graph):
    path = adjacency_of(nx.path_graph(50_000)) if with_graph else None
    with pytest.raises(ValueError, match=r"limits.*ConnectedKMedian"):
        TreeConnectedKMedian(100).fit(np.zeros((50_000, 1)), path)


@pytest.mark.parametrize("seed", range(30))
def test_auto_with_weighted_edge_penalties_equals_brute_force(seed):
    instance = random_instance(seed, sizes=(4, 8), forest=True, metric=True, plain=True)
    half = np.triu(instance.adjacency.toarray())
    half = half * np.random.default_rng(seed).choice([1, 2, 9], half.shape)
    instance.adjacency = sp.csr_array(half + half.T)
    model = instance.fit(ConnectedKMedian, overlap=False, smoothness=2, use_edge_weights=True)
    assert model.solver_ == "tree"
    assert model.objective_ == pytest.approx(
        instance.optimum(overlap=False, edge_penalty=model.edge_price_)
    )
    assert model.lower_bound_ == pytest.approx(instance.optimum(False))


def best_segmentation(costs, penalty, k):
    """Return the lowest objective of k intervals of a series, by the textbook recurrence."""
    totals = np.cumsum(np.r_[np.zeros((1, len(costs))), costs], axis=0)
    segment = np.full((len(totals), len(totals)), np.inf)
    for start, stop in combinations(range(len(totals)), 2):
        segment[start, stop] = (totals[stop, start:stop] - totals[start, start:stop]).min()
    lowest = segment[0]
    for _ in range(k - 1):
        lowest = (lowest[:, None] + np.r_[0, penalty, 0][:, None] + segment).min(axis=0)
    return lowest[-1]


def test_series_with_edge_penalties_equals_the_textbook_recurrence():
    rng = np.random.default_rng(0)
    X, weights = rng.normal(size=(120, 2)).cumsum(axis=0), rng.exponential(size=119)
    path = sp.diags_array([weights, weights], offsets=[1, -1]).tocsr()
    model = ConnectedKMedian(7, overlap=False, smoothness=3, use_edge_weights=True).fit(X, path)
    expected = best_segmentation(cdist(X, X), model.edge_price_ * weights, 7)
    assert model.objective_ == pytest.approx(expected)
    # The penalty has changed the partition, and a bound on the cost is left to certify=True.
    lowest_cost = best_segmentation(cdist(X, X), 0 * weights, 7)
    assert model.lower_bound_ == 0 < lowest_cost < model.inertia_
    assert model.set_params(certify=True).fit(X, path).lower_bound_ == pytest.approx(lowest_cost)


def test_regions_on_a_series_do_not_depend_on_the_seed():
    rng = np.random.default_rng(0)
    X = np.repeat(rng.normal(size=(12, 3)), 50, axis=0) + 2 * rng.normal(size=(600, 3))
    first, second = (ConnectedRegions(9, random_state=seed).fit(X, grid(1, 600)) for seed in (0, 1))
    assert first.clusterer_.solver_ == "tree"
    assert np.array_equal(first.labels_, second.labels_)


def test_overlap_costs_no_more_than_the_optimal_partition_of_a_long_series():
    X = np.random.default_rng(0).normal(size=(4000, 1)).cumsum(axis=0)
    model = ConnectedKMedian(45, connectivity=grid(1, 4000), effort=0.05, random_state=0)
    with_overlap = model.fit(X).inertia_
    assert model.set_params(overlap=False).fit(X).solver_ == "tree"
    assert with_overlap <= model.inertia_ * (1 + 1e-9)
