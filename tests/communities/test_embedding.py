"""The embedding of a network's nodes, and the triangle fraction to which it adapts."""

import networkx as nx
import numpy as np
import pytest
from scipy.spatial.distance import pdist
from sklearn.cluster import KMeans
from sklearn.metrics import adjusted_rand_score

from instances import adjacency_of, core_graph
from sklearn_ckm._communities.embedding import embed, project_to_sphere, shrink_towards_centers
from sklearn_ckm._communities.triangles import triangle_fraction
from sklearn_ckm._core.control import Control

BLOCK = np.arange(600) // 200
NO_FEATURES = np.ones((600, 1))
NOISE = np.random.default_rng(0).normal(size=(600, 10))


def make_blocks(p_inside, p_between):
    return core_graph(adjacency_of(nx.planted_partition_graph(3, 200, p_inside, p_between, 0)))


def recovery(points):
    """Return how well k-means on `points` finds the three blocks."""
    return adjusted_rand_score(BLOCK, KMeans(3, n_init=5, random_state=0).fit_predict(points))


def embed_on_sphere(X, graph):
    return project_to_sphere(embed(X, graph, 3, 0, Control()).points, 3)


def test_features_and_edges_together_reveal_more_than_either_alone():
    graph, X = make_blocks(0.025, 0.007), NOISE + 1.5 * np.eye(10)[BLOCK]
    alone = max(recovery(X), recovery(embed_on_sphere(NO_FEATURES, graph)))
    assert recovery(embed_on_sphere(X, graph)) > alone + 0.2


def test_features_unrelated_to_the_network_do_not_hide_its_communities():
    other_groups = 10 * np.eye(10)[np.arange(600) % 4]
    assert recovery(embed_on_sphere(NOISE + other_groups, make_blocks(0.06, 0.005))) > 0.95


def test_the_embedding_does_not_depend_on_the_unit_or_origin_of_the_features():
    graph, X = make_blocks(0.05, 0.01), NOISE + np.eye(10)[BLOCK]
    expected = pdist(embed_on_sphere(X, graph)[::10])
    assert pdist(embed_on_sphere(1e-8 * (X + 5), graph)[::10]) == pytest.approx(expected, abs=1e-3)


def test_the_columns_are_principal_components_in_order():
    points = embed(NOISE, make_blocks(0.05, 0.01), 6, 0, Control()).points
    assert np.corrcoef(points.T) == pytest.approx(np.eye(7), abs=1e-6)
    assert np.all(np.diff(points.var(axis=0)) < 0)


def test_more_triangles_give_a_higher_smoothness():
    few, many = (embed(NO_FEATURES, make_blocks(p, 0.01), 3, 0, Control()) for p in (0.02, 0.5))
    assert 0 < 2 * few.smoothness < many.smoothness
    assert embed(NOISE, None, 3, 0, Control()).smoothness == 0


def test_shrinking_tightens_each_group_around_the_same_mean():
    points = 5 * np.eye(10)[BLOCK] + 0.3 * NOISE
    before, after = project_to_sphere(points, 3), shrink_towards_centers(points, 3, 0)
    for block in range(3):
        old, new = before[block == BLOCK], after[block == BLOCK]
        assert new.mean(axis=0) == pytest.approx(old.mean(axis=0))
        assert 0.3 < new.std(axis=0).sum() / old.std(axis=0).sum() < 0.9


@pytest.mark.parametrize("network", [nx.karate_club_graph(), nx.path_graph(9), nx.wheel_graph(9)])
def test_the_triangle_fraction_agrees_with_counting_common_neighbors(network):
    degree = network.degree
    by_edge = [
        len(set(network[u]) & set(network[v])) / np.sqrt(degree[u] * degree[v])
        for u, v in network.edges
    ]
    found = triangle_fraction(core_graph(adjacency_of(network)), 0)
    assert found == pytest.approx(np.mean(by_edge))
