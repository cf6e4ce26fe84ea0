"""Build a connected graph of neighboring points.

Samples with the same coordinates are merged into one location. The locations are brought into a
form that can be triangulated, and `delaunay` selects the edges between them. Groups that are
too dense for one triangulation get their own; see `dense_groups`.
"""

import numpy as np
from scipy.spatial import KDTree

from ..._core.graph import Graph, components, edges, from_edges
from ..._core.jit import Floats, Ints
from .delaunay import select_delaunay_edges
from .dense_groups import RELATIVE_ROUNDING, find_dense_groups
from .linking import link_points
from .repeats import expand_to_samples

# Number of steps between neighboring floating-point numbers that count as rounding error. This
# matters for points that lie close together but far from the origin.
_ROUNDING_STEPS = 8

# Points on a sphere are projected to a plane if all lie within this angle, in radians, of their
# mean. The projection sends the opposite side of the sphere to infinity.
_MAX_CAP_ANGLE = np.radians(100)


def _float_resolution(points: Floats) -> float:
    """Return the smallest distance that the floating-point coordinates can be trusted to hold."""
    return float(_ROUNDING_STEPS * np.spacing(np.abs(points).max()))


def _find_locations(points: Floats) -> tuple[Ints, Ints]:
    """Merge the points that are equal up to rounding.

    Returns the first point at each location, and each point's location.
    """
    order = np.lexsort(points.T)
    is_new = np.r_[True, np.diff(points[order], axis=0).any(axis=1)]
    distinct = points[order[is_new]]
    radius = max(RELATIVE_ROUNDING * np.ptp(points, axis=0).max(), _float_resolution(points))
    close = KDTree(distinct, balanced_tree=False).query_pairs(radius, output_type="ndarray")
    location_of_distinct = components(from_edges(close[:, 0], close[:, 1], len(distinct)))
    location = np.empty(len(points), np.int64)
    location[order] = location_of_distinct[is_new.cumsum() - 1]
    return np.unique(location, return_index=True)[1], location


def _project_stereographically(points: Floats) -> Floats | None:
    """Project points of the unit sphere to a plane, or return None if they cover too much of it.

    This projection maps circles to circles, so it keeps the Delaunay triangulation.
    """
    mean = points.mean(axis=0)
    height = points @ mean / (np.linalg.norm(mean) or 1)
    if height.min() < np.cos(_MAX_CAP_ANGLE) or not height.any():
        return None
    tangent_axes = np.linalg.svd(mean[None])[2][1:].T
    return points @ tangent_axes / (1 + height[:, None])


def _normalize(points: Floats) -> Floats:
    """Center the points, scale them to an extent of about 1, and drop the axes that do not vary.

    For example, points in a tilted plane come back with two columns, and points on a line with one.
    """
    resolution = _float_resolution(points)
    points = points - points.mean(axis=0)
    extent = np.abs(points).max()
    principal_axes = np.linalg.eigh(points.T @ (points / extent))[1]
    rotated = points / extent @ principal_axes
    varies = np.ptp(rotated, axis=0) > max(RELATIVE_ROUNDING, resolution / extent)
    varies[-1] = True
    return points / extent if varies.all() else rotated[:, varies]


def _join_locations(points: Floats, *, on_sphere: bool) -> Graph:
    """Return a connected graph of distinct `points`."""
    n_points = len(points)
    if n_points == 1:
        return from_edges([], [], 1)
    if on_sphere and (projected := _project_stereographically(points)) is not None:
        points, on_sphere = projected, False
    normalized = _normalize(points)
    if normalized.shape[1] == 1:
        return build_path_graph(normalized[:, 0])
    on_sphere = on_sphere and normalized.shape[1] == 3
    points = points if on_sphere else normalized
    graph = from_edges(*select_delaunay_edges(points, on_sphere=on_sphere), n_points)
    return link_points(graph, points, np.arange(n_points))


def _join_dense_groups(points: Floats, groups: list[Ints], *, on_sphere: bool) -> Graph:
    """Build the graph of each of `groups` on its own, and join them to the other points."""
    # In the outer graph, the first member of a group stands for all of them.
    is_outer = np.ones(len(points), bool)
    for members in groups:
        is_outer[members[1:]] = False
    outer = np.flatnonzero(is_outer)
    outer_edges = outer[np.array(edges(build_point_graph(points[outer], on_sphere=on_sphere)))]

    inner_edges = []
    for members in groups:
        inner_graph = build_point_graph(points[members], on_sphere=on_sphere)
        inner_edges.append(members[np.array(edges(inner_graph))])
        # Move each outer edge from the first member to the member that is nearest to its other end.
        side, edge = np.nonzero(outer_edges == members[0])
        other_ends = points[outer_edges[1 - side, edge]]
        nearest = KDTree(points[members], balanced_tree=False).query(other_ends)[1]
        outer_edges[side, edge] = members[nearest]
    heads, tails = np.hstack([outer_edges, *inner_edges])
    return from_edges(heads, tails, len(points))


def build_point_graph(points: Floats, *, on_sphere: bool) -> Graph:
    """Return a connected graph of Cartesian `points`, which may lie on the unit sphere."""
    if groups := find_dense_groups(points):
        return _join_dense_groups(points, groups, on_sphere=on_sphere)
    first, location = _find_locations(points)
    return expand_to_samples(_join_locations(points[first], on_sphere=on_sphere), location)


def build_path_graph(values: Floats) -> Graph:
    """Return the path that joins the samples in the order of `values`. Ties keep their order."""
    order = np.argsort(values, kind="stable")
    return from_edges(order[:-1], order[1:], len(values))
