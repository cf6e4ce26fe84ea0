"""Several slides, floors or years of the same places in one table."""

from importlib import import_module

import numpy as np

from ..geometry.reading import SampleGeometry
from ..messages import warn

# They are stacked if this share of the rows repeat an earlier row's place, in a table of this size.
_REPEATED, _FEWEST_ROWS = 1 / 3, 12


def check_stacking(geometry: SampleGeometry) -> None:
    """Warn if many rows have the same coordinates, or the same bounding box and area."""
    keys = geometry.values[geometry.is_known]
    if not geometry.are_points:
        shapely = import_module("shapely")
        keys = np.c_[
            shapely.bounds(keys), shapely.area(keys), shapely.get_x(shapely.centroid(keys))
        ]
    repeats = np.count_nonzero(~np.diff(keys[np.lexsort(keys.T)], axis=0).any(axis=1))
    if len(keys) >= _FEWEST_ROWS and repeats >= _REPEATED * len(keys):
        warn(
            f"{repeats} of the {len(keys)} rows repeat the same place as another, and were read as "
            "one map. If they are stacked slides, floors or years, pass connectivity="
            "sklearn_ckm.graph.from_geometry(X, groups=...); if not, pass from_geometry(X)."
        )
