"""Columns of X that are no amounts: ids, and codes for a missing value."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np
import scipy.sparse as sp

from ..._core.jit import Floats
from ..columns import words
from ..messages import some, warn

# Runs of nines, the ends of the integer and float types, and the codes of the US Census.
_NO_DATA = re.compile(
    r"-?(99+(\.9+)?|3276[78]|65535|214748364[78]|4294967295|([2-8])\3{8}|[\d.]+e\+(20|3\d+))"
)

_SAVED_INDEX = re.compile(r"|unnamed: \d+(\.\d+)?|index|level_0|__index_level_\d+__|\.\.\.1")

# The first or the last word of a header that names the rows, such as GEOID20, cell_id or ZipCode.
_ID_WORD = re.compile(
    r"(f|o|g|u|geo|affgeo|object|poly|row|cell|spot)?id|row(n(r|um|umber))?|.*fips.*|geocode"
    r"|code|zip|zcta(ce)?|(zip|post)code|tract(ce)?|key"
)


def is_saved_index(name: Any) -> bool:
    """Whether a column has one of the names under which a table's index is saved."""
    return isinstance(name, str) and bool(_SAVED_INDEX.fullmatch(name.strip("\ufeff ").lower()))


def _names_rows(title: str) -> bool:
    parts = [word for word in words(title) if not word.isdecimal()] or [""]
    return is_saved_index(title) or any(_ID_WORD.fullmatch(parts[i]) for i in (0, -1))


def index_columns(names: list[Any], table: Any) -> None:
    """Columns of X that number the rows."""
    found = []
    for j, name in enumerate(names if len(names) > 1 and isinstance(table, np.ndarray) else []):
        title = str(name).rpartition("__")[2] or str(name)  # a ColumnTransformer's prefix
        if is_saved_index(name) or _names_rows(title):
            values = np.sort(table[:, j])
            steps = np.diff(values)
            # Scaling leaves a run of numbers evenly spaced.
            even = len(steps) > 2 and np.allclose(steps, steps[0])
            if steps.all() and (
                even or (values % 1 == 0).all() or title.lower().startswith("unnamed")
            ):
                found.append(name)
    if found:
        warn(
            f"X's columns {some(found)} look like a leftover index or ids, and were used as "
            "features. Drop them, as with read_csv(..., index_col=0) or set_index, or rename them."
        )


def no_data_codes(table: Any, names: list[Any] | None) -> None:
    """A column whose lowest or highest value is a usual code for a gap, far from the others."""
    found = {}
    for ends in (table.min(axis=0), table.max(axis=0)):
        extremes = np.ravel(ends.toarray() if sp.issparse(ends) else ends)
        for j in np.flatnonzero(~(np.abs(extremes) < 99)):
            column = np.ravel(table[:, [j]].toarray()) if sp.issparse(table) else table[:, j]
            for code in _codes_in(column[~np.isnan(column)]):
                found[j if names is None else names[j]] = code
    if found:
        warn(
            f"X's columns {some(found)} hold {some(dict.fromkeys(found.values()))}, which looks "
            "like a no-data code, and was read as a value. Replace it by NaN, and set "
            "missing='fill' or missing='drop'."
        )


def _codes_in(column: Floats) -> Iterator[float]:
    for code in (column.min(), column.max()) if len(column) else ():
        if _NO_DATA.fullmatch(f"{code:.10g}"):
            rest = column[column != code]
            spread = np.ptp(rest) if len(rest) else 0
            if spread and (code < 0 <= rest.min() or np.abs(rest - code).min() > spread):
                yield float(code)
