"""Several samples at the same point."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.sparse.csgraph import connected_components

from sklearn_ckm import ConnectedKMedian
from sklearn_ckm.graph import as_adjacency, from_geometry

from .layouts import dense_graph


@settings(max_examples=25)
@given(st.lists(st.integers(1, 12), min_size=9, max_size=9), st.integers(0, 8))
def test_every_sample_reaches_exactly_the_neighboring_locations(counts, seed):
    lattice = np.argwhere(np.ones((3, 3)))
    location = np.random.default_rng(seed).permutation(np.repeat(np.arange(9), counts))
    reached = dense_graph(lattice[location]) @ np.eye(9)[location] > 0
    expected = (dense_graph(lattice) > 0) | np.diag(np.array(counts) > 1)
    assert np.array_equal(reached, expected[location])


@pytest.mark.parametrize(("counts", "size"), [([12], 2), ([1, 28, 1], 5), ([7, 7, 7, 3], 4)])
def test_samples_at_one_point_can_be_divided_into_equal_clusters(counts, size):
    points = np.c_[np.repeat(np.arange(len(counts)), counts), np.zeros(sum(counts))]
    model = ConnectedKMedian(len(points) // size, overlap=False, max_cluster_size=size)
    model.set_params(solver="search", effort=0.1, random_state=0)
    labels = model.fit_predict(points, connectivity=from_geometry(points))
    assert (np.bincount(labels) == size).all()


def test_the_number_of_edges_is_linear_even_at_the_center_of_a_circle():
    angles = np.arange(500) * 2 * np.pi / 500
    points = np.r_[np.zeros((2000, 2)), np.c_[np.cos(angles), np.sin(angles)]]
    graph = as_adjacency(from_geometry(points))
    assert graph.nnz / 2 < 20 * len(points)
    assert connected_components(graph)[0] == 1
