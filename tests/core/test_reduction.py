"""Reducing the number of features."""

import numpy as np
import pytest
import scipy.sparse as sp

from sklearn_ckm._core.reduction import center_and_reduce


@pytest.mark.parametrize("form", [np.asarray, sp.csr_array])
@pytest.mark.parametrize("density", [0.2, 1])
def test_a_wide_table_of_low_rank_keeps_its_distances(form, density):
    rng = np.random.default_rng(0)
    X = 7 * rng.normal(size=(50, 3)) @ (rng.normal(size=(3, 12)) * (np.arange(12) < 12 * density))
    reduced = center_and_reduce(form(X), 3, 0)
    assert reduced.shape == (50, 3)
    X -= X.mean(axis=0)
    assert reduced @ reduced.T == pytest.approx(X @ X.T)


@pytest.mark.parametrize("rank", [0, 3, 5])
def test_a_sparse_table_with_more_features_than_samples_keeps_its_distances(rank):
    rng = np.random.default_rng(0)
    X = rng.normal(size=(40, rank)) @ (rng.normal(size=(rank, 900)) * (rng.random(900) < 0.1))
    reduced = center_and_reduce(sp.csr_array(X), 5, 0)
    assert reduced.shape == (40, 5)
    X -= X.mean(axis=0)
    assert reduced @ reduced.T == pytest.approx(X @ X.T)
