"""Turn a validated X and a metric into a `Space`, which gives distances to the solvers.

The common metrics are computed on demand by compiled kernels, some of them after a transformation
of X. All other metrics are tabulated once, in an n x n matrix.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.spatial.distance import cdist
from sklearn.metrics import pairwise_distances

from .._core import space as spaces
from .._core.jit import Floats
from .._core.space import Space
from . import input_warnings
from .messages import format_values, plural
from .rows import Rows
from .sklearn_bridge import PAIRWISE_BOOLEAN_FUNCTIONS, row_norms

# The kernel for each metric that is computed on demand. It is applied after `_transform`.
_KERNEL_OF_METRIC = {
    **dict.fromkeys(
        ["euclidean", "l2", "minkowski", "seuclidean", "mahalanobis"], spaces.EUCLIDEAN
    ),
    **dict.fromkeys(["sqeuclidean", "cosine", "correlation"], spaces.SQEUCLIDEAN),
    **dict.fromkeys(["cityblock", "l1", "manhattan"], spaces.CITYBLOCK),
    "chebyshev": spaces.CHEBYSHEV,
    "hamming": spaces.HAMMING,
    "haversine": spaces.ARC,
}

# Largest number of samples for a tabulated metric. The table takes 8 n^2 bytes, or 3.2 GB.
MAX_TABULATED_ROWS = 20_000
# Largest number of entries of a sparse X that is converted to a dense array, which takes 800 MB.
MAX_DENSE_CELLS = 100_000_000
# Smallest eigenvalue of the correlation matrix that counts as nonzero rather than as rounding.
_MIN_EIGENVALUE = 1e-12
# Radians by which a latitude may exceed a pole, which allows for coordinates stored as float32.
_LATITUDE_TOLERANCE = 1e-6
# Rounding error that a distance may have, in machine epsilons of a typical distance.
_ROUNDING_EPSILONS = 1000
# Number of rows and of columns of a distance matrix that are sampled to find a typical distance.
_N_SAMPLED = 100


def _has_kernel(metric: Any) -> bool:
    """Return whether `metric` is computed on demand, rather than tabulated."""
    return isinstance(metric, str) and metric in _KERNEL_OF_METRIC


def _to_dense(X: Any) -> Any:
    """Return X as a dense array, or raise a ValueError if that would take too much memory."""
    if sp.issparse(X) and X.shape[0] * X.shape[1] > MAX_DENSE_CELLS:
        raise ValueError(
            "This metric needs X dense, and a sparse X is converted only up to "
            f"{MAX_DENSE_CELLS:,} cells, but X has the shape {X.shape}. Use euclidean, "
            "sqeuclidean, cityblock or cosine, which keep it sparse, or reduce the number of "
            "features, for example with sklearn.decomposition.TruncatedSVD."
        )
    return X.toarray() if sp.issparse(X) else np.ascontiguousarray(X)


def fit_whitening(X: Any, metric: Any) -> Floats | None:
    """Return the linear map after which "seuclidean" or "mahalanobis" is the Euclidean distance.

    It is a factor for each feature for "seuclidean", a matrix for "mahalanobis", and None for any
    other metric.
    """
    if metric not in ("seuclidean", "mahalanobis"):
        return None
    X = _to_dense(X)
    constant = np.flatnonzero(np.ptp(X, axis=0) == 0)
    if len(constant):
        raise ValueError(
            f"metric={metric!r} divides by the variance, which is 0 in "
            f"{plural('column', constant)} {format_values(constant)} of X. Drop the constant "
            "columns, or use another metric."
        )
    std = X.std(axis=0, ddof=1)
    if metric == "seuclidean":
        return 1 / std
    eigenvalues, eigenvectors = np.linalg.eigh(np.atleast_2d(np.corrcoef(X.T)))
    if eigenvalues[0] < _MIN_EIGENVALUE:
        raise ValueError(
            "metric='mahalanobis' needs an invertible covariance, but the columns of X are "
            "linearly dependent. Drop the redundant ones, or use another metric."
        )
    return eigenvectors / np.sqrt(eigenvalues) / std[:, None]


def _to_unit_sphere(X: Any) -> Floats:
    """Convert latitudes and longitudes in radians to points on the unit sphere."""
    if X.shape[1] != 2 or abs(_to_dense(X)[:, 0]).max() > np.pi / 2 + _LATITUDE_TOLERANCE:
        raise ValueError(
            "metric='haversine' needs two columns, latitude then longitude, in radians. "
            "Convert degrees with numpy.radians."
        )
    lat, lon = _to_dense(X).T
    return np.c_[np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)]


def _normalize_rows(X: Any, metric: str, names: Callable[[Any], str]) -> Any:
    """Scale each row to length 1 / sqrt(2), at which the squared distance is 1 - cosine."""
    X = spaces.vectors(spaces.vector_space(spaces.SQEUCLIDEAN, X))
    norms = row_norms(X)
    undefined = np.flatnonzero((norms == 0) | np.isinf(norms))
    if len(undefined):
        cause = "all zero" if metric == "cosine" else "constant"
        raise ValueError(
            f"The {metric} distance is undefined for the rows {names(undefined)} of X, which are "
            f"{cause} (or overflow when squared). Drop them, or use another metric."
        )
    return sp.diags_array(np.sqrt(0.5) / norms) @ X


def _transform(X: Any, metric: str, whitening: Floats | None, names: Callable[[Any], str]) -> Any:
    """Transform X so that the metric's kernel gives the right distances between its rows."""
    if whitening is not None:
        return _to_dense(X) * whitening if whitening.ndim == 1 else _to_dense(X) @ whitening
    if metric == "haversine":
        return _to_unit_sphere(X)
    if metric == "cosine":
        return _normalize_rows(X, metric, names)
    if metric == "correlation":
        X = _to_dense(X)
        centered = X - X.mean(axis=1, keepdims=True)
        centered[np.ptp(X, axis=1) == 0] = 0  # the mean of a constant row can be off by rounding
        return _normalize_rows(centered, metric, names)
    return _to_dense(X) if metric in ("chebyshev", "hamming") else X


