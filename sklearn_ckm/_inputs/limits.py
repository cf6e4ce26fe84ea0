"""Read `min_cluster_size`, `max_cluster_size` and `sample_size` into a `SizeLimits`.

`sample_size` can have several columns, such as population and area. A limit can be one number, one
number for each size column, one for each cluster, or a table with both.
"""

from typing import Any

import numpy as np

from .._core.jit import Floats, Ints
from .._core.problem import SizeLimits
from ..exceptions import ConstraintError
from . import input_warnings
from .columns import column_names
from .graphs.ids import align_to_centers
from .graphs.matrices import fill_masked
from .messages import format_count, format_numbers, format_values
from .rows import Rows, check_amounts


def _align_to_size_columns(limit: Any, name: str, size_names: tuple[Any, ...]) -> Any:
    """Convert a limit whose keys or columns name the size columns to rows in their order.

    A size column that is not named gets None. Any other `limit` is returned as it is.
    """
    is_table, is_pandas = hasattr(limit, "columns"), hasattr(limit, "iloc")
    if not size_names or not (is_table or hasattr(limit, "keys")):
        return limit
    keys = list(limit.columns if is_table else limit.keys())
    if not set(keys) <= set(size_names):
        # A pandas object may also be positional, or have an entry for each cluster.
        if is_pandas and (keys == list(range(len(keys))) or len(size_names) == 1):
            return limit
        raise ValueError(
            f"{name} is for {format_values(keys)}, but the columns of sample_size are "
            f"{format_values(size_names)}. Use the same names in both."
        )
    no_limit = [None] * (len(limit) if is_table else 1)
    columns = [np.ravel(limit[key]).tolist() if key in keys else no_limit for key in size_names]
    return list(zip(*columns, strict=True))


def _to_array(limit: Any, name: str, size_names: tuple[Any, ...], no_limit: float) -> Floats:
    """Validate a limit and return it as a float array, with `no_limit` in place of each None."""
    try:
        cells = np.array(_align_to_size_columns(fill_masked(limit), name, size_names), dtype=object)
        is_none = np.equal(cells, None)  # type: ignore[call-overload]
        values = np.where(is_none, no_limit, cells).astype(np.float64)
    except TypeError as error:
        raise ValueError(
            f"{name} must hold numbers, or map the column names of sample_size to numbers."
        ) from error
    if not ((values >= 0) & (np.isfinite(values) | (values == no_limit))).all():
        invalid = "negative or NaN" if no_limit == np.inf else "negative, NaN or infinite"
        raise ValueError(
            f"{name} must not be {invalid}; got {format_values(values.ravel())}. Use None for no "
            "limit."
        )
    return values


def _broadcast(values: Floats, name: str, n_columns: int, n_centers: int | None) -> Floats:
    """Reshape a limit to (1, n_columns), or to (n_centers, n_columns) if it differs by cluster."""
    given_shape = values.shape
    if values.ndim == 1 and n_columns > 1 and len(values) == n_columns == n_centers:
        raise ValueError(
            f"{name} of shape {given_shape} is ambiguous, since sample_size has {n_columns} "
            f"columns and there are {n_centers} centers. For a limit on each column, use the shape "
            f"(1, {n_columns}). For a limit on each cluster, use ({n_centers}, 1)."
        )
    values = values[:, None] if values.ndim == 1 and n_columns == 1 else np.atleast_2d(values)
    if (
        values.ndim > 2
        or values.shape[1] not in (1, n_columns)
        or len(values) not in (1, n_centers)
    ):
        shared = "Give one number or one for each column." if n_columns > 1 else "Give one number."
        if n_centers is None:
            by_cluster = "Limits for each cluster need centers, to say which cluster is which."
        else:
            shape = (n_centers, n_columns) if n_columns > 1 else (n_centers,)
            by_cluster = f"To give each cluster its own limit, use the shape {shape}."
        raise ValueError(
            f"{name} has the shape {given_shape}, but sample_size has "
            f"{format_count(n_columns, 'column')}. {shared} {by_cluster}"
        )
    return np.broadcast_to(values, (len(values), n_columns))


def _size_names(sample_size: Any) -> tuple[Any, ...]:
    """Return the column names of `sample_size`, or its name if it is a named Series."""
    if names := column_names(sample_size):
        return tuple(names)
    name = getattr(sample_size, "name", None)
    return () if name in (None, "") else (name,)


def make_limits(
    min_size: Any, max_size: Any, sample_size: Any, rows: Rows, centers: Ints | None
) -> SizeLimits:
    """Validate the size limits and the sizes, and return them as arrays.

    `centers` holds the row numbers of all centers if the user gave them, and is None otherwise.
    Only with given centers can each cluster have its own limits.
    """
    size = check_amounts(sample_size, "sample_size", rows, columns=True).reshape(rows.n, -1)
    names = _size_names(sample_size)

    def read_limit(limit: Any, name: str, no_limit: float) -> Floats:
        is_by_name = (
            hasattr(limit, "keys") and np.ndim(limit) < 2 and set(limit.keys()) <= set(names)
        )
        if centers is not None and not is_by_name:
            limit = align_to_centers(limit, name, centers, rows.index)
        values = _to_array(limit, name, names, no_limit)
        return _broadcast(values, name, size.shape[1], None if centers is None else len(centers))

    low, high = np.broadcast_arrays(
        read_limit(min_size, "min_cluster_size", no_limit=0.0),
        read_limit(max_size, "max_cluster_size", no_limit=np.inf),
    )
    if (low > high).any():
        too_high, too_low = low[low > high], high[low > high]
        raise ConstraintError(
            f"min_cluster_size={format_numbers(too_high, too_low)} is above "
            f"max_cluster_size={format_numbers(too_low, too_high)}. Swap or widen them.",
            proven=True,
        )
    input_warnings.warn_if_limits_in_wrong_unit(low, high, size, counts_rows=sample_size is None)
    # If the sizes are whole numbers, so are their sums. Rounding the limits inward then allows the
    # same clusterings, and lets more impossible limits be recognized from the totals.
    is_whole = (size == np.round(size)).all(axis=0)
    tolerant_low, tolerant_high = SizeLimits(size, low, high).interval
    rounded_low = np.where(is_whole, np.ceil(tolerant_low), low)
    rounded_high = np.where(is_whole, np.floor(tolerant_high), high)
    return SizeLimits(size, rounded_low, rounded_high, names, (low, high))


def check_goal(n_clusters: int | str, limits: SizeLimits, *, restricts_reach: bool) -> None:
    """Raise a ValueError if `n_clusters` is "max" or "min" but nothing limits that number.

    `restricts_reach` is True if a maximum distance or forbidden pairs restrict the clusters.
    """
    if n_clusters == "max" and not limits.min_size.any():
        raise ValueError(
            "n_clusters='max' finds as many clusters as a minimum size allows, so it needs a "
            "positive min_cluster_size."
        )
    if n_clusters == "min" and np.isinf(limits.max_size).all() and not restricts_reach:
        raise ValueError(
            "n_clusters='min' finds as few clusters as the limits allow, so it needs a "
            "finite max_cluster_size or, in ConnectedKMedian, a max_distance."
        )


def can_bind(limits: SizeLimits) -> bool:
    """Return whether the limits rule out any set of samples, so that the solvers need them."""
    smallest, total = limits.size.min(axis=0), limits.size.sum(axis=0)
    return bool(((limits.min_size > smallest) | (limits.max_size < total)).any())
