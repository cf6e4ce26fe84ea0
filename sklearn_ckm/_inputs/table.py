"""Validate the feature matrix X, with errors that name the columns and rows at fault."""

from numbers import Number
from typing import Any

import numpy as np
import scipy.sparse as sp
from sklearn.utils.validation import check_array, validate_data

from .._core.graph import check_size
from .._core.jit import Bools, Floats
from . import input_warnings
from .columns import advice_for_container, advice_for_unsplit_file, column_names
from .geometry.reading import split_geometry
from .graphs.matrices import fill_masked
from .guesses.columns import warn_if_id_columns, warn_if_no_data_codes
from .guesses.zero_rows import warn_if_zero_rows
from .images import image_shape_error
from .messages import format_values, plural
from .rows import Rows

# Number of columns that an error lists. It is higher than usual, since each must be corrected.
_MAX_LISTED_COLUMNS = 10
# Number of rows that `is_constant` looks at first. They nearly always differ, which saves a pass.
_N_FIRST_ROWS = 99
# Difference between the signatures of equal rows that counts as rounding error, as a fraction of
# the mean absolute deviation of all signatures. It allows for a conversion to float32.
_SIGNATURE_TOLERANCE = 1e-5


def _is_none_or_na(value: Any) -> bool:
    """Return whether `value` is None or pandas.NA."""
    return value is None or type(value).__name__ == "NAType"


def is_numeric(column: Any) -> bool:
    """Return whether a column holds only numbers and missing values."""
    if getattr(getattr(column, "dtype", None), "kind", "O") in "biufc":
        return True
    values = np.asarray(column)
    if values.dtype != object:
        return values.dtype.kind in "biuf"
    return all(isinstance(value, Number | np.bool_) or _is_none_or_na(value) for value in values)


def is_coded_category(column: Any) -> bool:
    """Return whether a numeric column has a categorical dtype and other codes than 0 and 1."""
    dtype = str(column.dtype if hasattr(column, "dtype") else column.type)  # Arrow has `type`
    if not dtype.startswith(("category", "dictionary")):
        return False
    return not all(
        _is_none_or_na(code) or code != code or code in (0, 1)
        for code in np.asarray(column).tolist()
    )


def column_items(X: Any) -> list[tuple[Any, Any]]:
    """Return the name and the values of each column, or [] if X has no named columns."""
    if hasattr(X, "iloc"):
        return list(X.items()) if X.ndim == 2 else []
    return [(name, X[name]) for name in column_names(X) or ()]


def _refuse_unsplit_file(X: Any) -> None:
    """Raise a ValueError if X seems to be a CSV file that was read with the wrong separator."""
    columns = column_items(X)
    if len(columns) == 1 and not is_numeric(columns[0][1]):
        name = columns[0][0]
    elif hasattr(X, "iloc") and X.ndim == 2 and not columns:
        name = X.index.name  # read_csv(..., index_col=0) puts the only column into the index
    else:
        return
    # A space is too common in a real column name to count as a separator here.
    if (advice := advice_for_unsplit_file(name, separators=";,\t|")) is not None:
        raise ValueError(f"X has no numeric columns. {advice}")
    if not columns:
        raise ValueError("X has no columns. Pass a table with at least one numeric feature.")


def _refuse_text(X: Any) -> None:
    """Raise a ValueError for text or dates. scikit-learn would read "01001" as a number."""
    bad = [name for name, column in column_items(X) if not is_numeric(column)]
    if isinstance(X, list | tuple) or (isinstance(X, np.ndarray) and X.dtype.kind in "OSU"):
        cells = np.asarray(X, object)
        columns = enumerate(cells.T) if cells.ndim == 2 else ()
        bad = [j for j, column in columns if any(isinstance(cell, str | bytes) for cell in column)]
    if bad:
        raise ValueError(
            "X has columns that are not numeric (text or dates): "
            f"{format_values(bad, _MAX_LISTED_COLUMNS)}. Drop them, or encode them as numbers."
        )


