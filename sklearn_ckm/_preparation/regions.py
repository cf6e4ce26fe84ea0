"""Prepare a table for regions: learn a distance, and average each row with its neighbours."""

from typing import Any

import numpy as np
import scipy.linalg
import scipy.sparse as sp
from sklearn.mixture import GaussianMixture

from .._core.graph import Graph, edges
from .._core.jit import Floats, Ints
from .averaging import average
from .reduction import group_means, k_means, narrowed, sample_of

# A wider table is reduced to this many principal components.
_MOST_COLUMNS = 64

# One or two columns leave too little to learn, and are used as they are.
_FEWEST_COLUMNS = 3

# A covariance is shrunk by this share towards a multiple of the identity, and further for each of
# its numbers of columns and clusters that a row has to pay for, which keeps small maps steady.
_SHRINKAGE = 0.1
_SHRINKAGE_BY_RATIO = 8.0

# In a covariance, a row counts for at most this many times the median squared length.
_FARTHEST = 30.0

# The least weight of an axis, so that none is lost for good.
_LEAST_WEIGHT = 0.1

# The steps of averaging, and the width of their weights, where noise is at most half of the
# variance and where it is more. A long edge is then more often noise than a border.
_MOSTLY_NOISE = 0.5
_STEPS = 1, 3
_BANDWIDTH = 1.6, 5.0

# The smoothness at these shares of noise. In clean data, such as photographs, a low one lets
# regions follow shading. Averaging has blurred noisy data, where a high one swallows thin layers.
# Where nearly all is noise, a low one makes regions of its blotches.
_NOISE_SHARES = 0.1, 0.2, 0.6, 0.75
_SMOOTHNESS = 1.05, 0.6, 0.95, 1.5

# The mixture has a component for each cluster, within these bounds, and sees this many rows.
_COMPONENTS = 8, 20
_MIXTURE_ROWS = 3000

# So many edges tell the noise well enough.
_SAMPLE_EDGES = 50_000


def _standardized(X: Any) -> Any:
    """X with a variance of 1 in each column that varies."""
    if not sp.issparse(X):
        X = X - X[0]
        X /= np.where(X.any(axis=0), np.abs(X).max(axis=0), 1)
        return X / np.where(X.any(axis=0), X.std(axis=0), 1)
    X = sp.csr_array(X)
    square = X.multiply(X).mean(axis=0)
    variance = square - X.mean(axis=0) ** 2
    return X @ sp.diags_array(np.where(variance > 1e-12 * square, variance, 1) ** -0.5)


def _capped(rows: Floats) -> Floats:
    """`rows`, of which the far longest are shortened, so that they do not set a covariance."""
    squares = np.square(rows).sum(axis=1)
    if not squares.any():
        return rows
    most = _FARTHEST * np.median(squares[squares > 0])
    return rows * np.sqrt(most / np.maximum(squares, most))[:, None]


def _covariances(table: Floats, graph: Graph) -> tuple[Floats, Floats]:
    """The covariance of the rows, and that of their noise: half that of neighbours' differences."""
    heads, tails = edges(graph)
    chosen = sample_of(len(heads), 0, _SAMPLE_EDGES)
    rows, steps = _typical_rows(table), _capped(table[heads[chosen]] - table[tails[chosen]])
    return np.atleast_2d(np.cov(rows.T, bias=True)), steps.T @ steps / len(steps) / 2


def _typical_rows(table: Floats, most: int = _SAMPLE_EDGES) -> Floats:
    rows = table[sample_of(len(table), 0, most)]
    return _capped(rows - np.median(rows, axis=0))


def _discriminant_axes(total: Floats, within: Floats, shrinkage: float) -> Floats:
    """Axes along which `within` is 1, each times sqrt(1 - 1 / its `total` variance)."""
    level = max(np.trace(within), 1e-9 * np.trace(total)) / len(within)
    if level == 0:
        return np.eye(len(within))
    # Both get the same change, which keeps what lies between the clusters.
    change = shrinkage * (level * np.eye(len(within)) - within)
    ratios, axes = scipy.linalg.eigh(total + change, within + change)
    return axes * np.sqrt(np.maximum(1 - 1 / np.maximum(ratios, 1), _LEAST_WEIGHT**2))


def _by_mixture(table: Floats, k: int) -> Floats:
    """`table` on the axes that tell the components of a Gaussian mixture apart."""
    rows = _typical_rows(table, _MIXTURE_ROWS)
    rows /= rows.std() or 1
    group = k_means(rows, int(np.clip(k, *_COMPONENTS)), 0, n_init=1)
    shrinkage = _SHRINKAGE_BY_RATIO * table.shape[1] * (group.max() + 1) / len(table)
    if shrinkage >= 1 or group.max() == 0:
        return table
    means = group_means(rows, group)
    start = {"means_init": means, "random_state": 0}
    mixture = GaussianMixture(len(means), covariance_type="tied", tol=1e-2, max_iter=500, **start)
    within = mixture.fit(rows).covariances_
    return table @ _discriminant_axes(np.cov(rows.T), within, max(shrinkage, _SHRINKAGE))


def scaled(X: Any, *, standardize: bool) -> Floats:
    """X around its mean, dense, and with a variance of 1 in each column if that is asked for."""
    if sp.issparse(X) and X.shape[1] <= _MOST_COLUMNS:
        X = X.toarray()
    return narrowed(_standardized(X) if standardize else X, _MOST_COLUMNS, 0)


def prepare(table: Floats, graph: Graph | None, k: int) -> tuple[Floats, float]:
    """A table whose Euclidean distances tell `k` regions apart, and the smoothness that suits it.

    Neither depends on a seed.
    """
    if graph is None or len(graph.indices) == 0 or not table.any():
        return table, float(graph is not None)
    table = np.ascontiguousarray(table[:, table.any(axis=0)] / np.abs(table).max())
    learns = table.shape[1] >= _FEWEST_COLUMNS
    if learns:
        table = table @ _discriminant_axes(*_covariances(table, graph), _SHRINKAGE)
    total, noise = map(np.trace, _covariances(table, graph))
    share = min(noise / (total or 1), 1)
    is_noisy = int(share > _MOSTLY_NOISE)
    for _ in range(_STEPS[is_noisy]):
        table = average(table, graph, _BANDWIDTH[is_noisy])
    smoothness = float(np.interp(share, _NOISE_SHARES, _SMOOTHNESS))
    return _by_mixture(table, k) if learns else table, smoothness


def group_regions(table: Floats, labels: Ints, n_types: int, seed: int) -> Ints:
    """Each region's type, by k-means on the regions' means in a centered `table`."""
    means, sizes = group_means(table, labels), np.bincount(labels)
    # Small regions of extreme rows would each take a type. So far means are drawn in, and large
    # regions weigh more than in proportion.
    lengths = np.linalg.norm(means, axis=1, keepdims=True)
    means /= lengths + (np.average(lengths[:, 0], weights=sizes) or 1)
    types = k_means(means, n_types, seed, n_init=30, weight=sizes**2.0)
    # Where too many regions are equal, some of those get a type of their own.
    repeated = np.delete(np.arange(len(types)), np.unique(types, return_index=True)[1])
    lacking = n_types - types.max() - 1
    types[repeated[:lacking]] = n_types - 1 - np.arange(lacking)
    return types
