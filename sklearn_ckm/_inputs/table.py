"""Check X, and name the columns that are at fault."""

from numbers import Number
from typing import Any

import numpy as np
import scipy.sparse as sp
from sklearn.utils.validation import check_array, validate_data

from . import doubts
from .graphs.matrices import unmasked
from .messages import some


def _is_numeric(column: Any) -> bool:
    if getattr(column.dtype, "kind", "O") in "biufc":
        return True
    values = np.asarray(column.dropna() if hasattr(column, "iloc") else column.drop_nulls())
    if values.dtype != object:
        return values.dtype.kind in "biuf"
    return all(isinstance(value, Number | np.bool_) for value in values)


def _refuse_text(X: Any) -> None:
    """scikit-learn would read a column of codes such as "01001" as numbers."""
    if hasattr(X, "iloc") and X.ndim == 2:
        bad = [name for name, column in X.items() if not _is_numeric(column)]
    elif hasattr(X, "iter_columns"):
        bad = [column.name for column in X.iter_columns() if not _is_numeric(column)]
    elif isinstance(X, np.ndarray) and X.ndim == 2 and X.dtype.kind in "OSU":
        bad = [j for j, column in enumerate(X.T) if any(isinstance(v, str | bytes) for v in column)]
    else:
        return
    if bad:
        raise ValueError(
            f"X has columns that are not numeric (text, dates or geometry): {some(bad, 10)}. "
            "Drop them, or encode them as numbers."
        )


def _refuse_missing(X: Any, names: Any, allow_nan: bool) -> None:
    values = X.data if sp.issparse(X) else X
    bad = np.isinf(values) if allow_nan else ~np.isfinite(values)
    if bad.any():
        columns = np.unique(X.indices[bad]) if sp.issparse(X) else np.flatnonzero(bad.any(axis=0))
        what = "NaN" if np.isnan(values[bad]).any() else "infinity"
        shown = some(columns if names is None else (names[j] for j in columns), 10)
        raise ValueError(
            f"X contains {what} in the columns {shown} (masked values count as NaN). Fill them "
            "in, as with sklearn.impute.SimpleImputer, or drop the columns."
        )


def check_table(X: Any, metric: Any, estimator: Any = None, *, reset: bool = True) -> Any:
    """X as a float array or CSR matrix. With an `estimator`, also its feature names."""
    X = unmasked(X)
    _refuse_text(X)
    if hasattr(X, "iloc") and X.ndim == 2 and any(dtype == np.dtype(object) for dtype in X.dtypes):
        X = X.mask(X.isna(), np.nan)  # pandas.NA does not convert to a float
    options = {
        "accept_sparse": "csr",
        "dtype": [np.float64, np.float32] if metric == "precomputed" else np.float64,
        "ensure_all_finite": False,
    }
    checked = check_array(X, estimator=estimator, **options)
    names = list(getattr(X, "column_names", None) or X.columns) if hasattr(X, "columns") else None
    # Wrong names are the better explanation: selecting a missing column fills it with NaN.
    if estimator is not None and names is not None:
        validate_data(estimator, X, reset=reset, skip_check_array=True)
    _refuse_missing(checked, names, allow_nan=metric == "nan_euclidean")
    if estimator is not None and names is None:
        validate_data(estimator, checked, reset=reset, skip_check_array=True)
    if names is not None and reset and metric != "precomputed":
        doubts.index_columns(names, checked)
    return checked


def row_signature(X: Any) -> Any:
    """One number for each row of a checked table, by which to know the rows again."""
    return np.asarray(X @ np.sqrt(np.arange(2, X.shape[1] + 2)), np.float64)


def same_rows(signature: Any, fitted: Any) -> bool:
    """Whether two signatures of equal length are of the same rows, up to rounding."""
    noise = 1e-5 * np.nan_to_num(np.abs(fitted - np.nanmean(fitted))).mean()
    return np.allclose(signature, fitted, rtol=1e-9, atol=noise, equal_nan=True)
