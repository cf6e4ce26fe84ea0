"""Longitudes and latitudes: distances on the sphere, the poles and the date line."""

import geopandas
import numpy as np
import pytest
import shapely
from scipy.sparse.csgraph import minimum_spanning_tree
from sklearn.metrics.pairwise import haversine_distances

from sklearn_ckm._inputs.geometry import points
from sklearn_ckm._inputs.geometry.reading import read_geometry
from sklearn_ckm._inputs.geometry.sphere import lonlat_to_cartesian, unwrap_date_line

from .layouts import LATTICES, QUEEN, X, Y, border_length, dense_graph, edge_set


@pytest.mark.parametrize("lowest", [-90, 0, 80])
def test_points_on_a_sphere_are_joined_to_their_nearest(lowest):
    rng = np.random.default_rng(0)
    north = np.degrees(np.arcsin(rng.uniform(np.sin(np.radians(lowest)), 1, 200)))
    east = rng.uniform(-180, 180, 200)
    found = dense_graph(geopandas.GeoSeries.from_xy(east, north, crs=4326))
    arcs = haversine_distances(np.radians(np.c_[north, east]))
    assert found[minimum_spanning_tree(arcs).nonzero()].all()
    assert np.array_equal(found, dense_graph(np.c_[east + 123, north], lonlat=True))
    assert 4.5 < found.sum() / 200 < 6


def test_heights_on_a_sphere_are_meters():
    block = LATTICES["cubic"] * (1e-4, 1e-4, 10) + (10, 0, 0)
    assert np.array_equal(dense_graph(block, lonlat=True), dense_graph(LATTICES["cubic"]))


def test_conversion_to_cartesian_coordinates():
    geometry = read_geometry([[0, 0, 0], [90, 0, 6_371_000], [180, 30, 0]], lonlat=True)
    expected = [[1, 0, 0], [0, 2, 0], [-np.sqrt(3) / 2, 0, 0.5]]
    assert lonlat_to_cartesian(geometry.values) == pytest.approx(np.array(expected))


def test_stereographic_projection_keeps_circles_and_refuses_the_whole_sphere():
    geometry = read_geometry([[0, 30], [120, 30], [240, 30], [0, 90]], lonlat=True)
    flat = points._project_stereographically(lonlat_to_cartesian(geometry.values))
    assert np.linalg.norm(flat, axis=1) == pytest.approx([np.tan(np.pi / 6)] * 3 + [0])
    assert (
        points._project_stereographically(np.r_[np.eye(3), -np.eye(3)[:1]][[0, 0, 0, 1, 3]]) is None
    )


def test_only_shapes_that_jump_across_the_date_line_are_unwrapped():
    boxes = [(-179, 0, 179, 1), (-80, 0, 80, 1), (-180, -90, 180, -80)]
    wide = shapely.segmentize(shapely.box(-170, 0, 170, 1), 50)
    found = unwrap_date_line(np.array([*shapely.box(*np.transpose(boxes)), wide]))
    assert shapely.bounds(found)[:, ::2].tolist() == [
        [179, 181],
        [-80, 80],
        [-180, 180],
        [-170, 170],
    ]


@pytest.mark.parametrize("west", [176, 176.5])
def test_polygons_touch_across_the_date_line(west):
    left = (west + X + 180) % 360 - 180
    right = np.where(left + 1 > 180, left - 359, left + 1)
    found = dense_graph(
        geopandas.GeoSeries(shapely.box(left, 59 + Y, right, 60 + Y), crs=4326), weighted=True
    )
    assert np.array_equal(found > 0, QUEEN)
    assert (found[3, 4], found[3, 11]) == pytest.approx((1, 0.5))


@pytest.mark.parametrize("east", [2, 3])
def test_borders_along_a_parallel_shrink_towards_the_pole(east):
    shapes = [shapely.box(0, 59, 2, 60), shapely.box(0, 60, east, 61)]
    assert border_length(shapes, lonlat=True) == pytest.approx(1)
    beside = [shapely.box(0, 59, 2, 60), shapely.box(2, 59, 3, 58 + east)]
    assert border_length(beside, lonlat=True) == pytest.approx(1)


@pytest.mark.parametrize("nested", [False, True])
def test_holes_and_parts_far_apart_are_no_jump_across_the_date_line(nested):
    holes = [shapely.box(-120, 0, -110, 5), shapely.box(110, 0, 120, 5)]
    ocean = shapely.segmentize(shapely.box(-140, -20, 140, 20), 10) - shapely.union_all(holes)
    if nested:
        ocean = shapely.GeometryCollection([shapely.MultiPolygon([ocean])])
    shapes = [ocean, *holes, shapely.box(160, 0, 170, 5)]
    assert edge_set(shapes, lonlat=True, tolerance=0) == {(0, 1), (0, 2)}


def test_grads_are_converted_to_degrees():
    degrees = np.random.default_rng(0).uniform((-170, 50), (170, 89), (100, 2))
    grads = geopandas.GeoSeries(shapely.points(degrees / 0.9), crs=4807)
    assert edge_set(grads) == edge_set(degrees, lonlat=True)
    # The tolerance is in grads too.
    apart = geopandas.GeoSeries([shapely.box(0, 0, 5, 5), shapely.box(6, 0, 9, 5)], crs=4807)
    assert [len(edge_set(apart, tolerance=gap)) for gap in (0.95, 1.05)] == [0, 1]


@pytest.mark.parametrize("hole", [(-160, 160), (10, 20), (175, -175), (172, 174)])
def test_a_hole_shows_on_which_side_of_its_long_edges_a_polygon_lies(hole):
    island = shapely.box(hole[0], -5, hole[1], 5)
    sea = shapely.Polygon(shapely.box(-170, -20, 170, 20).exterior, [island.exterior])
    is_wide = abs(hole[0]) < 170
    assert unwrap_date_line(np.array([sea]))[0].bounds[0] == (-170 if is_wide else 170)
    island = shapely.segmentize(island, 10) if is_wide else island
    assert edge_set([sea, island], lonlat=True, tolerance=0) == {(0, 1)}
