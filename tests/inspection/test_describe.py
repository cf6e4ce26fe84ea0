"""Tests of describe_clusters. pandas' groupby and GeoPandas' dissolve are the oracles."""

import sys
from decimal import Decimal

import geopandas
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import scipy.sparse as sp
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

from sklearn_ckm.exceptions import InputWarning
from sklearn_ckm.inspection import describe_clusters

LABELS = np.array([2, 2, 2, 0, 0, 0, -1])
TABLE = pd.DataFrame(
    {"income": [1.0, 2, np.nan, 7, 8, 9, 1000], "rooms": [3, 4, 5, 3, 4, 5, 0]},
    index=list("abcdefg"),
)
SQUARES = shapely.box(np.arange(7), 0, np.arange(7) + 1, 1)


def test_columns_and_values_of_a_small_example():
    before = TABLE.copy()
    sizes = [1, 2, 3, 10, 20, 30, np.nan]
    result = describe_clusters(TABLE, LABELS, centers=[4, 6, 1], sample_size=sizes)
    assert result.index.tolist() == [0, 2]
    assert list(result.to_dict("list").items()) == [
        ("n_samples", [3, 3]),
        ("size", [60, 6]),
        ("center", ["e", "b"]),
        ("income", [8, 1.5]),
        ("rooms", [4, 4]),
        ("distinctive", ["income (+0.8 SD)", "income (-1.2 SD)"]),
    ]
    assert list(describe_clusters(TABLE, LABELS)) == ["n_samples", "income", "rooms", "distinctive"]
    pd.testing.assert_frame_equal(TABLE, before)


@settings(max_examples=25)
@given(
    st.lists(
        st.tuples(
            st.integers(-1, 3),
            st.sampled_from([np.nan, 0, 0.1, -4, 7]),
            st.sampled_from([None, "u", "v", "w"]),
        ),
        min_size=1,
    )
)
def test_means_and_modes_match_groupby(rows):
    table = pd.DataFrame(rows, columns=["label", "number", "text"])
    labels = table.pop("label")
    result = describe_clusters(table, labels)
    groups = table[labels >= 0].groupby(labels)
    assert result["n_samples"].to_dict() == groups.size().to_dict()
    assert result["number"].tolist() == pytest.approx(groups["number"].mean().tolist(), nan_ok=True)
    modes = [next(iter(group["text"].mode()), "none") for _, group in groups]
    assert ["none" if pd.isna(mode) else mode for mode in result["text"]] == modes
    numbers = table[["number"]].to_numpy(float)
    sparse, dense = (describe_clusters(form(numbers), labels) for form in (sp.csr_array, np.array))
    assert np.allclose(sparse[0], dense[0], equal_nan=True)
    assert (sparse["distinctive"] == "").equals(dense["distinctive"] == "")


@pytest.mark.parametrize(
    "convert",
    [
        pd.DataFrame.to_numpy,
        lambda table: table.to_numpy().tolist(),
        lambda table: table.to_numpy(object),
        lambda table: np.ma.array(table.fillna(-9999), mask=table.isna()),
        lambda table: table.to_records(index=False),
        lambda table: sp.coo_matrix(table.to_numpy()),
        lambda table: pa.Table.from_pandas(table, preserve_index=False),
        lambda table: table.convert_dtypes().reset_index(drop=True),
        lambda table: table.convert_dtypes(dtype_backend="pyarrow").reset_index(drop=True),
        pl.from_pandas,
    ],
)
def test_every_format_of_x_gives_the_same_values(convert):
    result = describe_clusters(convert(TABLE), LABELS, centers=[4, 1])
    assert result.iloc[:, :4].to_numpy().tolist() == [[3, 4, 8, 4], [3, 1, 1.5, 4]]
    assert [text[-9:] for text in result["distinctive"]] == ["(+0.8 SD)", "(-1.2 SD)"]


def test_polars_does_not_need_pyarrow(monkeypatch):
    def fail(_):
        raise ModuleNotFoundError("pyarrow")

    monkeypatch.setattr(pl.DataFrame, "to_pandas", fail)
    table = pl.DataFrame({"number": [1, None, 3], "text": ["u", "v", "v"]})
    assert describe_clusters(table, pl.Series([0, 0, 0])).iloc[0].tolist() == [3, 2, "v", ""]


DAYS = pd.date_range("2020-01-01", periods=4, tz="UTC")


