"""Check X, and name the columns that are at fault."""

from numbers import Number
from typing import Any

import numpy as np
import scipy.sparse as sp
from sklearn.utils.validation import check_array, validate_data

from .._core.graph import check_size
from .._core.jit import Bools
from . import input_warnings
from .columns import column_names, how_to_unwrap
from .geometry.reading import split_geometry
from .graphs.matrices import unmasked
from .guesses.columns import index_columns, no_data_codes
from .messages import some
from .rows import Rows


def is_numeric(column: Any) -> bool:
    """Whether a column holds only numbers and gaps."""
    if getattr(getattr(column, "dtype", None), "kind", "O") in "biufc":
        return True
    values = np.asarray(column)
    if values.dtype != object:
        return values.dtype.kind in "biuf"
    return all(isinstance(x, Number | np.bool_) or _is_gap(x) for x in values)


def _is_gap(value: Any) -> bool:
    return value is None or type(value).__name__ == "NAType"


def is_coded(column: Any) -> bool:
    """Whether a numeric column is categorical, with other codes than 0 and 1."""
    kind = str(column.dtype if hasattr(column, "dtype") else column.type)  # the latter in Arrow
    if not kind.startswith(("category", "dictionary")):
        return False
    return not all(_is_gap(x) or x != x or x in (0, 1) for x in np.asarray(column).tolist())


def named_values(X: Any) -> list[tuple[Any, Any]]:
    """The name and the values of each column, if they can be anything but numbers."""
    if hasattr(X, "iloc"):
        return list(X.items()) if X.ndim == 2 else []
    return [(name, X[name]) for name in column_names(X) or ()]


def _refuse_text(X: Any) -> None:
    """scikit-learn would read a column of codes such as "01001" as numbers."""
    bad = [name for name, column in named_values(X) if not is_numeric(column)]
    if isinstance(X, list | tuple) or (isinstance(X, np.ndarray) and X.dtype.kind in "OSU"):
        cells = np.asarray(X, object)
        columns = enumerate(cells.T) if cells.ndim == 2 else ()
        bad = [j for j, column in columns if any(isinstance(x, str | bytes) for x in column)]
    if bad:
        raise ValueError(
            f"X has columns that are not numeric (text or dates): {some(bad, 10)}. "
            "Drop them, or encode them as numbers."
        )


def _refuse_other_shapes(X: Any, metric: Any) -> None:
    """Name what X is, if it is no table of rows."""
    if (advice := how_to_unwrap(X)) is not None:
        raise ValueError(f"X is no table. {advice}")
    if X is None or hasattr(type(X), "is_multigraph") or hasattr(type(X), "get_edgelist"):
        raise ValueError(
            "X must be a table of attributes, and the graph goes to connectivity. Only "
            "ConnectedCommunities takes a network without attributes."
        )
    shape: Any = getattr(X, "shape", ())
    check_size(shape[0] if shape else 0)
    if len(shape) > 2:
        raise ValueError(
            f"X has the shape {shape}, but needs a row for each node. Flatten an image with "
            f"X.reshape(-1, {shape[-1]}), or with X.reshape(-1, 1) if it has no axis of colors."
        )
    if metric == "precomputed" and hasattr(X, "iloc") and X.ndim == 2:
        rows, columns = (list(map(str, labels)) for labels in (X.index, X.columns))
        if rows != columns and sorted(rows) == sorted(columns) and np.diagonal(X).any():
            raise ValueError(
                f"The columns of the distance table ({some(X.columns)}) are in another order than "
                f"its rows ({some(X.index)}). Put them in the same order, as with X[X.index]."
            )


def rows_with_gaps(table: Any, metric: Any = None) -> Bools:
    """Which rows of a checked table hold NaN; of distances, which have none to any other row."""
    if sp.issparse(table):
        rows = np.repeat(np.arange(table.shape[0]), np.diff(table.indptr))
        return np.bincount(rows[np.isnan(table.data)], minlength=table.shape[0]) > 0
    if not np.isnan(table.min()):
        return np.zeros(len(table), bool)
    count = np.isnan(table).sum(axis=1)
    return count >= (max(table.shape[1] - 1, 1) if metric == "precomputed" else 1)


