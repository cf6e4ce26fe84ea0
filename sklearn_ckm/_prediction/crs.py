"""Store the training geometry, and convert new geometries to its coordinate reference system."""

from importlib import import_module
from typing import Any

import numpy as np

from .._core.jit import Floats
from .._inputs.geometry.reading import SampleGeometry, find_impossible_degrees
from .._inputs.geometry.sphere import degrees_per_unit
from .._inputs.messages import format_values, warn

# Without a CRS, new samples are probably in other coordinates if they all lie farther from the
# training data than this multiple of its extent.
_FAR_FACTOR = 10


def store_geometry(geometry: SampleGeometry | None) -> dict[str, Any] | None:
    """Return `geometry` as plain data, so that a pickle names neither this package nor pyproj."""
    if geometry is None:
        return None
    crs = None if geometry.crs is None else geometry.crs.to_wkt()
    return geometry._replace(crs=crs)._asdict()


def restore_geometry(stored: dict[str, Any]) -> SampleGeometry:
    """Undo `store_geometry`."""
    crs = None if stored["crs"] is None else import_module("pyproj").CRS(stored["crs"])
    return SampleGeometry(**stored)._replace(crs=crs)


def _coordinate_scale(geometry: SampleGeometry) -> float:
    """Return the factor by which the input's coordinates were multiplied when they were read."""
    return degrees_per_unit(geometry.crs) if geometry.lonlat else 1.0


def _make_transformer(source: Any, target: Any) -> Any:
    """Return pyproj's transformer between two CRSs, or None if there is nothing to convert."""
    if (source is None) != (target is None):
        has, lacks = ("the training data", "X") if source is None else ("X", "the training data")
        warn(
            f"The geometry of {has} has a coordinate reference system (CRS) and that of {lacks} "
            "has none, so both were assumed to be in the same one. Set it with set_crs."
        )
    if source is None or target is None or source == target:
        return None
    pyproj = import_module("pyproj")
    try:
        return pyproj.Transformer.from_crs(source, target, always_xy=True)
    except pyproj.exceptions.ProjError as error:
        raise ValueError(
            f"The geometry of X cannot be converted from its CRS, {source.name!r}, to that of the "
            f"training data, {target.name!r}. Check both, and correct the wrong one with set_crs."
        ) from error


def _bounding_box(geometry: SampleGeometry) -> Floats:
    """Return the lowest x and y of the known samples in one row, and the highest in another."""
    values = geometry.values[geometry.is_known]
    if geometry.are_points:
        return np.array([values[:, :2].min(axis=0), values[:, :2].max(axis=0)])
    return import_module("shapely").total_bounds(values).reshape(2, 2)


def _warn_if_far_apart(training: SampleGeometry, new: SampleGeometry) -> None:
    """Warn if two geometries without a CRS are too far apart to be in the same coordinates."""
    (low, high), (new_low, new_high) = _bounding_box(training), _bounding_box(new)
    distance = np.maximum(new_low - high, low - new_high).max()
    if 0 < _FAR_FACTOR * (high - low).max() < distance:
        warn(
            "All samples of X lie far outside the training data, and were linked to its nearest "
            "edge. Neither geometry has a coordinate reference system (CRS), so X could not be "
            "converted. If it is in other coordinates, convert it with to_crs first."
        )


def convert_to_crs_of(training: SampleGeometry, new: SampleGeometry) -> SampleGeometry:
    """Return the `new` geometry in the coordinates of the `training` geometry.

    All of its samples must have a geometry.
    """
    if new.crs is None and training.crs is None:
        _warn_if_far_apart(training, new)
    transformer = _make_transformer(new.crs, training.crs)
    source_unit, target_unit = _coordinate_scale(new), _coordinate_scale(training)

    def convert(coordinates: Floats) -> Floats:
        coordinates = coordinates / source_unit
        if transformer is not None:
            coordinates = np.column_stack(transformer.transform(*coordinates.T.tolist()))
            if not np.isfinite(coordinates).all():
                raise ValueError(
                    f"Some coordinates of X cannot be converted from {new.crs.name!r} to the "
                    f"training data's {training.crs.name!r}. Check the CRS of X, and drop any rows "
                    "that lie far outside the training data."
                )
        return coordinates * target_unit

    converted = new._replace(lonlat=training.lonlat, crs=training.crs)
    if transformer is not None or source_unit != target_unit:
        converted = converted.map_coordinates(convert)
    if training.lonlat and len(impossible := find_impossible_degrees(converted)):
        example = format_values(converted.values[impossible].tolist(), 1)
        raise ValueError(
            "The training data is in longitude and latitude, but X has coordinates outside their "
            f"range, such as {example}. Set the CRS of X with set_crs, so that it can be converted."
        )
    return converted
