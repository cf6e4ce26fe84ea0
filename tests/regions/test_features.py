"""Each step that prepares the table makes planted regions stand out more."""

import numpy as np
import pytest
import scipy.sparse as sp

from sklearn_ckm._core.control import Control
from sklearn_ckm._regions import features

from .quadrants import GRAPH, NOISE, TRUTH, separation


def prepare(X, verbose=0):
    table = features.scale_features(X, standardize=False)
    return features.prepare_features(table, GRAPH, 4, Control(verbose=verbose))


@pytest.mark.parametrize(
    ("step", "replacement", "X"),
    [
        ("average_with_neighbors", lambda table, *_: table, TRUTH[:, None] + NOISE[:, :1]),
        (
            "whitening_axes",
            lambda total, _: np.eye(len(total)),
            np.eye(4)[TRUTH] + 0.3 * NOISE[:, :4] + 5 * NOISE[:, 4:5],
        ),
        ("mixture_axes", lambda *_: None, 3 * np.eye(4)[TRUTH] + NOISE[:, :4] * [0.1, 1, 1, 1]),
        (
            "_shrink_outliers",
            lambda *_: None,
            TRUTH[:, None] + 0.1 * NOISE[:, :2] + 100 * (np.arange(900) % 99 == 0)[:, None],
        ),
    ],
)
def test_regions_stand_out_less_without_a_step(step, replacement, X, monkeypatch):
    with_all_steps = separation(prepare(X))
    monkeypatch.setattr(features, step, replacement)
    assert separation(prepare(X)) < 0.8 * with_all_steps


@pytest.mark.parametrize(("noise", "n_steps"), [(0.3, 1), (3, 3)])
def test_noisy_samples_are_averaged_more_often(noise, n_steps, capsys):
    prepare(TRUTH[:, None] + noise * NOISE[:, :2], verbose=2)
    assert capsys.readouterr().out.count("averaging") == n_steps


def test_axes_without_signal_get_little_weight():
    X = np.c_[3 * (TRUTH > 1) + NOISE[:, 0], NOISE[:, 1:]]
    variances = np.linalg.eigvalsh(np.cov(prepare(X).T))
    assert variances[:-1].sum() < 0.03 * variances[-1]


def test_shrinking_keeps_the_order_and_barely_moves_central_samples():
    before = np.r_[np.linspace(-1, 1, 201), 8, 12][:, None]
    after = before.copy()
    features._shrink_outliers(after, Control())
    assert (np.diff(after[:, 0]) > 0).all()
    assert after[110] - after[90] == pytest.approx(before[110] - before[90], rel=0.02)
    assert after.max() < 2


@pytest.mark.parametrize("form", [np.asarray, sp.csr_array])
@pytest.mark.parametrize("n_constant", [1, 70])
def test_standardizing_removes_the_units_of_the_features(form, n_constant):
    X = np.c_[NOISE[:, :3] * [1e-6, 1, 1e6], np.zeros((900, n_constant))]
    table = features.scale_features(form(X), standardize=True)
    assert table.var(axis=0).sum() == pytest.approx(3)
    assert np.linalg.eigvalsh(np.cov(table.T))[-3:] == pytest.approx(1, abs=0.15)


def test_the_scaled_table_is_left_as_it_was():
    # "auto" and n_types go on to use it.
    table = features.scale_features(TRUTH[:, None] + NOISE[:, :2], standardize=False)
    before = table.copy()
    features.prepare_features(table, GRAPH, 4, Control(max_time=0))
    assert np.array_equal(table, before)
