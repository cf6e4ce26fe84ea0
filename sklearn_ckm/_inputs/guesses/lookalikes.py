"""Tell an edge list from what looks like one: a mesh's triangles, coordinates, and attributes."""

import re
from typing import Any

import numpy as np

from ..._core.graph import Graph, from_edges
from ..columns import column_names

POINTS = (
    "It looks like coordinates, with a row for each row of X. Build the graph of those points, as "
    "with sklearn_ckm.graph.from_geometry(points)."
)

_AXIS = re.compile(r"(.*[_ ])?([xyz]|lon(g|gitude)?|lng|lat(itude)?|easting|northing)([_ ].*)?")

# Fewer rows than this say too little about what they are.
_FEW = 8


def _numbers(columns: dict[Any, Any]) -> Any:
    """The columns as a float array, or None if they hold anything else."""
    try:
        table = np.column_stack([np.asarray(column) for column in columns.values()])
        is_text = table.dtype.kind in "SU" or isinstance(table.flat[0], str)
        return None if is_text else table.astype(np.float64)
    except (TypeError, ValueError, IndexError):
        return None


def as_mesh(columns: dict[Any, Any], n: int | None) -> Graph | None:
    """The graph of a mesh, if the rows are its triangles.

    They are if no two are the same and most sides belong to exactly two. The nodes are the
    vertices or, if X has a row for each triangle, the triangles.
    """
    faces = _numbers(columns) if len(columns) == 3 else None
    if faces is None or len(faces) < 4 or not ((faces >= 0) & (faces < 3 * len(faces))).all():
        return None
    if (faces % 1).any():
        return None
    faces = np.sort(faces.astype(np.int64))
    top, heads, tails = int(faces.max()) + 1, faces.ravel(), np.roll(faces, 1, axis=1).ravel()
    if (heads == tails).any():
        return None
    side = np.minimum(heads, tails) * top + np.maximum(heads, tails)
    order = np.argsort(side, kind="stable")
    counts = np.unique(side, return_counts=True)[1]
    if counts.max() > 2 or 2 * (counts == 2).sum() <= len(side) / 2:
        return None
    if len(np.unique(faces, axis=0)) < len(faces):
        return None
    if n == len(faces) != top:
        shared = np.flatnonzero(np.diff(side[order]) == 0)
        return from_edges(order[shared] // 3, order[shared + 1] // 3, n)
    return from_edges(heads, tails, max(top, n or 0))


def has_axes(table: Any) -> bool:
    """Whether the headers of `table` are those of coordinates."""
    names = column_names(table) or []
    return len(names) in (2, 3) and all(_AXIS.fullmatch(str(name).lower()) for name in names)


def are_points(columns: dict[Any, Any], n: int | None) -> bool:
    """Whether there is a row for each of X's `n`, with ends that cannot be those of n edges.

    That is so for fractions, and for a lattice, whose n points use only a few numbers.
    """
    if n is None or n < _FEW or len(next(iter(columns.values()))) != n:
        return False
    points = _numbers(dict(list(columns.items())[:2]))
    if points is None or not np.isfinite(points).all():
        return False
    if (points % 1).any():
        # Ids with fractions would have to differ at the two ends, and mostly occur at both.
        return bool(np.equal(*points.T).any() or np.isin(*points.T).mean() < 0.5)
    is_lattice = len(np.unique(points)) <= n / 2 and len(np.unique(points, axis=0)) > 0.9 * n
    # A lattice has points on its diagonal or beside it; edges between a few rows have no loops.
    return is_lattice and bool(np.equal(*(points - points.min(axis=0)).T).any())


def are_edges(table: Any) -> bool:
    """Whether a table in the place of X is an edge list, by the plainest headers of one."""
    names = {str(name).lower() for name in column_names(table) or ()}
    return any(
        set(ends) <= names for ends in (("source", "target"), ("from", "to"), ("src", "dst"))
    )
