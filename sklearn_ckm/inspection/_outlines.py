"""Compute the outline of each cluster from the geometries of its samples."""

from importlib import import_module
from typing import Any

import numpy as np
import pandas as pd

from .._core.graph import indices_by_group
from .._core.jit import Floats, Ints
from .._inputs.geometry.sphere import degrees_per_unit

# Lowest `ratio` for Shapely's concave hull, where 0 is the tightest outline and 1 the convex hull.
# It follows the bends and holes of a large cluster, without running between neighboring points.
_MIN_HULL_RATIO = 0.3

# Number of points up to which the outline is their convex hull. A tight outline of few points is
# spiky, so above this number the ratio falls only gradually, as the spacing of the points does.
_MAX_CONVEX_POINTS = 16


def _compute_hull(coordinates: Floats) -> Any:
    """Return a concave hull around the points at these coordinates."""
    shapely = import_module("shapely")
    points = shapely.multipoints(np.unique(coordinates, axis=0))
    ratio = np.clip(np.sqrt(_MAX_CONVEX_POINTS / len(coordinates)), _MIN_HULL_RATIO, 1)
    try:
        hull = shapely.concave_hull(points, ratio=ratio, allow_holes=True)
        if hull.is_valid and hull.covers(points):
            return hull
    except shapely.errors.ShapelyError:
        pass
    return shapely.convex_hull(points)  # the concave hull can fail on nearly collinear points


def _compute_hull_on_sphere(coordinates: Floats, half_turn: float) -> Any:
    """Return a hull around longitudes and latitudes, in two parts if it crosses the date line.

    `half_turn` is the longitude of the date line, which is 180 for degrees.
    """
    shapely, turn = import_module("shapely"), np.array([2 * half_turn, 0])
    continued = coordinates + np.outer(coordinates[:, 0] < 0, turn)
    if not np.ptp(continued[:, 0]) < half_turn < np.ptp(coordinates[:, 0]):
        return _compute_hull(coordinates)
    hull = _compute_hull(continued)
    world = shapely.box(-half_turn, -half_turn, half_turn, half_turn)
    copies = [hull, shapely.transform(hull, lambda vertices: vertices - turn)]
    return shapely.union_all(shapely.intersection(copies, world))


def _compute_outline(shapes: Any, crs: Any) -> Any:
    """Return the union of an array of lines or polygons, or a hull if they are all points.

    Missing geometries are ignored. The result is None if there are no others.
    """
    shapely = import_module("shapely")
    shapes = shapes[shapely.is_geometry(shapes)]
    shapes = shapes[np.isfinite(shapely.bounds(shapes)).all(axis=1)]
    if len(shapes) == 0:
        return None
    if shapely.get_dimensions(shapes).max() > 0:
        is_invalid = ~shapely.is_valid(shapes)  # the union raises on self-intersections
        shapes[is_invalid] = shapely.make_valid(shapes[is_invalid])
        return shapely.union_all(shapes)
    coordinates = shapely.get_coordinates(shapes)
    if getattr(crs, "is_geographic", False):
        return _compute_hull_on_sphere(coordinates, 180 / degrees_per_unit(crs))
    return _compute_hull(coordinates)


def add_outlines(description: pd.DataFrame, shapes: pd.Series, cluster: Ints) -> Any:
    """Return `description`, which has a row for each cluster, as a GeoDataFrame of outlines.

    `shapes` is the geometry column of X, and `cluster` has the number of each sample's cluster,
    or -1.
    """
    try:
        geopandas = import_module("geopandas")
    except ImportError as error:
        raise ImportError(
            "X has a geometry, so describe_clusters needs GeoPandas to return the outlines. "
            "Install it with: pip install geopandas. Or drop the geometry column from X."
        ) from error
    kept_shapes = np.asarray(shapes, object)[cluster >= 0]
    members = indices_by_group(cluster[cluster >= 0], len(description))
    crs = getattr(shapes.array, "crs", None)
    outlines = [_compute_outline(kept_shapes[members[j]], crs) for j in range(len(description))]

    name = shapes.name if isinstance(shapes.name, str) else "geometry"
    while name in description.columns:
        name += "_outline"
    column = geopandas.GeoSeries(outlines, crs=crs, name=name)
    return geopandas.GeoDataFrame(pd.concat([description, column], axis=1), geometry=name)
