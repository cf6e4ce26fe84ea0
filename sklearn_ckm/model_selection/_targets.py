"""Convert X to the numeric array that the holdout score predicts."""

from typing import Any

import numpy as np
from sklearn.preprocessing import OneHotEncoder

from .._inputs.columns import is_missing
from .._inputs.geometry.reading import split_geometry
from .._inputs.table import check_table, is_coded, is_numeric, named_values

# Maximum number of one-hot columns for one categorical column. The rarest categories share the
# last of them, so that a column of unique names does not take quadratic memory.
_MAX_CATEGORIES = 100


def _is_quantity(column: Any) -> bool:
    """Return whether `column` holds numbers that are not the codes of categories."""
    return is_numeric(column) and not is_coded(column)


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


def to_numeric(X: Any) -> Any:
    """Return X as a float array or CSR matrix, which may contain NaN.

    The geometry is removed, and categorical and text columns are one-hot encoded.
    """
    X = split_geometry(X)[0]
    columns = [column for _, column in named_values(X)]
    if not all(_is_quantity(column) for column in columns):
        X = np.column_stack([_encode_column(column) for column in columns])
    return check_table(X, "nan_euclidean")
