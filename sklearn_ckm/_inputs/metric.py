"""Turn a checked table and a metric into a `Space`."""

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
from .messages import some
from .rows import Rows
from .sklearn_bridge import PAIRWISE_BOOLEAN_FUNCTIONS, row_norms

# The metrics that kernels compute from the rows, some after `_embed` has changed them.
_KINDS = {
    **dict.fromkeys(
        ["euclidean", "l2", "minkowski", "seuclidean", "mahalanobis"], spaces.EUCLIDEAN
    ),
    **dict.fromkeys(["sqeuclidean", "cosine", "correlation"], spaces.SQEUCLIDEAN),
    **dict.fromkeys(["cityblock", "l1", "manhattan"], spaces.CITYBLOCK),
    "chebyshev": spaces.CHEBYSHEV,
    "hamming": spaces.HAMMING,
    "haversine": spaces.ARC,
}

# Any other metric is tabulated, which takes 8 n^2 bytes.
MAX_TABULATED_ROWS = 20_000

# A sparse X is made dense up to this size, which takes 800 MB.
MAX_DENSE_CELLS = 100_000_000


def _is_compiled(metric: Any) -> bool:
    return isinstance(metric, str) and metric in _KINDS


def _dense(X: Any) -> Any:
    if sp.issparse(X) and X.shape[0] * X.shape[1] > MAX_DENSE_CELLS:
        raise ValueError(
            f"This metric needs X dense, and a sparse X is made so only up to {MAX_DENSE_CELLS:,} "
            f"cells; it has the shape {X.shape}. Use euclidean, sqeuclidean, cityblock or cosine, "
            "which keep it sparse, or reduce it, as with sklearn.decomposition.TruncatedSVD."
        )
    return X.toarray() if sp.issparse(X) else np.ascontiguousarray(X)


def whitening(X: Any, metric: Any) -> Floats | None:
    """What "seuclidean" and "mahalanobis" learn from the training rows."""
    if metric not in ("seuclidean", "mahalanobis"):
        return None
    X = _dense(X)
    constant = np.flatnonzero(np.ptp(X, axis=0) == 0)
    if len(constant):
        raise ValueError(
            f"metric={metric!r} divides by the variance, which is 0 in the columns "
            f"{some(constant)} of X. Drop them, or use another metric."
        )
    spread = X.std(axis=0, ddof=1)
    if metric == "seuclidean":
        return 1 / spread
    variances, axes = np.linalg.eigh(np.atleast_2d(np.corrcoef(X.T)))
    if variances[0] < 1e-12:
        raise ValueError(
            "metric='mahalanobis' needs an invertible covariance, but the columns of X are "
            "linearly dependent. Drop the redundant ones, or use another metric."
        )
    return axes / np.sqrt(variances) / spread[:, None]


def _embed(X: Any, metric: str, white: Floats | None, names: Callable[[Any], str]) -> Any:
    """Rows between which the metric is one that the kernels know."""
    if white is not None:
        return _dense(X) * white if white.ndim == 1 else _dense(X) @ white
    if metric == "haversine":
        if X.shape[1] != 2 or abs(_dense(X)[:, 0]).max() > np.pi / 2 + 1e-6:
            raise ValueError(
                "metric='haversine' needs two columns, latitude then longitude, in radians. "
                "Convert degrees with numpy.radians."
            )
        north, east = _dense(X).T
        return np.c_[np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)]
    if metric == "correlation":
        X = _dense(X)
        X = (X - X.mean(axis=1, keepdims=True)) * (np.ptp(X, axis=1, keepdims=True) > 0)
    elif metric != "cosine":
        return _dense(X) if metric in ("chebyshev", "hamming") else X
    X = spaces.vectors(spaces.vector_space(spaces.SQEUCLIDEAN, X))
    norms = row_norms(X)
    undefined = np.flatnonzero((norms == 0) | np.isinf(norms))
    if len(undefined):
        raise ValueError(
            f"The {metric} distance is undefined for the rows {names(undefined)} of X, which are "
            f"{'all zero' if metric == 'cosine' else 'constant'} (or overflow when squared). "
            "Drop them, or use another metric."
        )
    # Between rows of length 1 / sqrt(2), the squared distance is 1 - cosine.
    return sp.diags_array(np.sqrt(0.5) / norms) @ X


def _tabulate(X: Any, Y: Any, metric: Any) -> Floats:
    """``metric(X[v], Y[c])`` at ``[v, c]``, in blocks, so that Ctrl-C is seen."""
    X, Y = _dense(X), _dense(Y)
    if metric in PAIRWISE_BOOLEAN_FUNCTIONS:
        X, Y = X != 0, Y != 0
    function = metric
    if callable(metric) and getattr(metric, "__module__", None) != cdist.__module__:
        function = partial(metric)  # SciPy would use its own metric of the same name
    out = np.empty((len(Y), len(X))).T
    for part in spaces.slices(len(Y), X.size):
        if callable(metric):
            # scikit-learn would call it for one triangle only, as if it were symmetric.
            out[:, part] = cdist(X, Y[part], function)
        else:
            out[:, part] = pairwise_distances(X, Y[part], metric=metric)
    return out


