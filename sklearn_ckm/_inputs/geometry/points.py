"""The neighbors of points: the edges of their Delaunay triangulation that rounding cannot change.

Two points are neighbors if their Voronoi cells share a border, and no third point lies between
them.
"""

from itertools import combinations, product

import numpy as np
import scipy.sparse as sp
from scipy.spatial import ConvexHull, Delaunay, KDTree

from ..._core.graph import Graph, components, from_edges, to_sparse
from ..._core.jit import Floats, Ints
from .linking import link_points

# Points, and planes, that are closer than this share of the extent differ only by rounding.
_ROUNDING = 1e-9

# A Voronoi border counts from this share of the distance to the ends' nearest neighbors. The
# diagonals of a square lattice have a border of 0, and so are left out in any unit.
_LEAST_BORDER = 0.05

# A third point lies between two if it sees them under an angle above this one. It is under 120
# degrees, so that the rim of a hexagonal lattice gets no further edges.
_WIDEST_ANGLE = np.radians(115)

# An edge crosses empty space if it is this many times as long as the mean distance from its ends to
# their third nearest neighbors. The angle is then 90 degrees, as it always is in three dimensions.
_LONG = 2.5
_SPACING_RANK = 3

# Qhull is slow on points of one circle, so each is moved by this share of its spacing.
_JOGGLE = 1e-6

# Qhull may merge wide facets, and skips its own checks of the result, which take a third of its
# time.
_QHULL = "Q12 Q5 Q8"

# Far corners, at this many times the extent, give Qhull a hull that is never flat.
_FRAME = 3.0

# Points on a sphere are projected to a plane unless one is further than this from their middle.
_WIDEST_CAP = np.radians(100)

# So many triangles are measured at once, which bounds the memory.
_CHUNK = 200_000


def _sites(points: Floats) -> tuple[Ints, Ints]:
    """The first row at each distinct place, and each row's place among those."""
    order = np.lexsort(points.T)
    is_new = np.r_[True, np.diff(points[order], axis=0).any(axis=1)]
    distinct = points[order[is_new]]
    noise = max(_ROUNDING * np.ptp(points, axis=0).max(), 8 * np.spacing(np.abs(points).max()))
    close = KDTree(distinct, balanced_tree=False).query_pairs(noise, output_type="ndarray")
    site = np.empty(len(points), np.int64)
    site[order] = components(from_edges(close[:, 0], close[:, 1], len(distinct)))[
        is_new.cumsum() - 1
    ]
    return np.unique(site, return_index=True)[1], site


def _stereographic(points: Floats) -> Floats | None:
    """Points of the unit sphere on a plane, with circles as circles; None if they are all over."""
    middle = points.mean(axis=0)
    height = points @ middle / (np.linalg.norm(middle) or 1)
    if height.min() < np.cos(_WIDEST_CAP) or not height.any():
        return None
    return points @ np.linalg.svd(middle[None])[2][1:].T / (1 + height[:, None])


def _flattened(points: Floats) -> Floats:
    """`points` around 0, of extent about 1, and without the axes along which they do not spread."""
    noise = 8 * np.spacing(np.abs(points).max())
    points = points - points.mean(axis=0)
    extent = np.abs(points).max()
    turned = points / extent @ np.linalg.eigh(points.T @ (points / extent))[1]
    is_used = np.ptp(turned, axis=0) > max(_ROUNDING, noise / extent)
    is_used[-1] = True
    return points / extent if is_used.all() else turned[:, is_used]


def _triangles(points: Floats, spacing: Floats, on_sphere: bool) -> tuple[Floats, Ints]:
    """The points with any frame around them, and the triangles of their Delaunay triangulation."""
    joggled = points + _JOGGLE * spacing[:, None] * np.random.default_rng(0).normal(
        size=points.shape
    )
    if on_sphere:
        return points, ConvexHull(joggled / np.linalg.norm(joggled, axis=1)[:, None]).simplices
    frame = _FRAME * np.array([*product((-1, 1), repeat=points.shape[1])])
    simplices = Delaunay(np.r_[joggled, frame], qhull_options=_QHULL).simplices
    faces = simplices[:, [*combinations(range(simplices.shape[1]), 3)]]
    return np.r_[points, frame], faces.reshape(-1, 3)


