"""The number of regions and of communities, and nested regions."""

import pickle

import networkx as nx
import numpy as np
import pytest
import scipy.sparse as sp
from sklearn.cluster import AgglomerativeClustering
from sklearn.exceptions import NotFittedError
from sklearn.metrics import adjusted_rand_score

from instances import adjacency_of, core_graph, grid
from sklearn_ckm import ConnectedCommunities, ConnectedRegions
from sklearn_ckm._core.control import Control
from sklearn_ckm._n_clusters import community_scores
from sklearn_ckm._n_clusters.autocorrelation import is_autocorrelated
from sklearn_ckm._n_clusters.constant_regions import ConstantRegions
from sklearn_ckm._regions.hierarchy import between_regions, ward_merges
from sklearn_ckm.datasets import make_connected_blobs, make_overlapping_communities
from sklearn_ckm.exceptions import InputWarning
from sklearn_ckm.metrics import count_fragments

X, GRAPH, TRUTH = make_connected_blobs(400, 4, n_clusters=5, cluster_std=2, random_state=0)


def regions(k="auto", **params):
    return ConnectedRegions(k, **{"effort": 0.2, "random_state": 0, **params})


def communities(k="auto", **params):
    return ConnectedCommunities(k, **{"effort": 0.1, "random_state": 0, **params})


def chosen(model):
    scores = model.n_clusters_scores_
    assert list(scores) == sorted(scores)
    assert max(scores, key=scores.get) == model.n_clusters_
    return model.n_clusters_


def patches(side, width, noise):
    truth = np.argwhere(np.ones((side, side))) // width @ [side // width, 1]
    rng = np.random.default_rng(0)
    means = rng.normal(size=(truth.max() + 1, 6))
    return means[truth] + noise * rng.normal(size=(side**2, 6)), grid(side, side)


def test_planted_regions_are_counted():
    found = []
    for k in range(2, 14):
        table, graph, _ = make_connected_blobs(600, 5, n_clusters=k, cluster_std=4, random_state=k)
        found.append(chosen(regions().fit(table, graph)) == k)
    assert np.mean(found) >= 0.75
    assert regions(5).fit(X, GRAPH).n_clusters_scores_ is None


@pytest.mark.parametrize(("noise", "error"), [(0, 0), (0.3, 1)])
def test_there_may_be_many_regions(noise, error):
    assert abs(chosen(regions().fit(*patches(42, 6, noise))) - 49) <= error


@pytest.mark.parametrize("width", [1, 3, 20])
@pytest.mark.parametrize("draw", ["normal", "standard_cauchy", "poisson"])
def test_noise_is_one_region(draw, width):
    noise = getattr(np.random.default_rng(0), draw)(size=(400, width))
    assert chosen(regions().fit(noise, GRAPH)) == 1


def test_a_faint_signal_is_seen_in_one_column_or_in_many():
    rng, graph = np.random.default_rng(0), core_graph(grid(30, 30))
    noise, half = rng.normal(size=(900, 60)), (np.arange(900) < 450)[:, None]
    assert not is_autocorrelated(noise, graph)
    assert not is_autocorrelated(noise[:, [0] * 60], graph)
    assert is_autocorrelated(noise + half * (np.arange(60) == 7), graph)
    assert is_autocorrelated(noise + 0.25 * half, graph)


def test_the_description_length_by_its_formula():
    graph = core_graph(GRAPH)
    model = ConstantRegions(X - X.mean(axis=0), graph, np.ones(400))
    maps = model.merge_regions(TRUTH)
    for k, score in maps.by_k(model.scores(maps)).items():
        labels, (heads, tails) = maps.labels(k), GRAPH.nonzero()
        left = sum(model.X[labels == j].var(axis=0).sum() * (labels == j).mean() for j in range(k))
        length = 800 * np.log(left / model.X.var(axis=0).sum()) + k * (4 + np.log(400))
        assert -score == pytest.approx(length + 400 * np.mean(labels[heads] != labels[tails]))


def test_a_smooth_field_gets_the_knee_and_not_hundreds_of_regions():
    places = np.argwhere(np.ones((40, 40)))
    field = np.sin(places / 9) + 0.1 * np.random.default_rng(0).normal(size=places.shape)
    model = regions().fit(field, grid(40, 40))
    assert 4 <= chosen(model) <= 12
    assert model.n_clusters_scores_[1] == pytest.approx(-0.06)
    assert model.n_clusters_scores_[32] == pytest.approx(1 - 0.3 - 0.06 * np.sqrt(32))