def _checked(distances: Any, metric: Any, *, square: bool) -> Floats:
    """`distances`, with rounding errors around 0 removed in place."""
    precomputed = metric == "precomputed"
    source = "The precomputed matrix X has" if precomputed else f"metric={metric!r} returns"
    if not np.isfinite(distances).all():
        v, c = np.argwhere(~np.isfinite(distances))[0]
        raise ValueError(
            f"{source} {distances[v, c]} at ({v}, {c}), where a finite distance is needed, not "
            "NaN or infinity. Drop or correct such rows. To forbid a pair, pass inf in a "
            "precomputed matrix to ConnectedKMedian or TreeConnectedKMedian."
        )
    # Rounding errors are judged by a typical distance, since some users forbid pairs by huge ones.
    sample = distances[:: 1 + len(distances) // 100, :: 1 + distances.shape[1] // 100]
    typical = np.quantile(sample[sample > 0], 0.25, method="lower") if (sample > 0).any() else 0
    noise = 1000 * np.finfo(distances.dtype).eps * typical
    if distances.min() < -noise:
        v, c = np.argwhere(distances < -noise)[0]
        raise ValueError(
            f"Negative values in data: {source[0].lower()}{source[1:]} {distances[v, c]} at "
            f"({v}, {c}). Distances cannot be negative; convert similarities first."
        )
    if square:
        off = np.flatnonzero(distances.diagonal() > noise)
        if len(off) and (precomputed or callable(metric)):
            raise ValueError(
                f"{source} a nonzero diagonal: the rows {some(off)} are not at distance 0 from "
                "themselves. Convert similarities to distances, or set the diagonal to 0."
            )
        np.fill_diagonal(distances, 0)
    return np.maximum(distances, 0, out=distances)


def _refuse_sparse_distances(X: Any) -> None:
    if sp.issparse(X):
        raise ValueError(
            "metric='precomputed' needs every distance, and a sparse X leaves some out. Pass a "
            "dense matrix; a sparse neighbor graph belongs in `connectivity`."
        )


def check_magnitude(values: Floats) -> None:
    """Refuse values whose squares, when summed, could overflow."""
    if max(values.max(initial=0), -values.min(initial=0)) > 1e100:
        raise ValueError("X has values above 1e100, whose distances overflow. Rescale it.")


def make_space(X: Any, metric: Any, white: Floats | None, rows: Rows | None = None) -> Space:
    """The distances between the rows of X. Messages use the names of the `rows`."""
    names = some if rows is None else rows.names
    if _is_compiled(metric):
        space = spaces.vector_space(_KINDS[metric], _embed(X, metric, white, names))
        check_magnitude(space.dense)
        check_magnitude(space.data)
        return space
    if metric == "precomputed":
        _refuse_sparse_distances(X)
        if X.shape[0] != X.shape[1]:
            raise ValueError(
                f"metric='precomputed' needs a square matrix of distances, but X has shape "
                f"{X.shape}. For a table of features, choose another metric."
            )
        input_warnings.one_triangle(X)
        return spaces.table_space(_checked(X.copy(order="F"), metric, square=True).T)
    _tabulate(X[:1], X[:1], metric)  # an unknown name is the likelier fault
    if X.shape[0] > MAX_TABULATED_ROWS:
        raise ValueError(
            f"metric={metric!r} needs a table of all distances, which is limited to "
            f"{MAX_TABULATED_ROWS:,} rows; X has {X.shape[0]:,}. These metrics have no limit: "
            f"{', '.join(sorted(_KINDS))}."
        )
    return spaces.table_space(_checked(_tabulate(X, X, metric), metric, square=True).T)


def to_centers(X: Any, centers: Any, indices: Any, metric: Any, white: Floats | None) -> Floats:
    """The distances from new rows to the `centers`, which were the training rows `indices`."""
    if metric == "precomputed":
        _refuse_sparse_distances(X)
        is_forbidden = X[:, indices] == np.inf
        distances = _checked(np.where(is_forbidden, 0, X[:, indices]), metric, square=False)
        return np.where(is_forbidden, np.inf, distances.astype(np.float64))
    if not _is_compiled(metric):
        return _checked(_tabulate(X, centers, metric), metric, square=False)
    n = X.shape[0]
    both = sp.vstack([X, centers], format="csr") if sp.issparse(X) else np.vstack([X, centers])
    space = make_space(both, metric, white)
    return spaces.block(space, np.arange(n), np.arange(n, both.shape[0])).T