def _tabulate(X: Any, Y: Any, metric: Any) -> Floats:
    """Return the matrix with ``metric(X[i], Y[j])`` at ``[i, j]``.

    It is computed in blocks, so that Ctrl-C can interrupt it.
    """
    X, Y = _to_dense(X), _to_dense(Y)
    if metric in PAIRWISE_BOOLEAN_FUNCTIONS:
        X, Y = X != 0, Y != 0
    function = metric
    if callable(metric) and getattr(metric, "__module__", None) != cdist.__module__:
        # Hide the function's name, or SciPy would substitute its own metric of that name.
        function = partial(metric)
    distances = np.empty((len(X), len(Y)), order="F")
    for block in spaces.slices(len(Y), X.size):
        if callable(metric):
            # scikit-learn would call the function for one triangle only, as if it were symmetric.
            distances[:, block] = cdist(X, Y[block], function)
        else:
            distances[:, block] = pairwise_distances(X, Y[block], metric=metric)
    return distances


def _rounding_error(distances: Any) -> float:
    """Return how far from 0 an entry of `distances` can be through rounding alone."""
    # The scale is the lower quartile and not the maximum, since users forbid pairs by huge values.
    row_step, column_step = (1 + length // _N_SAMPLED for length in distances.shape)
    sampled = distances[::row_step, ::column_step]
    positive = sampled[sampled > 0]
    typical = np.quantile(positive, 0.25, method="lower") if len(positive) else 0
    return float(_ROUNDING_EPSILONS * np.finfo(distances.dtype).eps * typical)


def _check_distances(distances: Any, metric: Any, *, square: bool) -> Floats:
    """Validate `distances`, set its rounding errors around 0 to 0 in place, and return it.

    `square` is True if the rows and the columns are the same samples.
    """
    precomputed = metric == "precomputed"
    source = "The precomputed matrix X has" if precomputed else f"metric={metric!r} returns"
    if not np.isfinite(distances).all():
        i, j = np.argwhere(~np.isfinite(distances))[0]
        raise ValueError(
            f"{source} {distances[i, j]} at ({i}, {j}), where a finite distance is needed, not "
            "NaN or infinity. Drop or correct such rows. To forbid a pair, pass inf in a "
            "precomputed matrix to ConnectedKMedian or TreeConnectedKMedian."
        )
    tolerance = _rounding_error(distances)
    if distances.min() < -tolerance:
        i, j = np.argwhere(distances < -tolerance)[0]
        # scikit-learn's estimator checks look for the first four words.
        raise ValueError(
            f"Negative values in data: {source[0].lower()}{source[1:]} {distances[i, j]} at "
            f"({i}, {j}). Distances cannot be negative. Convert similarities to distances first."
        )
    if square:
        nonzero = np.flatnonzero(distances.diagonal() > tolerance)
        if len(nonzero) and (precomputed or callable(metric)):
            raise ValueError(
                f"{source} a nonzero diagonal: the rows {format_values(nonzero)} are not at "
                "distance 0 from themselves. Convert similarities to distances, or set the "
                "diagonal to 0."
            )
        np.fill_diagonal(distances, 0)
    return np.maximum(distances, 0, out=distances)


def _refuse_sparse_distances(X: Any) -> None:
    """Raise a ValueError if a matrix of precomputed distances is sparse."""
    if sp.issparse(X):
        raise ValueError(
            "metric='precomputed' needs every distance, and a sparse X leaves some out. Pass a "
            "dense matrix. If X is a sparse neighbor graph, pass it as connectivity instead."
        )


def make_space(X: Any, metric: Any, whitening: Floats | None, rows: Rows | None = None) -> Space:
    """Return the `Space` of distances between the rows of X.

    `whitening` comes from `fit_whitening`. If `rows` is given, errors use its index labels.
    """
    names = format_values if rows is None else rows.names
    if _has_kernel(metric):
        vectors = _transform(X, metric, whitening, names)
        space = spaces.vector_space(_KERNEL_OF_METRIC[metric], vectors)
        spaces.check_magnitude(space.dense)
        spaces.check_magnitude(space.data)
        return space
    if metric == "precomputed":
        _refuse_sparse_distances(X)
        if X.shape[0] != X.shape[1]:
            raise ValueError(
                f"metric='precomputed' needs a square matrix of distances, but X has shape "
                f"{X.shape}. For a table of features, choose another metric."
            )
        input_warnings.warn_if_triangular(X)
        return spaces.table_space(_check_distances(X.copy(order="F"), metric, square=True).T)
    # Try the metric on one pair, so that a misspelled name is reported before the size limit.
    _tabulate(X[:1], X[:1], metric)
    if X.shape[0] > MAX_TABULATED_ROWS:
        raise ValueError(
            f"metric={metric!r} needs a table of all distances, which is limited to "
            f"{MAX_TABULATED_ROWS:,} rows, but X has {X.shape[0]:,}. These metrics have no limit: "
            f"{', '.join(sorted(_KERNEL_OF_METRIC))}."
        )
    return spaces.table_space(_check_distances(_tabulate(X, X, metric), metric, square=True).T)


def distances_to_centers(
    X: Any, centers: Any, center_indices: Any, metric: Any, whitening: Floats | None
) -> Floats:
    """Return the distance from each new sample in X to each center.

    `centers` holds the centers' features. With a precomputed metric, their row numbers in the
    training data, `center_indices`, select the columns of X instead.
    """
    if metric == "precomputed":
        _refuse_sparse_distances(X)
        distances = X[:, center_indices]
        is_forbidden = distances == np.inf
        distances = _check_distances(np.where(is_forbidden, 0, distances), metric, square=False)
        return np.where(is_forbidden, np.inf, distances.astype(np.float64))
    if not _has_kernel(metric):
        return _check_distances(_tabulate(X, centers, metric), metric, square=False)
    n = X.shape[0]
    stacked = sp.vstack([X, centers], format="csr") if sp.issparse(X) else np.vstack([X, centers])
    space = make_space(stacked, metric, whitening)
    return spaces.distance_block(space, np.arange(n), np.arange(n, stacked.shape[0])).T
