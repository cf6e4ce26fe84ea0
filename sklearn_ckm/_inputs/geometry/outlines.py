"""Take Shapely's shapes apart into the straight segments of their outlines."""

from importlib import import_module
from typing import Any

import numpy as np

from ..._core.jit import Floats, Ints


def extract_segments(shapes: Any) -> tuple[Floats, Floats, Ints]:
    """Return the start and the stop of each segment, and the position of its shape.

    The segments are those of all lines and of all rings of polygons, including their holes.
    """
    shapely = import_module("shapely")
    parts, owner = shapes, np.arange(len(shapes))
    while (shapely.get_type_id(parts) >= shapely.GeometryType.MULTIPOINT).any():
        parts, parent = shapely.get_parts(parts, return_index=True)
        owner = owner[parent]
    rings, polygon = shapely.get_rings(parts, return_index=True)
    is_line = shapely.get_dimensions(parts) == 1
    lines, owner = np.r_[rings, parts[is_line]], np.r_[owner[polygon], owner[is_line]]
    coordinates, line = shapely.get_coordinates(lines, return_index=True)
    first = np.flatnonzero(line[1:] == line[:-1])
    return coordinates[first], coordinates[first + 1], owner[line[first]]
