"""Select columns from any kind of table, with the conventions of ``ColumnTransformer``."""

from numbers import Integral
from typing import Any

import numpy as np
import scipy.sparse as sp

from .._inputs.columns import column_names
from .._inputs.graphs.matrices import shape_of
from .._inputs.messages import format_values


def find_columns(X: Any, columns: Any) -> list[int]:
    """Return the sorted, distinct positions of the columns of X that `columns` selects.

    `columns` is a name, a position, a list of either, a boolean mask, a slice, or a function that
    takes X and returns one of those.
    """
    names = column_names(X)
    if names is None and len(shape_of(X)) != 2:
        raise ValueError(
            f"columns selects from a two-dimensional X, but X has the shape {shape_of(X)}."
        )
    n_columns = shape_of(X)[1] if names is None else len(names)
    if callable(columns):
        columns = columns(X)

    if isinstance(columns, slice):
        positions = _find_slice(columns, names, n_columns)
    else:
        is_single = isinstance(columns, str) or not np.iterable(columns)
        keys = [columns] if is_single else list(columns)
        if keys and all(isinstance(key, bool | np.bool_) for key in keys):
            if len(keys) != n_columns:
                raise ValueError(
                    f"columns is a boolean mask of length {len(keys)}, but X has {n_columns} "
                    "columns. Give one value for each column, or list the columns to predict."
                )
            positions = np.flatnonzero(keys).tolist()
        else:
            positions = [j for key in keys for j in _find_column(key, names, n_columns)]
    if not positions:
        raise ValueError(
            "columns selects no column of X. Select at least one, or pass None for all of them."
        )
    return sorted(set(positions))


def _find_column(key: Any, names: list[Any] | None, n_columns: int) -> list[int]:
    """Return the positions that one name or integer selects. A name can occur more than once."""
    if isinstance(key, Integral):
        if not -n_columns <= int(key) < n_columns:
            raise ValueError(
                f"columns contains the integer {key}, which is read as a position, but X has only "
                f"{n_columns} columns. If it is a column's name, pass "
                "columns=X.columns.get_indexer(names)."
            )
        return [int(key) % n_columns]
    if names is None:
        raise ValueError(
            f"columns contains {format_values([key])}, but X has no column names. Select the "
            "columns by their integer positions, or pass X as a DataFrame."
        )
    if key not in names:
        raise ValueError(
            f"columns contains {format_values([key])}, which is not a column of X. The columns are "
            f"{format_values(names, 10)}."
        )
    return [j for j, name in enumerate(names) if name == key]


def _find_slice(columns: slice, names: list[Any] | None, n_columns: int) -> list[int]:
    """Return the positions in a slice. As in pandas, a slice of names includes its last name."""
    start, stop = columns.start, columns.stop
    if isinstance(start, str):
        start = _find_column(start, names, n_columns)[0]
    if isinstance(stop, str):
        stop = _find_column(stop, names, n_columns)[-1] + 1
    return list(range(n_columns)[start : stop : columns.step])


def take_columns(X: Any, positions: list[int]) -> Any:
    """Return the columns of X at `positions`, with their names and types if X has those."""
    if hasattr(X, "iloc"):
        return X.iloc[:, positions]
    if hasattr(X, "select"):  # polars or Arrow
        names = column_names(X) or []
        return X.select([names[j] for j in positions])
    if (fields := column_names(X)) is not None:  # a structured array
        return X[[fields[j] for j in positions]]
    if sp.issparse(X):
        return X.tocsr()[:, positions]
    # A list of rows may mix text and numbers, which must not all be converted to text.
    return np.asanyarray(X, object if isinstance(X, list | tuple) else None)[:, positions]
