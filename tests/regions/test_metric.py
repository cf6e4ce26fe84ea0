"""The learned distance recovers planted noise and planted signal."""

import numpy as np
import pytest

from sklearn_ckm._regions import metric

from .quadrants import GRAPH, NOISE, TRUTH

# Correlated noise in three features, of which only the first differs between the regions.
MIXING = np.array([[1, 0.5, 0], [0, 1, 1], [0, 0, 1.5]])
X = NOISE[:, :3] @ MIXING + np.outer(2 * (TRUTH > 1), [1, 0, 0])


def test_the_noise_covariance_is_that_of_the_planted_noise():
    estimate = metric.estimate_covariances(X, GRAPH)
    assert estimate.noise == pytest.approx(MIXING.T @ MIXING, abs=0.25)
    assert estimate.total == pytest.approx(np.cov(X.T, bias=True))


def test_an_outlier_hardly_changes_the_covariances():
    clean, spoiled = (
        metric.estimate_covariances(table, GRAPH) for table in (X, np.r_[[[1e6] * 3], X[1:]])
    )
    assert spoiled.noise == pytest.approx(clean.noise, abs=0.2)
    assert spoiled.total == pytest.approx(clean.total, abs=0.2)


def test_the_signal_is_the_fraction_of_the_variance_between_regions():
    assert metric.estimate_covariances(X, GRAPH).signal(np.eye(3)) == pytest.approx(
        [0.5, 0, 0], abs=0.06
    )


def test_the_signal_is_at_most_one_where_rounding_leaves_no_variance():
    estimate = metric.Covariances(np.zeros((1, 1)), np.full((1, 1), -1e-40))
    assert estimate.signal(np.eye(1)).tolist() == [1]


def test_the_axes_equalize_the_noise_and_put_the_signal_last():
    estimate = metric.estimate_covariances(X, GRAPH)
    axes = metric.whitening_axes(*estimate)
    assert np.cov((NOISE[:, :3] @ MIXING @ axes).T) == pytest.approx(np.eye(3), abs=0.25)
    assert (estimate.signal(axes) > 0.3).tolist() == [False, False, True]


def test_a_direction_without_noise_is_not_stretched_without_bound():
    axes = metric.whitening_axes(np.eye(2), np.diag([1.0, 0.0]))
    lengths = np.linalg.norm(axes, axis=0)
    assert 2 < lengths.max() / lengths.min() < 10
