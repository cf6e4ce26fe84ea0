"""Tests of the grid graph, against distances between the pixels' coordinates."""

import numpy as np
from hypothesis import assume, given, settings
from hypothesis.extra.numpy import array_shapes, arrays
from scipy.sparse.csgraph import connected_components
from scipy.spatial.distance import cdist

from sklearn_ckm.image._grid import build_grid_graph, find_pieces


@settings(max_examples=60)
@given(arrays(bool, array_shapes(max_dims=4, max_side=5)))
def test_adjacent_pixels_are_joined_and_links_only_join_different_pieces(is_valid):
    assume(is_valid.any())
    coordinates = np.argwhere(is_valid)
    expected = cdist(coordinates, coordinates, "cityblock") == 1
    assert np.array_equal(build_grid_graph(is_valid, link_pieces=False).toarray(), expected)

    piece = connected_components(expected)[1]
    assert np.array_equal(find_pieces(is_valid), piece)
    linked = build_grid_graph(is_valid, link_pieces=True).toarray()
    assert connected_components(linked)[0] == 1
    assert np.array_equal(linked * (piece[:, None] == piece), expected)


def test_a_thin_gap_is_bridged_along_its_whole_length():
    is_valid = np.ones((4, 7), bool)
    is_valid[:, 2:5] = False
    without_gap = build_grid_graph(np.ones((4, 4), bool), link_pieces=False)
    assert (build_grid_graph(is_valid, link_pieces=True) != without_gap).nnz == 0