@pytest.mark.parametrize(
    ("column", "expected"),
    [
        ([True, True, False, False], 2 / 3),
        ([True, None, False, False], 0.5),
        (pd.array([True, None, False, False], "boolean"), 0.5),
        (pd.array([True, None, False, False], "bool[pyarrow]"), 0.5),
        ([Decimal(1), None, Decimal(2), pd.NA], 1.5),
        ([1, np.inf, 2, 3], np.inf),
        ([1e200, 2e200, 3e200, 0], 2e200),
        (pd.Categorical([10, 10, 40, None]), 10),
        (pd.Categorical(["low", "high", None, "low"], ["low", "high"], ordered=True), "low"),
        (["01", "02", "02", None], "02"),
        (["u", 5, 5, 1.5], 5),
        ([[1], [2], [2], None], [2]),
        (DAYS[::-1], DAYS[1]),
        (DAYS - DAYS[0], pd.Timedelta(0)),
        (DAYS.date, DAYS[0].date()),
    ],
)
def test_each_type_of_column_gets_its_mean_or_most_common_value(column, expected):
    value = describe_clusters(pd.DataFrame({"c": column}), [0, 0, 0, 1])["c"][0]
    assert value == (pytest.approx(expected) if isinstance(expected, float) else expected)


def test_distinctive_names_the_planted_columns_whatever_their_units():
    rng, labels = np.random.default_rng(0), np.repeat(range(4), 100)
    table = pd.DataFrame(rng.normal(size=(400, 5)), columns=["tiny", "weak", "huge", "x", "y"])
    table.loc[labels == 0, ["tiny", "weak"]] += [5, -1.5]
    table = table * [1e-9, 1, 1e9, 1, 1]
    table["zone"] = np.where(labels == 1, "port", rng.choice(["farm", "town"], 400))
    table = table.assign(constant=0.1, name=[f"n{i}" for i in range(400)])
    distinctive = describe_clusters(table, labels)["distinctive"]
    assert [part[:7] for part in distinctive[0].split(", ")[:2]] == ["tiny (+", "weak (-"]
    assert distinctive[1].startswith("zone (100% port)")
    assert not distinctive.str.contains("huge|constant|name").any()
    assert describe_clusters(table, np.zeros(400))["distinctive"].tolist() == [""]
    many = describe_clusters(np.tile(labels[:, None], 6), labels)["distinctive"]
    assert many[0] == "column 0 (-1.3 SD), column 1 (-1.3 SD), column 2 (-1.3 SD)"


def test_columns_with_the_same_names_as_the_added_ones_are_kept():
    table = pd.DataFrame(
        [[1, 2, 3, "u", "v", 4, 5, 6]] * 2,
        columns=["n_samples", "size", "size_mean", "center", "distinctive", "cluster", "a", "a"],
    )
    result = describe_clusters(table, [0, 0], centers=[1], sample_size="size")
    assert list(zip(result.columns, result.iloc[0], strict=True)) == [
        *[("n_samples", 2), ("size", 4), ("center", 1), ("n_samples_mean", 1)],
        *[("size_mean_mean", 2), ("size_mean", 3), ("center_mode", "u"), ("distinctive_mode", "v")],
        *[("cluster", 4), ("a", 5), ("a", 6), ("distinctive", "")],
    ]
    assert len(result.reset_index()) == 1
    assert describe_clusters(table, [0, 0]).loc[0, ["size", "center"]].tolist() == [2, "u"]


def test_series_are_matched_to_the_index_of_x():
    labels, sizes = pd.Series(LABELS, TABLE.index), TABLE["rooms"] ** 2
    expected = describe_clusters(TABLE, LABELS, sample_size=sizes.to_numpy())
    assert describe_clusters(TABLE, labels[::-1], sample_size=sizes[::-1]).equals(expected)
    with pytest.warns(InputWarning, match="by position"):
        describe_clusters(TABLE, labels.rename(str.upper))
    # An array has no index to match, so it is read by position without a warning.
    shuffled = pd.Series(LABELS, [3, 1, 0, 2, 6, 5, 4])
    assert describe_clusters(TABLE.to_numpy(), shuffled)[0].tolist() == [8, 1.5]


@pytest.mark.parametrize(
    ("labels", "index", "centers"),
    [
        (["x"] * 3 + ["y"] * 3 + [-1], ["x", "y"], ["b", "e"]),
        (LABELS.astype(str), ["0", "2"], ["e", "b"]),
        (LABELS.astype(float), [0, 2], ["e", "b"]),
        (pd.Categorical(LABELS, [2, 1, 0, -1]), [2, 0], ["b", "e"]),
    ],
)
def test_centers_follow_their_clusters_under_any_labels(labels, index, centers):
    result = describe_clusters(TABLE, labels, centers=[4, 1])
    assert (result.index.tolist(), result["center"].tolist()) == (index, centers)


def test_multiindex_and_several_sizes():
    table = pd.concat({2020: pd.concat({"census": TABLE}, axis=1)})
    sizes = pd.DataFrame({"people": 2, "homes": 1}, index=table.index)
    result = describe_clusters(table, LABELS, centers=[4, 1], sample_size=sizes)
    assert result.iloc[0].tolist()[:5] == [3, 6, 3, (2020, "e"), 8]
    assert list(result)[1:5] == ["size_people", "size_homes", "center", ("census", "income")]


