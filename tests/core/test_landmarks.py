"""The landmark embedding, and the representatives of groups."""

import gc
import weakref

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from sklearn_ckm._core.landmarks import landmark_embedding, representatives
from sklearn_ckm._core.space import table_space


def test_the_embedding_preserves_euclidean_distances_up_to_scale():
    X = np.random.default_rng(0).normal(size=(200, 5))
    distances = cdist(X, X)
    points = landmark_embedding(table_space(distances), 200)
    embedded = cdist(points, points)
    assert embedded / embedded.max() == pytest.approx(distances / distances.max())


def test_a_representative_is_its_groups_medoid_under_squared_distances():
    rng = np.random.default_rng(0)
    X, weight, group = rng.normal(size=(90, 3)), rng.random(90), np.arange(90) % 7
    for j, found in enumerate(representatives(X, weight, group)):
        members = np.flatnonzero(group == j)
        costs = weight[members] @ cdist(X[members], X[members], "sqeuclidean")
        assert found == members[costs.argmin()]


def test_the_embedding_is_computed_once_and_freed_with_its_space():
    X = np.random.default_rng(0).normal(size=(60, 2))
    space = table_space(cdist(X, X))
    points = weakref.ref(landmark_embedding(space, 60))
    assert landmark_embedding(space, 60) is points()
    del space
    gc.collect()
    assert points() is None
