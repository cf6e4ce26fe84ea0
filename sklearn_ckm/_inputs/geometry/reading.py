"""Find the geometry in a table, and read it as coordinates or as shapes."""

from functools import partial
from importlib import import_module
from typing import Any, NamedTuple

import numpy as np

from ..._core.jit import Bools, Floats
from .. import input_warnings
from ..columns import is_missing
from ..graphs.matrices import unmasked

# In meters, the unit of heights beside longitude and latitude.
_EARTH_RADIUS = 6_371_000.0

# Latitudes may pass a pole by this many degrees of rounding.
_POLE = 90 + 1e-6

_POINT, _MULTIPOINT = 0, 4  # Shapely's numbers for these types


class SampleGeometry(NamedTuple):
    """Each row's coordinates, of shape (n, 2) or (n, 3), or its line or polygon, of shape (n,)."""

    values: Any
    is_known: Bools
    lonlat: bool

    @property
    def are_points(self) -> bool:
        """Whether `values` are coordinates."""
        return bool(self.values.ndim == 2)

    def take(self, rows: Any) -> "SampleGeometry":
        """The places of some rows."""
        return SampleGeometry(self.values[rows], self.is_known[rows], self.lonlat)

    def in_space(self, coordinates: Floats) -> Floats:
        """`coordinates` as points between which a straight line measures the distance."""
        if not self.lonlat:
            return coordinates
        east, north = np.radians(coordinates[:, :2]).T
        points = np.c_[np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)]
        return points * (1 + coordinates[:, 2:] / _EARTH_RADIUS if coordinates.shape[1] > 2 else 1)


def holds_shapes(column: Any) -> bool:
    """Whether the first value of `column` that is not missing is one of Shapely's shapes."""
    if getattr(column.dtype, "name", None) == "geometry":
        return True
    values = column if column.dtype == object else ()
    first = next(
        (x for x in values if not (np.isscalar(x) or x is None) or not is_missing(x)), None
    )
    return hasattr(first, "geom_type")


def split_geometry(X: Any) -> tuple[Any, Any]:
    """X without its columns of shapes, and the active or first of those, or None.

    A table that has no other column gets a constant one.
    """
    if hasattr(X, "iloc"):
        table = X.to_frame() if X.ndim == 1 else X
        columns = {j: column for j, (_, column) in enumerate(table.items()) if holds_shapes(column)}
        if not columns:
            return X, None
        active = getattr(X, "active_geometry_name", None)
        shapes = min(columns.values(), key=lambda column: column.name != active)
        table = table.iloc[:, [j for j in range(table.shape[1]) if j not in columns]]
        return table if table.shape[1] else table.assign(constant=0.0), shapes
    # A ColumnTransformer passes a geometry through as a column of an array of objects.
    is_mixed = isinstance(X, np.ndarray) and X.dtype == object and X.ndim == 2
    if found := [j for j, column in enumerate(X.T if is_mixed else ()) if holds_shapes(column)]:
        table = np.delete(X, found, axis=1)
        return table if table.size else np.zeros((len(X), 1)), X[:, found[0]]
    return X, None


def _coordinates(geometry: Any) -> Floats:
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


def _from_shapes(column: Any) -> tuple[Any, Bools]:
    """The coordinates of points, or else the shapes; and which of them have a place."""
    shapely, shapes = import_module("shapely"), np.array(column, object)
    shapes[~shapely.is_geometry(shapes)] = None
    is_known = np.isfinite(shapely.bounds(shapes)).all(axis=1)
    kinds = shapely.get_type_id(shapes)
    is_point = np.isin(kinds[is_known], (_POINT, _MULTIPOINT))
    if not is_point.any():
        return shapes, is_known
    if not is_point.all():
        raise ValueError(
            "The geometry mixes points with other shapes, so it does not say which rows are "
            "neighbors. Use X.set_geometry(X.representative_point()), or pass connectivity."
        )
    has_z = shapely.has_z(shapes[is_known])
    if has_z.any() and not has_z.all():
        input_warnings.partly_flat()
    coordinates, row = shapely.get_coordinates(shapes, include_z=has_z.all(), return_index=True)
    counts = np.bincount(row, minlength=len(shapes))
    sums = np.transpose([np.bincount(row, axis, len(shapes)) for axis in coordinates.T])
    points = sums / np.where(counts > 0, counts, np.nan)[:, None]  # the middle of a MultiPoint
    return points, np.isfinite(points).all(axis=1)


def _is_on_sphere(geometry: SampleGeometry, lonlat: bool | str, crs: Any) -> bool:
    """Whether the coordinates are degrees: as `lonlat` says, or for "auto" as the `crs` does."""
    if not (getattr(crs, "is_geographic", False) if lonlat == "auto" else lonlat):
        return False
    values = geometry.values[geometry.is_known]
    corners = values[:, :2] if geometry.are_points else import_module("shapely").bounds(values)
    if (np.abs(corners.reshape(-1, 2)) <= (720, _POLE)).all():
        return True
    if lonlat != "auto":
        raise ValueError(
            "lonlat=True needs degrees, longitude first, but there are latitudes beyond 90 or "
            "longitudes beyond 720. Swap the two axes, or set lonlat=False."
        )
    input_warnings.not_degrees()
    return False


def read_geometry(geometry: Any, lonlat: bool | str = "auto") -> SampleGeometry:
    """The places in a table with a column of shapes, in a sequence of shapes, or in coordinates."""
    shapes = split_geometry(geometry)[1]
    if shapes is None and len(getattr(geometry, "shape", "1")) == 1:
        column = np.fromiter(geometry, object)
        shapes = geometry if holds_shapes(column) else None
    if shapes is None:
        values = _coordinates(geometry)
        parsed = SampleGeometry(values, np.asarray(np.isfinite(values).all(axis=1)), False)
    else:
        parsed = SampleGeometry(*_from_shapes(shapes), False)
    if len(parsed.values) == 0:
        raise ValueError("geometry is empty. Give a place for each row.")
    crs = getattr(getattr(shapes, "array", shapes), "crs", None)
    return parsed._replace(lonlat=_is_on_sphere(parsed, lonlat, crs))


def unwrapped(shapes: Any) -> Any:
    """Shapes in degrees, with those that jump across the date line continued beyond it."""
    shapely, shapes = import_module("shapely"), shapes.copy()
    west, _, east, _ = shapely.bounds(shapes).T
    for row in np.flatnonzero(east - west > 180):
        parts = shapely.get_parts(shapes[row])
        steps = np.concatenate([np.abs(np.diff(shapely.get_coordinates(p)[:, 0])) for p in parts])
        # A step of 360 degrees runs along a pole, as in Antarctica's outline.
        if 180 < steps.max(initial=0) < 360 - 1e-6:
            middle = (west[row] + east[row]) / 2
            shapes[row] = shapely.transform(shapes[row], partial(_east_of, middle))
    return shapes


def _east_of(longitude: float, coordinates: Floats) -> Floats:
    return coordinates + np.outer(coordinates[:, 0] < longitude, (360, 0))
