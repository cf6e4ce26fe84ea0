"""Measure the length of the border between each pair of polygons.

Intersecting every pair of neighbors with Shapely is slow, and finds no border where rounding has
left a thin gap. This module works on the straight segments of the outlines instead. Segments with
the same two end points are matched by sorting. The others are matched if they run side by side.
"""

from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp
import shapely

from ..._core.jit import Bools, Floats, Ints
from .outlines import extract_segments

# How far an outline may reach into its neighbor and still count as running along their border, as
# a fraction of the smaller polygon's size. Maps that were digitized by hand have such slivers.
_MAX_SLIVER_DEPTH = 0.05

# Two segments are parallel if the cosine of the angle between them is above this (26 degrees).
_MIN_PARALLEL_COSINE = 0.9

# Number of segments whose neighbors are looked up at once. It bounds the memory.
_CHUNK_SIZE = 100_000


class Borders(NamedTuple):
    """Matrices over all pairs of shapes, valid above the diagonal, and a flag for each shape."""

    share_vertex: sp.csr_array  # whether the two shapes have a vertex in common
    exact_length: sp.csr_array  # the length of the segments that both outlines have
    approximate_length: sp.csr_array  # the length over which other segments run side by side
    is_enclosed: Bools  # whether each segment of the shape is also a segment of a neighbor


class _Segments(NamedTuple):
    """The straight segments of polygons' outlines.

    A point is the complex number x + iy, so that a rotation is one multiplication. Each polygon
    lies on the right of its segments, looking from `start` to `stop`.
    """

    start: Any
    stop: Any
    owner: Ints  # the position of the segment's shape

    def take(self, selection: Any) -> "_Segments":
        """Return the segments that a mask, a slice or an array of positions selects."""
        return _Segments(self.start[selection], self.stop[selection], self.owner[selection])

    def bounding_boxes(self, margin: Any) -> Any:
        """Return each segment's bounding box, widened by `margin` on all sides."""
        left, right = np.sort([self.start.real, self.stop.real], axis=0)
        bottom, top = np.sort([self.start.imag, self.stop.imag], axis=0)
        return shapely.box(left - margin, bottom - margin, right + margin, top + margin)

    def length_scale(self, *, lonlat: bool) -> Any:
        """Return each segment's true length divided by its length in coordinates.

        This is 1 on a plane. On the sphere, a degree of longitude shrinks towards the poles.
        """
        if not lonlat:
            return 1.0
        step = self.stop - self.start
        latitude = np.radians((self.start + self.stop).imag / 2)
        return np.hypot(step.real * np.cos(latitude), step.imag) / np.abs(step)


def _polygon_segments(shapes: Any) -> _Segments:
    """Return the segments of the polygons among `shapes`, except those of length 0."""
    polygons = np.flatnonzero(shapely.get_dimensions(shapes) == 2)
    # Normalizing orients every ring so that its polygon lies on the right.
    start, stop, owner = extract_segments(shapely.normalize(shapes[polygons]))
    segments = _Segments(start @ (1, 1j), stop @ (1, 1j), polygons[owner])
    return segments.take(segments.start != segments.stop)


def _side_by_side_length(
    first: _Segments, second: _Segments, max_distance: Floats, max_depth: Floats
) -> Floats:
    """Return how far each pair of segments runs side by side in opposite directions.

    At the middle of that stretch, `second` may be up to `max_distance` outside the polygon of
    `first`, or up to `max_depth` inside it.
    """
    length = np.abs(first.stop - first.start)
    # Rotate the plane so that `first` runs from 0 along the real axis, with its polygon below.
    rotation = length / (first.stop - first.start)
    left, right = (second.stop - first.start) * rotation, (second.start - first.start) * rotation
    step = right - left
    is_parallel = step.real > _MIN_PARALLEL_COSINE * np.abs(step)
    begin, end = np.maximum(left.real, 0), np.minimum(right.real, length)
    slope = step.imag / np.where(is_parallel, step.real, 1)
    offset = left.imag + slope * ((begin + end) / 2 - left.real)
    is_near = (-max_depth <= offset) & (offset <= max_distance)
    return np.where(is_parallel & is_near, np.maximum(end - begin, 0), 0)


def _approximate_lengths(
    segments: _Segments, tolerance: Floats, size: Floats, *, lonlat: bool
) -> sp.csr_array:
    """Return the lengths of the borders whose two sides have different vertices."""
    n_shapes = len(size)
    depth = np.maximum(_MAX_SLIVER_DEPTH * size, tolerance)
    tree = shapely.STRtree(segments.bounding_boxes(0))
    lengths = sp.csr_array((n_shapes, n_shapes))
    for start in range(0, len(segments.owner), _CHUNK_SIZE):
        chunk = segments.take(slice(start, start + _CHUNK_SIZE))
        queried, found = tree.query(chunk.bounding_boxes(depth[chunk.owner]))
        is_upper = chunk.owner[queried] < segments.owner[found]
        first, second = chunk.take(queried[is_upper]), segments.take(found[is_upper])
        max_distance = np.minimum(tolerance[first.owner], tolerance[second.owner])
        max_depth = np.minimum(depth[first.owner], depth[second.owner])
        shared = _side_by_side_length(first, second, max_distance, max_depth)
        shared *= first.length_scale(lonlat=lonlat)
        lengths += sp.csr_array((shared, (first.owner, second.owner)), shape=lengths.shape)
    return lengths


def measure_borders(shapes: Any, tolerance: Floats, size: Floats, *, lonlat: bool) -> Borders:
    """Find the common vertices and the border lengths of all pairs of `shapes`.

    `tolerance` and `size` have one length for each shape, and a pair uses the smaller of its two.
    """
    segments = _polygon_segments(shapes)
    # Number the distinct vertices, and then the distinct segments regardless of their direction.
    vertex_ids = np.unique(np.r_[segments.start, segments.stop], return_inverse=True)[1]
    start_id, stop_id = vertex_ids.reshape(2, -1)
    keys = np.minimum(start_id, stop_id) * len(vertex_ids) + np.maximum(start_id, stop_id)
    segment_id = np.unique(keys, return_inverse=True)[1]

    def incidence_matrix(ids: Ints, values: Any) -> sp.csr_array:
        """Return a matrix with a row for each shape, and `values` in the columns `ids`."""
        values, shape = np.broadcast_to(values, len(ids)), (len(shapes), len(vertex_ids) + 1)
        return sp.csr_array((values, (segments.owner, ids)), shape=shape)

    has_vertex = incidence_matrix(start_id, values=True)
    lengths = np.abs(segments.stop - segments.start) * segments.length_scale(lonlat=lonlat)
    exact = incidence_matrix(segment_id, lengths) @ incidence_matrix(segment_id, 1.0).T
    # A neighbor runs along a segment in the opposite direction. A copy in the same direction is of
    # a repeated or overlapping polygon, and leaves the other side still to be matched.
    n_forward = np.bincount(segment_id, weights=start_id < stop_id)
    n_backward = np.bincount(segment_id, weights=start_id > stop_id)
    unmatched = segments.take(((n_forward == 0) | (n_backward == 0))[segment_id])
    approximate = _approximate_lengths(unmatched, tolerance, size, lonlat=lonlat)
    is_enclosed = np.bincount(unmatched.owner, minlength=len(shapes)) == 0
    share_vertex = sp.csr_array(has_vertex @ has_vertex.T)
    return Borders(share_vertex, sp.csr_array(exact), approximate, is_enclosed)
