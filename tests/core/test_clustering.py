"""The validation that every clustering passes before it is returned."""

import numpy as np
import pytest

from instances import grid, vector_problem
from sklearn_ckm._core.clustering import Clustering, find_violation


@pytest.mark.parametrize(
    ("centers", "sets", "overlap", "expected"),
    [
        ([0, 3], [[0, 1], [1, 2, 3]], True, None),
        ([0, 3], [[0, 1], [1, 2, 3]], False, "overlap"),
        ([0, 3], [[0], [2, 3]], True, "no cluster"),
        ([0, 1], [[0, 1], [2, 3]], True, "lacks its center"),
        ([0, 0], [[0, 1], [0, 1, 2, 3]], True, "distinct"),
        ([0, 1], [[0, 3], [1, 2]], False, "not connected"),
        ([0, 1], [[0, 2], [1, 2, 3]], True, "not connected"),
    ],
)
def test_each_kind_of_violation_is_found(centers, sets, overlap, expected):
    problem = vector_problem(np.eye(4), grid(1, 4), 2, overlap=overlap)
    found = find_violation(problem, Clustering.from_sets(centers, sets, 4))
    assert found is None if expected is None else expected in found