def _refuse_non_table(X: Any, n_nodes: int | None) -> None:
    """Raise a ValueError if X is a container, a graph or an image instead of a table."""
    if (advice := advice_for_container(X)) is not None:
        raise ValueError(f"X is not a table. {advice}")
    if X is None or hasattr(type(X), "is_multigraph") or hasattr(type(X), "get_edgelist"):
        raise ValueError(
            "X must be a table of features, and the graph goes to connectivity. Only "
            "ConnectedCommunities takes a network without features."
        )
    shape: Any = getattr(X, "shape", ())
    check_size(shape[0] if shape else 0)
    if len(shape) > 2:
        raise image_shape_error(X, n_nodes)


def _refuse_shuffled_distances(X: Any) -> None:
    """Raise a ValueError if a DataFrame of distances has its columns and rows in two orders."""
    if not hasattr(X, "iloc") or X.ndim != 2:
        return
    rows, columns = (list(map(str, labels)) for labels in (X.index, X.columns))
    if rows != columns and sorted(rows) == sorted(columns) and np.diagonal(X).any():
        raise ValueError(
            f"The columns of the distance table ({format_values(X.columns)}) are in another order "
            f"than its rows ({format_values(X.index)}). Put them in the same order, for example "
            "with X[X.index]."
        )


def rows_with_missing_values(table: Any, metric: Any = None) -> Bools:
    """Return a mask of the rows of a validated table that hold NaN.

    In a precomputed matrix, a row counts only if its distances to all other samples are NaN.
    """
    if sp.issparse(table):
        row_of_entry = np.repeat(np.arange(table.shape[0]), np.diff(table.indptr))
        return np.bincount(row_of_entry[np.isnan(table.data)], minlength=table.shape[0]) > 0
    if not np.isnan(table.min()):  # a quick test that needs no temporary array
        return np.zeros(len(table), bool)
    min_count = max(table.shape[1] - 1, 1) if metric == "precomputed" else 1
    return np.isnan(table).sum(axis=1) >= min_count


def _refuse_non_finite(table: Any, names: Any, rows: Rows, metric: Any, *, allow_nan: bool) -> None:
    """Raise a ValueError if `table` holds infinity, or NaN unless `allow_nan` is True."""
    values = table.data if sp.issparse(table) else table
    is_bad = np.isinf(values) if allow_nan else ~np.isfinite(values)
    if metric == "precomputed":
        is_bad &= values != np.inf  # which forbids the pair
    if not is_bad.any():
        return
    has_nan = np.isnan(values[is_bad]).any()
    if sp.issparse(table):
        bad_rows = np.searchsorted(table.indptr, np.flatnonzero(is_bad), "right") - 1
        bad_columns = table.indices[is_bad]
    else:
        bad_rows, bad_columns = np.nonzero(is_bad)
    columns = [j if names is None else names[j] for j in np.unique(bad_columns)]
    if metric == "precomputed":
        remedy = (
            "Each pair needs a distance. Give an unreachable pair the distance inf. To leave out "
            "a sample whose distances are all missing, set missing='drop'"
        )
    elif has_nan:
        remedy = (
            "Set missing='fill' to fill NaN and masked values from the graph neighbors, or "
            "missing='drop' to leave those rows out. Other steps of a pipeline need an imputer "
            "before them"
        )
    else:
        remedy = "Replace it by a finite number, or by NaN with missing='fill' or 'drop'"
    raise ValueError(
        f"X contains {'NaN' if has_nan else 'infinity'} in {plural('column', columns)} "
        f"{format_values(columns, _MAX_LISTED_COLUMNS)} and "
        f"{rows.describe(np.unique(bad_rows))}. {remedy}."
    )


