"""Link new samples to training samples where at least one side consists of polygons or lines.

The functions return pairs of positions: the new samples, and the training samples that they are
linked to. Both geometries must be in the same coordinates, and have no missing values.
"""

from functools import partial
from typing import Any

import numpy as np
import shapely
from scipy.spatial import KDTree

from .._core.graph import argmin_by_group
from .._core.jit import Bools, Floats, Ints
from .._inputs.geometry.contiguity import AUTO_TOLERANCE, shape_sizes
from .._inputs.geometry.reading import SampleGeometry
from .._inputs.geometry.sphere import sample_outlines, unwrap_date_line


def _as_shapes(geometry: SampleGeometry) -> Any:
    """Return the geometry as Shapely objects that do not jump across the date line."""
    if geometry.are_points:
        return shapely.points(geometry.values[:, :2])
    return unwrap_date_line(geometry.values) if geometry.lonlat else geometry.values


def _with_shifted_copies(shapes: Any, others: Any, *, lonlat: bool) -> tuple[Any, Ints]:
    """Append copies of `shapes` that are shifted by 360 degrees, where those could touch `others`.

    Returns the longer array of shapes, and the position of each one's original.
    """
    copies, original = [shapes], [np.arange(len(shapes))]
    if lonlat:
        west, _, east, _ = shapely.bounds(shapes).T
        others_west, _, others_east, _ = shapely.total_bounds(others)
        for shift in (-360, 360):
            near = np.flatnonzero((west + shift <= others_east) & (east + shift >= others_west))
            offset = np.array([shift, 0])
            copies.append(shapely.transform(shapes[near], partial(np.add, offset)))
            original.append(near)
    return np.concatenate(copies), np.concatenate(original)


def _find_touching(new: Any, training: Any) -> tuple[Ints, Ints, Bools]:
    """Return the pairs of shapes that touch, and whether the new one lies in the training one.

    Both tests allow for rounding, with the tolerance that `from_geometry` uses by default.
    """
    new_tolerance = AUTO_TOLERANCE * shape_sizes(new)
    new_bounds, training_bounds = shapely.bounds(new), shapely.bounds(training)
    widened = new_bounds + np.outer(new_tolerance, (-1, -1, 1, 1))
    heads, tails = shapely.STRtree(training).query(shapely.box(*widened.T))
    tolerance = np.minimum(new_tolerance[heads], AUTO_TOLERANCE * shape_sizes(training)[tails])
    touch = shapely.distance(new[heads], training[tails]) <= tolerance
    heads, tails, tolerance = heads[touch], tails[touch], tolerance[touch]

    is_inside = shapely.equals_exact(new[heads], training[tails], tolerance)
    # A buffer is slow, so it is only made where the new shape's bounding box fits.
    overhang = (new_bounds[heads] - training_bounds[tails]) * (-1, -1, 1, 1)
    unsure = np.flatnonzero(~is_inside & (overhang.max(axis=1, initial=-np.inf) <= tolerance))
    buffered = shapely.buffer(shapely.make_valid(training[tails[unsure]]), tolerance[unsure])
    is_inside[unsure] = shapely.covers(buffered, shapely.make_valid(new[heads[unsure]]))
    return heads, tails, is_inside


def _find_nearest(new: Any, training: Any, *, lonlat: bool) -> tuple[Ints, Ints]:
    """Pair each new shape with the nearest training shape."""
    if not lonlat:
        heads, tails = shapely.STRtree(training).query_nearest(new)
        return heads, tails
    new_points, new_owner = sample_outlines(new)
    training_points, training_owner = sample_outlines(training)
    distances, nearest = KDTree(training_points, balanced_tree=False).query(new_points)
    best = argmin_by_group(new_owner, distances)
    return new_owner[best], training_owner[nearest[best]]


def link_to_shapes(
    training: SampleGeometry, new: SampleGeometry, is_clustered: Bools
) -> tuple[Ints, Ints]:
    """Link each new point or shape to training shapes, by the first of these rules that applies.

    1. It is linked to the shape that it lies in. Of several, that is the one closest to it in size.
    2. It is linked to all clustered shapes that it touches.
    3. It is linked to the nearest clustered shape.
    """
    new_shapes, training_shapes = _as_shapes(new), _as_shapes(training)
    copies, original = _with_shifted_copies(new_shapes, training_shapes, lonlat=training.lonlat)
    if new.are_points:
        # Shapely prepares the queries, so it is faster to query with the polygons.
        tails, heads = shapely.STRtree(copies).query(training_shapes, predicate="intersects")
        is_inside = np.ones(len(heads), bool)
    else:
        heads, tails, is_inside = _find_touching(copies, training_shapes)
    heads = original[heads]

    size_difference = np.abs(shape_sizes(training_shapes)[tails] - shape_sizes(new_shapes)[heads])
    least_difference = np.full(len(new_shapes), np.inf)
    np.minimum.at(least_difference, heads[is_inside], size_difference[is_inside])
    lies_in_one = np.isfinite(least_difference)
    is_host = is_inside & (size_difference == least_difference[heads])
    is_link = np.where(lies_in_one[heads], is_host, is_clustered[tails])
    heads, tails = heads[is_link], tails[is_link]

    unlinked = np.setdiff1d(np.arange(len(new_shapes)), heads)
    if len(unlinked) == 0:
        return heads, tails
    clustered = np.flatnonzero(is_clustered)
    more_heads, more_tails = _find_nearest(
        new_shapes[unlinked], training_shapes[clustered], lonlat=training.lonlat
    )
    return np.r_[heads, unlinked[more_heads]], np.r_[tails, clustered[more_tails]]


def find_points_inside(training: SampleGeometry, new: SampleGeometry) -> tuple[Ints, Ints]:
    """Pair each new shape with the training points that lie in it."""
    points = _as_shapes(training)
    copies, original = _with_shifted_copies(_as_shapes(new), points, lonlat=training.lonlat)
    heads, tails = shapely.STRtree(points).query(copies, predicate="intersects")
    return original[heads], tails


def centroids(geometry: SampleGeometry) -> Floats:
    """Return the coordinates of each shape's centroid."""
    return shapely.get_coordinates(shapely.centroid(_as_shapes(geometry)))
