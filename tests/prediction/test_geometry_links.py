"""The clusters that a new point or shape is linked to, given the training geometry."""

import geopandas
import numpy as np
import pytest
import shapely
from scipy.spatial.distance import cdist

from sklearn_ckm._inputs.geometry.reading import read_geometry
from sklearn_ckm._prediction.geometry_links import link_by_geometry
from sklearn_ckm.exceptions import InputWarning

Y, X = np.divmod(np.arange(16), 4)
SQUARES = shapely.box(X, Y, X + 1, Y + 1)
POINTS = shapely.points(X, Y)
ROADS = shapely.linestrings(np.stack([np.c_[X, Y], np.c_[X + 1, Y]], axis=1))
# A polygon that covers others, an enclave, and an invalid polygon that crosses itself.
TANGLED = [
    *SQUARES,
    shapely.box(0, 0, 2, 2),
    shapely.box(3.2, 3.2, 3.4, 3.4),
    shapely.Polygon([(5, 0), (6, 1), (6, 0), (5, 2)]),
    shapely.LineString([(0.2, 0.2), (0.8, 0.8)]),
]


def linked(training, new, dropped=()):
    """Return the training samples linked to each new one, by giving each a cluster of its own."""
    labels = np.arange(len(training))
    labels[list(dropped)] = -1
    links = link_by_geometry(read_geometry(training), read_geometry(new), labels)
    return [np.flatnonzero(row).tolist() for row in links.toarray()]


def in_meters(shapes):
    return geopandas.GeoSeries(shapes, crs=32632).affine_transform([500, 0, 0, 500, 5e5, 5.5e6])


@pytest.mark.parametrize("shapes", [SQUARES, POINTS, ROADS, TANGLED])
@pytest.mark.parametrize(
    ("training_crs", "new_crs"), [(32632, 32632), (32632, 4326), (4326, 3857), (4807, 32632)]
)
def test_each_training_shape_finds_only_itself_in_any_crs(shapes, training_crs, new_crs):
    training = in_meters(shapes).to_crs(training_crs)
    assert linked(training, training.to_crs(new_crs)) == [[i] for i in range(len(shapes))]


def test_points_among_polygons_take_the_polygon_at_the_least_distance():
    points = shapely.points(np.random.default_rng(0).uniform(-1, 5, (100, 2)))
    nearest = shapely.distance(points[:, None], SQUARES).argmin(axis=1)
    assert linked(SQUARES, points) == nearest[:, None].tolist()


def test_points_among_points_are_linked_to_the_nearest_and_at_most_two_more():
    training, new = np.random.default_rng(0).random((2, 100, 2))
    ranked = cdist(new, training).argsort(axis=1)
    links = linked(shapely.points(training), shapely.points(new))
    for found, order in zip(links, ranked, strict=True):
        assert {order[0]} <= set(found) <= set(order[:3])
    assert np.mean([len(found) for found in links]) > 2


@pytest.mark.parametrize(
    ("training", "new", "expected"),
    [
        (SQUARES, shapely.box(1, 1, 1.5, 1.5), [5]),
        (SQUARES, shapely.box(0.999, 0.5, 0.9999, 0.5009), [0]),
        (SQUARES, shapely.box(0.5, 0.2, 1.5, 0.8), [0, 1]),
        (SQUARES, shapely.box(-1, 0, -1e-6, 1), [0, 4]),
        (SQUARES, shapely.box(7, 1.2, 8, 1.8), [7]),
        (SQUARES, shapely.LineString([(0.5, 0.5), (2.5, 0.5)]), [0, 1, 2]),
        (SQUARES, shapely.Point(1, 0.5), [0, 1]),
        (TANGLED, shapely.Point(3.3, 3.3), [17]),
        (TANGLED, shapely.box(0.5, 0.1, 1.5, 0.2), [16]),
        (ROADS, shapely.Point(1.5, 1.1), [5]),
        (POINTS, shapely.box(-1, -1, 1.5, 0.5), [0, 1]),
        (POINTS, shapely.box(0.2, 0.1, 0.4, 0.3), [0, 1, 4]),
        (POINTS, shapely.Point(1, 1, 70), [5]),
        (POINTS[:4], shapely.Point(1.4, 0), [1, 2]),
        (POINTS[:1], shapely.Point(5, 5), [0]),
        (POINTS[[0, 1, 1, 2]], shapely.Point(1, 0), [1, 2]),
        ([None, *SQUARES[1:]], shapely.Point(0.9, 0.5), [1]),
    ],
)
def test_links_of_one_new_sample(training, new, expected):
    assert linked(training, [new]) == [expected]


@pytest.mark.parametrize(
    ("training", "at_first", "near_first"),
    [
        (SQUARES[:4], shapely.Point(0.5, 0.5), shapely.Point(-1, 0.5)),
        (SQUARES[:4], SQUARES[0], shapely.box(-1, 0, 0, 1)),
        (POINTS[:4], POINTS[0], shapely.Point(-0.1, 0)),
    ],
)
def test_a_dropped_sample_keeps_its_area_but_attracts_no_others(training, at_first, near_first):
    assert linked(training, [at_first, None, near_first], dropped=[0]) == [[], [], [1]]


@pytest.mark.parametrize(
    ("new", "expected"),
    [
        (shapely.Point(-179.5, 0.5), [1]),
        (shapely.Point(180.5, 0.5), [1]),
        (shapely.box(-179, 0, -178, 1), [1]),
        (shapely.Point(-170, 0.5), [1]),
        (shapely.Point(200, 0.5), [1]),
        (shapely.box(178.5, 0.2, -179.5, 0.8), [0, 1]),
    ],
)
def test_links_cross_the_date_line(new, expected):
    shapes = shapely.box([178, 179, -100], 0, [179, -179, -99], 1)
    training, new = (geopandas.GeoSeries(each, crs=4326) for each in (shapes, [new]))
    assert linked(training, new) == [expected]


def test_a_crs_on_one_side_only_gives_a_warning():
    with pytest.warns(InputWarning, match="that of X has none"):
        assert linked(in_meters(POINTS), list(in_meters(POINTS[:1]))) == [[0]]
    with pytest.warns(InputWarning), pytest.raises(ValueError, match="outside their range"):
        linked(in_meters(POINTS).to_crs(4326), list(in_meters(POINTS)))


def test_a_geometry_that_cannot_be_converted_is_refused():
    local = 'LOCAL_CS["slide",UNIT["metre",1],AXIS["x",EAST],AXIS["y",NORTH]]'
    with pytest.raises(ValueError, match="cannot be converted from its CRS, 'slide'"):
        linked(in_meters(POINTS), geopandas.GeoSeries(POINTS, crs=local))
    with pytest.raises(ValueError, match="Some coordinates of X cannot be converted"):
        linked(in_meters(POINTS), geopandas.GeoSeries([shapely.Point(99, 0)], crs=4326))


@pytest.mark.parametrize("shapes", [SQUARES, POINTS])
def test_other_coordinates_without_a_crs_give_a_warning(shapes):
    training = in_meters(shapes)
    with pytest.warns(InputWarning, match="far outside the training data"):
        linked(list(training), list(training.to_crs(4326)))
