"""Read coordinates that are given as an array or a table, rather than as Shapely objects."""

from typing import Any

import numpy as np

from ..._core.jit import Floats
from ..graphs.matrices import unmasked


def read_coordinates(geometry: Any) -> Floats:
    """Return an array of shape (n_samples, 2) or (n_samples, 3), with NaN for missing values."""
    try:
        if hasattr(geometry, "iloc"):
            geometry = geometry.to_numpy(float, na_value=np.nan)
        points = np.array(unmasked(geometry), np.float64)
    except (TypeError, ValueError) as error:
        raise ValueError(
            "geometry must hold Shapely's shapes or coordinates. Convert text or bytes first, as "
            "with shapely.from_wkt or shapely.from_wkb."
        ) from error
    if points.ndim != 2 or points.shape[1] not in (2, 3):
        raise ValueError(
            f"Coordinates must have the shape (n, 2) or (n, 3); got {points.shape}. Stack the axes "
            "as columns, as with numpy.column_stack([x, y])."
        )
    return points