def _refuse_misplaced_inf(distances: Any, n_training_samples: int) -> None:
    """Raise a ValueError if precomputed `distances` hold inf, but their columns are not samples."""
    if distances.shape[1] != n_training_samples and distances.max() == np.inf:
        raise ValueError(
            "X contains inf, which can only forbid a pair in a matrix of distances. With "
            "metric='precomputed', X needs one column for each of the "
            f"{n_training_samples} training samples, but it has shape {distances.shape}."
        )


def check_table(
    X: Any,
    metric: Any,
    estimator: Any = None,
    *,
    reset: bool = True,
    allow_nan: bool = False,
    n_nodes: int | None = None,
) -> Any:
    """Validate X, and return it without its geometry as a float array or a CSR matrix.

    As in scikit-learn's ``validate_data``, the number and names of the features are stored on
    `estimator` if `reset` is True, and otherwise compared with the stored ones. The warnings about
    suspicious columns are raised only if `reset` is True. `n_nodes` is the size of the graph, if
    known, and improves the error for an image that was not flattened.
    """
    _refuse_non_table(X, n_nodes)
    if metric == "precomputed":
        _refuse_shuffled_distances(X)
    X = split_geometry(fill_masked(X))[0]
    _refuse_unsplit_file(X)
    _refuse_text(X)
    if hasattr(X, "iloc") and X.ndim == 2 and any(dtype == np.dtype(object) for dtype in X.dtypes):
        X = X.mask(X.isna(), np.nan)  # pandas.NA does not convert to a float
    table = check_array(
        X,
        accept_sparse="csr",
        dtype=[np.float64, np.float32] if metric == "precomputed" else np.float64,
        ensure_all_finite=False,
        estimator=estimator,
    )
    names = column_names(X)
    # Check the names before the values, because reindexing by a wrong name gives a column of NaN.
    if estimator is not None and names is not None:
        validate_data(estimator, X, reset=reset, skip_check_array=True)
    rows = Rows.of(X, table.shape[0])
    _refuse_non_finite(table, names, rows, metric, allow_nan=allow_nan or metric == "nan_euclidean")
    if metric == "precomputed":
        _refuse_misplaced_inf(table, table.shape[0] if reset else estimator.n_features_in_)
    if estimator is not None and names is None:
        validate_data(estimator, table, reset=reset, skip_check_array=True)
    if reset and metric != "precomputed":
        warn_if_id_columns(names or [], table)
        if metric != "hamming":  # which only tests values for equality, so codes are fine
            coded = [name for name, column in column_items(X) if is_coded_category(column)]
            input_warnings.warn_if_coded_categories(coded)
            warn_if_no_data_codes(table, names)
            warn_if_zero_rows(table, rows.describe)
    return table


def is_constant(table: Any) -> bool:
    """Return whether each column of a validated table has only one value, apart from NaN."""
    if sp.issparse(table):
        return bool(abs(table.max(axis=0) - table.min(axis=0)).max() == 0)
    for rows in (table[:_N_FIRST_ROWS], table):
        if (np.fmax.reduce(rows) > np.fmin.reduce(rows)).any():
            return False
    return True


def row_signature(table: Any) -> Floats:
    """Return one number for each row, by which `same_rows` can recognize the training data later.

    It is a weighted sum of the features, with a different weight for each.
    """
    factors = np.sqrt(np.arange(2, table.shape[1] + 2))
    signature = np.asarray(table @ factors, np.float64)
    if not sp.issparse(table):  # precomputed distances may be infinite, which counts as -1 here
        infinite = np.flatnonzero(signature == np.inf)
        signature[infinite] = np.where(table[infinite] == np.inf, -1, table[infinite]) @ factors
    return signature


def same_rows(signature: Any, fitted_signature: Any) -> bool:
    """Return whether two signatures of equal length belong to the same rows, up to rounding."""
    known = fitted_signature[~np.isnan(fitted_signature)]
    tolerance = _SIGNATURE_TOLERANCE * np.abs(known - known.mean()).mean() if len(known) else 0
    return np.allclose(signature, fitted_signature, rtol=1e-9, atol=tolerance, equal_nan=True)
