"""Read size limits: for one size or several, and for all clusters or for each."""

from typing import Any

import numpy as np

from .._core.jit import Floats, Ints
from .._core.problem import SizeLimits
from ..exceptions import ConstraintError
from . import input_warnings
from .columns import column_names
from .graphs.ids import in_center_order
from .graphs.matrices import unmasked
from .messages import format_numbers, some
from .rows import Rows, check_amounts


def _by_name(limit: Any, name: str, names: tuple[Any, ...]) -> Any:
    """A limit whose keys or columns name the sizes, in the order of `names`."""
    is_table = hasattr(limit, "columns")
    if not names or not (is_table or hasattr(limit, "keys")):
        return limit
    keys = list(limit.columns if is_table else limit.keys())
    if hasattr(limit, "iloc") and keys == list(range(len(keys))) and not set(keys) <= set(names):
        return limit
    if not set(keys) <= set(names):
        if len(names) == 1 and hasattr(limit, "iloc"):
            return limit  # one for each cluster
        raise ValueError(
            f"{name} is for {some(keys)}, but the columns of sample_size are {some(names)}."
        )
    free = [None] * (len(limit) if is_table else 1)
    columns = [np.ravel(limit[key]).tolist() if key in keys else free for key in names]
    return list(zip(*columns, strict=True))


def as_array(limit: Any, name: str, names: tuple[Any, ...], absent: float) -> Floats:
    """A limit as an array of numbers, with `absent` for None."""
    try:
        values = np.array(_by_name(unmasked(limit), name, names), dtype=object)
        values = np.where(np.equal(values, None), absent, values).astype(np.float64)  # type: ignore[call-overload]
    except TypeError as error:
        raise ValueError(
            f"{name} must hold numbers, or map the column names of sample_size to numbers."
        ) from error
    if not ((values >= 0) & (np.isfinite(values) | (values == absent))).all():
        raise ValueError(
            f"{name} must not be negative, NaN{' or infinite' * (absent == 0)}; got "
            f"{some(values.ravel())}. Use None for no limit."
        )
    return values


def _shaped(values: Floats, name: str, m: int, n_centers: int | None) -> Floats:
    """`values` with a column for each size, and one row or one for each cluster."""
    given = values.shape
    if values.ndim == 1 and m > 1 and len(values) == m == n_centers:
        raise ValueError(
            f"{name} of shape {given} is ambiguous, since there are {m} sizes and {m} centers. "
            f"For a limit on each size give it the shape (1, {m}), and for each cluster ({m}, 1)."
        )
    values = values[:, None] if values.ndim == 1 and m == 1 else np.atleast_2d(values)
    if values.ndim > 2 or values.shape[1] not in (1, m) or len(values) not in (1, n_centers):
        shape = (n_centers, m) if m > 1 else (n_centers,)
        own = (
            "Limits for each cluster need centers, to say which cluster is which"
            if n_centers is None
            else f"For each cluster's own, use the shape {shape}"
        )
        raise ValueError(
            f"{name} has the shape {given}, but sample_size has {m} column{'s' * (m > 1)}. Give "
            f"one number{' or one for each column' * (m > 1)}. {own}."
        )
    return np.broadcast_to(values, (len(values), m))


def _size_names(sample_size: Any) -> tuple[Any, ...]:
    """The names of the sizes: a table's columns, or the name of a Series."""
    name = getattr(sample_size, "name", None)
    return tuple(column_names(sample_size) or ([] if name in (None, "") else [name]))


def make_limits(
    min_size: Any, max_size: Any, sample_size: Any, rows: Rows, centers: Ints | None
) -> SizeLimits:
    """The size limits. `centers` are those of all clusters, if they are given."""
    size = check_amounts(sample_size, "sample_size", rows, columns=True).reshape(rows.n, -1)
    names, m = _size_names(sample_size), size.shape[1]

    def read(limit: Any, name: str, absent: float) -> Floats:
        by_size = hasattr(limit, "keys") and np.ndim(limit) < 2 and set(limit.keys()) <= set(names)
        if centers is not None and not by_size:
            limit = in_center_order(limit, name, centers, rows.index)
        values = as_array(limit, name, names, absent)
        return _shaped(values, name, m, None if centers is None else len(centers))

    low, high = np.broadcast_arrays(
        read(min_size, "min_cluster_size", 0.0), read(max_size, "max_cluster_size", np.inf)
    )
    if (low > high).any():
        too_high, too_low = low[low > high], high[low > high]
        raise ConstraintError(
            f"min_cluster_size={format_numbers(too_high, too_low)} is above "
            f"max_cluster_size={format_numbers(too_low, too_high)}. Swap or widen them.",
            proven=True,
        )
    input_warnings.idle_limits(low, high, size, counts_rows=sample_size is None)
    # Sums of whole numbers are whole, so rounding changes nothing but shows more as impossible.
    whole, wide = (size == np.round(size)).all(axis=0), SizeLimits(size, low, high).interval
    rounded = np.where(whole, np.ceil(wide[0]), low), np.where(whole, np.floor(wide[1]), high)
    return SizeLimits(size, *rounded, names, (low, high))


def check_goal(k: int | str, limits: SizeLimits, *, limits_reach: bool) -> None:
    """Refuse "max" without a minimum size, and "min" without a maximum size or distance."""
    if k == "max" and not limits.min_size.any():
        raise ValueError(
            "n_clusters='max' finds as many clusters as a floor allows, so it needs a "
            "positive min_cluster_size."
        )
    if k == "min" and np.isinf(limits.max_size).all() and not limits_reach:
        raise ValueError(
            "n_clusters='min' finds as few clusters as the limits allow, so it needs a "
            "finite max_cluster_size or, in ConnectedKMedian, a max_distance."
        )


def can_bind(limits: SizeLimits) -> bool:
    """Whether any set of rows breaks the limits."""
    size = limits.size
    return bool(((limits.min_size > size.min(axis=0)) | (limits.max_size < size.sum(axis=0))).any())
