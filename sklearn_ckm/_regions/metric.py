"""Learn a distance for regions, in the form of new axes for the features.

Two neighbors mostly lie in the same region, so their difference is mostly noise. Comparing the
covariance of those differences with the total covariance gives the directions that separate
regions, much as linear discriminant analysis does with known classes.
"""

from typing import NamedTuple

import numpy as np
import scipy.linalg
from sklearn.mixture import GaussianMixture

from .._core.graph import Graph
from .._core.jit import Bools, Floats
from .._core.reduction import k_means, means_by_label, subsample_indices

# The fraction by which the noise covariance is shrunk towards a multiple of the identity. It keeps
# a direction that has almost no noise by chance from being stretched without bound.
_SHRINKAGE = 0.1

# The mixture's covariance is shrunk by this factor times features * components / samples, if that
# is more than `_SHRINKAGE`. On a small map, its estimate is too uncertain otherwise.
_SHRINKAGE_PER_PARAMETER = 8.0

# The noise variance is taken to be at least this fraction of the total, so that data without any
# noise still give an invertible covariance.
_MIN_NOISE_FRACTION = 1e-9

# In a covariance, a squared length counts for at most this multiple of the median one, so that
# outliers do not decide the axes.
_MAX_SQUARED_LENGTH = 30.0

# The lowest signal that an axis is taken to have. Less than this cannot be told from none.
_MIN_SIGNAL = 0.01

# If no axis has at least this much signal, it is too uncertain which ones have none.
_CLEAR_SIGNAL = 0.1

# The mixture has a component for each region, but at least this many. A region can hold several
# kinds of samples, and a few components would count the differences between those as noise.
_MIN_COMPONENTS = 8

# The largest number of components of the mixture, which bounds its time.
_MAX_COMPONENTS = 20

# The number of samples that the mixture is fitted on, which also bounds its time.
_MIXTURE_SAMPLES = 3000

# The number of samples, and of edges, from which the covariances are estimated on a large input.
_COVARIANCE_SAMPLES = 50_000


class Covariances(NamedTuple):
    """The covariance matrices of the samples and of their noise."""

    total: Floats
    noise: Floats  # half the covariance of the differences between neighbors

    def along(self, axes: Floats) -> "Covariances":
        """Return the covariances of ``table @ axes``."""
        return Covariances(axes.T @ self.total @ axes, axes.T @ self.noise @ axes)

    def signal(self, axes: Floats) -> Floats:
        """Return, for each column of `axes`, the fraction of its variance that neighbors share."""
        projected = self.along(axes)
        total, noise = np.diag(projected.total), np.diag(projected.noise)
        return np.clip(1 - noise / np.maximum(total, 1e-300), _MIN_SIGNAL, 1)


def is_informative(signal: Floats) -> Bools:
    """Return a mask of the axes that have any `signal`, or of all axes if none has a clear one."""
    return (signal > _MIN_SIGNAL) | (signal.max() < _CLEAR_SIGNAL)


def _clip_lengths(vectors: Floats) -> Floats:
    """Return `vectors`, with those that are far longer than the median shortened."""
    squares = np.square(vectors).sum(axis=1)
    if not squares.any():
        return vectors
    limit = _MAX_SQUARED_LENGTH * np.median(squares[squares > 0])
    return vectors * np.sqrt(limit / np.maximum(squares, limit))[:, None]


def _subsample_and_clip(table: Floats, max_samples: int) -> Floats:
    """Return up to `max_samples` samples, centered on their median and with outliers clipped."""
    samples = table[subsample_indices(len(table), 0, max_samples)]
    return _clip_lengths(samples - np.median(samples, axis=0))


def estimate_covariances(table: Floats, graph: Graph) -> Covariances:
    """Estimate the total and the noise covariance of `table`. The graph must have an edge."""
    # Each edge appears as two arcs, one in each direction.
    arcs = subsample_indices(len(graph.indices), 0, 2 * _COVARIANCE_SAMPLES)
    heads = np.searchsorted(graph.indptr, arcs, "right") - 1
    differences = _clip_lengths(table[heads] - table[graph.indices[arcs]])
    total = np.cov(_subsample_and_clip(table, _COVARIANCE_SAMPLES).T, bias=True)
    return Covariances(np.atleast_2d(total), differences.T @ differences / len(differences) / 2)


def whitening_axes(total: Floats, within: Floats, shrinkage: float = _SHRINKAGE) -> Floats:
    """Return the discriminant axes of two covariances, as the columns of a matrix.

    They solve ``total @ a = ratio * within @ a``, and are scaled so that `within` is 1 along each.
    First, `within` is shrunk by the fraction `shrinkage` towards a multiple of the identity.
    """
    n_features = len(within)
    mean_variance = max(np.trace(within), _MIN_NOISE_FRACTION * np.trace(total)) / n_features
    if mean_variance == 0:
        return np.eye(n_features)
    # Both matrices get the same change, which preserves the covariance between the regions.
    change = shrinkage * (mean_variance * np.eye(n_features) - within)
    return scipy.linalg.eigh(total + change, within + change)[1]


def mixture_axes(table: Floats, k: int) -> Floats | None:
    """Return the axes that separate the components of a Gaussian mixture, for about `k` regions.

    The components share one covariance. The result is None if there are too few samples to
    estimate it, or if all samples are equal.
    """
    samples = _subsample_and_clip(table, _MIXTURE_SAMPLES)
    samples /= samples.std() or 1
    labels = k_means(samples, int(np.clip(k, _MIN_COMPONENTS, _MAX_COMPONENTS)), 0, n_init=1)
    n_components = int(labels.max()) + 1
    shrinkage = _SHRINKAGE_PER_PARAMETER * table.shape[1] * n_components / len(table)
    if shrinkage >= 1 or n_components == 1:
        return None
    mixture = GaussianMixture(
        n_components,
        covariance_type="tied",
        tol=1e-2,
        max_iter=500,
        means_init=means_by_label(samples, labels),
        random_state=0,
    )
    within = mixture.fit(samples).covariances_
    return whitening_axes(np.cov(samples.T), within, max(shrinkage, _SHRINKAGE))
