"""X as numbers: what the holdout score predicts."""

from typing import Any

import numpy as np
from sklearn.preprocessing import OneHotEncoder

from .._inputs.columns import is_missing
from .._inputs.geometry.reading import split_geometry
from .._inputs.table import check_table, is_coded, is_numeric, named_values

# Rarer values than these share a column, so that a column of names takes little memory.
_MOST_CATEGORIES = 100


def _encoded(column: Any) -> Any:
    """A numeric column as it is, and any other as a column for each value, with NaN for a gap."""
    values = np.asarray(column, object)
    is_gap = np.array([is_missing(value) for value in values])
    if is_numeric(column) and not is_coded(column):
        return np.where(is_gap, np.nan, values).astype(np.float64)
    codes = OneHotEncoder(sparse_output=False, max_categories=_MOST_CATEGORIES)
    return np.where(is_gap[:, None], np.nan, codes.fit_transform(values.astype(str)[:, None]))


def as_numbers(X: Any) -> Any:
    """X without its geometry, and with its categories and text one-hot encoded."""
    X = split_geometry(X)[0]
    columns = [column for _, column in named_values(X)]
    if not all(is_numeric(column) and not is_coded(column) for column in columns):
        X = np.column_stack([_encoded(column) for column in columns])
    return check_table(X, "nan_euclidean")
