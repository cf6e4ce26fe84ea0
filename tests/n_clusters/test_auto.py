"""How "auto" works together with the other parameters, and nested regions."""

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
from sklearn_ckm._regions.hierarchy import build_region_graph, ward_merges
from sklearn_ckm.datasets import make_connected_blobs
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
def test_auto_respects_the_other_parameters(params, numbers):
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
def test_an_impossible_number_is_replaced_by_the_nearest_possible_one(limit, k):
    broom = nx.star_graph(39)
    table = np.r_[np.zeros(20), np.ones(20)][:, None]
    if "min_cluster_size" in limit:  # two stars' hubs touch, and the second star is too small
        broom = nx.Graph([(0, v) for v in range(1, 37)] + [(36, v) for v in range(37, 40)])
        table = (np.arange(40) >= 36)[:, None] * 1.0
    assert regions(effort=0.05, **limit).fit(table, adjacency_of(broom)).n_clusters_ == k


def test_auto_handles_components_dropped_samples_and_weights():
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
def test_unsupported_uses_of_auto_raise_an_error_that_names_the_cause(make):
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


def test_merges_match_wards_method():
    graph = build_region_graph(core_graph(GRAPH), np.arange(400))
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
