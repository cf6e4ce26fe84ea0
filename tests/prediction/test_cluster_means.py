"""The distance from a new sample to the clusters' means."""

import numpy as np
import pytest
import scipy.sparse as sp
from sklearn.metrics import pairwise_distances_argmin
from sklearn.preprocessing import scale

from sklearn_ckm._prediction.cluster_means import fit_cluster_means

LABELS = np.arange(300) % 3


def make_samples(n_features, seed=0):
    rng = np.random.default_rng(seed)
    return rng.normal(size=(300, n_features)) + np.eye(3, n_features)[LABELS]


def nearest(X, new=None, *, weight=1.0, standardize=False):
    means = fit_cluster_means(X, LABELS, weight * np.ones(300), standardize=standardize)
    return means.squared_distances(X if new is None else new).argmin(axis=1)


def test_noise_that_the_features_share_does_not_hide_the_clusters():
    rng = np.random.default_rng(0)
    X = rng.normal(0, 0.1, (300, 2)) + np.outer(LABELS, (1, 0)) + rng.normal(0, 2, (300, 1))
    means = [X[j == LABELS].mean(axis=0) for j in range(3)]
    assert np.mean(pairwise_distances_argmin(X, means) == LABELS) < 0.6
    assert np.mean(nearest(X) == LABELS) > 0.9


@pytest.mark.parametrize("standardize", [False, True])
def test_wide_data_takes_the_euclidean_nearest_mean(standardize):
    X = make_samples(200) * np.geomspace(1, 30, 200)
    scaled = scale(X) if standardize else X
    expected = pairwise_distances_argmin(scaled, [scaled[j == LABELS].mean(0) for j in range(3)])
    assert np.array_equal(nearest(X, standardize=standardize), expected)


@pytest.mark.parametrize("n_features", [4, 200])
def test_the_result_does_not_depend_on_storage_units_or_constant_features(n_features):
    X, new = make_samples(n_features), make_samples(n_features, seed=1)
    X[:, -1] = new[:, -1] = 0.1
    expected = nearest(X, new)
    assert np.array_equal(nearest(sp.csr_matrix(X), sp.csr_matrix(new)), expected)
    assert np.array_equal(nearest(sp.csr_array(X), new), expected)
    for unit in (1e-200, 1e200):
        assert np.array_equal(nearest(unit * X, unit * new), expected)
    units = np.geomspace(1e-3, 1e3, n_features)
    rescaled = nearest(units * X, units * new, standardize=True)
    assert np.array_equal(rescaled, nearest(X, new, standardize=True))


def test_weights_move_the_means():
    X = np.where(np.arange(300) < 150, 0.0, 10 * LABELS + 10)[:, None]
    assert nearest(X, np.array([[12.0]]))[0] == 1
    assert nearest(X, np.array([[12.0]]), weight=X[:, 0] > 0)[0] == 0
