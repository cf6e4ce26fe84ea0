"""Coordinates from the graph alone."""

from instances import core_graph, grid
from sklearn_ckm._regions.positions import hop_positions


def test_the_landmarks_of_a_path_are_its_ends_and_then_its_middle():
    assert hop_positions(core_graph(grid(1, 5)))[:, :3].T.tolist() == [
        [0, 1, 2, 3, 4],
        [4, 3, 2, 1, 0],
        [2, 1, 0, 1, 2],
    ]
