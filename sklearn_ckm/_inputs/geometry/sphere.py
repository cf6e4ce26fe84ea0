"""Work with longitudes and latitudes, which Shapely and SciPy would treat as a plane."""

from functools import partial
from importlib import import_module
from typing import Any

import numpy as np

from ..._core.jit import Floats, Ints
from .outlines import extract_segments

# The Earth's mean radius in meters, which is the unit of a height beside longitude and latitude.
_EARTH_RADIUS = 6_371_000.0

# The least number of points that stand for an outline when distances are measured on the sphere.
# The error of such a distance is then under 1% of the outline's length.
_POINTS_PER_OUTLINE = 64

# Rounding tolerance, in degrees, for a step in longitude to count as a full turn of 360 degrees.
_FULL_TURN_TOLERANCE = 1e-6


def degrees_per_unit(crs: Any) -> float:
    """Return the size in degrees of a geographic CRS's unit, such as 0.9 for grads.

    The result is 1 for a projected CRS and for None.
    """
    if not getattr(crs, "is_geographic", False):
        return 1.0
    return round(float(np.degrees(crs.axis_info[0].unit_conversion_factor)), 12)


def lonlat_to_cartesian(coordinates: Floats) -> Floats:
    """Convert degrees of longitude and latitude to points on the unit sphere.

    A third column is a height in meters, which lifts the point off the sphere.
    """
    longitude, latitude = np.radians(coordinates[:, :2]).T
    radius = np.cos(latitude)
    points = np.c_[radius * np.cos(longitude), radius * np.sin(longitude), np.sin(latitude)]
    if coordinates.shape[1] > 2:
        points *= 1 + coordinates[:, 2:] / _EARTH_RADIUS
    return points


def _move_east(longitude: float, coordinates: Floats) -> Floats:
    """Add 360 degrees to the coordinates that lie west of `longitude`."""
    return coordinates + np.outer(coordinates[:, 0] < longitude, (360, 0))


def unwrap_date_line(shapes: Any) -> Any:
    """Return a copy of `shapes` in which no outline jumps across the date line.

    An outline that steps from 179 to -179 degrees is continued to 181 degrees instead.
    """
    shapely, shapes = import_module("shapely"), shapes.copy()
    west, _, east, _ = shapely.bounds(shapes).T
    for i in np.flatnonzero(east - west > 180):
        start, stop, _ = extract_segments(shapes[[i]])
        steps = np.abs(stop[:, 0] - start[:, 0])
        # A step of 360 degrees runs along a pole, as in Antarctica's outline, and is no jump.
        if 180 < steps.max(initial=0) < 360 - _FULL_TURN_TOLERANCE:
            middle = (west[i] + east[i]) / 2
            unwrapped = shapely.transform(shapes[i], partial(_move_east, middle))
            # A polygon that would no longer contain its holes is wide, and does not jump.
            if shapely.is_valid(unwrapped) or not shapely.is_valid(shapes[i]):
                shapes[i] = unwrapped
    return shapes


def lengths_on_sphere(shapes: Any) -> Floats:
    """Return the length of each shape's outline, in degrees of latitude."""
    start, stop, owner = extract_segments(shapes)
    step, latitude = stop - start, np.radians(start[:, 1] + stop[:, 1]) / 2
    lengths = np.hypot(step[:, 0] * np.cos(latitude), step[:, 1])
    return np.bincount(owner, lengths, len(shapes)).astype(np.float64)


def sample_outlines(shapes: Any) -> tuple[Floats, Ints]:
    """Return points on the unit sphere along the outlines of `shapes`, and each point's shape.

    This does not use ``shapely.segmentize``, which fails on degenerate lines and polygons.
    """
    shapely, shapes = import_module("shapely"), unwrap_date_line(shapes)
    vertices, vertex_owner = shapely.get_coordinates(shapes, return_index=True)
    start, stop, owner = extract_segments(shapes)
    length = np.linalg.norm(stop - start, axis=1)
    outline_length = np.bincount(owner, length)[owner]
    n_added = (_POINTS_PER_OUTLINE * length / np.where(length > 0, outline_length, 1)).astype(int)
    segment = np.repeat(np.arange(len(n_added)), n_added)
    rank = 1 + np.arange(len(segment)) - (np.cumsum(n_added) - n_added)[segment]
    added = start[segment] + (stop - start)[segment] * (rank / (n_added[segment] + 1))[:, None]
    return lonlat_to_cartesian(np.r_[vertices, added]), np.r_[vertex_owner, owner[segment]]
