"""Select the neighbors of distinct points from their Delaunay triangulation.

The full triangulation is a poor graph. Rounding decides which diagonal each square of a lattice
gets, and long, thin triangles join distant points along the rim. So an edge is kept only if the
Voronoi cells of its ends share a real border, and no third point lies between them.

Both tests use the angles that face an edge in its triangles. A triangle whose facing angle is a
adds ``length / 2 * cot(a)`` to the Voronoi border, and an obtuse angle has a negative cotangent.
"""

from itertools import combinations, product

import numpy as np
from scipy.spatial import ConvexHull, Delaunay, KDTree

from ..._core.jit import Floats, Ints

# The shortest Voronoi border that counts, as a fraction of the distance from the edge's ends to
# their nearest neighbors. The diagonals of a square lattice have a border of 0, up to rounding.
_MIN_VORONOI_BORDER = 0.05

# A third point lies between two others if the angle at it is wider than this, in radians. It is
# below 120 degrees, so that the rim of a hexagonal lattice gets no further edges.
MAX_FACING_ANGLE = np.radians(115)

# An edge crosses empty space if it is longer than this multiple of the local spacing at its ends.
# Its facing angles must then be below 90 degrees, as those of all edges in three dimensions must.
_LONG_EDGE_FACTOR = 2.5

# The local spacing is the distance to the nearest neighbor of this rank, so that one or two very
# close points do not make all other edges look long.
_SPACING_RANK = 3

# Each point is moved at random by this fraction of the distance to its nearest neighbor, because
# Qhull is slow when many points lie on one circle.
_JITTER = 1e-6

# These options let Qhull merge wide facets, and skip its checks of the result, which take a third
# of its time.
_QHULL_OPTIONS = "Q12 Q5 Q8"

# Extra corner points are added at this multiple of the extent, so that Qhull's hull is never flat.
_FRAME_DISTANCE = 3.0

# Number of triangles that are measured at once. It bounds the memory.
_CHUNK_SIZE = 200_000

# The least height of a triangle, as a fraction of a side. It keeps a flat triangle's cotangents
# finite.
_MIN_HEIGHT = 1e-15


def _triangulate(points: Floats, spacing: Floats, *, on_sphere: bool) -> tuple[Floats, Ints]:
    """Return the points, followed by any added corners, and the triangles of their triangulation.

    In three dimensions, the triangles are the faces of the tetrahedra.
    """
    noise = np.random.default_rng(0).normal(size=points.shape)
    jittered = points + _JITTER * spacing[:, None] * noise
    if on_sphere:
        # On a sphere, the Delaunay triangles are the faces of the convex hull.
        return points, ConvexHull(jittered / np.linalg.norm(jittered, axis=1)[:, None]).simplices
    frame = _FRAME_DISTANCE * np.array([*product((-1, 1), repeat=points.shape[1])])
    simplices = Delaunay(np.r_[jittered, frame], qhull_options=_QHULL_OPTIONS).simplices
    faces = simplices[:, [*combinations(range(simplices.shape[1]), 3)]]
    return np.r_[points, frame], faces.reshape(-1, 3)


def _facing_cotangents(points: Floats, triangles: Ints) -> Floats:
    """Return, for each side (i, i + 1) of each triangle, the cotangent of the angle facing it."""
    cotangents = np.empty(triangles.shape)
    for start in range(0, len(triangles), _CHUNK_SIZE):
        corners = points[triangles[start : start + _CHUNK_SIZE]]
        apex = np.roll(corners, 1, axis=1)
        first, second = corners - apex, np.roll(corners, -1, axis=1) - apex
        dot = np.einsum("tij,tij->ti", first, second)
        squared_length = np.einsum("tij,tij->ti", first, first)
        height = second - first * (dot / squared_length)[..., None]
        cross = np.sqrt(squared_length * np.einsum("tij,tij->ti", height, height))
        cross = np.maximum(cross, _MIN_HEIGHT * squared_length)
        cotangents[start : start + _CHUNK_SIZE] = dot / cross
    return cotangents


def _edges_with_cotangents(points: Floats, triangles: Ints) -> tuple[Ints, Ints, Floats, Floats]:
    """Return each edge's lower and higher end, its least facing cotangent, and their sum."""
    following = np.roll(triangles, -1, axis=1).astype(np.int64)
    low, high = np.minimum(triangles, following), np.maximum(triangles, following)
    keys = (low * len(points) + high).ravel()
    order = np.argsort(keys)
    starts = np.flatnonzero(np.diff(keys[order], prepend=-1))
    cotangents = _facing_cotangents(points, triangles).ravel()[order]
    heads, tails = np.divmod(keys[order[starts]], len(points))
    least, total = np.minimum.reduceat(cotangents, starts), np.add.reduceat(cotangents, starts)
    return heads, tails, least, total


def select_delaunay_edges(points: Floats, *, on_sphere: bool) -> tuple[Ints, Ints]:
    """Return the two ends of each edge between neighboring `points`.

    The points must be distinct. They must lie on the unit sphere if `on_sphere` is true, and
    otherwise be centered on 0, have an extent of about 1, and vary along every axis.
    """
    n_points = len(points)
    tree = KDTree(points, balanced_tree=False)
    distances, nearest = tree.query(points, min(n_points, _SPACING_RANK + 1))
    nearest_distance, spacing = distances[:, 1], distances[:, -1]
    points, triangles = _triangulate(points, nearest_distance, on_sphere=on_sphere)
    heads, tails, least, total = _edges_with_cotangents(points, triangles)
    is_real = tails < n_points  # The other edges end at an added corner.
    heads, tails, least, total = heads[is_real], tails[is_real], least[is_real], total[is_real]

    length = np.linalg.norm(points[heads] - points[tails], axis=1)
    min_border = _MIN_VORONOI_BORDER * np.minimum(nearest_distance[heads], nearest_distance[tails])
    min_cotangent = min_border / (length / 2)
    is_kept = least > min_cotangent
    if on_sphere or points.shape[1] == 2:
        is_short = length <= _LONG_EDGE_FACTOR * (spacing[heads] + spacing[tails]) / 2
        is_unblocked = least > 1 / np.tan(MAX_FACING_ANGLE)
        is_kept |= is_short & is_unblocked & (total > min_cotangent)

    # Qhull skips points that are too close for its precision. Join them to their nearest neighbors.
    skipped = np.flatnonzero(np.bincount(triangles.ravel(), minlength=n_points)[:n_points] == 0)
    extra_heads, extra_tails = np.repeat(skipped, nearest.shape[1]), nearest[skipped].ravel()
    return np.r_[heads[is_kept], extra_heads], np.r_[tails[is_kept], extra_tails]
