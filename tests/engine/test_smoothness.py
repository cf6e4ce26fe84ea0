"""`smoothness`: the objective that it defines, and the unit of its edge penalty."""

import networkx as nx
import numpy as np
import pytest
import scipy.sparse as sp
from scipy.spatial.distance import cdist
from sklearn.cluster import AgglomerativeClustering
from sklearn.metrics import adjusted_rand_score
from sklearn.pipeline import make_pipeline

from instances import grid, random_graph, random_instance
from oracles import audit
from sklearn_ckm import ConnectedKMedian, ConnectedRegions
from sklearn_ckm.datasets import make_connected_blobs
from sklearn_ckm.metrics import count_cut_edges, count_fragments
from sklearn_ckm.preprocessing import NeighborAverage

X, GRAPH, TRUTH = make_connected_blobs(300, 3, n_clusters=5, cluster_std=6, random_state=0)


def make_model(k=5, **params):
    defaults = {"overlap": False, "smoothness": 1, "effort": 0.2, "random_state": 0}
    return ConnectedKMedian(k, **{**defaults, **params})


def cut_by_networkx(graph, memberships):
    graph = nx.from_scipy_sparse_array(graph)
    return sum(nx.cut_size(graph, np.flatnonzero(c)) for c in memberships.toarray().T) / 2


# With overlap, the optimum often has several clusters on the same rows, which the search can miss.
@pytest.mark.parametrize(("overlap", "min_fraction_solved"), [(False, 0.95), (True, 0.85)])
def test_the_search_finds_the_least_objective_of_small_graphs(overlap, min_fraction_solved):
    solved = []
    for seed in range(50):
        instance = random_instance(seed, sizes=(6, 8))
        if instance.adjacency is not None:
            params = {"overlap": overlap, "smoothness": [0.5, 2, 8][seed % 3], "random_state": 0}
            model = instance.fit(ConnectedKMedian, solver="search", certify=seed < 9, **params)
            cut = cut_by_networkx(instance.adjacency, model.memberships_)
            assert count_cut_edges(instance.adjacency, model.memberships_) == cut
            assert model.objective_ == pytest.approx(model.inertia_ + model.edge_price_ * cut)
            assert model.lower_bound_ <= instance.optimum(overlap) * (1 + 2e-9)
            optimum = instance.optimum(overlap, edge_penalty=model.edge_price_)
            assert model.objective_ >= optimum * (1 - 1e-9)
            solved.append(model.objective_ <= optimum * (1 + 1e-9))
            if seed < 30:
                assert instance.fit(ConnectedKMedian, **params).objective_ <= optimum * (1 + 1e-9)
    assert np.mean(solved) >= min_fraction_solved


def test_averaging_with_smoothness_beats_ward_and_no_smoothness():
    scores = []
    for seed in range(3):
        table, graph, y = make_connected_blobs(
            1000, 4, n_clusters=6, cluster_std=9, random_state=seed
        )
        models = [
            make_pipeline(NeighborAverage(connectivity=graph), make_model(6, connectivity=graph)),
            AgglomerativeClustering(6, connectivity=graph),
            make_model(6, connectivity=graph, smoothness=0),
        ]
        scores.append([adjusted_rand_score(y, model.fit_predict(table)) for model in models])
    averaged, ward, plain = np.mean(scores, axis=0)
    assert averaged > max(ward + 0.05, plain + 0.2, 0.8)


def test_higher_smoothness_gives_shorter_borders():
    models = [make_model(smoothness=s).fit(X, GRAPH) for s in (0, 0.5, 4)]
    cuts = [count_cut_edges(GRAPH, model.labels_) for model in models]
    assert cuts[0] > cuts[1] > cuts[2]
    assert (models[0].edge_price_, models[0].objective_) == (0, models[0].inertia_)
    assert models[2].edge_price_ == pytest.approx(8 * models[1].edge_price_)


@pytest.mark.parametrize("metric", ["euclidean", "sqeuclidean", "precomputed"])
def test_the_penalty_scales_with_the_data_and_ignores_the_seed(metric):
    table = cdist(X, X) if metric == "precomputed" else X
    penalty = make_model(metric=metric, effort=0).fit(table, GRAPH).edge_price_
    other = make_model(metric=metric, effort=0, random_state=5)
    other.fit(1e-3 * table, GRAPH, sample_weight=np.full(300, 7))
    distance_factor = 1e-6 if metric == "sqeuclidean" else 1e-3
    assert other.edge_price_ == pytest.approx(7 * distance_factor * penalty)


