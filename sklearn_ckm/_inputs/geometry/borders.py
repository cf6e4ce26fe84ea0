"""The length of the border between each two polygons, from the segments of their outlines."""

from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp
import shapely

from ..._core.jit import Floats, Ints

# An outline may reach into its neighbor by this share of their size, and still run along a border.
_DEEPEST_OVERLAP = 0.05

# Two segments run along each other if the cosine of their angle is above this.
_PARALLEL = 0.9

# The neighbors of so many segments are looked up at once, which bounds the memory.
_CHUNK = 100_000


class _Segments(NamedTuple):
    """Points as complex numbers. The polygon lies to the right of the way from start to stop."""

    start: Any
    stop: Any
    owner: Ints

    def take(self, chosen: Any) -> "_Segments":
        return _Segments(*(values[chosen] for values in self))

    def boxes(self, margin: Any) -> Any:
        x, y = (
            np.sort([self.start.real, self.stop.real], 0),
            np.sort([self.start.imag, self.stop.imag], 0),
        )
        return shapely.box(x[0] - margin, y[0] - margin, x[1] + margin, y[1] + margin)

    def stretch(self, lonlat: bool) -> Any:
        """The true length over the length in coordinates. Meridians meet towards the poles."""
        if not lonlat:
            return 1.0
        step, north = self.stop - self.start, np.radians((self.start + self.stop).imag / 2)
        return np.hypot(step.real * np.cos(north), step.imag) / np.abs(step)


def _segments(shapes: Any) -> _Segments:
    parts, owner = shapely.normalize(shapes), np.arange(len(shapes))
    while (shapely.get_type_id(parts) >= shapely.GeometryType.MULTIPOINT).any():
        parts, whole = shapely.get_parts(parts, return_index=True)
        owner = owner[whole]
    rings, part = shapely.get_rings(parts, return_index=True)
    coordinates, ring = shapely.get_coordinates(rings, return_index=True)
    points = coordinates[:, 0] + 1j * coordinates[:, 1]
    is_segment = (ring[1:] == ring[:-1]) & (points[1:] != points[:-1])
    return _Segments(points[:-1], points[1:], owner[part[ring[1:]]]).take(is_segment)


def _alongside(one: _Segments, other: _Segments, tolerance: Floats, depth: Floats) -> Floats:
    """How far each two segments run along each other, in opposite directions."""
    length = np.abs(one.stop - one.start)
    # Turn the plane so that `one` runs from 0 along the real axis. Its outside is then above.
    turn = length / (one.stop - one.start)
    low, high = (other.stop - one.start) * turn, (other.start - one.start) * turn
    is_parallel = (high - low).real > _PARALLEL * np.abs(high - low)
    first, last = np.maximum(low.real, 0), np.minimum(high.real, length)
    slope = (high - low).imag / np.where(is_parallel, (high - low).real, 1)
    gap = low.imag + slope * ((first + last) / 2 - low.real)
    is_near = (-depth <= gap) & (gap <= tolerance)
    return np.where(is_parallel & is_near, np.maximum(last - first, 0), 0)


def _near_borders(loose: _Segments, tolerance: Floats, size: Floats, lonlat: bool) -> sp.csr_array:
    """The lengths of the borders whose two sides have different vertices."""
    n, depth = len(size), np.maximum(_DEEPEST_OVERLAP * size, tolerance)
    tree, lengths = shapely.STRtree(loose.boxes(0)), sp.csr_array((n, n))
    for start in range(0, len(loose.owner), _CHUNK):
        chunk = loose.take(slice(start, start + _CHUNK))
        asking, found = tree.query(chunk.boxes(depth[chunk.owner]))
        is_pair = chunk.owner[asking] < loose.owner[found]
        one, other = chunk.take(asking[is_pair]), loose.take(found[is_pair])
        limits = (np.minimum(limit[one.owner], limit[other.owner]) for limit in (tolerance, depth))
        shared = _alongside(one, other, *limits) * one.stretch(lonlat)
        lengths += sp.csr_array((shared, (one.owner, other.owner)), shape=(n, n))
    return lengths


def borders(
    shapes: Any, tolerance: Floats, size: Floats, lonlat: bool
) -> tuple[sp.csr_array, sp.csr_array, sp.csr_array]:
    """For each pair of `shapes`, above the diagonal: whether they have a vertex in common, the
    length of their common segments, and that of the others that run along each other.
    """
    segments, n = _segments(shapes), len(shapes)
    _, vertex = np.unique(np.r_[segments.start, segments.stop], return_inverse=True)
    ends = np.sort(vertex.reshape(2, -1), axis=0)
    _, side, count = np.unique(
        ends[0] * len(vertex) + ends[1], return_inverse=True, return_counts=True
    )

    def incidence(item: Ints, values: Any) -> sp.csr_array:
        values = np.broadcast_to(values, len(item))
        return sp.csr_array((values, (segments.owner, item)), shape=(n, len(vertex) + 1))

    corners = incidence(vertex[: len(side)], True)
    lengths = np.abs(segments.stop - segments.start) * segments.stretch(lonlat)
    common = incidence(side, lengths) @ incidence(side, 1.0).T
    near = _near_borders(segments.take(count[side] == 1), tolerance, size, lonlat)
    return sp.csr_array(corners @ corners.T), sp.csr_array(common), near
