"""Inspect the columns of a pandas, polars or Arrow table without importing those libraries."""

import re
from typing import Any


def column_names(table: Any) -> list[Any] | None:
    """Return the column names of a table or a record array, or None if it has no names."""
    for attribute in ("column_names", "columns"):
        if hasattr(type(table), attribute):
            return list(getattr(table, attribute))
    names = getattr(getattr(table, "dtype", None), "names", None)
    return None if names is None else list(names)


def is_missing(value: Any) -> bool:
    """Return whether `value` is None, NaN, pandas.NA or blank text."""
    if isinstance(value, str):
        return not value.strip()
    return value is None or type(value).__name__ == "NAType" or bool(value != value)


def advice_for_container(value: Any) -> str | None:
    """Say what to pass instead of an AnnData object or a lazy frame. Return None for all else."""
    kind = type(value)
    if hasattr(kind, "obsm") and hasattr(kind, "obsp"):
        return (
            "An AnnData object holds several tables and graphs. Pass one of each, as in "
            "fit(adata.obsm['X_pca'], connectivity=adata.obsp['spatial_connectivities'])."
        )
    if hasattr(kind, "collect"):
        return f"This {kind.__name__} is lazy: it has no values yet. Call its collect() first."
    return None


def advice_for_unsplit_file(name: Any, separators: str = ";,\t| ") -> str | None:
    """Say how to read the file again if `name`, a table's only column, holds a separator."""
    separator = next((character for character in str(name) if character in separators), None)
    if separator is None:
        return None
    return (
        f"The table has the one column {name!r}, so its file was probably not split into columns. "
        f"Read it with the separator {separator!r}."
    )


def split_words(name: Any) -> list[str]:
    """Split a column name into lowercase words and numbers: "fromNode_1" gives from, node, 1."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", str(name))
    return re.findall(r"[^\W\d_]+|\d+", spaced.casefold())
