"""Prepare the table that `ConnectedRegions` partitions by squared distances.

1. Rotate and scale the features so that the noise is equal along all axes, and give more weight to
   the axes along which neighbors are similar.
2. Average each sample with its neighbors.
3. Rotate and scale again, to the axes that separate the components of a Gaussian mixture.
4. Shrink outliers towards the median.

The *signal* of an axis is the fraction of its variance that neighbors have in common.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.sparse as sp

from .._core.control import Control
from .._core.graph import Graph
from .._core.jit import Floats
from .._core.parallel import in_blocks
from .._core.reduction import center_and_reduce, subsample_indices
from .averaging import average_with_neighbors
from .metric import Covariances, estimate_covariances, is_informative, mixture_axes, whitening_axes

# A wider X is reduced to this many principal components, which bounds the time of every distance.
_MAX_FEATURES = 64

# Step 1 needs this many features. One or two are used as they are.
_MIN_FEATURES_TO_WHITEN = 3

# Data are mostly signal if neighbors share more than this fraction of the variance.
_MOSTLY_SIGNAL = 0.5

# With fewer features than this, of which none is mostly signal, all axes get the same weight and
# step 3 is skipped. The faint axes still separate some regions, and a mixture would fit the noise.
_MIN_NOISY_FEATURES_TO_WEIGH = 10

# In a table with more values than this, the axes without signal are dropped to save memory.
_LARGE_TABLE_SIZE = 10**7

# The number of averaging steps if the data are mostly signal. More would blur thin regions.
_STEPS_FOR_SIGNAL = 1

# The number of averaging steps if the data are mostly noise, which one step does not remove.
_STEPS_FOR_NOISE = 3

# The bandwidth of the averaging, in mean squared distances between neighbors. At 3, an ordinary
# neighbor has 70% of the full weight, and one that is three times as far has 5%.
_BANDWIDTH = 3.0

# After step 4, no squared distance from the median is above this multiple of the median one. Under
# squared distances, a few outliers would otherwise get regions of their own.
_MAX_SQUARED_RADIUS = 6.0

# A sparse feature is constant if its variance is below this fraction of its mean square, since the
# rest is rounding error.
_CONSTANT_TOLERANCE = 1e-12


def scale_features(X: Any, *, standardize: bool) -> Floats:
    """Return X as a centered, dense table of limited width, with unit variances if asked for."""
    if sp.issparse(X) and X.shape[1] <= _MAX_FEATURES:
        X = X.toarray()
    if standardize:
        X = _standardize_sparse(X) if sp.issparse(X) else _standardize_dense(X)
    return center_and_reduce(X, _MAX_FEATURES, seed=0)


def _standardize_dense(X: Floats) -> Floats:
    """Return a copy of X in which each feature has the variance 1, unless it is constant."""
    # Subtracting a sample leaves a constant feature at exactly 0.
    X = X - X[0]
    varies = X.any(axis=0)
    # Divide by the largest value first, so that the squares neither overflow nor underflow.
    X /= np.where(varies, np.abs(X).max(axis=0), 1)
    return X / np.where(varies, X.std(axis=0), 1)


def _standardize_sparse(X: Any) -> Any:
    """Like `_standardize_dense`, but without shifting the features, so that X stays sparse."""
    X = sp.csr_array(X)
    mean_squares = X.multiply(X).mean(axis=0)
    variances = mean_squares - X.mean(axis=0) ** 2
    varies = variances > _CONSTANT_TOLERANCE * mean_squares
    return X @ sp.diags_array(np.where(varies, variances, 1) ** -0.5)


def prepare_features(table: Floats, graph: Graph | None, k: int, control: Control) -> Floats:
    """Return a table whose squared distances separate about `k` regions of `graph`.

    `table` comes from `scale_features`, and is not modified. The result does not depend on a seed.
    """
    varies = table.any(axis=0)
    if graph is None or len(graph.indices) == 0 or not varies.any():
        return table
    table = np.ascontiguousarray(table if varies.all() else table[:, varies])
    table = table / max(table.max(), -table.min())

    before_averaging = None
    if table.shape[1] >= _MIN_FEATURES_TO_WHITEN:
        table, before_averaging = _whiten_noise(table, graph)

    n_steps = _count_averaging_steps(table, graph)
    for step in range(n_steps):
        if control.expired:
            break
        table = average_with_neighbors(table, graph, _BANDWIDTH, control)
        control.progress(f"averaging: step {step + 1} of {n_steps}")

    if before_averaging is not None and (axes := mixture_axes(table, k)) is not None:
        # Averaging makes neighbors similar along every axis, so the signal is measured before it.
        axes *= before_averaging.signal(axes)
        _transform_in_place(table, lambda block: block @ axes, control)
    _shrink_outliers(table, control)
    return table


def _whiten_noise(table: Floats, graph: Graph) -> tuple[Floats, Covariances | None]:
    """Return `table` on axes with equal noise, weighted by their signal, and its new covariances.

    If the features are few and noisy, the axes are not weighted, and the covariances are None.
    """
    covariances = estimate_covariances(table, graph)
    axes = whitening_axes(covariances.total, covariances.noise)
    signal = covariances.signal(axes)
    if table.shape[1] < _MIN_NOISY_FEATURES_TO_WEIGH and signal.max() <= _MOSTLY_SIGNAL:
        return table @ axes, None
    axes *= np.sqrt(signal)
    if table.size > _LARGE_TABLE_SIZE:
        axes = axes[:, is_informative(signal)]
    return table @ axes, covariances.along(axes)


def _count_averaging_steps(table: Floats, graph: Graph) -> int:
    """Return how often `table` should be averaged, which depends on how noisy it is."""
    covariances = estimate_covariances(table, graph)
    is_noisy = np.trace(covariances.noise) > (1 - _MOSTLY_SIGNAL) * np.trace(covariances.total)
    return _STEPS_FOR_NOISE if is_noisy else _STEPS_FOR_SIGNAL


def _shrink_outliers(table: Floats, control: Control) -> None:
    """Center `table` on its median, and replace each sample x by ``x / sqrt(1 + |x|^2 / limit)``.

    This works in place. Samples near the median hardly move, and none ends with |x|^2 > limit.
    """
    subsample = table[subsample_indices(len(table), seed=0)]
    median = np.median(subsample, axis=0)
    squares = np.square(subsample - median).sum(axis=1)
    # The limit is at least the mean, because the median is tiny if one region has most samples.
    typical = max(np.median(squares), squares.mean() / _MAX_SQUARED_RADIUS)
    limit = _MAX_SQUARED_RADIUS * typical or np.inf

    def shrink(block: Floats) -> Floats:
        block = block - median
        return block / np.sqrt(1 + np.einsum("ij,ij->i", block, block) / limit)[:, None]

    _transform_in_place(table, shrink, control)


def _transform_in_place(
    table: Floats, transform: Callable[[Floats], Floats], control: Control
) -> None:
    """Apply `transform` to one block of samples at a time, since a second table may not fit."""

    def transform_block(start: int, stop: int) -> None:
        table[start:stop] = transform(table[start:stop])

    in_blocks(transform_block, len(table), control)
