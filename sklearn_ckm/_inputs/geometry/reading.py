"""Find the geometry in the user's input, and read it as coordinates or as shapes."""

from collections.abc import Callable, Iterable, Set, Sized
from importlib import import_module
from typing import Any, NamedTuple

import numpy as np

from ..._core.graph import indices_by_group
from ..._core.jit import Bools, Floats, Ints
from ..columns import is_missing
from ..messages import format_values, warn
from .coordinates import read_coordinates
from .sphere import degrees_per_unit, lonlat_to_cartesian

# The largest absolute longitude in degrees. Some maps count from 0 to 360, or go on past that.
_MAX_LONGITUDE = 720

# The largest absolute latitude in degrees, with room for rounding at a pole.
_MAX_LATITUDE = 90 + 1e-6

# Larger coordinates, such as the no-data code -1.8e308, are clipped to keep their squares finite.
_MAX_COORDINATE = 1e140


class SampleGeometry(NamedTuple):
    """The location of each sample.

    Attributes
    ----------
    values : ndarray
        Either coordinates, of shape (n_samples, n_axes), or Shapely's lines and polygons, of shape
        (n_samples,).
    is_known : ndarray of shape (n_samples,)
        False for a sample whose geometry is missing, empty or not finite.
    lonlat : bool
        Whether the coordinates are degrees of longitude and latitude.
    crs : pyproj.CRS or None
        The coordinate reference system of the input. If its unit is another angle, such as grads,
        `values` have been converted to degrees.
    may_have_lost_crs : bool
        Whether the shapes came in a container that cannot hold a CRS, such as a NumPy array.
    """

    values: Any
    is_known: Bools
    lonlat: bool
    crs: Any = None
    may_have_lost_crs: bool = False

    @property
    def are_points(self) -> bool:
        """Whether `values` holds coordinates rather than shapes."""
        return bool(self.values.ndim == 2)

    @property
    def is_sequence(self) -> bool:
        """Whether the samples have only an order, as dates do. `values` then holds their ranks."""
        return self.values.shape[1:] == (1,)

    @property
    def has_polygons(self) -> bool:
        """Whether any sample is a polygon."""
        if self.are_points:
            return False
        return bool((import_module("shapely").get_dimensions(self.values) == 2).any())

    def map_coordinates(self, function: Callable[[Floats], Floats]) -> "SampleGeometry":
        """Return the geometry with `function` applied to its x and y, of shape (n_points, 2)."""
        if self.are_points:
            return self._replace(values=np.c_[function(self.values[:, :2]), self.values[:, 2:]])
        return self._replace(values=import_module("shapely").transform(self.values, function))

    def take(self, samples: Any) -> "SampleGeometry":
        """Return the geometry of some of the samples."""
        return self._replace(values=self.values[samples], is_known=self.is_known[samples])

    def known_samples_by_group(self, group: Ints | None) -> list[Ints]:
        """Return the samples that have a geometry, as one array for each group that has any."""
        known = np.flatnonzero(self.is_known)
        if group is None:
            return [known] if len(known) else []
        return [
            known[part] for part in indices_by_group(group[known], group.max() + 1) if len(part)
        ]

    def to_cartesian(self, coordinates: Floats) -> Floats:
        """Convert `coordinates` to points that can be compared by their Euclidean distance."""
        coordinates = np.clip(coordinates, -_MAX_COORDINATE, _MAX_COORDINATE)
        return lonlat_to_cartesian(coordinates) if self.lonlat else coordinates


def holds_shapes(column: Any) -> bool:
    """Return whether the first value of `column` that is not missing is a Shapely object."""
    if getattr(column.dtype, "name", None) == "geometry":
        return True
    if column.dtype != object:
        return False
    for value in column:
        if not ((np.isscalar(value) or value is None) and is_missing(value)):
            return hasattr(value, "geom_type")
    return False


def _split_dataframe(X: Any) -> tuple[Any, Any]:
    """Do what `split_geometry` does, for a pandas DataFrame or Series."""
    table = X.to_frame() if X.ndim == 1 else X
    found = {j: column for j, (_, column) in enumerate(table.items()) if holds_shapes(column)}
    if not found:
        return X, None
    active_name = getattr(X, "active_geometry_name", None)
    active = [column for column in found.values() if column.name == active_name]
    shapes = (active or list(found.values()))[0]
    features = table.iloc[:, [j for j in range(table.shape[1]) if j not in found]]
    return features if features.shape[1] else features.assign(constant=0.0), shapes


def _split_object_array(X: Any) -> tuple[Any, Any]:
    """Do what `split_geometry` does, for a two-dimensional array of objects."""
    found = [j for j, column in enumerate(X.T) if holds_shapes(column)]
    if not found:
        return X, None
    features = np.delete(X, found, axis=1)
    return features if features.size else np.zeros((len(X), 1)), X[:, found[0]]


def split_geometry(X: Any) -> tuple[Any, Any]:
    """Return X without its columns of shapes, and its geometry column or None.

    Of several columns of shapes, the geometry is the active one, or else the first. If X has no
    other column, it gets a constant one.
    """
    if hasattr(X, "iloc"):
        return _split_dataframe(X)
    # A ColumnTransformer passes a geometry through as one column of an array of objects.
    if isinstance(X, np.ndarray) and X.dtype == object and X.ndim == 2:
        return _split_object_array(X)
    return X, None


