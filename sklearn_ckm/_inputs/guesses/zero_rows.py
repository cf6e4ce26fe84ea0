"""Warn about samples that are 0 in every feature, if that looks like a no-data code.

Satellite products such as Landsat and Sentinel-2 mark missing pixels in this way. Unlike -9999, 0
is also an ordinary value of counts, indicators and dark pixels. It is taken for a code only if the
other samples hardly ever contain a 0, and none of them comes near the origin.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..._core.jit import Floats, Ints
from ..messages import format_count, warn

# Fraction of the other samples that may contain a 0. It allows for the edges of a satellite scene,
# where the bands end in different places.
_MAX_FRACTION_WITH_ZERO = 0.05
# Number of different distances from the origin that the other samples must have. With fewer, the
# features are levels or codes, and 0 is just one of them.
_MIN_DISTINCT = 10
# The least distance from the origin to any other sample, as a multiple of their standard deviation
# (the root of their total variance).
_MIN_DISTANCE = 1.0
# The same if several samples are 0 in at least `_MANY_FEATURES` features. Measurements hardly ever
# coincide like that, so it only has to exclude the nearly black pixels of a photograph.
_MIN_DISTANCE_IF_REPEATED = 0.05

# Number of features from which that lower distance applies.
_MANY_FEATURES = 3
# Number of evenly spaced samples from which the fraction and the standard deviation are estimated.
_MAX_SAMPLED = 10_000


def _find_zero_rows(X: Floats) -> Ints:
    """Return the rows that are all 0. For most tables, this reads only the first column."""
    rows = np.flatnonzero(X[:, 0] == 0)
    for column in range(1, X.shape[1]):
        if len(rows) == 0:
            break
        rows = rows[X[rows, column] == 0]
    return rows


def _zero_stands_apart(X: Floats, zero_rows: Ints) -> bool:
    """Return whether the other samples rarely contain a 0, and are all far from the origin."""
    with np.errstate(over="ignore"):  # values that overflow are refused later
        norms = np.sqrt(np.einsum("ij,ij->i", X, X))
    others = np.flatnonzero((norms > 0) & (norms < np.inf))  # which also excludes rows with NaN
    sampled = others[:: 1 + len(others) // _MAX_SAMPLED]
    if len(np.unique(norms[sampled])) < _MIN_DISTINCT:
        return False
    values = X[sampled]
    values = values[:, values.any(axis=0)]  # a feature that is always 0 says nothing
    if (values == 0).any(axis=1).mean() > _MAX_FRACTION_WITH_ZERO:
        return False
    is_repeated = len(zero_rows) > 1 and values.shape[1] >= _MANY_FEATURES
    min_distance = _MIN_DISTANCE_IF_REPEATED if is_repeated else _MIN_DISTANCE
    with np.errstate(over="ignore"):
        return bool(norms[others].min() > min_distance * np.sqrt(values.var(axis=0).sum()))


def warn_if_zero_rows(table: Any, describe_rows: Callable[[Any], str]) -> None:
    """Warn if rows of a validated table seem to be 0 because they have no data.

    `describe_rows` formats row numbers for the message. Zeros are normal in a sparse table, so it
    never raises this warning.
    """
    if not isinstance(table, np.ndarray):
        return
    zero_rows = _find_zero_rows(table)
    if len(zero_rows) and _zero_stands_apart(table, zero_rows):
        warn(
            f"X is 0 in every column for {format_count(len(zero_rows), 'sample')} "
            f"({describe_rows(zero_rows)}), unlike any other sample. That looks like a no-data "
            "code, and was read as a value. Replace such rows by NaN, for example with "
            "numpy.where((X == 0).all(axis=1, keepdims=True), numpy.nan, X), and set "
            "missing='drop' or missing='fill'."
        )
