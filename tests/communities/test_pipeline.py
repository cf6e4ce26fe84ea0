"""Each step that prepares a table, by its formula or by a case that fails without it."""

import networkx as nx
import numpy as np
import pytest
import scipy.sparse as sp
from sklearn.metrics import adjusted_rand_score

from instances import adjacency_of, core_graph, grid, random_graph
from sklearn_ckm import ConnectedCommunities
from sklearn_ckm._communities import edge_weights as ties
from sklearn_ckm._communities import embedding
from sklearn_ckm._communities import memberships as affiliation
from sklearn_ckm._core.control import Control
from sklearn_ckm._core.graph import edge_weights, from_edges

RNG = np.random.default_rng(0)
MAP = core_graph(grid(30, 30))
TRUTH = (np.argwhere(np.ones((30, 30))) >= 15) @ [1, 2]
NOISE = RNG.normal(size=(900, 12))


@pytest.mark.parametrize("weighted", [False, True])
def test_the_embedding_by_its_formula(weighted):
    network = nx.relaxed_caveman_graph(3, 8, 0.2, 0)
    heads, tails = sp.triu(adjacency_of(network), 1).nonzero()
    weights = 0.5 + (heads + tails) % 2 if weighted else np.ones(len(heads))
    graph, A = from_edges(heads, tails, 24, weights), np.zeros((24, 24))
    A[heads, tails] = A[tails, heads] = weights
    degree, is_edge = (A > 0).sum(axis=1), 1.0 * (A > 0)
    triangles = np.mean(((is_edge @ is_edge) / np.sqrt(np.outer(degree, degree)))[heads, tails])
    x = 0.55 * (np.arange(24) // 8) + NOISE[:24, 0]
    found, smoothness = embedding.embed(x[:, None], graph, 30, 0, Control())
    assert smoothness == pytest.approx(0.2 + 1.8 * triangles)

    x = (x - x.mean()) / x.std()
    autocorrelation = x @ (A @ x / A.sum(axis=1)) / 24
    assert 0.005 < autocorrelation < 0.25
    A += np.diag(A.sum(axis=1) / degree)
    contacts = A / np.linalg.norm(A, axis=1, keepdims=True)
    own = np.c_[x * autocorrelation / 0.25, 0.25 * contacts / contacts.var(axis=0).sum() ** 0.25]
    spread = own
    for _ in range(16):
        spread = 0.15 * own + 0.85 * A @ spread / A.sum(axis=1, keepdims=True)
    spread -= spread.mean(axis=0)
    assert found @ found.T == pytest.approx(spread @ spread.T, abs=1e-5)
    assert np.all(np.diff(found.var(axis=0)) < 1e-9)


def test_an_attribute_counts_in_full_from_what_chance_and_triangles_give():
    adjacency = sp.csr_array(grid(30, 30), dtype=float)
    table = 0.2 * (TRUTH[:, None] - 1.5) + NOISE[:, :1]
    lag = (table.T @ (adjacency @ table / adjacency.sum(axis=1)[:, None]) / (table**2).sum()).item()
    found = embedding._weight_by_autocorrelation(table, adjacency, 0.1)
    assert abs(found) == pytest.approx(abs(table) * lag / (5 / np.sqrt(3480) + 0.04))


def test_rows_are_drawn_towards_their_groups_mean():
    table = np.c_[5 * np.eye(2)[TRUTH % 2] + 0.3 * NOISE[:, :2], NOISE[:, 2:6]]
    points = table[:, :3] / np.linalg.norm(table[:, :3], axis=1, keepdims=True)
    means = np.array([points[j == TRUTH % 2].mean(axis=0) for j in (0, 1)])
    expected = 0.7 * points + 0.3 * means[TRUTH % 2]
    assert embedding.drawn_together(table, 2, 0) == pytest.approx(expected)


@pytest.mark.parametrize("weighted", [False, True])
def test_the_strengths_by_dense_em(weighted):
    rng = np.random.default_rng(0)
    heads, tails = sp.triu(random_graph(rng, 30, 90)).nonzero()
    weights = rng.lognormal(size=len(heads)) if weighted else np.ones(len(heads))
    weights, labels, A = weights / weights.mean(), np.arange(30) % 3, np.zeros((30, 30))
    A[heads, tails] = A[tails, heads] = weights
    own, degree = np.eye(3)[labels], A.sum(axis=1)
    counts = 0.2 * (A @ own) * ((A > 0) @ own >= 2) + own * degree[:, None]
    F = counts / np.sqrt(counts.sum(axis=0))
    for _ in range(6):
        explained = F * (A / (F @ F.T + 0.05 * np.outer(degree, degree) / degree.sum()) @ F)
        fitted = explained / np.sqrt(explained.sum(axis=0))
        F = (counts > 0) * (0.75 * fitted + 0.25 * A @ F / degree[:, None])
    expected = 2 * F / (F + (F * own).sum(axis=0) / 10)
    found = affiliation.strengths(from_edges(heads, tails, 30, weights), labels, 3)
    assert found.toarray() == pytest.approx(expected, abs=1e-6)


def weighted_blocks(weights_of, inside=0.3, across=0.05):
    network = nx.planted_partition_graph(3, 50, inside, across, 0)
    heads, tails = sp.triu(adjacency_of(network)).nonzero()
    weights = weights_of(heads // 50 == tails // 50, np.random.default_rng(0))
    return from_edges(heads, tails, 150, weights), sp.csr_array(
        (weights, (heads, tails)), (150, 150)
    )


@pytest.mark.parametrize(
    ("weights_of", "density", "worth"),
    [
        (lambda same, rng: rng.pareto(1, len(same)) + 1, 0.3, 0.7),
        (lambda same, rng: (1 + 20 * same) * rng.lognormal(size=len(same)), 0.3, 0.7),
        (lambda same, rng: (1 + 20 * same) * rng.lognormal(0, 2, len(same)), 1, 30 / 54),
    ],
)
def test_heavy_tails_are_tempered_by_what_the_triangles_say(weights_of, density, worth):
    graph = weighted_blocks(weights_of, density)[0]
    weights = ties.tempered(graph).weights
    assert weights.mean() == pytest.approx(1)
    assert worth - 0.01 <= 1 / np.mean(weights**2) < worth + 0.3 * (1 - worth)
    assert np.corrcoef(np.log(weights), np.log(graph.weights))[0, 1] == pytest.approx(1)


def test_mild_weights_are_only_scaled():
    graph = weighted_blocks(lambda same, rng: 1 + rng.random(len(same)))[0]
    assert ties.tempered(graph).weights == pytest.approx(graph.weights / graph.weights.mean())


def test_weights_find_what_the_edges_alone_hide_in_any_unit():
    network = weighted_blocks(lambda same, rng: (1 + 4 * same) * rng.random(len(same)), 0.5, 0.5)[1]
    model = ConnectedCommunities(3, use_edge_weights=True, effort=0.1, random_state=0)
    labels = model.fit_predict(None, network)
    strengths = model.membership_strengths_
    assert adjusted_rand_score(np.arange(150) // 50, labels) > 0.95
    assert model.connectivity_.max() == network.max()
    for unit in (1e-30, 3e7):
        assert (model.fit(None, unit * network).membership_strengths_ != strengths).nnz == 0
    plain = model.set_params(use_edge_weights=False).fit_predict(None, network > 0)
    assert adjusted_rand_score(np.arange(150) // 50, plain) < 0.1


def test_heavy_tails_that_mean_nothing_do_no_harm():
    network = weighted_blocks(lambda same, rng: rng.pareto(0.8, len(same)) + 1)[1]
    model = ConnectedCommunities(3, use_edge_weights=True, effort=0.1, random_state=0)
    assert adjusted_rand_score(np.arange(150) // 50, model.fit_predict(None, network)) > 0.97


def test_the_partition_pays_for_tempered_weights():
    network = weighted_blocks(lambda same, rng: rng.pareto(1, len(same)) + 1)
    model = ConnectedCommunities(3, use_edge_weights=True, effort=0.1).fit(None, network[1])
    heads, tails = network[1].nonzero()
    cut = edge_weights(ties.tempered(network[0])) @ (model.labels_[heads] != model.labels_[tails])
    inner = model.clusterer_
    assert inner.objective_ == pytest.approx(inner.inertia_ + inner.edge_price_ * cut)


@pytest.mark.parametrize("form", [nx.Graph, nx.to_scipy_sparse_array])
def test_negative_weights_are_refused_with_a_remedy(form):
    network = nx.karate_club_graph()
    network[0][1]["weight"] = -1
    with pytest.raises(ValueError, match=r"negative.*(remove those|keep the positive) edges"):
        ConnectedCommunities(2, use_edge_weights=True).fit(None, form(network))
