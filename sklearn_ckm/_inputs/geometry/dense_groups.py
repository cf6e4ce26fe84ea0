"""Find groups of points that are too dense to be triangulated together with the others.

Qhull's precision is relative to the extent of all points. A single point at (0, 0) among UTM
coordinates makes that extent thousands of kilometers, so that points a meter apart can no longer
be told from each other. Such a group must be triangulated on its own.
"""

import numpy as np
from scipy import ndimage

from ..._core.jit import Floats, Ints

# A distance below this fraction of the points' extent counts as rounding error.
RELATIVE_ROUNDING = 1e-9

# A group is too dense if its points lie closer together than this fraction of the whole extent.
# Qhull starts to lose edges at about a tenth of it.
_MIN_RELATIVE_SPACING = 1e-5

# Number of grid cells along each axis. Groups are the connected occupied cells, so they are
# at least 3% of the extent apart. A finer grid would take longer in three dimensions.
_GRID_SIZE = 32

# Smaller groups than this fraction of the points are ignored, which bounds the number of groups.
_MIN_GROUP_FRACTION = 0.01

# Minimum number of points in a group. A group of two needs no triangulation.
_MIN_GROUP_SIZE = 3


def _label_groups(points: Floats, extent: float) -> Ints:
    """Give the same label to points whose grid cells are the same or are connected."""
    scaled = (points - points.min(axis=0)) / extent
    cells = tuple(np.minimum(scaled * _GRID_SIZE, _GRID_SIZE - 1).astype(np.int64).T)
    is_occupied = np.zeros((_GRID_SIZE,) * points.shape[1], bool)
    is_occupied[cells] = True
    return ndimage.label(is_occupied, structure=np.ones((3,) * points.shape[1]))[0][cells]


def find_dense_groups(points: Floats) -> list[Ints]:
    """Return the positions of the points in each group that needs its own triangulation."""
    extent = np.ptp(points, axis=0).max()
    if extent == 0:
        return []
    labels = _label_groups(points, extent)
    sizes = np.bincount(labels)
    is_large = sizes >= max(_MIN_GROUP_SIZE, _MIN_GROUP_FRACTION * len(points))
    groups = []
    for label in np.flatnonzero(is_large & (sizes < len(points))):
        members = np.flatnonzero(labels == label)
        group_extent = np.ptp(points[members], axis=0).max()
        is_one_location = group_extent <= RELATIVE_ROUNDING * np.abs(points[members]).max()
        spacing = group_extent / np.sqrt(len(members))
        if spacing < _MIN_RELATIVE_SPACING * extent and not is_one_location:
            groups.append(members)
    return groups
