"""Which polygons and lines touch, and the lengths of their borders."""

import geopandas
import libpysal
import numpy as np
import pytest
import scipy.sparse as sp
import shapely

from sklearn_ckm.exceptions import InputWarning

from .layouts import (
    QUEEN,
    ROOK,
    SQUARES,
    TRANSFORMS,
    X,
    Y,
    border_length,
    dense_graph,
    edge_set,
    transform_points,
)


@pytest.mark.parametrize("transform", TRANSFORMS)
@pytest.mark.parametrize("noise", [0, 1e-12, 3e-4])
def test_polygons_keep_their_borders_through_rounding(transform, noise):
    rng = np.random.default_rng(0)
    corners = shapely.get_coordinates(SQUARES).reshape(64, 5, 2)[:, :4].reshape(-1, 2)
    shapes = shapely.polygons(
        transform_points(corners + rng.uniform(-noise, noise, (256, 2)), *transform).reshape(
            64, 4, 2
        )
    )
    assert np.array_equal(dense_graph(shapes), QUEEN)
    assert dense_graph(shapes, weighted=True, rook=True) / transform[0] == pytest.approx(
        1.0 * ROOK, abs=2e-3
    )


@pytest.mark.parametrize(("tolerance", "joined"), [("auto", False), (0, False), (0.06, True)])
def test_a_strait_stays_open_unless_the_tolerance_covers_it(tolerance, joined):
    left = X + 0.05 * (X > 3)
    found = dense_graph(
        shapely.box(left, Y, left + 1, Y + 1), weighted=True, tolerance=tolerance, rook=True
    )
    assert found == pytest.approx(1.0 * ROOK * (joined | ((X > 3) == (X > 3)[:, None])))


def test_a_tolerance_of_zero_is_exact():
    assert not dense_graph(shapely.buffer(SQUARES, -1e-9), tolerance=0).any()
    assert np.array_equal(dense_graph(SQUARES, tolerance=0, rook=True), ROOK)


@pytest.mark.parametrize("overlap", [0, 1e-9, 1e-3, 0.02])
def test_a_sliver_of_overlap_does_not_change_a_border(overlap):
    spike = shapely.Polygon([(2, 0), (3, 0), (3, 1), (2, 1), (2, 0.6), (2 - overlap, 0.3)])
    found = dense_graph([shapely.box(0, 0, 1, 1), shapely.box(1, 0, 2, 1), spike], weighted=True)
    assert found.diagonal(1) == pytest.approx([1, 1], rel=1e-2)


def test_border_lengths_with_holes_multipolygons_lines_and_overlaps():
    ring = shapely.box(0, 0, 3, 3) - shapely.box(1, 1, 2, 2)
    parts = shapely.box(1, 1, 2, 2) | shapely.box(3, 1, 4, 1.5)
    shapes = [ring, parts, shapely.box(2.5, 2.5, 4, 4), shapely.LineString([(4, 4), (5, 5)])]
    found = dense_graph(shapes, weighted=True, rook=True)
    assert sp.triu(found).tocsr().data == pytest.approx([4.5, 1, 0], abs=1e-6)


@pytest.mark.parametrize(
    "name", ["tokyomet262", "Chicago77", "us48", "virginia", "columbus", "10740"]
)
def test_real_maps_have_libpysals_edges_and_no_edges_between_distant_shapes(name):
    areas = geopandas.read_file(libpysal.examples.get_path(f"{name}.shp"))
    for rook in (True, False):
        found = dense_graph(areas, rook=rook)
        assert found[libpysal.graph.Graph.build_contiguity(areas, rook=rook).sparse.nonzero()].all()
    first, second = (np.asarray(areas.geometry)[end] for end in found.nonzero())
    assert (shapely.distance(first, second) < 1e-3 * np.sqrt(shapely.area(first))).all()
    assert name != "tokyomet262" or found.sum() == 2 * 695


