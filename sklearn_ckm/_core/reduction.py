"""Ways to make data smaller, which the regions and the communities share.

They are truncated SVD for the features, subsampling for the samples and edges, and k-means.
"""

from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.linalg import lu, qr
from sklearn.cluster import KMeans
from sklearn.utils.extmath import randomized_svd

from .graph import Graph, edges
from .jit import Floats, Ints
from .merging import group_means
from .space import check_magnitude

# The default size of a subsample. It is enough to estimate the means and axes of a table.
_SUBSAMPLE_SIZE = 10_000

# Above this many samples, the SVD takes fewer iterations and spare vectors, which saves seconds.
_MAX_SAMPLES_FOR_PRECISE_SVD = 10_000

# In `_project_wide_matrix`, a squared singular value below this fraction of the largest is rounding
# error, and counts as 0.
_MIN_RELATIVE_EIGENVALUE = 1e-14

# k-means rounds its points to this many decimals of the largest value, so that points that differ
# only by rounding error count as equal.
_DECIMALS = 6


def _project_wide_matrix(
    matrix: Any, count: int, seed: int, n_iter: int, n_oversamples: int
) -> Floats:
    """Do what `project_by_svd` does, by subspace iteration on ``matrix @ matrix.T``.

    Unlike `randomized_svd`, this factorizes no dense array with a row for each feature. For a
    sparse matrix, the time then depends on the nonzeros, and hardly on the number of features.
    """
    n = matrix.shape[0]
    basis = np.random.default_rng(seed).normal(size=(n, min(n, count + n_oversamples)))
    for _ in range(n_iter):
        basis = lu(matrix @ (matrix.T @ basis), permute_l=True, check_finite=False)[0]
    basis = qr(basis, mode="economic", check_finite=False)[0]
    images = matrix @ (matrix.T @ basis)
    eigenvalues, vectors = np.linalg.eigh(basis.T @ images)
    eigenvalues, vectors = eigenvalues[::-1][:count], vectors[:, ::-1][:, :count]
    eigenvalues[eigenvalues <= _MIN_RELATIVE_EIGENVALUE * eigenvalues[0]] = np.inf
    # The right singular vectors are ``matrix.T @ basis @ vectors`` over the singular values.
    return images @ (vectors / np.sqrt(eigenvalues))


def project_by_svd(matrix: Any, count: int, seed: int) -> Floats:
    """Project the rows of `matrix` on its `count` leading singular vectors, by randomized SVD."""
    if matrix.shape[0] <= _MAX_SAMPLES_FOR_PRECISE_SVD:
        options = {"n_iter": 3, "n_oversamples": 10}
    else:
        options = {"n_iter": 2, "n_oversamples": 3}
    if sp.issparse(matrix) and matrix.shape[1] > matrix.shape[0]:
        return _project_wide_matrix(matrix, count, seed, **options)
    left_vectors, singular_values, _ = randomized_svd(
        matrix, min(count, *matrix.shape), random_state=seed, **options
    )
    return left_vectors * singular_values


def center_and_reduce(X: Any, max_features: int, seed: int) -> Floats:
    """Return X as a new dense table with a mean of 0 and at most `max_features` columns.

    A wide X that is mostly zeros is reduced in sparse form, before it is centered. That depends on
    its fraction of zeros and not on its type, so a dense and a sparse X give the same result.
    """
    if X.shape[1] > max_features:
        n_nonzero = X.count_nonzero() if sp.issparse(X) else np.count_nonzero(X)
        if n_nonzero < X.shape[0] * X.shape[1] / 2:
            X = sp.csr_array(X, copy=True)
            X.sum_duplicates()
            X.eliminate_zeros()
            magnitude = abs(X).max()
            X = project_by_svd(X / (magnitude or 1), max_features, seed) * magnitude
    X = np.ascontiguousarray(X.toarray() if sp.issparse(X) else X)
    check_magnitude(X)
    # Subtracting a sample first leaves a constant feature at exactly 0.
    X = X - X[0]
    X -= X.mean(axis=0)
    return X if X.shape[1] <= max_features else project_by_svd(X, max_features, seed)


def subsample_indices(n: int, seed: int, max_size: int = _SUBSAMPLE_SIZE) -> Ints:
    """Draw up to `max_size` distinct numbers from ``range(n)``, and return them in order."""
    return np.sort(np.random.default_rng(seed).choice(n, min(max_size, n), replace=False))


def subsample_edges(graph: Graph, seed: int, max_size: int) -> tuple[Ints, Ints]:
    """Draw up to `max_size` distinct edges of `graph`, and return their two ends."""
    heads, tails = edges(graph)
    chosen = subsample_indices(len(heads), seed, max_size)
    return heads[chosen], tails[chosen]


def k_means(
    points: Floats,
    k: int,
    seed: int,
    n_init: int,
    weight: Any = None,
    max_samples: int = _SUBSAMPLE_SIZE,
) -> Ints:
    """Return the k-means label of each point, numbered from 0 without skipping a number.

    The centers are fitted on up to `max_samples` of the points. If those have fewer than `k`
    distinct values, there are only that many clusters.
    """
    points = (points / (np.abs(points).max() or 1)).round(_DECIMALS)
    fitted = subsample_indices(len(points), seed, max_samples)
    # Adding 0 turns -0.0 into 0.0, whose bytes differ.
    n_distinct = len({point.tobytes() for point in points[fitted] + 0.0})
    model = KMeans(min(k, n_distinct), n_init=n_init, random_state=seed)
    model.fit(points[fitted], sample_weight=None if weight is None else weight[fitted])
    return np.unique(model.predict(points), return_inverse=True)[1]


def means_by_label(points: Floats, labels: Ints) -> Floats:
    """Return the unweighted mean of the points that have each label."""
    return group_means(points, np.ones(len(labels)), labels)[0]
