"""The graph that an estimator builds from X's geometry, or matches to X's rows."""

import geopandas
import numpy as np
import pandas as pd
import pytest
import shapely
from sklearn.compose import make_column_transformer
from sklearn.preprocessing import StandardScaler

from sklearn_ckm.exceptions import InputWarning
from sklearn_ckm.graph import as_adjacency, from_geometry
from sklearn_ckm.preprocessing import NeighborAverage

from .layouts import QUEEN, SQUARES, X, Y, dense_graph

STATIONS = np.random.default_rng(0).uniform((-20, 55), (20, 70), (80, 2))


def scale_and_keep_geometry(shapes, crs, output="default"):
    table = geopandas.GeoDataFrame({"value": np.arange(len(shapes))}, geometry=shapes, crs=crs)
    step = make_column_transformer((StandardScaler(), ["value"]), remainder="passthrough")
    return step.set_output(transform=output).fit_transform(table)


def fitted_graph(table, graph=None):
    return NeighborAverage().fit(table, connectivity=graph).connectivity_.toarray()


@pytest.mark.parametrize(
    "shapes",
    [
        shapely.points(STATIONS),
        shapely.box((X + 356) % 360 - 180, Y, (X + 356) % 360 - 179, Y + 1),
    ],
    ids=["points in the north", "polygons at the date line"],
)
def test_a_lost_crs_is_pointed_out_and_both_remedies_work(shapes):
    with pytest.warns(InputWarning, match="ColumnTransformer drops the CRS"):
        fitted_graph(scale_and_keep_geometry(shapes, 4326))
    graph = from_geometry(shapes, lonlat=True)
    expected = as_adjacency(graph).toarray()
    assert np.array_equal(fitted_graph(scale_and_keep_geometry(shapes, 4326, "pandas")), expected)
    assert np.array_equal(fitted_graph(scale_and_keep_geometry(shapes, 4326), graph), expected)


@pytest.mark.parametrize(
    "shapes", [shapely.points(1000 * STATIONS), shapely.points(STATIONS / 70), SQUARES]
)
def test_a_lost_crs_that_cannot_matter_gives_no_warning(shapes):
    assert np.array_equal(fitted_graph(scale_and_keep_geometry(shapes, None)), dense_graph(shapes))


AREAS = geopandas.GeoDataFrame({"value": np.sin(X / 2) + np.cos(Y / 2)}, geometry=SQUARES)


@pytest.mark.parametrize(
    "areas",
    [AREAS.sample(frac=1, random_state=0), AREAS.sort_values("value"), AREAS[::-1]],
    ids=["shuffled", "sorted", "reversed"],
)
def test_a_reordered_map_and_a_fresh_index_give_a_warning_whose_remedies_work(areas):
    fresh, expected = pd.DataFrame({"value": areas["value"].to_numpy()}), dense_graph(areas)
    with pytest.warns(InputWarning, match="default index.*scrambles"):
        fitted_graph(fresh, from_geometry(areas))
    assert np.array_equal(fitted_graph(fresh.set_axis(areas.index), from_geometry(areas)), expected)
    assert np.array_equal(
        fitted_graph(fresh, from_geometry(areas.reset_index(drop=True))), expected
    )
    by_label = as_adjacency(from_geometry(areas), ids=fresh.index)
    assert np.array_equal(fitted_graph(AREAS[["value"]], by_label), QUEEN)


def test_a_concatenated_map_is_matched_to_a_fresh_index_by_position():
    areas = pd.concat([AREAS[:24], AREAS[24:].reset_index(drop=True)])
    fresh = areas[["value"]].reset_index(drop=True)
    assert np.array_equal(fitted_graph(fresh, from_geometry(areas)), QUEEN)
