"""Prepare a table for regions: learn a distance, and average each row with its neighbors."""

from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.sparse as sp

from .._core.control import Control
from .._core.graph import Graph
from .._core.jit import Floats
from .._core.parallel import in_blocks
from .._core.reduction import narrowed, sample_of
from .averaging import average
from .metric import covariances, is_telling, mixture_axes, whitening_axes

# The steps of averaging where the rows are mostly signal and where they are not, and the width of
# their weights in typical squared lengths of an edge.
_STEPS = 1, 3
_BANDWIDTH = 3.0
# No row ends further from the middle than the root of this many times the median squared distance.
# Under squared distances, a few far rows would otherwise take regions of their own.
_FARTHEST = 6.0

# One or two columns are used as they are.
_FEWEST_WHITENED = 3

# Below this many columns, with less than this share of signal, all axes count alike. The faint ones
# still tell some regions apart, and a mixture would follow the noise.
_FEW_COLUMNS, _MOSTLY_SIGNAL = 10, 0.5

# In a table of this many numbers, the axes without signal are not worth their memory.
_MANY_CELLS = 10**7

# A wider table is reduced to this many principal components.
_MOST_COLUMNS = 64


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


def scaled(X: Any, *, standardize: bool) -> Floats:
    """X around its mean, dense, and with a variance of 1 in each column if that is asked for."""
    if sp.issparse(X) and X.shape[1] <= _MOST_COLUMNS:
        X = X.toarray()
    return narrowed(_standardized(X) if standardize else X, _MOST_COLUMNS, 0)


def _change_rows(table: Floats, change: Callable[[Floats], Floats], control: Control) -> None:
    """Apply `change` in place, a block at a time, since a second table may not fit."""

    def change_block(start: int, stop: int) -> None:
        table[start:stop] = change(table[start:stop])

    in_blocks(change_block, len(table), control)


def _draw_in_far_rows(table: Floats, control: Control) -> None:
    """Replace each row x, taken from the median, by x / sqrt(1 + |x|^2 / limit)."""
    rows = table[sample_of(len(table), 0)]
    middle = np.median(rows, axis=0)
    squares = np.square(rows - middle).sum(axis=1)
    limit = _FARTHEST * max(np.median(squares), squares.mean() / _FARTHEST) or np.inf

    def drawn_in(rows: Floats) -> Floats:
        rows = rows - middle
        return rows / np.sqrt(1 + np.einsum("ij,ij->i", rows, rows) / limit)[:, None]

    _change_rows(table, drawn_in, control)


def prepare(table: Floats, graph: Graph | None, k: int, control: Control) -> Floats:
    """A table whose squared distances tell `k` regions apart. It does not depend on a seed."""
    varies = table.any(axis=0)
    if graph is None or len(graph.indices) == 0 or not varies.any():
        return table
    table = np.ascontiguousarray(table if varies.all() else table[:, varies])
    table = table / max(table.max(), -table.min())
    is_weighed = False
    if table.shape[1] >= _FEWEST_WHITENED:
        spread = covariances(table, graph)
        axes = whitening_axes(*spread)
        signal = spread.signal(axes)
        is_weighed = table.shape[1] >= _FEW_COLUMNS or signal.max() > _MOSTLY_SIGNAL
        if is_weighed:
            axes *= np.sqrt(signal)
            axes = axes[:, is_telling(signal)] if table.size > _MANY_CELLS else axes
        table, spread = table @ axes, spread.along(axes)
    total, noise = map(np.trace, covariances(table, graph))
    steps = _STEPS[int(noise > (1 - _MOSTLY_SIGNAL) * total)]
    for step in range(steps):
        if not control.expired:
            table = average(table, graph, _BANDWIDTH, control)
            control.progress(f"averaging: step {step + 1} of {steps}")
    if is_weighed and (turn := mixture_axes(table, k)) is not None:
        turn *= spread.signal(turn)
        _change_rows(table, lambda rows: rows @ turn, control)
    _draw_in_far_rows(table, control)
    return table
