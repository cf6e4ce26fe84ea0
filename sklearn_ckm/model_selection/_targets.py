"""Convert X to the numeric array that the holdout score predicts."""

from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp
from sklearn.preprocessing import OneHotEncoder

from .._core.jit import Floats, Ints
from .._inputs.columns import column_names, is_missing
from .._inputs.geometry.reading import split_geometry
from .._inputs.guesses.scales import warn_if_one_column_dominates
from .._inputs.table import check_table, column_items, is_coded_category, is_numeric
from ._column_selection import find_columns, take_columns

# Maximum number of one-hot columns for one categorical column. The rarest categories share the
# last of them, so that a column of unique names does not take quadratic memory.
_MAX_CATEGORIES = 100


class Targets(NamedTuple):
    """The numbers that the holdout score predicts, and the columns of X that they come from."""

    values: Any  # a float array, which may contain NaN, or a CSR matrix
    names: list[Any]  # the name of each selected column of X, or its position if it has no name
    source: Ints  # for each column of `values`, its index in `names`; one-hot columns share one


def _is_quantity(column: Any) -> bool:
    """Return whether `column` holds numbers that are not the codes of categories."""
    return is_numeric(column) and not is_coded_category(column)


def _encode_column(column: Any) -> Any:
    """Return a numeric column as floats, and any other column one-hot encoded.

    A missing value becomes NaN, in each of the one-hot columns if there are several.
    """
    values = np.asarray(column, object)
    missing = np.array([is_missing(value) for value in values])
    if _is_quantity(column):
        return np.where(missing, np.nan, values).astype(np.float64)
    encoder = OneHotEncoder(sparse_output=False, max_categories=_MAX_CATEGORIES)
    one_hot = encoder.fit_transform(values.astype(str)[:, None])
    return np.where(missing[:, None], np.nan, one_hot)


def _encode(X: Any, *, warn: bool) -> tuple[Any, Ints]:
    """Return an X without geometry as numbers, and the column of X behind each new column.

    With `warn`, columns that look like ids or contain a no-data code raise the same warnings as
    in a fit.
    """
    columns = [column for _, column in column_items(X)]
    if all(_is_quantity(column) for column in columns):
        values = check_table(X, "nan_euclidean", reset=warn)
        return values, np.arange(values.shape[1])
    blocks = [_encode_column(column).reshape(len(column), -1) for column in columns]
    source = np.repeat(np.arange(len(blocks)), [block.shape[1] for block in blocks])
    return check_table(np.hstack(blocks), "nan_euclidean", reset=warn), source


def to_numeric_or_none(X: Any) -> Any:
    """Return all features of X as numbers, or None if only a pipeline can convert them."""
    try:
        return _encode(split_geometry(X)[0], warn=False)[0]
    except ValueError:
        return None


def select_targets(X: Any, columns: Any) -> Targets:
    """Return the `columns` of X as numbers, or all of its columns if `columns` is None.

    A geometry is left out, and categorical and text columns are one-hot encoded.
    """
    positions = None
    if columns is not None:
        positions = find_columns(X, columns)
        X = take_columns(X, positions)
    X = split_geometry(X)[0]
    values, source = _encode(X, warn=True)
    return Targets(values, column_names(X) or positions or source.tolist(), source)


def warn_if_unbalanced(targets: Targets) -> None:
    """Warn if one column has nearly all the variance, so that the others hardly count."""
    warn_if_one_column_dominates(
        targets.values,
        [targets.names[j] for j in targets.source],
        "it decides the holdout score almost alone, even if a pipeline scales or drops it",
        "To give all columns the same weight, pass standardize=True to holdout_score or "
        "make_holdout_scorer. To predict only some of them, pass columns=[...]",
    )


def standardize_targets(targets: Targets) -> Targets:
    """Return `targets` scaled so that each column of X that is not constant has variance 1.

    The one-hot columns of a categorical column are scaled together, to a total variance of 1, so
    that the column's weight does not depend on its number of categories.
    """
    # Scaling by the range comes first, so that no square can overflow. It also turns a constant
    # column into exact zeros, whose rounding errors would otherwise be scaled up to variance 1.
    values = targets.values
    if sp.issparse(values):
        ranges = np.ravel((values.max(axis=0) - values.min(axis=0)).toarray())
        values = sp.csr_array(values) @ sp.diags_array(_inverse_or_zero(ranges))
        variances = values.power(2).mean(axis=0) - values.mean(axis=0) ** 2
    else:
        values = values - np.fmin.reduce(values)
        values *= _inverse_or_zero(np.fmax.reduce(values))
        variances = np.ma.filled(np.ma.masked_invalid(values).var(axis=0), 0)
    totals = np.bincount(targets.source, np.maximum(variances, 0))
    scale = _inverse_or_zero(np.sqrt(totals))[targets.source]
    values = values @ sp.diags_array(scale) if sp.issparse(values) else values * scale
    return targets._replace(values=values)


def _inverse_or_zero(values: Floats) -> Floats:
    """Return 1 / `values` where they are positive, and 0 where they are 0 or NaN."""
    return np.divide(1, values, out=np.zeros(len(values)), where=values > 0)
