"""From places to graphs: against libpysal, brute force, and the same places in another form."""

import pickle
import subprocess
import sys

import geopandas
import libpysal
import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
import shapely
from scipy.sparse.csgraph import connected_components, minimum_spanning_tree
from scipy.spatial import Delaunay
from scipy.spatial.distance import cdist
from sklearn.metrics.pairwise import haversine_distances

from sklearn_ckm.exceptions import InputWarning
from sklearn_ckm.graph import as_adjacency, from_geometry

Y, X = np.divmod(np.arange(64), 8)
SQUARES = shapely.box(X, Y, X + 1, Y + 1)
LATTICES = {
    "square": np.c_[X, Y],
    "hexagonal": np.c_[X + Y % 2 / 2, Y * np.sqrt(3) / 2],
    "cubic": np.argwhere(np.ones((4, 4, 4))),
    "line": np.c_[np.arange(64), np.zeros(64)],
}
ROOK, QUEEN = (cdist(np.c_[X, Y], np.c_[X, Y], m) == 1 for m in ("cityblock", "chebyshev"))
FRAMES = [(1, 0, 0), (0.3, 0, 0), (1e-7, 0, 17), (100, 4e6, 30), (1e6, -3e9, 45)]


def matrix(geometry, weighted=False, **options):
    return as_adjacency(from_geometry(geometry, **options), use_edge_weights=weighted).toarray()


def moved(points, unit, origin, degrees):
    cos, sin = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))
    turn = np.array([[cos, sin, 0], [-sin, cos, 0], [0, 0, 1]])[
        : points.shape[1], : points.shape[1]
    ]
    return origin + unit * points @ turn


@pytest.mark.parametrize("frame", FRAMES)
@pytest.mark.parametrize("name", LATTICES)
def test_a_lattice_joins_its_nearest_points_in_any_frame(name, frame):
    points = LATTICES[name]
    assert np.array_equal(matrix(moved(points, *frame)), np.isclose(cdist(points, points), 1))


@pytest.mark.parametrize("stretch", [(1, 50), (1, 1, 50), (50, 50, 1)])
def test_lines_and_layers_that_lie_far_apart_are_joined_all_along(stretch):
    points = LATTICES["square" if len(stretch) == 2 else "cubic"]
    assert np.array_equal(matrix(points * stretch), cdist(points, points) == 1)


@pytest.mark.parametrize("dimensions", [2, 3])
@pytest.mark.parametrize("seed", range(5))
def test_points_lie_between_their_spanning_tree_and_their_triangulation(seed, dimensions):
    rng = np.random.default_rng(seed)
    points = np.repeat(rng.random((20, dimensions)), 5, 0) + 0.1**seed * rng.random(
        (100, dimensions)
    )
    found, tree = matrix(points), minimum_spanning_tree(cdist(points, points))
    indptr, indices = Delaunay(points).vertex_neighbor_vertices
    assert found[tree.nonzero()].all()
    assert (found <= sp.csr_array((np.ones(len(indices)), indices, indptr)).toarray()).all()
    assert found.sum() > 1.5 * 2 * tree.nnz


@pytest.mark.parametrize(
    "points",
    [
        [[1, 1]],
        [[0, 0]] * 4,
        [[0, 0, 0], [1, 1, 1]],
        [[0, 0], [1, 0], [0, 1]],
        np.c_[np.cos(np.arange(200)), np.sin(np.arange(200))],
        np.r_[1e-8 * np.random.default_rng(0).random((30, 2)), [[1, 0], [0, 1], [1, 1]]],
    ],
)
@pytest.mark.parametrize("lonlat", [False, True])
def test_degenerate_points_are_connected(points, lonlat):
    assert connected_components(matrix(points, lonlat=lonlat))[0] == 1


def test_equal_points_share_their_neighbors_and_a_constant_height_changes_nothing():
    points = LATTICES["hexagonal"]
    found = matrix(np.r_[points, points[[20]] + 1e-13])
    assert np.array_equal(found[:64, :64], matrix(np.c_[points, np.full(64, 7)]))
    assert np.array_equal(found[64, :64], found[20, :64] + (np.arange(64) == 20))