@pytest.mark.parametrize("k", [1, 4, 36])
def test_with_equal_samples_the_unit_is_one(k):
    limits = {"min_cluster_size": 36 // k, "max_cluster_size": 36 // k}
    model = make_model(k, smoothness=2, **limits).fit(np.ones((36, 2)), grid(6, 6))
    assert (model.edge_price_, model.objective_) == (2, 2 * {1: 0, 4: 12, 36: 60}[k])


@pytest.mark.parametrize(
    "params",
    [
        {"overlap": True, "n_init": 2},
        {"centers": [3, 30, 60, 90, 305]},
        {"fixed_centers": [7]},
        {"init": np.arange(320) % 7},
        {"min_cluster_size": 20, "max_cluster_size": 90},
        *({"metric": name} for name in ("cosine", "cityblock", "hamming", "canberra")),
    ],
)
def test_smoothness_works_with_every_other_setting(params):
    table = np.round(np.r_[X, X[:20]] / 3) + 0.5
    graph, weight = sp.block_diag([GRAPH, grid(4, 5)], format="csr"), np.arange(320) % 4
    model, plain = (
        make_model(smoothness=s, **params).fit(table, graph, sample_weight=weight) for s in (2, 0)
    )
    distances = cdist(table, table, model.metric)
    audit(model, distances, graph, weight=weight, overlap=model.overlap, k=5)
    plain_cut = cut_by_networkx(graph, plain.memberships_)
    assert model.objective_ < plain.inertia_ + model.edge_price_ * plain_cut


@pytest.mark.parametrize("metric", ["euclidean", "hamming"])
def test_coarse_levels_penalize_their_borders(metric):
    truth = (np.indices((80, 80)) // 40 * [[[1]], [[2]]]).sum(axis=0).ravel()
    flips = np.random.default_rng(0).random((6400, 12)) < 0.2
    table = np.repeat(np.eye(4, dtype=bool), 3, axis=1)[truth] ^ flips
    labels = make_model(4, metric=metric, effort=0.1).fit_predict(table, grid(80, 80))
    assert count_fragments(grid(80, 80), labels) == 4
    assert adjusted_rand_score(truth, labels) > 0.95


def test_auto_uses_no_solver_that_ignores_the_penalty():
    rng = np.random.default_rng(0)
    table, tree = rng.normal(size=(30, 2)), random_graph(rng, 30, 0)
    for overlap in (False, True):
        model = make_model(3, overlap=overlap).fit(table, tree)
        assert model.solver_ == ("search" if overlap else "tree")
        searched = make_model(3, overlap=False, solver="search").fit(table, tree)
        assert model.objective_ <= searched.objective_ * (1 + 1e-9)
        assert 0 < model.lower_bound_ <= model.inertia_


@pytest.mark.parametrize("solver", ["lp", "kcenter", "exact"])
def test_other_solvers_refuse_smoothness(solver):
    with pytest.raises(ValueError, match=r"smoothness.*solver='search'"):
        make_model(solver=solver).fit(X, GRAPH)


def test_regions_keep_a_faint_border_beside_strong_ones():
    truth = np.arange(40 * 40) % 40 // 10
    noise = 0.02 * np.random.default_rng(0).normal(size=len(truth))
    values = np.array([0, 10, 10.5, 20])[truth] + noise
    model = ConnectedRegions(4, effort=0.2, random_state=0)
    assert adjusted_rand_score(truth, model.fit_predict(values[:, None], grid(40, 40))) > 0.99


def test_smoothness_needs_a_graph():
    with pytest.raises(ValueError, match=r"smoothness=1.*no graph"):
        make_model().fit(X)


def test_the_cut_is_counted_for_any_labels_or_memberships():
    assert count_cut_edges(grid(2, 3), list("aabaab")) == 2
    assert count_cut_edges(grid(1, 3), [[1, 0], [1, 0], [1, 1]]) == 0.5
    assert count_cut_edges(grid(1, 3), [[1, 0], [0, 0], [0, 0]]) == 0.5


def test_one_region_too_many_does_not_take_away_the_edge_penalty():
    # The sixth region can only follow the noise, so its border saves almost nothing.
    penalties = []
    for seed in range(4):
        X, graph, _ = make_connected_blobs(500, 4, n_clusters=5, cluster_std=4, random_state=seed)
        model = ConnectedRegions(6, effort=0.1, random_state=0).fit(X, connectivity=graph)
        penalties.append(model.clusterer_.edge_price_)
    assert max(penalties) < 2 * min(penalties)
