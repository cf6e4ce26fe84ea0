"""Notice when the units of one column decide a result that is based on squared differences."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import scipy.sparse as sp

from ..._core.jit import Floats
from ..messages import format_values, warn

# A column dominates if it has more than this fraction of the total variance. All the others
# together then have less than a tenth of its standard deviation.
_DOMINANT_FRACTION = 0.99

# The variances of a dense X are estimated from about this many evenly spaced rows, to save time.
_MAX_ROWS = 50_000


def _compute_relative_variances(X: Any) -> Floats:
    """Return the variance of each column, up to a common factor. NaN is ignored in a dense X."""
    if sp.issparse(X):
        X = sp.csr_array(X, dtype=np.float64)
        X = X / (abs(X).max() or 1)  # so that the squares cannot overflow
        mean_squares = X.multiply(X).mean(axis=0)
        variances = mean_squares - X.mean(axis=0) ** 2
        return np.where(variances > 1e-12 * mean_squares, variances, 0)
    values = np.ma.masked_invalid(np.asarray(X[:: 1 + len(X) // _MAX_ROWS], np.float64))
    # Subtracting the minimum leaves a constant column at exactly 0.
    values = values - values.min(axis=0)
    return np.ma.filled((values / (values.max() or 1)).var(axis=0), 0)


def find_dominant_column(X: Any) -> tuple[int, float] | None:
    """Return the column with nearly all of the variance and its fraction of it, if there is one.

    A column does not count as dominant if all the others are constant.
    """
    variances = _compute_relative_variances(X)
    if np.count_nonzero(variances) < 2:
        return None
    fraction = float(variances.max() / variances.sum())
    return (int(variances.argmax()), fraction) if fraction > _DOMINANT_FRACTION else None


def warn_if_one_column_dominates(
    X: Any, names: Sequence[Any] | None, consequence: str, remedy: str
) -> None:
    """Warn if one column of X has nearly all of the variance.

    `names` are the names of the columns, if they have any. The message continues with "so
    `consequence`.", and ends with the sentence `remedy`. Neither has a final period.
    """
    dominant = find_dominant_column(X)
    if dominant is None:
        return
    column, fraction = dominant
    name = format_values([column if names is None else names[column]])
    percent = min(100 * fraction, 99.9)
    warn(f"Column {name} has {percent:.1f}% of the variance of X, so {consequence}. {remedy}.")
