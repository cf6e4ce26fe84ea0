"""Detect a table that stacks several slides, floors or years of the same locations.

Read as one map, such a table gets edges between its layers, which is rarely what the user wants.
"""

from importlib import import_module

import numpy as np

from ..geometry.reading import SampleGeometry
from ..messages import warn

# Warn if at least this fraction of the samples repeat an earlier sample's geometry. Two full layers
# give one half, while the odd shared address gives far less.
_MIN_REPEATED_FRACTION = 1 / 3

# Do not warn about fewer samples than this, among which a few repeats are no sign of layers.
_MIN_SAMPLES = 12


def _count_repeats(geometry: SampleGeometry) -> int:
    """Return the number of samples that have the same geometry as an earlier one."""
    keys = geometry.values[geometry.is_known]
    if not geometry.are_points:
        # Shapes are compared by a few numbers, which do not depend on the order of the vertices.
        shapely = import_module("shapely")
        centroid_x = shapely.get_x(shapely.centroid(keys))
        keys = np.c_[shapely.bounds(keys), shapely.area(keys), centroid_x]
    steps = np.diff(keys[np.lexsort(keys.T)], axis=0)
    return int(np.count_nonzero(~steps.any(axis=1)))


def warn_if_stacked(geometry: SampleGeometry) -> None:
    """Warn if many samples have the same point or shape as another sample."""
    n_known, n_repeats = np.count_nonzero(geometry.is_known), _count_repeats(geometry)
    if n_known >= _MIN_SAMPLES and n_repeats >= _MIN_REPEATED_FRACTION * n_known:
        warn(
            f"{n_repeats} of the {n_known} rows repeat the same place as another row, and all were "
            "read as one map. If they are separate slides, floors or years, pass connectivity="
            "sklearn_ckm.graph.from_geometry(X, groups=...). If they do belong to one map, pass "
            "connectivity=from_geometry(X) to silence this warning."
        )
