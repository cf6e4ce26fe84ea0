"""The choice between touching shapes and their centroids, and separate graphs for groups."""

import pickle

import geopandas
import numpy as np
import pytest
import scipy.sparse as sp
import shapely

from sklearn_ckm.graph import as_adjacency, from_geometry

from .layouts import (
    ROOK,
    SQUARES,
    X,
    Y,
    dense_graph,
    edge_set,
)


@pytest.mark.parametrize("radius", [0.4, 0.48 + 0.1 * (np.arange(64) % 9 == 0)])
def test_shapes_that_seldom_touch_are_joined_by_their_centroids(radius):
    assert np.array_equal(dense_graph(shapely.buffer(shapely.points(X, Y), radius)), ROOK)


@pytest.mark.parametrize(
    ("sizes", "scattered"), [((4, 4, 4), True), ((5, 5, 5), False), ((3, 2, 1), False)]
)
def test_centroids_are_used_only_if_all_touching_groups_are_small(sizes, scattered):
    x = np.concatenate([10 * i + np.arange(size) for i, size in enumerate(sizes)])
    assert len(edge_set(shapely.box(x, 0, x + 1, 1))) == len(x) - (1 if scattered else 3)


@pytest.mark.parametrize("geometry", [SQUARES, shapely.points(X, Y)])
def test_each_group_gets_the_graph_that_it_would_have_alone(geometry):
    frame = geopandas.GeoDataFrame(
        {"slide": ["a"] * 64 + ["b"] * 40}, geometry=[*geometry, *geometry[:40]]
    )
    expected = sp.block_diag([dense_graph(geometry), dense_graph(geometry[:40])]).toarray()
    frame = frame.set_axis([f"r{v}" for v in range(104)]).sample(frac=1, random_state=0)
    for groups in ("slide", frame["slide"][::-1], frame["slide"].tolist()):
        graph = pickle.loads(pickle.dumps(from_geometry(frame, groups=groups, link_islands=True)))
        assert np.array_equal(
            as_adjacency(graph, ids=[f"r{v}" for v in range(104)]).toarray(), expected
        )


def test_border_lengths_are_kept_if_another_group_has_none():
    shapes = shapely.box([0, 1, 0, 1], [0, 0, 0, 3], [1, 2, 1, 2], [3, 3, 3, 5])
    graph = as_adjacency(from_geometry(shapes, groups=list("aabb")), use_edge_weights=True)
    assert graph.diagonal(1).tolist() == [3, 0, 1]
