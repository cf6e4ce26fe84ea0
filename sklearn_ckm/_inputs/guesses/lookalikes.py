"""Tell an edge list from tables of the same shape: a mesh's triangles, coordinates and features."""

import re
from typing import Any

import numpy as np

from ..._core.graph import Graph, from_edges
from ..columns import column_names

# The end of an error or a warning about coordinates that were passed as the graph.
COORDINATES_ADVICE = (
    "It looks like coordinates, with a row for each row of X. Build the graph of those points, for "
    "example with sklearn_ckm.graph.from_geometry(points)."
)

# The lowercase name of a column of coordinates, such as "x", "lon" or "centroid_y".
_AXIS_NAME = re.compile(
    r"(.*[_ ])?([xyz]|lon(g|gitude)?|lng|lat(itude)?|easting|northing)([_ ].*)?"
)

# Number of triangles of the smallest mesh, a tetrahedron. Fewer rows are read as weighted edges.
_MIN_TRIANGLES = 4
# Number of rows below which coordinates cannot be told from edges by their values.
_MIN_POINTS = 8
# Fraction of a lattice's points that must be distinct. It allows for a few repeated samples.
_MIN_DISTINCT_FRACTION = 0.9


def _to_float_table(columns: dict[Any, Any]) -> Any:
    """Stack the columns into a float array, or return None if they are not numbers."""
    try:
        table = np.column_stack([np.asarray(column) for column in columns.values()])
        is_text = table.dtype.kind in "SU" or isinstance(table.flat[0], str)
        return None if is_text else table.astype(np.float64)
    except (TypeError, ValueError, IndexError):
        return None


def as_mesh(columns: dict[Any, Any], n: int | None) -> Graph | None:
    """Return the graph of a mesh if the rows of `columns` are its triangles, and otherwise None.

    In a mesh, no two triangles are equal, no side belongs to more than two triangles, and most
    sides of triangles are shared. The nodes of the graph are the vertices. If the number of
    samples `n` is the number of triangles instead, the nodes are the triangles.
    """
    triangles = _to_float_table(columns) if len(columns) == 3 else None
    if triangles is None or len(triangles) < _MIN_TRIANGLES:
        return None
    if not ((triangles >= 0) & (triangles < triangles.size)).all() or (triangles % 1).any():
        return None
    triangles = np.sort(triangles.astype(np.int64))
    n_vertices = int(triangles.max()) + 1
    # The three sides of each triangle, and a number for each that ignores its direction.
    heads, tails = triangles.ravel(), np.roll(triangles, 1, axis=1).ravel()
    if (heads == tails).any():
        return None
    side_codes = np.minimum(heads, tails) * n_vertices + np.maximum(heads, tails)
    counts = np.unique(side_codes, return_counts=True)[1]
    n_shared_sides = counts[counts == 2].sum()
    if counts.max() > 2 or n_shared_sides <= len(side_codes) / 2:
        return None
    if len(np.unique(triangles, axis=0)) < len(triangles):
        return None
    if n == len(triangles) != n_vertices:
        # Sorting puts the two copies of a shared side next to each other.
        order = np.argsort(side_codes, kind="stable")
        first_copies = np.flatnonzero(np.diff(side_codes[order]) == 0)
        return from_edges(order[first_copies] // 3, order[first_copies + 1] // 3, n)
    return from_edges(heads, tails, max(n_vertices, n or 0))


def has_axis_names(table: Any) -> bool:
    """Return whether `table` has two or three columns, all named like coordinates."""
    names = column_names(table) or []
    return len(names) in (2, 3) and all(_AXIS_NAME.fullmatch(str(name).lower()) for name in names)


def are_coordinates(columns: dict[Any, Any], n: int | None) -> bool:
    """Return whether `columns` hold a point for each of the `n` samples, rather than n edges.

    Two kinds of points are recognized: those with fractional coordinates, and integer lattices.
    """
    if n is None or n < _MIN_POINTS or len(next(iter(columns.values()))) != n:
        return False
    points = _to_float_table(dict(list(columns.items())[:2]))
    if points is None or not np.isfinite(points).all():
        return False
    x, y = points.T
    if (points % 1).any():
        # If these were ids, no edge would be a self-loop, and most would occur in both columns.
        return bool((x == y).any() or np.isin(x, y).mean() < 0.5)
    # The n points of a lattice are distinct, but use far fewer than n different numbers.
    has_few_values = len(np.unique(points)) <= n / 2
    are_distinct = len(np.unique(points, axis=0)) > _MIN_DISTINCT_FRACTION * n
    # So do the edges among a few nodes, but only a lattice has points on its diagonal.
    return has_few_values and are_distinct and bool((x - x.min() == y - y.min()).any())


def has_plain_edge_headers(table: Any) -> bool:
    """Return whether a table given as X has column names that only an edge list would have."""
    names = {str(name).lower() for name in column_names(table) or ()}
    return any(pair <= names for pair in ({"source", "target"}, {"from", "to"}, {"src", "dst"}))
