"""Work with longitudes and latitudes, which Shapely and SciPy would treat as a plane."""

from functools import partial
from importlib import import_module
from typing import Any

import numpy as np

from ..._core.jit import Floats, Ints

# The Earth's mean radius in meters, which is the unit of a height beside longitude and latitude.
_EARTH_RADIUS = 6_371_000.0

# The least number of points that stand for an outline when distances are measured on the sphere.
# The error of such a distance is then under 1% of the outline's length.
_POINTS_PER_OUTLINE = 64

# A step in longitude that is within this many degrees of 360 goes once around the globe.
_FULL_TURN_TOLERANCE = 1e-6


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
        parts = shapely.get_parts(shapes[i])
        steps = np.concatenate([np.abs(np.diff(shapely.get_coordinates(p)[:, 0])) for p in parts])
        # A step of 360 degrees runs along a pole, as in Antarctica's outline, and is no jump.
        if 180 < steps.max(initial=0) < 360 - _FULL_TURN_TOLERANCE:
            middle = (west[i] + east[i]) / 2
            shapes[i] = shapely.transform(shapes[i], partial(_move_east, middle))
    return shapes


def sample_outlines(shapes: Any) -> tuple[Floats, Ints]:
    """Return points on the unit sphere along the outlines of `shapes`, and each point's shape."""
    shapely, shapes = import_module("shapely"), unwrap_date_line(shapes)
    max_step = np.maximum(shapely.length(shapes), 1e-9) / _POINTS_PER_OUTLINE
    dense = shapely.segmentize(shapes, max_step)
    coordinates, owner = shapely.get_coordinates(dense, return_index=True)
    return lonlat_to_cartesian(coordinates), owner