@pytest.mark.parametrize("lowest", [-90, 0, 80])
def test_points_on_a_sphere_are_joined_to_their_nearest(lowest):
    rng = np.random.default_rng(0)
    north = np.degrees(np.arcsin(rng.uniform(np.sin(np.radians(lowest)), 1, 200)))
    east = rng.uniform(-180, 180, 200)
    found = matrix(geopandas.GeoSeries.from_xy(east, north, crs=4326))
    arcs = haversine_distances(np.radians(np.c_[north, east]))
    assert found[minimum_spanning_tree(arcs).nonzero()].all()
    assert np.array_equal(found, matrix(np.c_[east + 123, north], lonlat=True))
    assert 4.5 < found.sum() / 200 < 6


def test_heights_on_a_sphere_are_meters():
    block = LATTICES["cubic"] * (1e-4, 1e-4, 10) + (10, 0, 0)
    assert np.array_equal(matrix(block, lonlat=True), matrix(LATTICES["cubic"]))


@pytest.mark.parametrize("frame", FRAMES)
@pytest.mark.parametrize("noise", [0, 1e-12, 3e-4])
def test_polygons_keep_their_borders_through_rounding(frame, noise):
    rng = np.random.default_rng(0)
    corners = shapely.get_coordinates(SQUARES).reshape(64, 5, 2)[:, :4].reshape(-1, 2)
    shapes = shapely.polygons(
        moved(corners + rng.uniform(-noise, noise, (256, 2)), *frame).reshape(64, 4, 2)
    )
    assert np.array_equal(matrix(shapes), QUEEN)
    assert matrix(shapes, True, rook=True) / frame[0] == pytest.approx(1.0 * ROOK, abs=2e-3)


@pytest.mark.parametrize(("tolerance", "joined"), [("auto", False), (0, False), (0.06, True)])
def test_a_strait_stays_open_unless_the_tolerance_covers_it(tolerance, joined):
    left = X + 0.05 * (X > 3)
    found = matrix(shapely.box(left, Y, left + 1, Y + 1), True, tolerance=tolerance, rook=True)
    assert found == pytest.approx(1.0 * ROOK * (joined | ((X > 3) == (X > 3)[:, None])))


def test_a_tolerance_of_zero_is_exact():
    assert not matrix(shapely.buffer(SQUARES, -1e-9), tolerance=0).any()
    assert np.array_equal(matrix(SQUARES, tolerance=0, rook=True), ROOK)


@pytest.mark.parametrize("overlap", [0, 1e-9, 1e-3, 0.02])
def test_a_sliver_of_overlap_does_not_change_a_border(overlap):
    spike = shapely.Polygon([(2, 0), (3, 0), (3, 1), (2, 1), (2, 0.6), (2 - overlap, 0.3)])
    found = matrix([shapely.box(0, 0, 1, 1), shapely.box(1, 0, 2, 1), spike], True)
    assert found.diagonal(1) == pytest.approx([1, 1], rel=1e-2)


def test_holes_parts_lines_and_deep_overlaps():
    ring = shapely.box(0, 0, 3, 3) - shapely.box(1, 1, 2, 2)
    parts = shapely.box(1, 1, 2, 2) | shapely.box(3, 1, 4, 1.5)
    shapes = [ring, parts, shapely.box(2.5, 2.5, 4, 4), shapely.LineString([(4, 4), (5, 5)])]
    found = matrix(shapes, True, rook=True)
    assert sp.triu(found).tocsr().data == pytest.approx([4.5, 1, 0], abs=1e-6)


@pytest.mark.parametrize(
    "name", ["tokyomet262", "Chicago77", "us48", "virginia", "columbus", "10740"]
)
def test_real_maps_have_libpysals_edges_and_no_far_fetched_ones(name):
    areas = geopandas.read_file(libpysal.examples.get_path(f"{name}.shp"))
    for rook in (True, False):
        found = matrix(areas, rook=rook)
        assert found[libpysal.graph.Graph.build_contiguity(areas, rook=rook).sparse.nonzero()].all()
    first, second = (np.asarray(areas.geometry)[end] for end in found.nonzero())
    assert (shapely.distance(first, second) < 1e-3 * np.sqrt(shapely.area(first))).all()
    assert name != "tokyomet262" or found.sum() == 2 * 695