def test_outlines_are_the_dissolved_polygons_in_the_same_crs():
    table = geopandas.GeoDataFrame(TABLE, geometry=SQUARES, crs=3857).rename_geometry("shape")
    table.insert(0, "middle", table.centroid)
    result = describe_clusters(table, LABELS)
    assert list(result) == ["n_samples", "income", "rooms", "distinctive", "shape"]
    assert result.crs == table.crs
    assert result.geom_equals(table[["shape"]].dissolve(LABELS).loc[[0, 2]].geometry).all()
    assert list(describe_clusters(table.geometry, LABELS)) == ["n_samples", "distinctive", "shape"]
    assert list(describe_clusters(table, np.full(7, -1))) == list(result)


def test_missing_and_invalid_polygons_do_not_prevent_the_outlines():
    bow_tie = shapely.Polygon([(0, 0), (2, 2), (2, 0), (0, 2)])
    shapes = pd.DataFrame({"geometry": [bow_tie, SQUARES[5], None, shapely.Polygon(), None]})
    outlines = describe_clusters(shapes, [0, 0, 0, 1, 1]).geometry
    assert (outlines[0].area, outlines[1]) == (3, None)
    assert shapes["geometry"][0] is bow_tie


def test_outline_of_points_follows_the_shape_of_the_cluster():
    xy = np.r_[np.argwhere(np.ones((20, 20))), [[30, 0], [31, 0], [32, 0], [40, 0], [40, 0]]]
    labels = np.r_[(xy[:400] >= 8).all(axis=1), 2, 2, 2, 3, 3]  # an L around a square
    points = geopandas.GeoSeries.from_xy(*xy.T)
    outlines = describe_clusters(points, labels).geometry
    assert outlines.geom_type.tolist() == ["Polygon", "Polygon", "LineString", "Point"]
    assert shapely.covers(outlines.to_numpy()[labels], points.to_numpy()).all()
    assert outlines[0].intersection(outlines[1]).area < 0.05 * outlines[1].area


@pytest.mark.parametrize(("crs", "half_turn"), [(4326, 180), (4807, 200)])
def test_outline_of_points_around_the_date_line_does_not_span_the_world(crs, half_turn):
    east, north = np.argwhere(np.ones((4, 3))).T
    longitudes = np.r_[(east + 2 * half_turn - 1.5) % (2 * half_turn) - half_turn, east - 1.5]
    points = geopandas.GeoSeries.from_xy(longitudes, np.r_[north, north], crs=crs)
    labels = np.repeat([0, 1], 12)
    outlines = describe_clusters(points, labels).geometry.to_numpy()
    assert shapely.area(outlines) == pytest.approx([6, 6])
    assert shapely.covers(outlines[labels], points.to_numpy()).all()
    assert shapely.bounds(outlines[0]).tolist() == [-half_turn, 0, half_turn, 2]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"X": np.zeros((7, 2, 2))}, "reshape"),
        ({"X": None}, "must be a table"),
        ({"X": pl.LazyFrame({"a": range(7)})}, "collect"),
        ({"labels": LABELS[1:]}, "each of the 7 samples"),
        ({"labels": np.eye(7)}, r"shape \(7, 7\)"),
        ({"labels": "rooms"}, "got str"),
        ({"labels": [0, 0, None, 1, 1, 1, 1]}, "missing values, in row 'c'"),
        ({"centers": [0]}, "does not match the labels"),
        # The centers of finer clusters, and centers that lie in the same cluster.
        ({"labels": [0, 0, 0, 1, 1, 1, 1], "centers": [0, 2, 4, 6]}, "does not match the labels"),
        ({"labels": [0, 0, 0, 1, 1, 1, 1], "centers": [0, 1]}, "does not match the labels"),
        ({"centers": [0, 7]}, "from 0 to 6"),
        ({"centers": ["a", "d"]}, "get_indexer"),
        ({"centers": np.ones((2, 2))}, "integer"),
        ({"sample_size": "people"}, "not the name of a column"),
        ({"sample_size": [1, 2]}, "sample_size"),
        ({"sample_size": "income"}, "NaN"),
    ],
)
def test_invalid_arguments_raise(arguments, message):
    with pytest.raises(ValueError, match=message):
        describe_clusters(**{"X": TABLE, "labels": LABELS, **arguments})


@pytest.mark.parametrize("package", ["pandas", "geopandas"])
def test_missing_optional_package_is_named(monkeypatch, package):
    table = TABLE.assign(shape=SQUARES)
    monkeypatch.setitem(sys.modules, package, None)
    with pytest.raises(ImportError, match=f"pip install {package}"):
        describe_clusters(table, LABELS)
