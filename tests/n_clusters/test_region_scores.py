"""The number of regions that "auto" finds in planted data. Any unexpected warning fails a test."""

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter
from scipy.signal import lfilter
from sklearn.exceptions import ConvergenceWarning
from sklearn.metrics import adjusted_rand_score

from instances import grid
from sklearn_ckm import ConnectedRegions
from sklearn_ckm.datasets import make_connected_blobs

SERIES, MAP = grid(1, 1200), grid(40, 40)
CELLS = np.argwhere(np.ones((40, 40)))


def fit_auto(X, graph, **params):
    """Fit with "auto", and check that the number with the highest score was chosen."""
    model = ConnectedRegions("auto", effort=0.2, random_state=0, **params).fit(X, graph)
    scores = model.n_clusters_scores_
    assert list(scores) == sorted(scores)
    assert max(scores, key=scores.get) == model.n_clusters_
    return model


def series_noise(correlation, n_features=3):
    """Return autoregressive noise of variance 1 with the given correlation between neighbors."""
    innovations = np.random.default_rng(0).normal(size=(1200, n_features))
    return lfilter([np.sqrt(1 - correlation**2)], [1, -correlation], innovations, axis=0)


def map_noise(blur, n_features=3):
    """Return noise of variance 1 on `MAP`, blurred by a Gaussian that is `blur` cells wide."""
    white = np.random.default_rng(0).normal(size=(40, 40, n_features))
    noise = gaussian_filter(white, (blur, blur, 0), mode="wrap").reshape(1600, -1)
    return noise / noise.std()


def test_planted_regions_are_counted():
    is_right = []
    for k in range(2, 14):
        X, graph, _ = make_connected_blobs(600, 5, n_clusters=k, cluster_std=4, random_state=k)
        is_right.append(fit_auto(X, graph).n_clusters_ == k)
    assert np.mean(is_right) >= 0.75
    assert ConnectedRegions(5, effort=0).fit(X, graph).n_clusters_scores_ is None


@pytest.mark.parametrize(("noise", "tolerance"), [(0, 0), (0.3, 1)])
def test_many_regions_are_counted(noise, tolerance):
    tile = np.argwhere(np.ones((42, 42))) // 6 @ [7, 1]
    rng = np.random.default_rng(0)
    X = rng.normal(size=(49, 6))[tile] + noise * rng.normal(size=(42**2, 6))
    assert abs(fit_auto(X, grid(42, 42)).n_clusters_ - 49) <= tolerance


@pytest.mark.parametrize("n_features", [1, 3, 20])
@pytest.mark.parametrize("distribution", ["normal", "standard_cauchy", "poisson"])
def test_independent_noise_is_one_region(distribution, n_features):
    graph = make_connected_blobs(400, 4, n_clusters=5, random_state=0)[1]
    noise = getattr(np.random.default_rng(0), distribution)(size=(400, n_features))
    assert fit_auto(noise, graph).n_clusters_ == 1


@pytest.mark.parametrize("n_features", [1, 3])
@pytest.mark.parametrize(
    ("make_noise", "strength", "graph"),
    [
        (series_noise, 0.2, SERIES),
        (series_noise, 0.85, SERIES),
        (map_noise, 0.5, MAP),
        (map_noise, 1.5, MAP),
    ],
)
def test_correlated_noise_is_one_region_with_a_warning(make_noise, strength, graph, n_features):
    with pytest.warns(ConvergenceWarning, match="stands out.*correlated noise") as caught:
        assert fit_auto(make_noise(strength, n_features), graph).n_clusters_ == 1
    assert [warning.filename for warning in caught] == [__file__]


@pytest.mark.parametrize(
    ("X", "graph"),
    [
        (series_noise(0.98), SERIES),
        (series_noise(0.9)[:300, :1], grid(1, 300)),
        (map_noise(3), MAP),
    ],
)
def test_noise_that_changes_slowly_gives_a_warning(X, graph):
    with pytest.warns(ConvergenceWarning, match="no number of regions that stands out") as caught:
        fit_auto(X, graph)
    assert len(caught) == 1


@pytest.mark.parametrize("k", [4, 60])
def test_steps_are_counted_in_correlated_noise(k):
    truth = np.arange(1200) * k // 1200
    model = fit_auto(series_noise(0.5) + 4 * (truth % 2)[:, None], SERIES)
    assert abs(model.n_clusters_ - k) <= k // 20
    assert adjusted_rand_score(truth, model.labels_) > 0.9


@pytest.mark.parametrize(("length", "correlation"), [(2, 0), (10, 0), (10, 0.5)])
def test_a_short_extreme_step_is_a_region(length, correlation):
    X = series_noise(correlation)
    X[500 : 500 + length, 0] += 50
    changes = np.flatnonzero(np.diff(fit_auto(X, SERIES).labels_)) + 1
    assert changes.tolist() == [500, 500 + length]


@pytest.mark.parametrize("n_samples", [60, 400])
def test_an_extreme_step_of_two_samples_is_found_in_a_short_series(n_samples):
    X = series_noise(0)[:n_samples]
    X[30:32, 0] -= 50
    changes = np.flatnonzero(np.diff(fit_auto(X, grid(1, n_samples)).labels_)) + 1
    assert changes.tolist() == [30, 32]


@pytest.mark.parametrize("blur", [0, 1])
def test_a_small_extreme_patch_is_a_region(blur):
    is_in_patch = (np.abs(CELLS - [10, 25]) <= 1).all(axis=1)
    X = map_noise(blur) - 50 * is_in_patch[:, None]
    assert adjusted_rand_score(is_in_patch, fit_auto(X, MAP).labels_) == 1


def test_a_smooth_field_gets_a_few_regions_in_any_unit():
    field = np.sin(CELLS / 9) + 0.1 * np.random.default_rng(0).normal(size=CELLS.shape)
    scores = fit_auto(field, MAP).n_clusters_scores_
    assert 4 <= max(scores, key=scores.get) <= 12
    assert fit_auto(1024 * field, MAP).n_clusters_scores_ == pytest.approx(scores)


def test_a_long_wave_has_no_number_that_stands_out():
    """Each of its 60 half-periods is as good a region as any other."""
    wave = np.sin(np.linspace(0, 60 * np.pi, 3000))[:, None]
    with pytest.warns(ConvergenceWarning, match="no number of regions that stands out"):
        fit_auto(wave, grid(1, 3000))


def test_more_regions_than_the_scan_tries_give_a_warning():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(110, 6)).repeat(10, axis=0) + 0.1 * rng.normal(size=(1100, 6))
    with pytest.warns(ConvergenceWarning, match="tries at most|stands out"):
        assert fit_auto(X, grid(1, 1100)).n_clusters_ > 60


def test_running_out_of_time_gives_a_warning():
    X, graph, _ = make_connected_blobs(400, 4, n_clusters=5, random_state=0)
    with pytest.warns(ConvergenceWarning, match="max_time ran out.*numbers of regions"):
        fit_auto(X, graph, max_time=1e-9)
    assert fit_auto(X, graph, max_time=1e4).n_clusters_ == 5
