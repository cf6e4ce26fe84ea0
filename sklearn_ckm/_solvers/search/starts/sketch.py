"""Landmark scaling: a few dense columns that stand in for any distances, where means are needed."""

import numpy as np
import scipy.sparse as sp

from ...._core.graph import first_of_each
from ...._core.jit import Floats, Ints
from ...._core.space import HAMMING, SQEUCLIDEAN, TABLE, Space, block

# Rows of up to this many columns are their own sketch. Others are placed by their distances
# to this many landmarks, which keeps the main axes.
_COLUMNS = 48


def sketch(space: Space, n: int) -> Floats:
    """Points whose Euclidean distances resemble those of `space`. They depend on it alone."""
    if space.kind not in (TABLE, HAMMING) and len(space.indptr) == 0 and space.width <= _COLUMNS:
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


def masses(weight: Floats) -> Floats:
    """Weights that are all positive, so that every group has a mean."""
    return weight / weight.mean() + 1e-6


def averager(group: Ints, mass: Floats) -> sp.csr_array:
    """The matrix that takes rows to the means of their groups."""
    shares = mass / np.bincount(group, mass)[group]
    return sp.csr_array((shares, (group, np.arange(len(group)))))


def representatives(points: Floats, weight: Floats, group: Ints) -> Ints:
    """For each group, the member that is nearest to its mean."""
    offsets = points - (averager(group, masses(weight)) @ points)[group]
    return first_of_each(group, np.einsum("ij,ij->i", offsets, offsets))