def _refuse_missing(table: Any, names: Any, rows: Rows, metric: Any, allow_nan: bool) -> None:
    values = table.data if sp.issparse(table) else table
    bad = np.isinf(values) if allow_nan else ~np.isfinite(values)
    if metric == "precomputed":
        bad &= values != np.inf  # which forbids the pair
    if not bad.any():
        return
    is_nan = np.isnan(values[bad]).any()
    where: Any
    if sp.issparse(table):
        where = np.searchsorted(table.indptr, np.flatnonzero(bad), "right") - 1, table.indices[bad]
    else:
        where = np.nonzero(bad)
    columns = np.unique(where[1])
    if metric == "precomputed":
        remedy = (
            "Each pair needs a distance. Give an unreachable pair the distance inf, or leave out "
            "a row that has none with missing='drop'"
        )
    elif is_nan:
        remedy = (
            "Set missing='fill' to take those and any masked values from neighbors, "
            "or missing='drop' to leave those rows out; other steps need an imputer before them"
        )
    else:
        remedy = "Replace it by a finite number, or by NaN with missing='fill' or 'drop'"
    raise ValueError(
        f"X contains {'NaN' if is_nan else 'infinity'} in the columns "
        f"{some(columns if names is None else (names[j] for j in columns), 10)} and the rows "
        f"{rows.names(np.unique(where[0]))}. {remedy}."
    )


def check_table(
    X: Any, metric: Any, estimator: Any = None, *, reset: bool = True, allow_nan: bool = False
) -> Any:
    """X without its geometry, as a float array or CSR matrix. An `estimator` gets its names."""
    _refuse_other_shapes(X, metric)
    X = split_geometry(unmasked(X))[0]
    _refuse_text(X)
    if hasattr(X, "iloc") and X.ndim == 2 and any(dtype == np.dtype(object) for dtype in X.dtypes):
        X = X.mask(X.isna(), np.nan)  # pandas.NA does not convert to a float
    options = {
        "accept_sparse": "csr",
        "dtype": [np.float64, np.float32] if metric == "precomputed" else np.float64,
        "ensure_all_finite": False,
    }
    checked, names = check_array(X, estimator=estimator, **options), column_names(X)
    # Wrong names are the better explanation: selecting a missing column fills it with NaN.
    if estimator is not None and names is not None:
        validate_data(estimator, X, reset=reset, skip_check_array=True)
    rows = Rows.of(X, checked.shape[0])
    _refuse_missing(checked, names, rows, metric, allow_nan or metric == "nan_euclidean")
    if estimator is not None and names is None:
        validate_data(estimator, checked, reset=reset, skip_check_array=True)
    if reset and metric != "precomputed":
        index_columns(names or [], checked)
        if metric != "hamming":
            input_warnings.categories(
                [name for name, column in named_values(X) if is_coded(column)]
            )
            no_data_codes(checked, names)
    return checked


def is_constant(table: Any) -> bool:
    """Whether no column of a checked table has two different values, NaN aside."""
    if sp.issparse(table):
        return bool(abs(table.max(axis=0) - table.min(axis=0)).max() == 0)
    # The first rows nearly always tell.
    return not any(
        (np.fmax.reduce(part) > np.fmin.reduce(part)).any() for part in (table[:99], table)
    )


def row_signature(X: Any) -> Any:
    """One number for each row of a checked table, by which to know the rows again."""
    factors = np.sqrt(np.arange(2, X.shape[1] + 2))
    signature = np.asarray(X @ factors, np.float64)
    if not sp.issparse(X):  # precomputed distances may be infinite
        infinite = np.flatnonzero(signature == np.inf)
        signature[infinite] = np.where(X[infinite] == np.inf, -1, X[infinite]) @ factors
    return signature


def same_rows(signature: Any, fitted: Any) -> bool:
    """Whether two signatures of equal length are of the same rows, up to rounding."""
    known = fitted[~np.isnan(fitted)]
    noise = 1e-5 * np.abs(known - known.mean()).mean() if len(known) else 0
    return np.allclose(signature, fitted, rtol=1e-9, atol=noise, equal_nan=True)
