"""How `ConnectedCommunities` transforms and uses edge weights."""

import networkx as nx
import numpy as np
import pytest
import scipy.sparse as sp
from sklearn.metrics import adjusted_rand_score

from instances import adjacency_of
from sklearn_ckm import ConnectedCommunities
from sklearn_ckm._communities.edge_weights import transform_edge_weights
from sklearn_ckm._core.graph import edge_weights, from_edges

BLOCK = np.arange(150) // 50


def weighted_blocks(draw_weights, p_inside=0.3, p_between=0.05):
    """Return a network of three blocks, as an upper triangular matrix.

    ``draw_weights(is_inside, rng)`` returns a weight for each edge.
    """
    network = nx.planted_partition_graph(3, 50, p_inside, p_between, 0)
    heads, tails = sp.triu(adjacency_of(network)).nonzero()
    weights = draw_weights(BLOCK[heads] == BLOCK[tails], np.random.default_rng(0))
    return sp.csr_array((weights, (heads, tails)), (150, 150))


def as_graph(matrix):
    return from_edges(*matrix.nonzero(), 150, matrix.data)


def heavy_tailed(is_inside, rng):
    return rng.pareto(0.8, len(is_inside)) + 1


def make_model():
    return ConnectedCommunities(3, use_edge_weights=True, effort=0.1, random_state=0)


def test_heavy_tails_are_evened_out_by_a_power():
    graph = as_graph(weighted_blocks(heavy_tailed))
    weights = transform_edge_weights(graph).weights
    assert weights.mean() == pytest.approx(1)
    assert graph.weights.max() / graph.weights.mean() > 100
    assert 2 < weights.max() < 20
    assert np.corrcoef(np.log(weights), np.log(graph.weights))[0, 1] == pytest.approx(1)


def test_a_dense_network_keeps_more_uneven_weights_than_a_sparse_one():
    sparse, dense = (as_graph(weighted_blocks(heavy_tailed, p, p)) for p in (0.1, 1))
    assert (
        transform_edge_weights(dense).weights.std()
        > 2 * transform_edge_weights(sparse).weights.std()
    )


def test_mildly_uneven_weights_are_only_scaled():
    graph = as_graph(weighted_blocks(lambda is_inside, rng: 1 + rng.random(len(is_inside))))
    expected = graph.weights / graph.weights.mean()
    assert transform_edge_weights(graph).weights == pytest.approx(expected)


def test_weights_in_any_unit_reveal_communities_that_the_edges_alone_do_not():
    network = weighted_blocks(
        lambda is_inside, rng: np.where(is_inside, 5, 1) * rng.random(len(is_inside)), 0.5, 0.5
    )
    model = make_model()
    assert adjusted_rand_score(BLOCK, model.fit_predict(None, network)) > 0.95
    assert model.connectivity_.max() == network.max()
    strengths = model.membership_strengths_
    for unit in (1e-30, 3e7):
        assert (model.fit(None, unit * network).membership_strengths_ != strengths).nnz == 0
    unweighted = model.set_params(use_edge_weights=False).fit_predict(None, network > 0)
    assert adjusted_rand_score(BLOCK, unweighted) < 0.1


def test_heavy_tailed_weights_that_are_only_noise_do_not_hide_the_communities():
    labels = make_model().fit_predict(None, weighted_blocks(heavy_tailed))
    assert adjusted_rand_score(BLOCK, labels) > 0.97


def test_the_penalty_on_cut_edges_uses_the_transformed_weights():
    network = weighted_blocks(heavy_tailed)
    model = make_model().fit(None, network)
    heads, tails = network.nonzero()
    weights = edge_weights(transform_edge_weights(as_graph(network)))
    cut = weights @ (model.labels_[heads] != model.labels_[tails])
    inner = model.clusterer_
    assert inner.objective_ == pytest.approx(inner.inertia_ + inner.edge_price_ * cut)


@pytest.mark.parametrize("convert", [nx.Graph, nx.to_scipy_sparse_array])
def test_negative_weights_are_refused_with_a_remedy(convert):
    network = nx.karate_club_graph()
    network[0][1]["weight"] = -1
    with pytest.raises(ValueError, match=r"negative.*(remove those|keep the positive) edges"):
        ConnectedCommunities(2, use_edge_weights=True).fit(None, convert(network))
