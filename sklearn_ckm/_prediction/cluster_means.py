"""Measure the distance from a new sample to the mean of each cluster.

`ConnectedRegions` and `ConnectedCommunities` cluster features that were averaged over the graph.
A new sample cannot be placed among those without refitting, so it is compared with the clusters'
means of the original features. As in linear discriminant analysis, the distance is the Mahalanobis
distance under the covariance within the clusters. A feature therefore counts by how well it
separates the clusters, as it does in the fit.
"""

from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp
from sklearn.utils.sparsefuncs import mean_variance_axis

from .._core.jit import Floats, Ints

# With more features than this, a covariance matrix is slow and poorly estimated, so the distance is
# Euclidean. This also keeps a wide sparse X sparse.
_MAX_COVARIANCE_FEATURES = 128

# Number of evenly spaced samples from which the covariance is estimated. More hardly change it.
_COVARIANCE_SAMPLES = 5000

# The covariance is moved by this fraction towards a multiple of the identity, so that it can be
# inverted and a feature with hardly any noise does not decide alone.
_SHRINKAGE = 0.1

# The variance within the clusters is taken to be at least this fraction of the total variance,
# which keeps the distances finite for data without noise.
_MIN_NOISE_FRACTION = 1e-9

# The weight of a sample whose weight is 0, as a fraction of the largest. It defines the mean of a
# cluster that has only such samples.
_MIN_WEIGHT_FRACTION = 1e-12

# Values above this, or below its inverse, are rescaled so that their squares stay within float64.
_MAX_MAGNITUDE = 1e100

# The largest standard deviation of a constant feature, in steps between neighboring floating-point
# numbers. The rounding error of its mean can leave that much.
_ROUNDING_STEPS = 100


class ClusterMeans(NamedTuple):
    """The clusters' means, and the linear map under which the noise has a variance of 1.

    Pickles of the estimators hold these fields as a plain tuple.
    """

    offset: Floats | None  # subtracted from the samples first; None for wide data
    projection: Any  # of shape (n_features, n_features); sparse and diagonal for wide data
    means: Any  # of shape (n_clusters, n_features), after the map; sparse for wide sparse data

    @property
    def are_equal(self) -> bool:
        """Whether the features cannot tell the clusters apart, because none of them varies."""
        return bool(abs(self.projection).sum() == 0)

    def squared_distances(self, X: Any) -> Floats:
        """Return the squared distance from each sample to each mean, less a constant per sample."""
        if self.offset is not None:
            X = _to_dense(X) - self.offset
        products = _to_dense((X @ self.projection) @ self.means.T)
        return (self.means * self.means).sum(axis=1) - 2 * products


def _to_dense(matrix: Any) -> Floats:
    """Return `matrix` as a dense array."""
    return matrix.toarray() if sp.issparse(matrix) else matrix


def _feature_variances(X: Any) -> Floats:
    """Return each feature's variance, which is exactly 0 if only rounding makes it vary."""
    mean, variance = mean_variance_axis(X, axis=0) if sp.issparse(X) else (X.mean(0), X.var(0))
    return np.where(variance > (_ROUNDING_STEPS * np.spacing(mean)) ** 2, variance, 0)


def _unit_variance_scales(variances: Floats) -> Floats:
    """Return the factors that give each feature a variance of 1, or 0 for a constant feature."""
    return np.divide(1, np.sqrt(variances), out=np.zeros(len(variances)), where=variances > 0)


def _fit_euclidean(X: Any, labels: Ints, means: Any, *, standardize: bool) -> ClusterMeans:
    """Scale all features by the same noise level, after any standardization."""
    variances = _feature_variances(X)
    scales = _unit_variance_scales(variances) if standardize else np.where(variances > 0, 1.0, 0.0)
    fractions = np.bincount(labels) / len(labels)
    between = fractions @ (means * means) - (fractions @ means) ** 2
    total = scales**2 @ variances
    within = max(total - scales**2 @ between, _MIN_NOISE_FRACTION * total)
    if within > 0:
        scales /= np.sqrt(within / np.count_nonzero(variances))
    projection = sp.csr_array(sp.diags_array(scales))
    return ClusterMeans(None, projection, means @ projection)


def _fit_mahalanobis(X: Any, labels: Ints, means: Floats, *, standardize: bool) -> ClusterMeans:
    """Whiten the features by their covariance within the clusters."""
    n_features, offset = X.shape[1], means.mean(axis=0)
    chosen = slice(None, None, len(labels) // _COVARIANCE_SAMPLES + 1)
    samples = _to_dense(X[chosen])
    scales = _unit_variance_scales(_feature_variances(X)) if standardize else np.ones(n_features)
    # The means are included, since a small cluster may differ in a feature that the samples miss.
    total = scales**2 @ _feature_variances(np.r_[samples, means])
    if total == 0:
        return ClusterMeans(offset, np.zeros((n_features, n_features)), np.zeros(means.shape))
    residuals = (samples - means[labels[chosen]]) * scales
    covariance = residuals.T @ residuals / len(residuals)
    noise = max(np.trace(covariance), _MIN_NOISE_FRACTION * total) / n_features
    variances, axes = np.linalg.eigh(covariance)
    variances = (1 - _SHRINKAGE) * variances + _SHRINKAGE * noise
    projection = scales[:, None] * axes / np.sqrt(variances)
    return ClusterMeans(offset, projection, (means - offset) @ projection)


def fit_cluster_means(X: Any, labels: Ints, weight: Floats, *, standardize: bool) -> ClusterMeans:
    """Compute the weighted mean of each cluster, and learn the distance to it.

    X must have no missing values, and `labels` must run from 0 and skip no number. If
    `standardize` is true, the result does not depend on the units of the features.
    """
    weight = np.maximum(weight / weight.max(), _MIN_WEIGHT_FRACTION)
    weight /= np.bincount(labels, weight)[labels]
    averaging = sp.csc_array((weight, labels, np.arange(len(labels) + 1)))
    means = averaging @ X
    magnitude = abs(means).max()
    if magnitude > _MAX_MAGNITUDE or 0 < magnitude < 1 / _MAX_MAGNITUDE:
        X, means = X / magnitude, means / magnitude
    else:
        magnitude = 1.0
    if X.shape[1] > _MAX_COVARIANCE_FEATURES:
        means = sp.csr_array(means) if sp.issparse(means) else means
        fitted = _fit_euclidean(X, labels, means, standardize=standardize)
    else:
        fitted = _fit_mahalanobis(X, labels, _to_dense(means), standardize=standardize)
    offset = None if fitted.offset is None else fitted.offset * magnitude
    return ClusterMeans(offset, fitted.projection / magnitude, fitted.means)
