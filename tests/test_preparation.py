"""Each step that prepares a table, by its formula or by a case that fails without it."""

import networkx as nx
import numpy as np
import pytest
import scipy.sparse as sp
from sklearn.metrics import adjusted_rand_score

from instances import adjacency_of, core_graph, grid, random_graph
from sklearn_ckm import ConnectedCommunities
from sklearn_ckm._core.control import Control
from sklearn_ckm._core.graph import arcs, edge_weights, from_edges
from sklearn_ckm._core.problem import Problem
from sklearn_ckm._core.space import SQEUCLIDEAN, vector_space
from sklearn_ckm._preparation import (
    affiliation,
    averaging,
    distance,
    embedding,
    regions,
    ties,
)
from sklearn_ckm._preparation.positions import hop_positions
from sklearn_ckm._preparation.pricing import by_contrast
from sklearn_ckm._preparation.reduction import narrowed
from sklearn_ckm._preparation.types import group_regions

RNG = np.random.default_rng(0)
MAP = core_graph(grid(30, 30))
TRUTH = (np.argwhere(np.ones((30, 30))) >= 15) @ [1, 2]
NOISE = RNG.normal(size=(900, 12))


def separation(table, labels=TRUTH):
    """The variance between the groups over that within them."""
    within = np.mean([table[labels == j].var(axis=0).sum() for j in set(labels)])
    return table.var(axis=0).sum() / within - 1


def prepared(table):
    return regions.prepare(table, MAP, 4, Control(), standardize=False)


@pytest.mark.parametrize(
    ("step", "stand_in", "table"),
    [
        ("average", lambda table, *_: table, TRUTH[:, None] + NOISE[:, :1]),
        (
            "whitening_axes",
            lambda total, _: np.eye(len(total)),
            np.eye(4)[TRUTH] + 0.3 * NOISE[:, :4] + 5 * NOISE[:, 4:5],
        ),
        ("mixture_axes", lambda *_: None, 3 * np.eye(4)[TRUTH] + NOISE[:, :4] * [0.1, 1, 1, 1]),
        (
            "_draw_in_far_rows",
            lambda *_: None,
            TRUTH[:, None] + 0.1 * NOISE[:, :2] + 100 * (np.arange(900) % 99 == 0)[:, None],
        ),
    ],
)
def test_regions_stand_out_less_without_a_step(step, stand_in, table, monkeypatch):
    whole = separation(prepared(table))
    monkeypatch.setattr(regions, step, stand_in)
    assert separation(prepared(table)) < 0.8 * whole


@pytest.mark.parametrize(("noise", "steps"), [(0.3, 1), (3, 3)])
def test_noisy_rows_are_averaged_more_often(noise, steps, capsys):
    table = TRUTH[:, None] + noise * NOISE[:, :2]
    regions.prepare(table, MAP, 4, Control(verbose=2), standardize=False)
    assert capsys.readouterr().out.count("averaging") == steps


def test_axes_without_signal_count_little():
    table = np.c_[3 * (TRUTH > 1) + NOISE[:, 0], NOISE[:, 1:]]
    variances = np.linalg.eigvalsh(np.cov(prepared(table).T))
    assert variances[:-1].sum() < 0.03 * variances[-1]


def test_far_rows_are_drawn_in_by_the_formula():
    table = np.c_[[1.0, 2, 3, 4, 8]]
    regions._draw_in_far_rows(table, Control())
    offsets = np.array([-2, -1, 0, 1, 5])
    assert table[:, 0] == pytest.approx(offsets / np.sqrt(1 + offsets**2 / 6.2))


def test_the_noise_is_half_the_covariance_of_neighbours_differences():
    table = NOISE[:, :3] * [1, 2, 3] + np.c_[TRUTH, TRUTH, 0 * TRUTH]
    steps, spread = np.subtract(*table[np.array(arcs(MAP))]), distance.covariances(table, MAP)
    assert spread.noise == pytest.approx(steps.T @ steps / len(steps) / 2)
    assert spread.total == pytest.approx(np.cov(table.T, bias=True))
    share = 1 - np.diag(spread.noise) / table.var(axis=0)
    assert spread.signal(np.eye(3)) == pytest.approx(share.clip(0.01))
    axes = distance.whitening_axes(*spread)
    shrunk = 0.9 * spread.noise + 0.1 * np.trace(spread.noise) / 3 * np.eye(3)
    assert axes.T @ shrunk @ axes == pytest.approx(np.eye(3))
    table[0] = 1e6
    assert distance.covariances(table, MAP).noise == pytest.approx(spread.noise, abs=1)


def test_the_share_of_signal_is_at_most_one_where_rounding_leaves_no_variance():
    spread = distance.Covariances(np.zeros((1, 1)), np.full((1, 1), -1e-40))
    assert spread.signal(np.eye(1)).tolist() == [1]


def test_a_typical_square_ignores_a_far_row_and_a_far_patch():
    heads, tails = arcs(MAP)
    values = NOISE[:, 0].copy()
    plain = averaging.typical_square((values[heads] - values[tails]) ** 2, MAP)
    assert plain == pytest.approx(np.mean((values[heads] - values[tails]) ** 2))
    values[[100, 400, 401]] = 1e4
    assert plain < averaging.typical_square((values[heads] - values[tails]) ** 2, MAP) < 1.3 * plain


def test_a_border_is_priced_by_its_contrast():
    table, weights = np.c_[[0.0, 1, 5, 5.5]], np.array([1.0, 1, 2, 2, 3, 3])
    space, path = vector_space(SQEUCLIDEAN, table), core_graph(grid(1, 4))
    border, unit = by_contrast(
        Problem(space, path, np.full(4, 7.0), 2, False), weights, 2, Control()
    )
    squares = np.repeat([1, 16, 0.25], 2)
    assert border == pytest.approx(weights / (1 + squares / (2 * squares.mean())))
    # Merging the two regions, of two rows each, would lose 7 times their means' squared distance.
    assert unit == pytest.approx(0.2 * 7 * 4.75**2 / border[2], rel=1e-4)


def test_hops_place_the_rows_of_a_path():
    assert hop_positions(core_graph(grid(1, 5)))[:, :3].T.tolist() == [
        [0, 1, 2, 3, 4],
        [4, 3, 2, 1, 0],
        [2, 1, 0, 1, 2],
    ]


def test_a_small_far_region_takes_no_type():
    means, sizes = np.array([[-1.0], [-1.1], [1], [1.1], [30]]), [50, 50, 50, 50, 2]
    labels = np.repeat(np.arange(5), sizes)
    types = group_regions(means[labels], labels, 2, 0)
    assert types[0] == types[1] != types[2] == types[3] == types[4]


@pytest.mark.parametrize("form", [np.asarray, sp.csr_array])
@pytest.mark.parametrize("density", [0.2, 1])
def test_a_wide_table_keeps_the_distances_along_its_leading_axes(form, density):
    table = 7 * NOISE[:50, :3] @ (NOISE[:3] * (np.arange(12) < 12 * density))
    narrow = narrowed(form(table), 3, 0)
    assert narrow.shape == (50, 3)
    table -= table.mean(axis=0)
    assert narrow @ narrow.T == pytest.approx(table @ table.T)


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
    found = embedding._weighed_by_neighbours(table, adjacency, 0.1)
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
        (lambda same, rng: rng.pareto(1, len(same)) + 1, 0.3, 0.97),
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
