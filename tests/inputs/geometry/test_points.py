"""The neighbors of points, compared with lattices, spanning trees and SciPy's triangulation."""

import numpy as np
import pytest
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components, minimum_spanning_tree
from scipy.spatial import Delaunay
from scipy.spatial.distance import cdist

from sklearn_ckm._inputs.geometry import delaunay

from .layouts import LATTICES, TRANSFORMS, dense_graph, edge_set, transform_points


@pytest.mark.parametrize("transform", TRANSFORMS)
@pytest.mark.parametrize("name", LATTICES)
def test_a_lattice_joins_nearest_points_for_any_unit_origin_and_rotation(name, transform):
    points = LATTICES[name]
    assert np.array_equal(
        dense_graph(transform_points(points, *transform)), np.isclose(cdist(points, points), 1)
    )


@pytest.mark.parametrize("stretch", [(1, 50), (1, 1, 50), (50, 50, 1)])
def test_distant_rows_and_layers_of_a_lattice_are_joined_at_every_point(stretch):
    points = LATTICES["square" if len(stretch) == 2 else "cubic"]
    assert np.array_equal(dense_graph(points * stretch), cdist(points, points) == 1)


@pytest.mark.parametrize("dimensions", [2, 3])
@pytest.mark.parametrize("seed", range(5))
def test_graph_contains_the_spanning_tree_and_is_part_of_the_triangulation(seed, dimensions):
    rng = np.random.default_rng(seed)
    points = np.repeat(rng.random((20, dimensions)), 5, 0) + 0.1**seed * rng.random(
        (100, dimensions)
    )
    found, tree = dense_graph(points), minimum_spanning_tree(cdist(points, points))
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
    assert connected_components(dense_graph(points, lonlat=lonlat))[0] == 1


def test_equal_points_share_their_neighbors_and_a_constant_height_changes_nothing():
    points = LATTICES["hexagonal"]
    found = dense_graph(np.r_[points, points[[20]] + 1e-13])
    assert np.array_equal(found[:64, :64], dense_graph(np.c_[points, np.full(64, 7)]))
    assert np.array_equal(found[64, :64], found[20, :64] + (np.arange(64) == 20))


@pytest.mark.parametrize(("angle", "joined"), [(110, True), (120, False)])
def test_an_edge_is_dropped_if_a_facing_angle_exceeds_115_degrees(angle, joined):
    assert ((0, 1) in edge_set([[-1, 0], [1, 0], [0, 1 / np.tan(np.radians(angle / 2))]])) == joined


def test_cotangents_of_a_right_triangle():
    corners = np.array([[0.0, 0], [4, 0], [0, 3]])
    assert delaunay._facing_cotangents(corners, np.array([[0, 1, 2]]))[0] == pytest.approx(
        [3 / 4, 0, 4 / 3]
    )


def test_an_edge_needs_a_voronoi_border_of_5_percent_of_the_spacing():
    # The border between the first two is height - 1 / height long, and their spacing about 1.42.
    for height, joined in [(1.04, True), (1.03, False)]:
        assert ((0, 1) in edge_set([[-1, 0], [1, 0], [0, height], [0, -height]])) == joined
    # With a twin beside the first, the spacing is that to the twin.
    assert (0, 1) in edge_set([[-1, 0], [1, 0], [0, 1.03], [0, -1.03], [-1.1, 0]])
