"""Meshes and coordinates are told from edge lists of the same shape."""

import numpy as np
import pandas as pd
import pytest

from sklearn_ckm._inputs.guesses import lookalikes

NOISE = np.random.default_rng(0).normal(size=(400, 3))
TETRAHEDRON = [[0, 1, 2], [0, 1, 3], [0, 2, 3], [1, 2, 3]]


@pytest.mark.parametrize(
    ("faces", "is_mesh"),
    [
        (TETRAHEDRON, True),
        (TETRAHEDRON[:3], False),
        (np.add(TETRAHEDRON, 8), True),
        (np.add(TETRAHEDRON, 9), False),
        (np.add(TETRAHEDRON, -1), False),
        (np.add(TETRAHEDRON, 0.5), False),
        ([*TETRAHEDRON, [0, 1, 4]], False),
        ([*TETRAHEDRON, [4, 4, 5]], False),
        ([*TETRAHEDRON, [4, 5, 6], [6, 5, 4]], False),
        ([[0, 1, 2], [0, 2, 3], [0, 3, 4], [0, 4, 1]], True),
        ([[0, 1, 2], [0, 2, 3], [0, 3, 4], [0, 4, 5]], False),
        (np.array(TETRAHEDRON, str), False),
    ],
)
def test_a_mesh_has_distinct_triangles_that_share_most_sides(faces, is_mesh):
    assert (lookalikes.as_mesh(dict(enumerate(np.transpose(faces))), None) is not None) == is_mesh


@pytest.mark.parametrize(
    ("pairs", "are_points"),
    [
        (NOISE[:8], True),
        (NOISE[:7], False),
        (np.c_[NOISE[:9, 0], np.roll(NOISE[:9, 0], 1)], False),
        (np.r_[NOISE[:8], [[np.nan] * 3]], False),
        (np.argwhere(np.ones((4, 4))) + np.array([0, 4]), True),
        (np.argwhere(np.ones((4, 4))).repeat(2, axis=0), False),
        (np.argwhere(1 - np.eye(4)), False),
        (np.c_[np.arange(12), np.arange(12) // 2], False),
    ],
)
def test_coordinates_are_fractional_or_on_a_lattice(pairs, are_points):
    assert lookalikes.are_coordinates(dict(enumerate(pairs.T)), len(pairs)) == are_points
    assert not lookalikes.are_coordinates(dict(enumerate(pairs.T)), len(pairs) + 1)


def test_all_columns_must_be_named_like_axes():
    for names, expected in [("xy", True), ("xyz", True), ("x", False), ("xya", False)]:
        assert lookalikes.has_axis_names(pd.DataFrame(columns=list(names))) == expected