@pytest.mark.parametrize(
    ("params", "numbers"),
    [
        ({"min_cluster_size": 110}, [2, 3]),
        ({"max_cluster_size": 45}, range(9, 20)),
        ({"min_cluster_size": 45, "max_cluster_size": 60}, [7, 8]),
        ({"fixed_centers": range(7)}, range(7, 12)),
        ({"n_types": 7}, range(7, 12)),
        ({"n_types": 2, "init": TRUTH % 2, "standardize": True}, [5]),
    ],
)
def test_auto_keeps_to_the_other_parameters(params, numbers):
    params = {
        name: list(value) if name == "fixed_centers" else value for name, value in params.items()
    }
    model = regions(effort=0.05, **params).fit(X, GRAPH)
    sizes = np.bincount(model.labels_)
    assert chosen(model) in numbers
    assert params.get("min_cluster_size", 1) <= sizes.min()
    assert sizes.max() <= params.get("max_cluster_size", 400)


@pytest.mark.parametrize(
    ("limit", "k"), [({"min_cluster_size": 5}, 1), ({"max_cluster_size": 30}, 11)]
)
def test_a_number_that_the_graph_cannot_hold_gives_way_to_the_nearest(limit, k):
    broom = nx.star_graph(39)
    table = np.r_[np.zeros(20), np.ones(20)][:, None]
    if "min_cluster_size" in limit:  # two stars' hubs touch, and the second star is too small
        broom = nx.Graph([(0, v) for v in range(1, 37)] + [(36, v) for v in range(37, 40)])
        table = (np.arange(40) >= 36)[:, None] * 1.0
    assert regions(effort=0.05, **limit).fit(table, adjacency_of(broom)).n_clusters_ == k


def test_components_left_out_rows_and_weights():
    graph = sp.block_diag([GRAPH, GRAPH, grid(1, 1)], format="csr")
    table = np.r_[X, X, X[:1]]
    table[3, 0] = np.nan
    model = regions(missing="drop", islands="drop").fit(table, graph)
    assert (chosen(model), min(model.n_clusters_scores_)) == (10, 2)
    assert np.flatnonzero(model.labels_ < 0).tolist() == [3, 800]
    assert min(regions(missing="fill", islands="link").fit(table, graph).n_clusters_scores_) == 1
    assert chosen(regions().fit(np.ones((800, 1)), graph[:800, :800])) == 2
    assert chosen(regions().fit(X, GRAPH, sample_weight=np.isin(TRUTH, [0, 1]) * 1e6)) <= 3


@pytest.mark.parametrize("make", [regions, communities])
def test_what_auto_cannot_do_is_named(make):
    with pytest.raises(ValueError, match=r"'auto' counts the clusters by the graph"):
        make().fit(X)
    with pytest.raises(ValueError, match=r"impossible.*below min_cluster_size"):
        make(min_cluster_size=500).fit(X, GRAPH)


def test_auto_refuses_centers_and_too_many_types_and_warns_once():
    with pytest.raises(ValueError, match="centers and n_clusters='auto'"):
        regions(centers=[1, 2]).fit(X, GRAPH)
    with pytest.raises(ValueError, match="n_types=5 is more than the 4 regions"):
        regions(n_types=5, min_cluster_size=100).fit(X, GRAPH)
    with pytest.warns(InputWarning, match="no neighbors") as caught:
        regions().fit(np.r_[X, X[:1]], sp.block_diag([GRAPH, grid(1, 1)]))
    assert len(caught) == 1


def test_merges_are_wards():
    graph = between_regions(core_graph(GRAPH), np.arange(400))
    merges = ward_merges(graph, X, np.ones(400))
    for k in (2, 9, 150):
        ward = AgglomerativeClustering(k, connectivity=GRAPH).fit_predict(X)
        assert adjusted_rand_score(ward, merges.groups(400, k)) == 1
    assert merges.losses.sum() == pytest.approx(400 * X.var(axis=0).sum())
    assert merges.borders.sum() == GRAPH.nnz / 2


