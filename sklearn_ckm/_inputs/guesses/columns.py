"""Warn about values in X that are not measurements: id columns and no-data codes."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np
import scipy.sparse as sp

from ..._core.jit import Floats
from ..columns import split_words
from ..messages import format_values, plural, warn

# The usual no-data codes, as the format ".10g" prints them.
_NO_DATA_CODE = re.compile(
    r"""-?(
        99+(\.9+)?                                  # runs of nines, such as -9999 and 99.9
        | 3276[78] | 65535                          # the extremes of 16-bit integers
        | 214748364[78] | 4294967295                # the extremes of 32-bit integers
        | ([2-8])\3{8}                              # the US Census codes, such as -666666666
        | [\d.]+e\+(20|3\d+)                        # 1e20, and the extremes of the float types
    )""",
    re.VERBOSE,
)
# The smallest absolute value of those codes. Columns that stay below it need no closer look.
_SMALLEST_CODE = 99

# The column names under which pandas, Arrow and R save a table's index, in lowercase.
_SAVED_INDEX_NAME = re.compile(r"|unnamed: \d+(\.\d+)?|index|level_0|__index_level_\d+__|\.\.\.1")

# The first or last word of the name of an id column, such as GEOID20, cell_id or ZipCode.
_ID_WORD = re.compile(
    r"(f|o|g|u|geo|affgeo|object|poly|row|cell|spot)?id|row(n(r|um|umber))?|.*fips.*|geocode"
    r"|code|zip|zcta(ce)?|(zip|post)code|tract(ce)?|key"
)


def is_saved_index(name: Any) -> bool:
    """Return whether a column has one of the names under which a table's index is saved."""
    if not isinstance(name, str):
        return False
    return bool(_SAVED_INDEX_NAME.fullmatch(name.strip("\ufeff ").lower()))


def _is_id_name(name: str) -> bool:
    """Return whether `name` is that of a saved index, or starts or ends with a word for an id."""
    words = [word for word in split_words(name) if not word.isdecimal()] or [""]
    return is_saved_index(name) or any(map(_ID_WORD.fullmatch, (words[0], words[-1])))


def _is_id_column(name: Any, values: Floats) -> bool:
    """Return whether a column is named like an id and has a different value in each row.

    The values must also be whole numbers, or be evenly spaced as row numbers are after scaling.
    A column that pandas named "Unnamed" may hold any values.
    """
    title = str(name).rpartition("__")[2] or str(name)  # without a ColumnTransformer's prefix
    if not (is_saved_index(name) or _is_id_name(title)):
        return False
    steps = np.diff(np.sort(values))
    if not steps.all():
        return False
    is_evenly_spaced = len(steps) > 2 and np.allclose(steps, steps[0])
    return bool(is_evenly_spaced or (values % 1 == 0).all() or title.lower().startswith("unnamed"))


def warn_if_id_columns(names: list[Any], table: Any) -> None:
    """Warn about columns of a validated table that look like ids or a saved index."""
    if len(names) < 2 or not isinstance(table, np.ndarray):
        return
    found = [name for j, name in enumerate(names) if _is_id_column(name, table[:, j])]
    if found:
        warn(
            f"X seems to have a leftover index or ids in {plural('column', found)} "
            f"{format_values(found)}, and they were used as features. Drop them, for example with "
            "read_csv(..., index_col=0) or set_index. If they are real features, rename them."
        )


def _find_no_data_codes(values: Floats) -> Iterator[float]:
    """Yield the minimum and the maximum of a column without NaN, if they are no-data codes.

    Such a value must be one of the usual codes. It must also be the only negative value, or be
    farther from the other values than their range.
    """
    if len(values) == 0:
        return
    for code in (values.min(), values.max()):
        if not _NO_DATA_CODE.fullmatch(f"{code:.10g}"):
            continue
        others = values[values != code]
        value_range = np.ptp(others) if len(others) else 0
        if value_range and (code < 0 <= others.min() or np.abs(others - code).min() > value_range):
            yield float(code)


def warn_if_no_data_codes(table: Any, names: list[Any] | None) -> None:
    """Warn about columns of a validated table that seem to hold a code for missing values."""
    code_of_column = {}
    for extremes in (table.min(axis=0), table.max(axis=0)):
        magnitudes = np.abs(np.ravel(extremes.toarray() if sp.issparse(extremes) else extremes))
        # The extremes of a column with NaN are NaN, so it needs a closer look too.
        for j in np.flatnonzero((magnitudes >= _SMALLEST_CODE) | np.isnan(magnitudes)):
            column = np.ravel(table[:, [j]].toarray()) if sp.issparse(table) else table[:, j]
            for code in _find_no_data_codes(column[~np.isnan(column)]):
                code_of_column[j if names is None else names[j]] = code
    if code_of_column:
        codes = dict.fromkeys(code_of_column.values())
        warn(
            f"X has {format_values(codes)} in {plural('column', code_of_column)} "
            f"{format_values(code_of_column)}, which looks like a no-data code but was read as a "
            "value. Replace it by NaN, and set missing='fill' or missing='drop'."
        )