@pytest.mark.parametrize("west", [176, 176.5])
def test_polygons_touch_across_the_date_line_and_their_borders_shorten_to_the_north(west):
    left = (west + X + 180) % 360 - 180
    right = np.where(left + 1 > 180, left - 359, left + 1)
    found = matrix(geopandas.GeoSeries(shapely.box(left, 59 + Y, right, 60 + Y), crs=4326), True)
    assert np.array_equal(found > 0, QUEEN)
    assert (found[3, 4], found[3, 11]) == pytest.approx((1, 0.5))


@pytest.mark.parametrize("radius", [0.4, 0.48 + 0.1 * (np.arange(64) % 9 == 0)])
def test_outlines_that_seldom_touch_are_neighbors_as_their_points_are(radius):
    assert np.array_equal(matrix(shapely.buffer(shapely.points(X, Y), radius)), ROOK)


@pytest.mark.parametrize("places", [SQUARES, shapely.points(X, Y)])
def test_groups_are_what_they_would_be_alone(places):
    frame = geopandas.GeoDataFrame(
        {"slide": ["a"] * 64 + ["b"] * 40}, geometry=[*places, *places[:40]]
    )
    expected = sp.block_diag([matrix(places), matrix(places[:40])]).toarray()
    frame = frame.set_axis([f"r{v}" for v in range(104)]).sample(frac=1, random_state=0)
    for groups in ("slide", frame["slide"][::-1], frame["slide"].tolist()):
        graph = pickle.loads(pickle.dumps(from_geometry(frame, groups=groups, link_islands=True)))
        assert np.array_equal(
            as_adjacency(graph, ids=[f"r{v}" for v in range(104)]).toarray(), expected
        )


@pytest.mark.parametrize("seed", range(3))
def test_islands_are_joined_by_a_minimum_spanning_tree(seed):
    corners = np.random.default_rng(seed).uniform(-20, 30, (12, 2))
    shapes = np.r_[SQUARES, shapely.box(*corners.T, *corners.T + 0.5)]
    gaps = shapely.distance(shapes[:, None], shapes)
    links = matrix(shapes, link_islands=True) - matrix(shapes)
    tree = minimum_spanning_tree(gaps + 1)
    assert (links * gaps).sum() / 2 == pytest.approx(tree.sum() - tree.nnz)
    assert links.sum() / 2 == connected_components(matrix(shapes))[0] - 1


def test_an_island_is_joined_across_the_date_line():
    shapes = [*shapely.box(X + 171, Y, X + 172, Y + 1), shapely.box(-179.9, 0.4, -179.8, 0.6)]
    assert matrix(shapes, lonlat=True, link_islands=True)[64].nonzero()[0].tolist() == [7]


@pytest.mark.parametrize(
    "places",
    [
        [*SQUARES[:3], None],
        [*SQUARES[:3], shapely.Polygon()],
        pd.Series([*SQUARES[:3], np.nan]),
        shapely.points([1, 2, 3, np.nan], [1, 1, 1, np.nan]),
        [[1, 1], [2, 1], [3, 1], [0, np.inf]],
        np.ma.masked_equal([[1, 1], [2, 1], [3, 1], [0, 0]], 0),
    ],
)
def test_a_missing_place_gets_no_neighbors(places):
    with pytest.warns(InputWarning, match="rows 3 have a missing"):
        assert matrix(places, link_islands=True).sum(axis=1).tolist() == [1, 2, 1, 0]


@pytest.mark.parametrize(
    ("places", "message"),
    [
        (geopandas.GeoSeries.from_xy(500 * X, 500 * Y, crs=4326), "out of their range"),
        ([shapely.Point(0, 0, 9), *shapely.points(X, Y)[1:]], "Only some.*z"),
    ],
)
def test_what_cannot_be_as_it_says_is_read_on_a_plane(places, message):
    with pytest.warns(InputWarning, match=message):
        assert np.array_equal(matrix(places), ROOK)


@pytest.mark.parametrize(
    ("places", "options", "message"),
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
def test_errors_name_the_cause(places, options, message):
    with pytest.raises(ValueError, match=message):
        from_geometry(places, **options)


def test_coordinates_need_no_shapely():
    code = (
        "import sys; sys.modules['shapely'] = None; from sklearn_ckm.graph import from_geometry; "
        "print(from_geometry([[0, 0], [1, 0], [0, 2], [3, 3]], link_islands=True))"
    )
    assert b"4 of 4 nodes" in subprocess.check_output([sys.executable, "-c", code])
