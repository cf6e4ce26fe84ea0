"""The parts of `from_geometry`, on figures small enough to work out by hand."""

import geopandas
import numpy as np
import pytest
import scipy.sparse as sp
import shapely

from sklearn_ckm._inputs.geometry import points
from sklearn_ckm._inputs.geometry.reading import read_geometry, split_geometry, unwrapped
from sklearn_ckm.graph import as_adjacency, from_geometry


def pairs(places, **options):
    return {*zip(*sp.triu(as_adjacency(from_geometry(places, **options))).nonzero(), strict=True)}


def length(shapes, **options):
    graph = from_geometry(shapes, **{"tolerance": 0.01, **options})
    return as_adjacency(graph, use_edge_weights=True)[0, 1]


def test_degrees_and_heights_in_space():
    places = read_geometry([[0, 0, 0], [90, 0, 6_371_000], [180, 30, 0]], True)
    expected = [[1, 0, 0], [0, 2, 0], [-np.sqrt(3) / 2, 0, 0.5]]
    assert places.in_space(places.values) == pytest.approx(np.array(expected))


def test_a_multipoint_is_its_middle_and_an_empty_one_has_no_place():
    places = read_geometry([shapely.MultiPoint([(0, 0), (2, 6)]), shapely.Point(5, 5), None])
    assert places.values[:2].tolist() == [[1, 3], [5, 5]]
    assert places.is_known.tolist() == [True, True, False]


def test_the_active_geometry_is_read_and_no_other_is_a_feature():
    first, second = (geopandas.GeoSeries.from_xy([x], [0]) for x in (1, 2))
    frame = geopandas.GeoDataFrame({"a": first, "value": 3.0, "b": second}, geometry="b")
    table, shapes = split_geometry(frame)
    assert (list(table.columns), shapes.name) == (["value"], "b")


def test_only_shapes_that_jump_across_the_date_line_are_continued():
    boxes = [(-179, 0, 179, 1), (-80, 0, 80, 1), (-180, -90, 180, -80)]
    wide = shapely.segmentize(shapely.box(-170, 0, 170, 1), 50)
    found = unwrapped(np.array([*shapely.box(*np.transpose(boxes)), wide]))
    assert shapely.bounds(found)[:, ::2].tolist() == [
        [179, 181],
        [-80, 80],
        [-180, 180],
        [-170, 170],
    ]


@pytest.mark.parametrize("angle", [0, 30, 200])
@pytest.mark.parametrize(("shift", "expected"), [(0, 2), (0.009, 2), (-0.05, 2), (-0.5, 2.5)])
def test_a_border_across_a_gap_a_sliver_or_a_real_overlap(shift, expected, angle):
    shapes = geopandas.GeoSeries([shapely.box(0, 0, 3, 3), shapely.box(3 + shift, 1, 6, 4)])
    assert length(shapes.rotate(angle, origin=(9, 9))) == pytest.approx(expected)


def test_a_slanted_border_counts_by_its_middle():
    near, far = (shapely.Polygon([(3, 1), (top, 3), (6, 3), (6, 1)]) for top in (3.015, 3.03))
    assert length([shapely.box(0, 0, 3, 4), near], rook=True) == pytest.approx(2)
    assert pairs([shapely.box(0, 0, 3, 4), far], rook=True, tolerance=0.01) == set()


@pytest.mark.parametrize("east", [2, 3])
def test_borders_along_a_parallel_shrink_towards_the_pole(east):
    shapes = [shapely.box(0, 59, 2, 60), shapely.box(0, 60, east, 61)]
    assert length(shapes, lonlat=True) == pytest.approx(1)
    beside = [shapely.box(0, 59, 2, 60), shapely.box(2, 59, 3, 58 + east)]
    assert length(beside, lonlat=True) == pytest.approx(1)


@pytest.mark.parametrize(("gap", "touch"), [(0.0059, True), (0.0061, False)])
def test_the_tolerance_follows_the_smaller_shape(gap, touch):
    shapes = [shapely.box(-9, 0, 0, 9), shapely.box(gap, 1, gap + 1, 5)]
    assert bool(pairs(shapes)) == touch
    lines = [shapely.LineString([(-9, 0), (0, 0)]), shapely.LineString([(gap, 0), (gap + 2, 0)])]
    assert bool(pairs(lines, rook=True)) == touch


@pytest.mark.parametrize(
    ("sizes", "scattered"), [((4, 4, 4), True), ((5, 5, 5), False), ((3, 2, 1), False)]
)
def test_small_groups_of_shapes_are_outlines(sizes, scattered):
    x = np.concatenate([10 * i + np.arange(size) for i, size in enumerate(sizes)])
    assert len(pairs(shapely.box(x, 0, x + 1, 1))) == len(x) - (1 if scattered else 3)


@pytest.mark.parametrize(("angle", "joined"), [(110, True), (120, False)])
def test_a_third_point_lies_between_from_115_degrees(angle, joined):
    assert ((0, 1) in pairs([[-1, 0], [1, 0], [0, 1 / np.tan(np.radians(angle / 2))]])) == joined


def test_cotangents_of_a_right_triangle():
    corners = np.array([[0.0, 0], [4, 0], [0, 3]])
    assert points._cotangents(corners, np.array([[0, 1, 2]]))[0] == pytest.approx([3 / 4, 0, 4 / 3])


def test_a_cap_of_the_sphere_is_projected_with_its_circles():
    places = read_geometry([[0, 30], [120, 30], [240, 30], [0, 90]], True)
    flat = points._stereographic(places.in_space(places.values))
    assert np.linalg.norm(flat, axis=1) == pytest.approx([np.tan(np.pi / 6)] * 3 + [0])
    assert points._stereographic(np.r_[np.eye(3), -np.eye(3)[:1]][[0, 0, 0, 1, 3]]) is None


def test_groups_of_shapes_keep_their_lengths_beside_groups_without():
    shapes = shapely.box([0, 1, 0, 1], [0, 0, 0, 3], [1, 2, 1, 2], [3, 3, 3, 5])
    graph = as_adjacency(from_geometry(shapes, groups=list("aabb")), use_edge_weights=True)
    assert graph.diagonal(1).tolist() == [3, 0, 1]


def test_a_voronoi_border_counts_from_a_twentieth_of_the_spacing():
    # The border between the first two is height - 1 / height long, and their spacing about 1.42.
    for height, joined in [(1.04, True), (1.03, False)]:
        assert ((0, 1) in pairs([[-1, 0], [1, 0], [0, height], [0, -height]])) == joined
    # With a twin beside the first, the spacing is that to the twin.
    assert (0, 1) in pairs([[-1, 0], [1, 0], [0, 1.03], [0, -1.03], [-1.1, 0]])