def test_merged_labels_are_nested_connected_and_find_the_regions():
    graph, table = sp.block_diag([GRAPH, grid(5, 5)], format="csr"), np.r_[X, X[:25]]
    table[7, 1] = np.nan
    model = pickle.loads(pickle.dumps(regions(18, missing="drop").fit(table, graph)))
    finer = model.labels_
    assert np.array_equal(model.merged_labels(18), finer)
    for k in range(17, 1, -1):
        labels = model.merged_labels(k)
        assert np.flatnonzero(labels < 0).tolist() == [7]
        assert count_fragments(graph, labels) == labels.max() + 2 == k + 1
        assert len(set(zip(finer, labels, strict=True))) == k + 2
        finer = labels
    assert adjusted_rand_score(TRUTH, regions(15).fit(X, GRAPH).merged_labels(5)) > 0.97
    with pytest.raises(ValueError, match=r"2 connected components.*islands='link'"):
        model.merged_labels(1)
    for k in (0, 19, 2.5, "auto"):
        with pytest.raises(ValueError, match="from 1 to n_clusters_=18"):
            model.merged_labels(k)
    with pytest.raises(NotFittedError):
        regions().merged_labels(2)


def test_merged_labels_follow_the_weights_and_need_no_graph():
    table, weight = np.repeat([0.0, 1, 2.5], 4)[:, None], np.repeat([100, 100, 1], 4)
    with pytest.warns(InputWarning, match="no graph"):
        plain, weighted = (
            regions(3).fit(table, sample_weight=w).merged_labels(2) for w in (None, weight)
        )
    assert plain[0] == plain[4] != plain[8]
    assert weighted[0] != weighted[4] == weighted[8]


@pytest.mark.parametrize(
    ("network", "k"),
    [
        (nx.ring_of_cliques(3, 30), 3),
        (nx.ring_of_cliques(19, 6), 19),
        (nx.caveman_graph(90, 5), 90),
        (nx.planted_partition_graph(2, 100, 0.3, 0.02, 0), 2),
        (nx.planted_partition_graph(7, 40, 0.4, 0.02, 0), 7),
        (nx.planted_partition_graph(4, 200, 0.04, 0.005, 0), 4),
        (nx.gnm_random_graph(300, 450, 0), 1),
        (nx.gnm_random_graph(300, 3000, 0), 1),
        (nx.barabasi_albert_graph(300, 3, 0), 1),
        (nx.complete_graph(30), 1),
        (nx.star_graph(30), 1),
        (nx.path_graph(2), 1),
    ],
)
def test_communities_are_counted(network, k):
    assert chosen(communities().fit(network)) == k


def test_overlapping_communities_are_counted_within_size_limits():
    table, graph, _ = make_overlapping_communities(random_state=0)
    assert chosen(communities().fit(table, graph)) == 4
    assert chosen(communities(min_cluster_size=90).fit(table, graph)) == 3
    assert chosen(communities(max_cluster_size=55).fit(table, graph)) >= 6
    assert communities(4).fit(table, graph).n_clusters_scores_ is None


def test_a_communitys_score_by_its_formula():
    network, labels = nx.ring_of_cliques(3, 6), np.repeat([0, 1, 2], 6)
    graph = core_graph(adjacency_of(network))
    scores = community_scores.community_scores(np.eye(3)[labels], graph, range(1, 4), 0, Control())
    triangles = np.mean(
        [
            len({*network[u]} & {*network[v]}) / np.sqrt(network.degree[u] * network.degree[v])
            for u, v in network.edges
        ]
    )
    modularity = nx.community.modularity(network, np.arange(18).reshape(3, 6).tolist())
    assert scores[3] == pytest.approx(modularity * 3 ** (1.5 * (triangles - 96 / 18**2)))
    # The means are 1 and 10, and the last row is alone.
    points, labels = np.c_[[0.0, 2, 10]], np.array([0, 0, 1])
    assert community_scores._silhouette(points, labels) == pytest.approx((9 / 10 + 7 / 8) / 3)


def test_regions_are_constant_only_if_their_residuals_are_unlike():
    half = np.arange(900) // 450
    noise = np.random.default_rng(0).normal(size=(900, 1))
    for wave, is_constant in [(0, True), (1, False)]:
        table = 5 * half[:, None] + noise + wave * np.sin(np.arange(900) % 30 / 3)[:, None]
        model = ConstantRegions(table, core_graph(grid(30, 30)), np.ones(900))
        assert (model.residual_correlation(half) == 0) == is_constant


def test_the_most_communities_that_a_floor_allows_are_scored():
    model = communities(min_cluster_size=6).fit(nx.ring_of_cliques(7, 6))
    assert max(model.n_clusters_scores_) == model.n_clusters_ == 7
