"""Fewer columns, and groups of like rows: the two reductions that both estimators use."""

from typing import Any

import numpy as np
import scipy.sparse as sp
from sklearn.cluster import KMeans
from sklearn.utils.extmath import randomized_svd

from .graph import Graph, edges
from .jit import Floats, Ints
from .merging import group_means

# Means and axes of a table are found well enough on a sample of this many rows.
_SAMPLE_ROWS = 10_000

# Beyond that many rows, a rougher SVD saves seconds.
_QUICK_SVD = {"n_iter": 2, "n_oversamples": 3}


def leading_columns(matrix: Any, count: int, seed: int) -> Floats:
    """The rows of `matrix` on its `count` leading singular vectors."""
    options = {"n_iter": 3} if matrix.shape[0] <= _SAMPLE_ROWS else _QUICK_SVD
    left, values, _ = randomized_svd(
        matrix, min(count, *matrix.shape), random_state=seed, **options
    )
    return left * values


def narrowed(X: Any, most: int, seed: int) -> Floats:
    """X around its mean, dense, and in at most `most` columns. A wide sparse X stays sparse.

    The share of zeros picks the storage, so that a table gives the same result in either.
    """
    if X.shape[1] > most:
        nonzeros = X.count_nonzero() if sp.issparse(X) else np.count_nonzero(X)
        if nonzeros < X.shape[0] * X.shape[1] / 2:
            X = sp.csr_array(X, copy=True)
            X.sum_duplicates()
            X.eliminate_zeros()
            X = leading_columns(X / (abs(X).max() or 1), most, seed) * abs(X).max()
    X = np.ascontiguousarray(X.toarray() if sp.issparse(X) else X)
    if max(X.max(), -X.min()) > 1e100:
        raise ValueError("X has values above 1e100, whose distances overflow. Rescale it.")
    # Subtracting a row first leaves a constant column at exactly 0.
    X = X - X[0]
    X -= X.mean(axis=0)
    return X if X.shape[1] <= most else leading_columns(X, most, seed)


def sample_of(n: int, seed: int, most: int = _SAMPLE_ROWS) -> Ints:
    """Up to `most` of `n` row numbers."""
    return np.sort(np.random.default_rng(seed).choice(n, min(most, n), replace=False))


def sample_of_edges(graph: Graph, seed: int, most: int) -> tuple[Ints, Ints]:
    """The two ends of up to `most` of the graph's edges."""
    heads, tails = edges(graph)
    chosen = sample_of(len(heads), seed, most)
    return heads[chosen], tails[chosen]


def k_means(
    points: Floats,
    k: int,
    seed: int,
    n_init: int,
    weight: Any = None,
    most_rows: int = _SAMPLE_ROWS,
) -> Ints:
    """Each point's group, of `k` or of as many as there are distinct points."""
    points = (points / (np.abs(points).max() or 1)).round(6)
    rows = sample_of(len(points), seed, most_rows)
    # Adding 0 turns -0.0 into 0.0, whose bytes differ.
    k = min(k, len({row.tobytes() for row in points[rows] + 0.0}))
    model = KMeans(k, n_init=n_init, random_state=seed)
    model.fit(points[rows], sample_weight=None if weight is None else weight[rows])
    return np.unique(model.predict(points), return_inverse=True)[1]


def means_by(points: Floats, group: Ints) -> Floats:
    """The mean of the points of each group."""
    return group_means(points, np.ones(len(group)), group)[0]
