"""Read coordinates that are given as an array or a table, rather than as Shapely objects.

Two or three columns are points in space. One column holds positions along a line, such as depths
or dates, of which only the order matters.
"""

from datetime import timedelta
from typing import Any, NamedTuple

import numpy as np

from ..._core.jit import Floats
from ..columns import column_names, is_missing, split_words
from ..graphs.matrices import fill_masked
from ..messages import format_values

# Words that identify an axis in a column's name, such as "decimalLatitude" or "lon_deg".
_LONGITUDE_WORDS = {"lon", "long", "lng", "longitude", "lons", "longitudes"}
_LATITUDE_WORDS = {"lat", "latitude", "lats", "latitudes"}


class Coordinates(NamedTuple):
    """Coordinates of shape (n_samples, n_axes), with NaN for missing values."""

    values: Floats
    named_lonlat: bool  # whether the columns' names say that they are longitude and latitude


def _shape_error(found: str) -> ValueError:
    """Return the error for coordinates of the wrong shape, which `found` describes."""
    return ValueError(
        "Coordinates must have the shape (n, 2) or (n, 3), or (n,) for values or dates along a "
        f"line; got {found}. Select the columns that are coordinates, or stack the axes as "
        "columns with numpy.column_stack([x, y])."
    )


def _as_array(column: Any) -> Any:
    """Convert a column to NumPy. Dates with a time zone become UTC rather than slow objects."""
    if getattr(getattr(column, "dtype", None), "tz", None) is not None:
        return column.to_numpy(column.dtype.base)
    return np.asarray(fill_masked(column))


def _split_columns(geometry: Any, ignored_column: Any) -> list[tuple[Any, Any]]:
    """Return the name and the values of each column. An array's columns are named 0, 1, ..."""
    if (names := column_names(geometry)) is not None:
        is_pandas = hasattr(geometry, "iloc")
        columns = geometry.items() if is_pandas else ((name, geometry[name]) for name in names)
        named = [(name, _as_array(column)) for name, column in columns if name != ignored_column]
        if not 1 <= len(named) <= 3:
            raise _shape_error(f"{len(named)} columns ({format_values(name for name, _ in named)})")
        return named
    try:
        array = _as_array(geometry)
    except ValueError as error:
        raise _shape_error("rows of different lengths") from error
    if array.ndim == 1:
        return [(getattr(geometry, "name", None) or 0, array)]
    if array.ndim != 2 or not 1 <= array.shape[1] <= 3:
        raise _shape_error(f"{type(geometry).__name__} of shape {array.shape}")
    return list(enumerate(array.T))


def _not_a_number_error(name: Any, position: int, value: Any) -> ValueError:
    """Return the error for a `value` in the column `name` that is not a number."""
    text = str(value)
    if isinstance(value, bytes) or text.upper().startswith(("POINT", "LINES", "POLY", "MULTI")):
        remedy = "Convert text or bytes to shapes with shapely.from_wkt or shapely.from_wkb."
    else:
        remedy = (
            "Correct that cell, or turn such cells into missing values with "
            "pandas.to_numeric(column, errors='coerce'). Convert text dates with "
            "pandas.to_datetime, and pass them as the only column. If the column names a slide or "
            "a floor, pass it as groups."
        )
    shown = text if len(text) <= 40 else f"{text[:40]}..."
    return ValueError(
        f"The coordinates must be numbers, but column {name!r} has {shown!r} at position "
        f"{position}. {remedy}"
    )


def _to_numbers(name: Any, column: Any) -> Floats:
    """Convert a column to floats, or raise an error that shows its first other value."""
    if column.dtype.kind in "biuf":
        return column.astype(np.float64)
    if column.dtype.kind in "mM" and len(column):
        raise _not_a_number_error(name, 0, column[0])
    numbers = np.empty(len(column))
    for position, value in enumerate(column.tolist()):
        try:
            numbers[position] = np.nan if is_missing(value) else float(value)
        except (TypeError, ValueError):
            raise _not_a_number_error(name, position, value) from None
    return numbers


def _is_time(value: Any) -> bool:
    """Return whether `value` is a date, a period, a time of day or a duration."""
    is_numpy_time = isinstance(value, np.datetime64 | np.timedelta64)
    has_calendar = hasattr(value, "year") or hasattr(value, "hour")
    return is_numpy_time or has_calendar or isinstance(value, timedelta)


def _to_ranks(name: Any, column: Any) -> Floats:
    """Return the rank of each number or date, or NaN if it is missing. Equal values share a rank.

    Ranks keep the order of dates in nanoseconds, which floats would round.
    """
    if column.dtype.kind in "mM":
        is_known = ~np.isnat(column)
    elif column.dtype == object and any(map(_is_time, column)):
        is_known = np.array([not is_missing(value) for value in column])
    else:
        column = column if column.dtype.kind in "iu" else _to_numbers(name, column)
        is_known = np.isfinite(column)
    ranks = np.full(len(column), np.nan)
    try:
        ranks[is_known] = np.unique(column[is_known], return_inverse=True)[1]
    except TypeError as error:
        raise ValueError(
            f"The dates cannot be put in order: {error}. Give all of them the same type, as with "
            "pandas.to_datetime(dates, utc=True)."
        ) from error
    return ranks


def _find_axes(names: list[Any], east_words: set[str], north_words: set[str]) -> list[int] | None:
    """Return the columns in the order east, north, height, if their names identify both axes."""
    east = [j for j, name in enumerate(names) if east_words.intersection(split_words(name))]
    north = [j for j, name in enumerate(names) if north_words.intersection(split_words(name))]
    if len(east) != 1 or len(north) != 1 or east == north:
        return None
    return east + north + [j for j in range(len(names)) if j not in east + north]


def read_coordinates(geometry: Any, ignored_column: Any = None) -> Coordinates:
    """Read an array or a table as coordinates, leaving out the column called `ignored_column`.

    Columns that are named as longitude and latitude, or as x and y, are put in that order. A single
    column is replaced by its ranks.
    """
    columns = _split_columns(geometry, ignored_column)
    if len(columns) == 1:
        return Coordinates(_to_ranks(*columns[0])[:, None], named_lonlat=False)
    names = [name for name, _ in columns]
    lonlat_order = _find_axes(names, _LONGITUDE_WORDS, _LATITUDE_WORDS)
    order = lonlat_order or _find_axes(names, {"x"}, {"y"}) or range(len(columns))
    values = np.column_stack([_to_numbers(*columns[j]) for j in order])
    return Coordinates(values, named_lonlat=lonlat_order is not None)
