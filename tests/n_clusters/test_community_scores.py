"""The number of communities that "auto" finds. Any unexpected warning fails a test."""

import networkx as nx
import numpy as np
import pytest
from sklearn.exceptions import ConvergenceWarning
from sklearn.metrics import adjusted_rand_score

from instances import adjacency_of, core_graph
from sklearn_ckm import ConnectedCommunities
from sklearn_ckm._n_clusters import community_scores
from sklearn_ckm._n_clusters.modularity import Modularity
from sklearn_ckm.datasets import make_overlapping_communities


def fit_auto(X, graph=None, **params):
    """Fit with "auto", and check that the number with the highest score was chosen."""
    model = ConnectedCommunities("auto", effort=0.1, random_state=0, **params).fit(X, graph)
    scores = model.n_clusters_scores_
    assert list(scores) == sorted(scores)
    assert max(scores, key=scores.get) == model.n_clusters_
    return model


@pytest.mark.parametrize(
    ("network", "k"),
    [
        (nx.ring_of_cliques(3, 30), 3),
        (nx.ring_of_cliques(5, 4), 5),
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
    assert fit_auto(network).n_clusters_ == k


def test_more_than_a_hundred_communities_are_found():
    model = fit_auto(nx.planted_partition_graph(131, 8, 0.95, 0.001, seed=0))
    assert model.n_clusters_ == 131
    assert adjusted_rand_score(np.arange(131 * 8) // 8, model.labels_) > 0.99


def test_a_score_that_still_rises_at_the_limit_gives_a_warning(monkeypatch):
    monkeypatch.setattr(community_scores, "_MAX_COMMUNITIES", 10)
    with pytest.warns(ConvergenceWarning, match="tries at most 10 communities"):
        assert fit_auto(nx.ring_of_cliques(15, 6)).n_clusters_ == 10


@pytest.mark.parametrize("k", [2, 5, 12])
def test_running_out_of_time_gives_a_good_guess_and_a_warning(k):
    network = nx.planted_partition_graph(k, 30, 0.5, 0.01, seed=0)
    with pytest.warns(ConvergenceWarning, match="max_time ran out.*numbers of communities"):
        assert fit_auto(network, max_time=1e-9).n_clusters_ == k


def test_a_ring_lattice_is_not_cut_into_fragments():
    with pytest.warns(ConvergenceWarning, match="no number of communities that stands out"):
        assert 5 <= fit_auto(nx.watts_strogatz_graph(400, 8, 0)).n_clusters_ <= 20


def test_overlapping_communities_are_counted_within_size_limits():
    X, graph, _ = make_overlapping_communities(random_state=0)
    assert fit_auto(X, graph).n_clusters_ == 4
    assert fit_auto(X, graph, min_cluster_size=90).n_clusters_ == 3
    assert fit_auto(X, graph, max_cluster_size=55).n_clusters_ >= 6
    assert ConnectedCommunities(4, effort=0).fit(X, graph).n_clusters_scores_ is None


def test_the_most_communities_that_a_minimum_size_allows_are_scored():
    model = fit_auto(nx.ring_of_cliques(7, 6), min_cluster_size=6)
    assert max(model.n_clusters_scores_) == model.n_clusters_ == 7


def test_communities_that_only_the_edge_weights_show_are_counted():
    network = nx.gnp_random_graph(150, 0.5, seed=0)
    for u, v in network.edges:
        network[u][v]["weight"] = 6 if u // 30 == v // 30 else 1
    assert fit_auto(network, use_edge_weights=True).n_clusters_ == 5
    assert fit_auto(None, adjacency_of(network)).n_clusters_ == 1


@pytest.mark.parametrize("weight", [None, "weight"])
def test_the_modularity_equals_that_of_networkx(weight):
    network, labels = nx.karate_club_graph(), np.arange(34) // 12
    graph = core_graph(adjacency_of(network))
    if weight:
        graph = graph._replace(weights=nx.to_scipy_sparse_array(network, dtype=float).data)
    groups = [np.flatnonzero(labels == j).tolist() for j in range(3)]
    expected = nx.community.modularity(network, groups, weight=weight)
    assert Modularity(graph).evaluate(labels)[0] == pytest.approx(expected)


def test_the_silhouette_of_a_small_example():
    # The groups' means are 1 and 10. The last point is alone in its group, and counts as 0.
    points, labels = np.c_[[0.0, 2, 10]], np.array([0, 0, 1])
    assert community_scores._silhouette(points, labels) == pytest.approx((9 / 10 + 7 / 8) / 3)