def _read_shapes(column: Any) -> tuple[Any, Bools]:
    """Return the `values` and `is_known` of a `SampleGeometry`, from a column of shapes."""
    shapely, shapes = import_module("shapely"), np.array(column, object)
    shapes[~shapely.is_geometry(shapes)] = None
    is_known = np.isfinite(shapely.bounds(shapes)).all(axis=1)
    point_types = shapely.GeometryType.POINT, shapely.GeometryType.MULTIPOINT
    is_point = np.isin(shapely.get_type_id(shapes[is_known]), point_types)
    if not is_point.any():
        return shapes, is_known
    if not is_point.all():
        raise ValueError(
            "The geometry mixes points with other shapes, so it does not say which samples are "
            "neighbors. Turn all shapes into points with X.set_geometry(X.representative_point()), "
            "or pass a graph as connectivity."
        )
    has_z = shapely.has_z(shapes[is_known])
    if has_z.any() and not has_z.all():
        warn(
            "Only some of the points have a z coordinate, so it was ignored. Give all of them one, "
            "or remove it with shapely.force_2d."
        )
    coordinates, owner = shapely.get_coordinates(shapes, include_z=has_z.all(), return_index=True)
    # A MultiPoint is replaced by the mean of its points.
    counts = np.bincount(owner, minlength=len(shapes))
    sums = np.transpose([np.bincount(owner, axis, len(shapes)) for axis in coordinates.T])
    points = sums / np.where(counts > 0, counts, np.nan)[:, None]
    return points, np.isfinite(points).all(axis=1)


def find_impossible_degrees(geometry: SampleGeometry) -> Ints:
    """Return the samples whose coordinates are out of the range of longitudes and latitudes."""
    known = np.flatnonzero(geometry.is_known)
    values = geometry.values[known]
    if geometry.are_points:
        is_outside = np.abs(values[:, :2]) > (_MAX_LONGITUDE, _MAX_LATITUDE)
    else:
        bounds = import_module("shapely").bounds(values)
        is_outside = np.abs(bounds) > (_MAX_LONGITUDE, _MAX_LATITUDE) * 2
    return known[is_outside.any(axis=1)]


def _read_as_degrees(planar: SampleGeometry, *, required: bool) -> SampleGeometry:
    """Return the geometry on the sphere.

    If its coordinates cannot be degrees, raise an error if that is `required`, and otherwise warn
    and return it unchanged.
    """
    if planar.is_sequence:
        raise ValueError(
            "lonlat=True needs two columns, longitude and latitude, but geometry has only one. "
            "Pass both, or leave lonlat out."
        )
    geometry, unit = planar._replace(lonlat=True), degrees_per_unit(planar.crs)
    if unit != 1:
        geometry = geometry.map_coordinates(lambda coordinates: coordinates * unit)
    impossible = find_impossible_degrees(geometry)
    if len(impossible) == 0:
        return geometry
    if required:
        raise ValueError(
            "lonlat=True needs degrees, longitude first, but there are latitudes beyond 90 or "
            f"longitudes beyond 720 at the positions {format_values(impossible)}. Swap the two "
            "axes, replace any no-data codes by NaN, or set lonlat=False."
        )
    if planar.crs is None:
        cause, remedy = "The columns' names say", "Rename the columns, or set lonlat=False."
    else:
        # GeoJSON files always claim to be in degrees, even those that hold a microscope's pixels.
        cause = "The CRS says"
        remedy = "Correct the CRS, or remove it with X.set_crs(None, allow_override=True)."
    warn(
        f"{cause} longitude and latitude, but the coordinates at the positions "
        f"{format_values(impossible)} are out of their range, so all were read as coordinates on "
        f"a plane. If those are no-data codes, drop their rows. {remedy}"
    )
    return planar


def _find_shapes(geometry: Any) -> Any:
    """Return the column or the sequence of Shapely objects in `geometry`, or None."""
    shapes = split_geometry(geometry)[1]
    if shapes is not None or not (isinstance(geometry, Sized) and isinstance(geometry, Iterable)):
        return shapes
    if isinstance(geometry, Set) or len(getattr(geometry, "shape", (0,))) != 1:
        return None
    has_numpy_dtype = isinstance(getattr(geometry, "dtype", None), np.dtype)
    column = geometry if has_numpy_dtype else np.fromiter(geometry, object)
    return geometry if holds_shapes(column) else None


def read_geometry(
    geometry: Any, lonlat: bool | str = "auto", ignored_column: Any = None
) -> SampleGeometry:
    """Read a table with a column of shapes, a sequence of shapes, or coordinates.

    `lonlat` is as in `from_geometry`. The column called `ignored_column` is not a coordinate.
    """
    shapes = _find_shapes(geometry)
    if shapes is None:
        values, says_degrees = read_coordinates(geometry, ignored_column)
        planar = SampleGeometry(values, np.asarray(np.isfinite(values).all(axis=1)), lonlat=False)
    else:
        container = getattr(shapes, "array", shapes)
        crs = getattr(container, "crs", None)
        says_degrees = getattr(crs, "is_geographic", False)
        planar = SampleGeometry(
            *_read_shapes(shapes),
            lonlat=False,
            crs=crs,
            may_have_lost_crs=not hasattr(container, "crs"),
        )
    if len(planar.values) == 0:
        raise ValueError("geometry is empty. Give a shape or coordinates for each sample.")
    is_degrees = says_degrees if lonlat == "auto" else lonlat
    return _read_as_degrees(planar, required=lonlat != "auto") if is_degrees else planar


def warn_about_missing_geometry(row_names: str) -> None:
    """Warn that the rows called `row_names` have no geometry, and so no neighbors."""
    warn(
        f"The rows {row_names} have a missing or empty geometry, or NaN for coordinates, so they "
        "have no neighbors. Give them a geometry, or drop them."
    )
