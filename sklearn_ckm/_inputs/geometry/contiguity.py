"""Find the polygons and lines that touch, allowing for the thin gaps that rounding leaves.

Under queen contiguity, two shapes are neighbors if they have any point in common. Under rook
contiguity, two polygons must share a border of some length, or overlap.
"""

from typing import Any

import numpy as np
import shapely

from ..._core.graph import Graph, from_edges
from ..._core.jit import Bools, Floats, Ints
from .borders import measure_borders
from .sphere import lengths_on_sphere

# The widest gap that tolerance="auto" closes, as a fraction of the smaller shape's size. On
# libpysal's example maps, rounding leaves gaps of up to 0.00006, and the narrowest strait is 0.01.
AUTO_TOLERANCE = 0.003

# Even with tolerance=0, a border is measured across a gap of this fraction of the shape's size,
# because the arithmetic on its segments is not exact.
_ROUNDING_TOLERANCE = 1e-9

# The weight of an edge between shapes that meet only at a point, as a fraction of the mean border
# length. It must be positive, or the edge would disappear.
_CORNER_WEIGHT = 1e-9


def shape_sizes(shapes: Any) -> Floats:
    """Return a length for each shape: the square root of a polygon's area, or a line's length."""
    areas = shapely.area(shapes)
    return np.where(areas > 0, np.sqrt(areas), shapely.length(shapes))


def _copy_across_date_line(shapes: Any, tolerance: Floats) -> tuple[Any, Ints]:
    """Append a copy, 360 degrees further west, of each shape that reaches around the globe.

    Returns the longer array of shapes, and the position of each one's original.
    """
    west, _, east, _ = shapely.bounds(shapes).T
    copied = np.flatnonzero(east + tolerance >= west.min() + 360)
    copies = shapely.transform(shapes[copied], lambda coordinates: coordinates - (360, 0))
    return np.r_[shapes, copies], np.r_[np.arange(len(shapes)), copied]


def _candidate_pairs(shapes: Any, tolerance: Floats) -> tuple[Ints, Ints]:
    """Return the pairs (i, j), with i < j, whose bounding boxes are within i's `tolerance`."""
    widened = shapely.bounds(shapes) + np.outer(tolerance, (-1, -1, 1, 1))
    heads, tails = shapely.STRtree(shapes).query(shapely.box(*widened.T))
    return heads[heads < tails], tails[heads < tails]


def _common_extents(shapes: Any, heads: Ints, tails: Ints) -> Floats:
    """Return the longer side of the rectangle that each pair's bounding boxes have in common."""
    bounds = shapely.bounds(shapes)
    low = np.maximum(bounds[heads, :2], bounds[tails, :2])
    high = np.minimum(bounds[heads, 2:], bounds[tails, 2:])
    return (high - low).max(axis=1)


def _are_tiles(shapes: Any, heads: Ints, tails: Ints, is_enclosed: Bools) -> Bools:
    """Return whether both shapes of each pair lie inside a mosaic that no other shape covers.

    Two such tiles that have no segment in common meet only at a corner. Not intersecting them saves
    most of the time on a rotated grid.
    """
    is_tile = np.zeros(len(shapes), bool)
    is_tile[heads] = is_tile[tails] = True
    is_tile &= is_enclosed & (shapely.get_dimensions(shapes) == 2)
    tiles = np.flatnonzero(is_tile)
    if len(tiles) == 0:
        return np.zeros(len(heads), bool)
    inner_points = shapely.point_on_surface(shapes[tiles])
    point, found = shapely.STRtree(shapes).query(inner_points)
    point, found = point[found != tiles[point]], found[found != tiles[point]]
    is_covered = shapely.intersects(shapes[found], inner_points[point])
    is_tile[tiles[point[is_covered]]] = False
    return is_tile[heads] & is_tile[tails]


def _intersection_lengths(first: Any, second: Any, min_length: Floats, *, lonlat: bool) -> Floats:
    """Measure the border of each pair of shapes by intersecting them, which is slow but general.

    If they overlap, the result is half the perimeter of the overlap. Otherwise it is the length of
    their common lines. Anything smaller than `min_length` counts as a corner, and gives 0.
    """
    common = shapely.intersection(shapely.make_valid(first), shapely.make_valid(second))
    area, length = shapely.area(common), shapely.length(common)
    are_polygons = (shapely.get_dimensions(first) == 2) & (shapely.get_dimensions(second) == 2)
    is_overlap = area > min_length**2
    is_border = are_polygons & (area == 0) & (length > min_length)
    if lonlat:
        length = lengths_on_sphere(common)
    return np.select([is_overlap, is_border], [length / 2, length], default=0.0)


def build_contiguity_graph(
    shapes: Any, *, rook: bool, tolerance: float | str, lonlat: bool
) -> Graph:
    """Return the graph of the shapes that touch.

    If any two share a border, the weights are the borders' lengths. With `lonlat`, the shapes must
    have passed through `unwrap_date_line`.
    """
    n_shapes, original = len(shapes), np.arange(len(shapes))
    size = shape_sizes(shapes)
    max_gap = AUTO_TOLERANCE * size if tolerance == "auto" else np.full(n_shapes, float(tolerance))
    if lonlat:
        shapes, original = _copy_across_date_line(shapes, max_gap)
        size, max_gap = size[original], max_gap[original]
    heads, tails = _candidate_pairs(shapes, max_gap)
    # A pair of two copies would count their originals' border twice.
    heads, tails = heads[heads < n_shapes], tails[heads < n_shapes]
    if len(heads) == 0:
        return from_edges([], [], n_shapes)

    border_gap = np.maximum(max_gap, _ROUNDING_TOLERANCE * size)
    borders = measure_borders(shapes, border_gap, size, lonlat=lonlat)
    share_vertex = borders.share_vertex[heads, tails]
    touch = share_vertex.copy()
    others = np.flatnonzero(~share_vertex)
    distances = shapely.distance(shapes[heads[others]], shapes[tails[others]])
    touch[others] = distances <= np.minimum(max_gap[heads], max_gap[tails])[others]

    # Rounding turns a common corner into a border that is about as long as the tolerance.
    min_length = 2 * np.minimum(border_gap[heads], border_gap[tails])
    approximate = borders.approximate_length[heads, tails]
    lengths = borders.exact_length[heads, tails]
    lengths += np.where(approximate > min_length, approximate, 0)
    # Other pairs can still have a border if polygons overlap. Two quick tests skip most corners.
    could_share_border = _common_extents(shapes, heads, tails) > min_length
    unmeasured = np.flatnonzero(touch & (lengths == 0) & could_share_border)
    is_corner = _are_tiles(shapes, heads[unmeasured], tails[unmeasured], borders.is_enclosed)
    unmeasured = unmeasured[~is_corner]
    lengths[unmeasured] = _intersection_lengths(
        shapes[heads[unmeasured]], shapes[tails[unmeasured]], min_length[unmeasured], lonlat=lonlat
    )

    if rook:
        is_line = shapely.get_dimensions(shapes) < 2
        touch &= (lengths > 0) | is_line[heads] | is_line[tails]
    lengths = lengths[touch]
    weights = np.maximum(lengths, _CORNER_WEIGHT * lengths.mean()) if lengths.any() else None
    return from_edges(original[heads[touch]], original[tails[touch]], n_shapes, weights)
