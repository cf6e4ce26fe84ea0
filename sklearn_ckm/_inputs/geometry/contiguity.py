"""Find the polygons and lines that touch, allowing for the thin gaps that rounding leaves.

Under queen contiguity, two shapes are neighbors if they have any point in common. Under rook
contiguity, two polygons must share a border of some length, or overlap.
"""

from typing import Any

import numpy as np
import shapely

from ..._core.graph import Graph, from_edges
from ..._core.jit import Floats, Ints
from .borders import measure_borders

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


def _intersection_lengths(first: Any, second: Any, min_length: Floats) -> Floats:
    """Return half the perimeter of the area that each pair of shapes has in common.

    An overlap that is less than `min_length` across gives 0.
    """
    first_box, second_box = shapely.bounds(first), shapely.bounds(second)
    low = np.maximum(first_box[:, :2], second_box[:, :2])
    high = np.minimum(first_box[:, 2:], second_box[:, 2:])
    pairs = np.flatnonzero((high - low).min(axis=1) > min_length)
    common = shapely.intersection(
        shapely.make_valid(first[pairs]), shapely.make_valid(second[pairs])
    )
    is_overlap = shapely.area(common) > min_length[pairs] ** 2
    lengths = np.zeros(len(first))
    lengths[pairs] = np.where(is_overlap, shapely.length(common) / 2, 0)
    return lengths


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
    unmeasured = np.flatnonzero(touch & ~share_vertex & (lengths == 0))
    lengths[unmeasured] = _intersection_lengths(
        shapes[heads[unmeasured]], shapes[tails[unmeasured]], min_length[unmeasured]
    )

    if rook:
        is_line = shapely.get_dimensions(shapes) < 2
        touch &= (lengths > 0) | is_line[heads] | is_line[tails]
    lengths = lengths[touch]
    weights = np.maximum(lengths, _CORNER_WEIGHT * lengths.mean()) if lengths.any() else None
    return from_edges(original[heads[touch]], original[tails[touch]], n_shapes, weights)
