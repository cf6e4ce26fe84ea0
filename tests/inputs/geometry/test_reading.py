"""The forms in which a geometry can be given, and the errors and warnings about them."""

import subprocess
import sys

import geopandas
import numpy as np
import pandas as pd
import pytest
import shapely

from sklearn_ckm._inputs.geometry.reading import read_geometry, split_geometry
from sklearn_ckm.exceptions import InputWarning
from sklearn_ckm.graph import from_geometry

from .layouts import ROOK, SQUARES, X, Y, dense_graph


def test_a_multipoint_becomes_its_mean_and_none_is_missing():
    geometry = read_geometry([shapely.MultiPoint([(0, 0), (2, 6)]), shapely.Point(5, 5), None])
    assert geometry.values[:2].tolist() == [[1, 3], [5, 5]]
    assert geometry.is_known.tolist() == [True, True, False]


def test_the_active_geometry_is_read_and_no_other_is_a_feature():
    first, second = (geopandas.GeoSeries.from_xy([x], [0]) for x in (1, 2))
    frame = geopandas.GeoDataFrame({"a": first, "value": 3.0, "b": second}, geometry="b")
    table, shapes = split_geometry(frame)
    assert (list(table.columns), shapes.name) == (["value"], "b")


@pytest.mark.parametrize(
    "geometry",
    [
        [*SQUARES[:3], None],
        [*SQUARES[:3], shapely.Polygon()],
        pd.Series([*SQUARES[:3], np.nan]),
        shapely.points([1, 2, 3, np.nan], [1, 1, 1, np.nan]),
        [[1, 1], [2, 1], [3, 1], [0, np.inf]],
        np.ma.masked_equal([[1, 1], [2, 1], [3, 1], [0, 0]], 0),
    ],
)
def test_a_missing_geometry_gets_no_neighbors(geometry):
    with pytest.warns(InputWarning, match="rows 3 have a missing"):
        assert dense_graph(geometry, link_islands=True).sum(axis=1).tolist() == [1, 2, 1, 0]


@pytest.mark.parametrize(
    ("geometry", "message"),
    [
        (geopandas.GeoSeries.from_xy(500 * X, 500 * Y, crs=4326), "out of their range"),
        ([shapely.Point(0, 0, 9), *shapely.points(X, Y)[1:]], "Only some.*z"),
    ],
)
def test_impossible_degrees_and_partial_heights_are_read_on_a_plane(geometry, message):
    with pytest.warns(InputWarning, match=message):
        assert np.array_equal(dense_graph(geometry), ROOK)


@pytest.mark.parametrize(
    ("geometry", "options", "message"),
    [
        (np.zeros((5, 4)), {}, r"\(n, 2\) or \(n, 3\)"),
        (np.zeros((0, 2)), {}, "empty"),
        (["POINT (0 0)"], {}, "from_wkt"),
        ([[10, 120]], {"lonlat": True}, "longitude first"),
        (SQUARES, {"tolerance": -1}, "tolerance"),
        (SQUARES, {"lonlat": "yes"}, "lonlat"),
        (SQUARES, {"rook": "queen"}, "rook"),
        (SQUARES, {"groups": [0, 1]}, "2 labels for 64 rows"),
    ],
)
def test_errors_name_the_cause(geometry, options, message):
    with pytest.raises(ValueError, match=message):
        from_geometry(geometry, **options)


def test_coordinates_need_no_shapely():
    code = (
        "import sys; sys.modules['shapely'] = None; from sklearn_ckm.graph import from_geometry; "
        "print(from_geometry([[0, 0], [1, 0], [0, 2], [3, 3]], link_islands=True))"
    )
    assert b"4 of 4 nodes" in subprocess.check_output([sys.executable, "-c", code])
