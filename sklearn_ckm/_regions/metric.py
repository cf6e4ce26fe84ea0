"""Learn a distance for regions: axes along which the noise is equal, weighed by their signal."""

from typing import NamedTuple

import numpy as np
import scipy.linalg
from sklearn.mixture import GaussianMixture

from .._core.graph import Graph
from .._core.jit import Bools, Floats
from .._core.reduction import k_means, means_by, sample_of

# A covariance is shrunk by this share towards a multiple of the identity. That of the mixture is
# shrunk by `_SHRINKAGE_BY_RATIO` * columns * components / rows if that is more, as on small maps.
_SHRINKAGE = 0.1
_SHRINKAGE_BY_RATIO = 8.0

# In a covariance, a row counts for at most this many times the median squared length.
_FARTHEST = 30.0

# The least share of signal that an axis is taken to have. Less cannot be told from none.
_LEAST_SIGNAL = 0.01

# The mixture has a component for each cluster, within these bounds, and sees this many rows.
_COMPONENTS = 8, 20
_MIXTURE_ROWS = 3000

# So many rows and edges tell the covariances well enough.
_SAMPLE = 50_000


class Covariances(NamedTuple):
    """That of the rows, and that of their noise: half that of neighbors' differences."""

    total: Floats
    noise: Floats

    def along(self, axes: Floats) -> "Covariances":
        """Those of the table once it is multiplied by `axes`."""
        return Covariances(axes.T @ self.total @ axes, axes.T @ self.noise @ axes)

    def signal(self, axes: Floats) -> Floats:
        """For each of `axes`, the share of its variance that neighbors have in common."""
        total, noise = map(np.diag, self.along(axes))
        return np.clip(1 - noise / np.maximum(total, 1e-300), _LEAST_SIGNAL, 1)


def is_telling(signal: Floats) -> Bools:
    """The axes with any `signal`, or all if none has much."""
    return (signal > _LEAST_SIGNAL) | (signal.max() < 10 * _LEAST_SIGNAL)


def _capped(rows: Floats) -> Floats:
    """`rows`, of which the far longest are shortened, so that they do not set a covariance."""
    squares = np.square(rows).sum(axis=1)
    if not squares.any():
        return rows
    most = _FARTHEST * np.median(squares[squares > 0])
    return rows * np.sqrt(most / np.maximum(squares, most))[:, None]


def _typical_rows(table: Floats, most: int) -> Floats:
    rows = table[sample_of(len(table), 0, most)]
    return _capped(rows - np.median(rows, axis=0))


def covariances(table: Floats, graph: Graph) -> Covariances:
    """The covariances of `table`, from samples of its rows and of the graph's edges."""
    arcs = sample_of(len(graph.indices), 0, 2 * _SAMPLE)
    heads = np.searchsorted(graph.indptr, arcs, "right") - 1
    steps = _capped(table[heads] - table[graph.indices[arcs]])
    total = np.cov(_typical_rows(table, _SAMPLE).T, bias=True)
    return Covariances(np.atleast_2d(total), steps.T @ steps / len(steps) / 2)


def whitening_axes(total: Floats, within: Floats, shrinkage: float = _SHRINKAGE) -> Floats:
    """The axes a with ``total @ a = ratio * within @ a``, each scaled so that `within` is 1."""
    level = max(np.trace(within), 1e-9 * np.trace(total)) / len(within)
    if level == 0:
        return np.eye(len(within))
    # Both get the same change, which keeps what lies between the clusters.
    change = shrinkage * (level * np.eye(len(within)) - within)
    return scipy.linalg.eigh(total + change, within + change)[1]


def mixture_axes(table: Floats, k: int) -> Floats | None:
    """The axes that tell the components of a Gaussian mixture apart; None for too few rows."""
    rows = _typical_rows(table, _MIXTURE_ROWS)
    rows /= rows.std() or 1
    group = k_means(rows, int(np.clip(k, *_COMPONENTS)), 0, n_init=1)
    shrinkage = _SHRINKAGE_BY_RATIO * table.shape[1] * (group.max() + 1) / len(table)
    if shrinkage >= 1 or group.max() == 0:
        return None
    means = means_by(rows, group)
    start = {"means_init": means, "random_state": 0}
    mixture = GaussianMixture(len(means), covariance_type="tied", tol=1e-2, max_iter=500, **start)
    within = mixture.fit(rows).covariances_
    return whitening_axes(np.cov(rows.T), within, max(shrinkage, _SHRINKAGE))
