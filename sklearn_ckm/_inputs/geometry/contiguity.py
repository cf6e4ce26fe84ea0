"""The neighbors of polygons and lines: those that touch, up to a tolerance."""

from typing import Any

import numpy as np
import shapely

from ..._core.graph import Graph, from_edges
from ..._core.jit import Floats, Ints
from .borders import borders
from .reading import unwrapped

# "auto" closes gaps up to this share of the smaller shape's size. On libpysal's maps, rounding
# leaves up to 0.00006 of it, and the narrowest real gap is 0.01.
_AUTO_TOLERANCE = 0.003

# Even without a tolerance, borders are measured across gaps of this share of the size.
_ROUNDING = 1e-9

# Shapes that meet in a point have a border of this share of the mean, so that they stay neighbors.
_CORNER = 1e-9


def _sizes(shapes: Any) -> Floats:
    """The root of a polygon's area, and a line's length."""
    areas = shapely.area(shapes)
    return np.where(areas > 0, np.sqrt(areas), shapely.length(shapes))


def _across_the_date_line(shapes: Any, tolerance: Floats) -> tuple[Any, Ints]:
    """`shapes`, then copies 360 degrees west of those that touch others there; and their rows."""
    west, _, east, _ = shapely.bounds(shapes).T
    again = np.flatnonzero(east + tolerance >= west.min() + 360)
    copies = shapely.transform(shapes[again], lambda coordinates: coordinates - (360, 0))
    return np.r_[shapes, copies], np.r_[np.arange(len(shapes)), again]


def _candidates(shapes: Any, tolerance: Floats) -> tuple[Ints, Ints]:
    """The pairs whose bounding boxes are near enough."""
    widened = shapely.bounds(shapes) + np.outer(tolerance, (-1, -1, 1, 1))
    heads, tails = shapely.STRtree(shapes).query(shapely.box(*widened.T))
    return heads[heads < tails], tails[heads < tails]


def _overlaps(shapes: Any, heads: Ints, tails: Ints, least: Floats) -> Floats:
    """Half the outline of what each pair has in common, if that is more than `least` across."""
    corners = shapely.bounds(shapes)
    low = np.maximum(corners[heads, :2], corners[tails, :2])
    could = (np.minimum(corners[heads, 2:], corners[tails, 2:]) - low).min(axis=1) > least
    common = shapely.intersection(
        *(shapely.make_valid(shapes[end[could]]) for end in (heads, tails))
    )
    lengths = np.zeros(len(heads))
    lengths[could] = shapely.length(common) / 2 * (shapely.area(common) > least[could] ** 2)
    return lengths


def graph_of_shapes(shapes: Any, *, rook: bool, tolerance: float | str, lonlat: bool) -> Graph:
    """The graph of the shapes that touch. If any share a border, the lengths are its weights."""
    n, row = len(shapes), np.arange(len(shapes))
    shapes = unwrapped(shapes) if lonlat else shapes
    size = _sizes(shapes)
    widest = _AUTO_TOLERANCE * size if tolerance == "auto" else np.full(n, float(tolerance))
    if lonlat:
        shapes, row = _across_the_date_line(shapes, widest)
        size, widest = size[row], widest[row]
    heads, tails = _candidates(shapes, widest)
    heads, tails = heads[heads < n], tails[heads < n]  # two copies repeat their originals' border
    if len(heads) == 0:
        return from_edges([], [], n)
    slack = np.maximum(widest, _ROUNDING * size)
    meet, lengths, near = (pairs[heads, tails] for pairs in borders(shapes, slack, size, lonlat))

    touch, rest = meet.copy(), np.flatnonzero(~meet)
    gaps = shapely.distance(shapes[heads[rest]], shapes[tails[rest]])
    touch[rest] = gaps <= np.minimum(widest[heads], widest[tails])[rest]
    # Rounding turns a common corner into a border about as long as the tolerance.
    least = 2 * np.minimum(slack[heads], slack[tails])
    lengths += near * (near > least)
    rest = np.flatnonzero(touch & ~meet & (lengths == 0))
    lengths[rest] = _overlaps(shapes, heads[rest], tails[rest], least[rest])
    if rook:
        is_line = shapely.get_dimensions(shapes) < 2
        touch &= (lengths > 0) | is_line[heads] | is_line[tails]
    lengths = lengths[touch]
    weights = np.maximum(lengths, _CORNER * lengths.mean()) if lengths.any() else None
    return from_edges(row[heads[touch]], row[tails[touch]], n, weights)
