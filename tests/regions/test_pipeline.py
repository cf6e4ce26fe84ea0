"""Each step that prepares a table, by its formula or by a case that fails without it."""

import numpy as np
import pytest
import scipy.sparse as sp

from instances import core_graph, grid
from sklearn_ckm._core.control import Control
from sklearn_ckm._core.graph import arcs
from sklearn_ckm._core.reduction import narrowed
from sklearn_ckm._regions import averaging
from sklearn_ckm._regions import features as regions
from sklearn_ckm._regions import metric as distance
from sklearn_ckm._regions.edge_weights import weigh_by_contrast
from sklearn_ckm._regions.positions import hop_positions
from sklearn_ckm._regions.types import group_regions

RNG = np.random.default_rng(0)
MAP = core_graph(grid(30, 30))
TRUTH = (np.argwhere(np.ones((30, 30))) >= 15) @ [1, 2]
NOISE = RNG.normal(size=(900, 12))


def separation(table, labels=TRUTH):
    """The variance between the groups over that within them."""
    within = np.mean([table[labels == j].var(axis=0).sum() for j in set(labels)])
    return table.var(axis=0).sum() / within - 1


def prepared(table):
    return regions.prepare(table - table.mean(axis=0), MAP, 4, Control())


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
    regions.prepare(table, MAP, 4, Control(verbose=2))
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


def test_the_noise_is_half_the_covariance_of_neighbors_differences():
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


def test_a_sharp_border_is_cheaper_to_cut():
    path = core_graph(grid(1, 4))
    weights = weigh_by_contrast(path, np.c_[[0.0, 1, 5, 5.5]], Control()).weights[::2]
    assert weights[1] < weights[0] < weights[2]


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
