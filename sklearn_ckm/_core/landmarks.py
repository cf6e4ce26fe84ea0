"""Landmark scaling: a few dense columns that stand in for any distances, where means are needed."""

import numpy as np

from .jit import Floats, Ints
from .merging import group_means, normalize_weights
from .space import HAMMING, SQEUCLIDEAN, TABLE, Space, block, slices

# Rows of up to this many columns are their own sketch. Others are placed by their distances
# to this many landmarks, which keeps the main axes.
_COLUMNS = 48

# Under squared distances, means are exact. So dense rows are their own sketch up to this width.
_EXACT_COLUMNS = 256


def is_own_embedding(space: Space) -> bool:
    """Return whether `landmark_embedding` returns the features of `space` unchanged."""
    most = _EXACT_COLUMNS if space.kind == SQEUCLIDEAN else _COLUMNS
    return space.kind not in (TABLE, HAMMING) and len(space.indptr) == 0 and space.width <= most


def landmark_embedding(space: Space, n: int) -> Floats:
    """Points whose Euclidean distances resemble those of `space`. They depend on it alone."""
    if is_own_embedding(space):
        return space.dense
    # De Silva and Tenenbaum's landmark scaling.
    landmarks = np.random.default_rng(0).permutation(n)[:_COLUMNS]
    squares = block(space, np.arange(n), landmarks)
    squares /= squares.max() or 1
    squares **= 1 if space.kind == SQEUCLIDEAN else 2
    among = (squares[:, landmarks] + squares[:, landmarks].T) / 2
    centering = np.eye(len(among)) - 1 / len(among)
    variances, axes = np.linalg.eigh(centering @ among @ centering / -2)
    kept = variances > 1e-6 * variances[-1] + 1e-300
    if not kept.any():
        return np.ascontiguousarray(squares[:1].T)
    return np.ascontiguousarray(squares.T @ (axes[:, kept] / np.sqrt(variances[kept])))


def representatives(points: Floats, weight: Floats, group: Ints) -> Ints:
    """For each group, the first member that is nearest to its mean."""
    means, gaps = group_means(points, normalize_weights(weight), group)[0], np.empty(len(group))
    for part in slices(len(group), 100 * points.shape[1]):
        offsets = points[part] - means.take(group[part], axis=0)
        gaps[part] = np.einsum("ij,ij->i", offsets, offsets)
    least = np.full(len(means), np.inf)
    np.minimum.at(least, group, gaps)
    nearest = np.flatnonzero(gaps == least[group])
    return nearest[np.unique(group[nearest], return_index=True)[1]]
