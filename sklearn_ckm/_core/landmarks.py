"""A landmark embedding: a few dense features whose Euclidean distances approximate any metric.

Merging groups of samples needs their means. A precomputed or Hamming distance has no means, and
those of wide or sparse data are expensive, so merging works on this embedding instead. The method
is landmark multidimensional scaling (de Silva and Tenenbaum).
"""

from weakref import WeakKeyDictionary

import numpy as np

from .jit import Floats, Ints
from .merging import group_means, normalize_weights
from .space import HAMMING, SQEUCLIDEAN, TABLE, Space, distance_block, slices

# Number of landmarks, which is enough to preserve the main axes of the data. Dense data with no
# more features than this is used as it is, because the embedding would be no narrower.
_N_LANDMARKS = 48

# Under squared Euclidean distances, the means of the original features are exact. Dense data is
# then used as it is up to this larger number of features.
_MAX_EXACT_FEATURES = 256

# An axis is dropped as rounding noise if its variance is below this fraction of the largest.
_MIN_RELATIVE_VARIANCE = 1e-6

# `representatives` works in blocks of samples as if each value took this number of operations,
# which keeps its temporary arrays small enough for the processor's cache.
_BLOCK_OPERATIONS_PER_VALUE = 100

# The embedding of each space that is still in use. The unit of `smoothness`, the coarsening and
# every restart all need the same one.
_embeddings: WeakKeyDictionary[Space, Floats] = WeakKeyDictionary()


def is_own_embedding(space: Space) -> bool:
    """Return whether `landmark_embedding` returns the features of `space` unchanged."""
    has_dense_features = space.kind not in (TABLE, HAMMING) and len(space.indptr) == 0
    max_features = _MAX_EXACT_FEATURES if space.kind == SQEUCLIDEAN else _N_LANDMARKS
    return has_dense_features and space.width <= max_features


def landmark_embedding(space: Space, n: int) -> Floats:
    """Return a point for each of the `n` samples, with about the distances of `space` up to scale.

    The result is deterministic. It is computed once for each space, so it must not be modified.
    """
    if is_own_embedding(space):
        return space.dense
    if space not in _embeddings:
        _embeddings[space] = _compute_embedding(space, n)
    return _embeddings[space]


def _compute_embedding(space: Space, n: int) -> Floats:
    """Place each sample by its distances to random landmarks."""
    landmarks = np.random.default_rng(0).permutation(n)[:_N_LANDMARKS]
    squares = distance_block(space, np.arange(n), landmarks)
    squares /= squares.max() or 1
    if space.kind != SQEUCLIDEAN:
        squares **= 2

    # Classical multidimensional scaling of the landmarks gives the axes.
    among_landmarks = (squares[:, landmarks] + squares[:, landmarks].T) / 2
    centering = np.eye(len(landmarks)) - 1 / len(landmarks)
    variances, axes = np.linalg.eigh(centering @ among_landmarks @ centering / -2)
    is_kept = variances > _MIN_RELATIVE_VARIANCE * variances[-1] + 1e-300
    if not is_kept.any():
        # All landmarks coincide, so only the distance to them is known.
        return np.ascontiguousarray(squares[:1].T)
    return np.ascontiguousarray(squares.T @ (axes[:, is_kept] / np.sqrt(variances[is_kept])))


def representatives(points: Floats, weight: Floats, group: Ints) -> Ints:
    """Return the member of each group that is nearest to its weighted mean, the first in a tie."""
    means, _ = group_means(points, normalize_weights(weight), group)
    squares = np.empty(len(group))
    for part in slices(len(group), _BLOCK_OPERATIONS_PER_VALUE * points.shape[1]):
        offsets = points[part] - means.take(group[part], axis=0)
        squares[part] = np.einsum("ij,ij->i", offsets, offsets)
    smallest = np.full(len(means), np.inf)
    np.minimum.at(smallest, group, squares)
    nearest = np.flatnonzero(squares == smallest[group])
    return nearest[np.unique(group[nearest], return_index=True)[1]]
