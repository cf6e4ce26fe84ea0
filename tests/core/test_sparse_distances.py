"""Distances between sparse samples whose numbers of nonzeros differ widely."""

import numpy as np
import pytest
import scipy.sparse as sp
from scipy.spatial.distance import cdist

from sklearn_ckm._core.space import CITYBLOCK, EUCLIDEAN, SQEUCLIDEAN, distance_block, vector_space


@pytest.mark.parametrize(
    ("kind", "metric"),
    [(EUCLIDEAN, "euclidean"), (SQEUCLIDEAN, "sqeuclidean"), (CITYBLOCK, "cityblock")],
)
def test_distances_between_long_short_and_empty_rows_are_accurate(kind, metric):
    rng = np.random.default_rng(0)
    X = np.zeros((120, 2000))
    for row, n_nonzeros in zip(X, [2000, 700, 100, 0, *rng.integers(6, size=116)], strict=True):
        row[rng.choice(2000, n_nonzeros, replace=False)] = rng.normal(size=n_nonzeros)
    X[4, [0, -1]] = 1
    # A long row that almost equals a short one. Subtracting from its total would leave no digits.
    X[5, 7] = 1e6
    X[6] = X[5] + 1e-9 * X[2]
    space = vector_space(kind, sp.csr_array(X))
    assert len(space.data) > 0  # it is stored in sparse form

    distances = distance_block(space, np.arange(120), np.arange(120))
    np.testing.assert_allclose(distances, cdist(X, X, metric), rtol=1e-10)
    assert np.array_equal(distances, distances.T)
