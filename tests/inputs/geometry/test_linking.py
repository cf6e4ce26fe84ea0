"""The links that connect islands, compared with a minimum spanning tree."""

import geopandas
import numpy as np
import pytest
import shapely
from scipy.sparse.csgraph import connected_components, minimum_spanning_tree

from sklearn_ckm import ConnectedKMedian

from .layouts import SQUARES, X, Y, dense_graph, edge_set


@pytest.mark.parametrize("seed", range(3))
def test_islands_are_joined_by_a_minimum_spanning_tree(seed):
    corners = np.random.default_rng(seed).uniform(-20, 30, (12, 2))
    shapes = np.r_[SQUARES, shapely.box(*corners.T, *corners.T + 0.5)]
    gaps = shapely.distance(shapes[:, None], shapes)
    links = dense_graph(shapes, link_islands=True) - dense_graph(shapes)
    tree = minimum_spanning_tree(gaps + 1)
    assert (links * gaps).sum() / 2 == pytest.approx(tree.sum() - tree.nnz)
    assert links.sum() / 2 == connected_components(dense_graph(shapes))[0] - 1


def test_an_island_is_joined_across_the_date_line():
    shapes = [*shapely.box(X + 171, Y, X + 172, Y + 1), shapely.box(-179.9, 0.4, -179.8, 0.6)]
    assert dense_graph(shapes, lonlat=True, link_islands=True)[64].nonzero()[0].tolist() == [7]


def test_islands_are_linked_within_each_group():
    """The other group's mainland is nearer to each island than its own."""
    near, far = shapely.box(8.5, 0.2, 9, 0.7), shapely.box(11, 7.2, 11.5, 7.7)
    east = shapely.box(X + 12, Y, X + 13, Y + 1)
    shapes, groups = [*SQUARES, far, *east, near], ["west"] * 65 + ["east"] * 65
    links = edge_set(shapes, groups=groups, link_islands=True) - edge_set(shapes, groups=groups)
    assert links == {(63, 64), (65, 129)}


@pytest.mark.parametrize("lacks", ["value", "geometry"])
def test_an_estimator_links_the_right_samples_after_dropping_some(lacks):
    shapes = [*SQUARES, shapely.box(-2, 5.2, -1, 5.8), shapely.box(3.2, 9, 3.8, 10)]
    values, dropped = np.arange(66.0), [0, 9, 18]
    for sample in dropped:
        if lacks == "value":
            values[sample] = np.nan
        else:
            shapes[sample] = None
    table = geopandas.GeoDataFrame({"value": values}, geometry=shapes)
    model = ConnectedKMedian(2, overlap=False, missing="drop", islands="link", effort=0.01)
    graph = model.set_params(random_state=0).fit(table).connectivity_
    assert [graph[[island]].indices.tolist() for island in (64, 65)] == [[40], [59]]


@pytest.mark.parametrize("lonlat", [False, True])
@pytest.mark.parametrize(
    "wkt",
    [
        "LINESTRING (9 2.5, 9 2.5)",
        "MULTILINESTRING ((9 2.5, 9 2.5), (12 0, 13 0))",
        "POLYGON ((9 2.5, 9 2.5, 9 2.5, 9 2.5))",
        "POLYGON ((9 2.5, 10 2.5, 11 2.5, 9 2.5))",
        "POLYGON ((9 2.4, 11 2.6, 11 2.4, 9 2.6, 9 2.4))",
        "GEOMETRYCOLLECTION (POINT (9 2.5), LINESTRING EMPTY)",
    ],
)
def test_a_degenerate_shape_is_linked_to_the_nearest_polygon(wkt, lonlat):
    graph = dense_graph([*SQUARES, shapely.from_wkt(wkt)], lonlat=lonlat, link_islands=True)
    assert graph[64].nonzero()[0].tolist() == [23]