@pytest.mark.parametrize("angle", [0, 30, 200])
@pytest.mark.parametrize(("shift", "expected"), [(0, 2), (0.009, 2), (-0.05, 2), (-0.5, 2.5)])
def test_border_length_across_a_gap_a_sliver_or_a_deep_overlap(shift, expected, angle):
    shapes = geopandas.GeoSeries([shapely.box(0, 0, 3, 3), shapely.box(3 + shift, 1, 6, 4)])
    assert border_length(shapes.rotate(angle, origin=(9, 9))) == pytest.approx(expected)


def test_the_gap_of_a_slanted_border_is_measured_at_its_middle():
    near, far = (shapely.Polygon([(3, 1), (top, 3), (6, 3), (6, 1)]) for top in (3.015, 3.03))
    assert border_length([shapely.box(0, 0, 3, 4), near], rook=True) == pytest.approx(2)
    assert edge_set([shapely.box(0, 0, 3, 4), far], rook=True, tolerance=0.01) == set()


@pytest.mark.parametrize(("gap", "touch"), [(0.0059, True), (0.0061, False)])
def test_the_automatic_tolerance_depends_on_the_smaller_shape(gap, touch):
    shapes = [shapely.box(-9, 0, 0, 9), shapely.box(gap, 1, gap + 1, 5)]
    assert bool(edge_set(shapes)) == touch
    lines = [shapely.LineString([(-9, 0), (0, 0)]), shapely.LineString([(gap, 0), (gap + 2, 0)])]
    assert bool(edge_set(lines)) == touch


# Rows of bricks, whose borders with the next row have no common vertices.
BRICKS = shapely.box(X + Y % 2 / 2, Y, X + Y % 2 / 2 + 1, Y + 1)[X < 4][:16]


@pytest.mark.parametrize("angle", [0, 25])
@pytest.mark.parametrize("repeated", [[5], [5, 6, 9], range(16)])
def test_repeated_polygons_have_the_borders_of_their_originals(repeated, angle):
    bricks = np.asarray(geopandas.GeoSeries(BRICKS).rotate(angle, origin=(0, 0)))
    original = np.r_[0:16, repeated]
    found = dense_graph(bricks[original], weighted=True, rook=True)
    expected = dense_graph(bricks, weighted=True, rook=True)[np.ix_(original, original)]
    is_copy = original[:, None] == original
    assert found[~is_copy] == pytest.approx(expected[~is_copy])


@pytest.mark.parametrize("seed", range(5))
def test_overlapping_polygons_are_rook_neighbors_if_they_share_more_than_a_point(seed):
    rng = np.random.default_rng(seed)
    corners = rng.integers(0, 4, (8, 2))
    boxes = shapely.box(*corners.T, *(corners + rng.integers(1, 3, (8, 2))).T)
    triangles = shapely.convex_hull(shapely.multipoints(rng.integers(0, 5, (4, 3, 2))))
    shapes = np.r_[SQUARES[(X < 4) & (Y < 4)], boxes, triangles[shapely.area(triangles) > 0]]
    expected = shapely.length(shapely.intersection(shapes[:, None], shapes)) > 0
    np.fill_diagonal(expected, val=False)
    assert np.array_equal(dense_graph(shapes, rook=True), expected)


@pytest.mark.parametrize(
    ("geometry", "option"),
    [
        (np.c_[X, Y], {"tolerance": 2}),
        (shapely.points(X, Y), {"tolerance": 0}),
        (shapely.points(X, Y), {"rook": True}),
        (np.arange(5), {"rook": True}),
        (shapely.boundary(SQUARES), {"rook": True}),
    ],
)
def test_an_option_without_effect_gives_a_warning(geometry, option):
    with pytest.warns(InputWarning, match=f"{next(iter(option))}=.* has no effect"):
        assert edge_set(geometry, **option) == edge_set(geometry)


def test_two_grids_on_top_of_each_other_keep_the_borders_between_them():
    coarse = shapely.box(2 * X, 2 * Y, 2 * X + 2, 2 * Y + 2)[(X < 4) & (Y < 4)]
    shapes = np.r_[SQUARES, coarse]
    expected = shapely.length(shapely.intersection(shapes[:, None], shapes)) > 0
    np.fill_diagonal(expected, val=False)
    assert np.array_equal(dense_graph(shapes, rook=True), expected)
