"""Coordinates in tables, and values or dates along a line."""

import datetime

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import shapely

from sklearn_ckm.exceptions import InputWarning
from sklearn_ckm.graph import from_geometry

from .layouts import dense_graph, edge_set

LON, LAT = np.random.default_rng(0).uniform((-40, 50), (40, 80), (60, 2)).T
FLOOR = np.arange(60) % 2


@pytest.mark.parametrize("make_table", [pd.DataFrame, pl.DataFrame, pa.table])
@pytest.mark.parametrize("labels", [FLOOR, np.array(["a", "b"])[FLOOR]])
def test_the_column_of_groups_is_not_a_coordinate(make_table, labels):
    table = make_table({"a": LON, "floor": labels, "b": LAT})
    expected = edge_set(np.c_[LON, LAT], groups=FLOOR)
    assert edge_set(table, groups="floor") == expected
    if make_table is not pa.table:  # Arrow's columns do not know their names.
        assert edge_set(table, groups=table["floor"]) == expected


@pytest.mark.parametrize(
    ("north", "east", "lonlat"),
    [
        ("lat", "lon", True),
        ("lat", "lng", "auto"),
        ("decimalLatitude", "LONGITUDE_deg", "auto"),
        ("y", "x", True),
    ],
)
def test_named_axes_are_read_in_any_order(north, east, lonlat):
    table = pd.DataFrame({"height": 5.0, north: LAT, east: LON})
    assert edge_set(table, lonlat=lonlat) == edge_set(np.c_[LON, LAT], lonlat=True)


def test_lonlat_false_overrules_the_names():
    table = pd.DataFrame({"lat": LAT, "lon": LON})
    assert edge_set(table, lonlat=False) == edge_set(np.c_[LON, LAT])
    with pytest.warns(InputWarning, match="names say longitude.*out of their range"):
        assert edge_set(table * 1000) == edge_set(np.c_[LON, LAT])


ORDER = np.random.default_rng(0).permutation(12)
# These hours pass the end of summer time, when the clock shows 02:00 twice.
HOURS = pd.date_range("2024-10-26 22:00", periods=12, freq="h", tz="Europe/Berlin")[ORDER]
DAYS = np.datetime64("2024-01-01") + ORDER**2
SEQUENCES = {
    "floats": ORDER**3 / 7,
    "list": ORDER.tolist(),
    "column": ORDER[:, None],
    "large integers": 2**62 + ORDER,
    "nanoseconds": np.datetime64("2024-01-01", "ns") + ORDER,
    "durations": DAYS - DAYS.min(),
    "Python dates": DAYS.tolist(),
    "index with a time zone": HOURS,
    "series with a time zone": pd.Series(HOURS),
    "mixed time zones": [hour.tz_convert(["UTC", "Asia/Tokyo"][hour.hour % 2]) for hour in HOURS],
    "periods": pd.period_range("2020-01", periods=12, freq="M")[ORDER],
    "table": pd.DataFrame({"day": DAYS}),
    "polars": pl.Series(DAYS),
    "Arrow": pa.array(DAYS),
}


@pytest.mark.parametrize("name", SEQUENCES)
def test_values_and_dates_are_joined_in_order(name):
    assert np.array_equal(dense_graph(SEQUENCES[name]), np.abs(ORDER[:, None] - ORDER) == 1)


def test_equal_dates_keep_their_order_and_groups_get_their_own_paths():
    days = pd.to_datetime(["2024-02-01", "2024-01-01"] * 3)
    assert edge_set(days) == {(1, 3), (3, 5), (0, 5), (0, 2), (2, 4)}
    table = pd.DataFrame({"sensor": list("aaabbb"), "day": days})
    assert edge_set(table, groups="sensor") == {(0, 1), (0, 2), (3, 5), (4, 5)}


@pytest.mark.parametrize(
    "values",
    [
        [3, np.nan, 1],
        pd.array([3, None, 1], "Int64"),
        np.array(["2024", "NaT", "2021"], "datetime64[Y]"),
        pd.Series(pd.to_datetime(["2024", None, "2021"], utc=True)),
        [datetime.date(2024, 1, 1), None, datetime.date(2021, 1, 1)],
        [pd.Timestamp("2024"), pd.NaT, pd.Timestamp("2021")],
    ],
)
def test_a_missing_date_is_skipped(values):
    with pytest.warns(InputWarning, match="rows 1 have a missing"):
        assert edge_set(values) == {(0, 2)}


@pytest.mark.parametrize(
    ("geometry", "options", "message"),
    [
        (pd.DataFrame({"x": [1, 2], "north": ["4", "?"]}), {}, r"'north' has '\?' at position 1"),
        (pl.DataFrame({"east": ["1,5", "2"], "y": [1, 2]}), {}, "'east' has '1,5' at position 0"),
        ([[1, 2], [3, "none"]], {}, "column 1 has 'none'"),
        (pd.DataFrame({"x": ORDER, "day": DAYS}), {}, "column 'day'"),
        (["2024-01-01", "2024-01-02"], {}, "to_datetime"),
        ([HOURS[0], pd.Timestamp("2024")], {}, "cannot be put in order"),
        (pd.DataFrame(np.eye(4), columns=list("abcd")), {}, r"4 columns \('a'"),
        ([[1, 2], [3]], {}, "different lengths"),
        (set(shapely.points(LON, LAT)), {}, "got set"),
        (None, {}, "got NoneType"),
        (ORDER, {"lonlat": True}, "only one"),
        (pd.DataFrame({"x": LON, "y": LAT}), {"groups": "flor"}, "'flor' is not the name"),
        ([[1, 2], [-9999, -9999]], {"lonlat": True}, "positions 1.*no-data"),
    ],
)
def test_errors_name_the_cause(geometry, options, message):
    with pytest.raises(ValueError, match=message):
        from_geometry(geometry, **options)


def test_groups_that_were_computed_from_a_coordinate_do_not_replace_it():
    table = pd.DataFrame({"a": LON, "b": LAT})
    assert edge_set(table, groups=table["a"] > 0) == edge_set(np.c_[LON, LAT], groups=LON > 0)