def _cotangents(points: Floats, triangles: Ints) -> Floats:
    """For each side (i, i + 1) of each triangle, the cotangent of the angle that faces it."""
    result = np.empty(triangles.shape)
    for start in range(0, len(triangles), _CHUNK):
        corners = points[triangles[start : start + _CHUNK]]
        first, second = (np.roll(corners, -i, 1) - np.roll(corners, 1, 1) for i in (0, 1))
        dots, squares = (np.einsum("tij,tij->ti", first, other) for other in (second, first))
        upright = second - first * (dots / squares)[..., None]
        area = np.sqrt(squares * np.einsum("tij,tij->ti", upright, upright))
        result[start : start + _CHUNK] = dots / np.maximum(area, 1e-15 * squares)
    return result


def _neighbors(points: Floats, on_sphere: bool) -> tuple[Ints, Ints]:
    """The ends of the edges between distinct `points`, which spread along all of their axes."""
    n = len(points)
    distances, nearest = KDTree(points, balanced_tree=False).query(
        points, min(n, _SPACING_RANK + 1)
    )
    spacing, reach = distances[:, 1], distances[:, -1]
    points, triangles = _triangles(points, spacing, on_sphere)
    following = np.roll(triangles, -1, axis=1).astype(np.int64)
    keys = (
        np.minimum(triangles, following) * len(points) + np.maximum(triangles, following)
    ).ravel()
    order = np.argsort(keys)
    starts = np.flatnonzero(np.diff(keys[order], prepend=-1))
    cotangents = _cotangents(points, triangles).ravel()[order]
    heads, tails = np.divmod(keys[order[starts]], len(points))
    least, total = (f.reduceat(cotangents, starts)[tails < n] for f in (np.minimum, np.add))
    heads, tails = heads[tails < n], tails[tails < n]

    # Each triangle adds length / 2 * cotangent to the Voronoi border of the edge.
    half = np.linalg.norm(points[heads] - points[tails], axis=1) / 2
    enough = _LEAST_BORDER * np.minimum(spacing[heads], spacing[tails]) / half
    is_kept = least > enough
    if on_sphere or points.shape[1] == 2:
        is_short = 4 * half <= _LONG * (reach[heads] + reach[tails])
        is_kept |= is_short & (total > enough) & (least > 1 / np.tan(_WIDEST_ANGLE))
    # Qhull passes over points that are too close for its precision.
    lost = np.flatnonzero(np.bincount(triangles.ravel(), minlength=n)[:n] == 0)
    lost_heads = np.repeat(lost, nearest.shape[1])
    return np.r_[heads[is_kept], lost_heads], np.r_[tails[is_kept], nearest[lost].ravel()]


def _between_sites(points: Floats, on_sphere: bool) -> Graph:
    n = len(points)
    if n == 1:
        return from_edges([], [], 1)
    if on_sphere and (projected := _stereographic(points)) is not None:
        points, on_sphere = projected, False
    flat = _flattened(points)
    if flat.shape[1] == 1:
        order = np.argsort(flat[:, 0])
        return from_edges(order[1:], order[:-1], n)
    on_sphere &= flat.shape[1] == 3
    points = points if on_sphere else flat
    return link_points(from_edges(*_neighbors(points, on_sphere), n), points, np.arange(n))


def graph_of_points(points: Floats, *, on_sphere: bool) -> Graph:
    """A connected graph. Each row is joined to the first at its place, and at neighboring ones."""
    first, site = _sites(points)
    reach = to_sparse(_between_sites(points[first], on_sphere)) + sp.eye_array(len(first))
    rows, others = sp.csr_array(reach)[site].nonzero()
    return from_edges(rows, first[others], len(points))
