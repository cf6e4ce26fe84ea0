"""The local search refuses starts on which its kernels could loop forever."""

import numpy as np
import pytest
import scipy.sparse as sp

from instances import grid, vector_problem
from sklearn_ckm._core.clustering import Clustering
from sklearn_ckm._solvers.search.local_search import LocalSearch

from .common import budget_for, new_context


def two_paths(k):
    """Return a problem on the paths 0-1-2-3 and 4-5."""
    return vector_problem(np.eye(6), sp.block_diag([grid(1, 4), grid(1, 2)], format="csr"), k)


@pytest.mark.parametrize(
    ("centers", "sets", "message"),
    [
        ([0, 0, 4], [[0], [0], [4]], "distinct centers"),
        ([0, 1, 2, 4], [[0], [1], [2], [4]], "at most 3"),
        ([0, 3, 4], [[0], [2], [4]], "does not contain its center"),
        ([0, 1, 4], [[0, 1], [1], [4]], "overlap"),
        ([0, 1, 2], [[0], [1], [2]], "has no cluster"),
        ([0, 1, 4], [[0, 2], [1], [4]], "not connected"),
    ],
)
def test_an_invalid_start_is_refused(centers, sets, message):
    with pytest.raises(RuntimeError, match=message):
        LocalSearch(two_paths(3), Clustering.from_sets(centers, sets, 6), new_context())


def test_no_move_runs_while_a_cluster_is_closed():
    search = LocalSearch(two_paths(3), Clustering.from_sets([0, 4], [[0], [4]], 6), new_context())
    search.calibrate_temperature()
    for step in (
        lambda budget: search.sweep(0.0),
        lambda budget: search.anneal(1.0, budget),
        search.update_centers,
        search.perturb,
    ):
        with pytest.raises(RuntimeError, match="fewer than 3 clusters"):
            step(budget_for(search, 1e5))
