"""Reach the columns of a table from any library, without importing that library."""

import re
from typing import Any


def column_names(table: Any) -> list[Any] | None:
    """The names of the columns of a pandas, polars or Arrow table, or of a record array."""
    for attribute in ("column_names", "columns"):
        if hasattr(type(table), attribute):
            return list(getattr(table, attribute))
    names = getattr(getattr(table, "dtype", None), "names", None)
    return None if names is None else list(names)


def is_missing(value: Any) -> bool:
    """Whether `value` is None, NaN, pandas.NA or blank text."""
    if isinstance(value, str):
        return not value.strip()
    return value is None or type(value).__name__ == "NAType" or bool(value != value)


def how_to_unwrap(thing: Any) -> str | None:
    """What to pass in place of an object that only holds or describes a table."""
    kind = type(thing)
    if hasattr(kind, "obsm") and hasattr(kind, "obsp"):
        return (
            "An AnnData object holds several tables and graphs. Pass one of each, as in "
            "fit(adata.obsm['X_pca'], connectivity=adata.obsp['spatial_connectivities'])."
        )
    if hasattr(kind, "collect"):
        return f"This {kind.__name__} is lazy: it has no values yet. Call its collect() first."
    return None


def words(name: Any) -> list[str]:
    """The words and the numbers of a header, in lower case."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", str(name))
    return re.findall(r"[^\W\d_]+|\d+", spaced.casefold())
