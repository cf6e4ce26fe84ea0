"""A coarse problem represents the original one."""

from dataclasses import replace

import numpy as np
import pytest
import scipy.sparse as sp
from scipy.spatial.distance import cdist

from instances import grid, vector_problem
from sklearn_ckm._core.clustering import find_violation, score
from sklearn_ckm._core.control import Control
from sklearn_ckm._core.problem import SizeLimits
from sklearn_ckm._core.space import table_space
from sklearn_ckm._solvers.search.coarsening import coarsen

from .common import random_search


@pytest.mark.parametrize("precomputed", [False, True])
def test_a_coarse_partition_expands_to_a_valid_one_with_the_same_borders_and_sizes(precomputed):
    rng = np.random.default_rng(0)
    X, weight = rng.normal(size=(400, 2)), rng.random(400)
    limits = SizeLimits(rng.random((400, 2)), np.full((1, 2), 60.0), np.full((1, 2), 70.0))
    problem = vector_problem(X, grid(20, 20), 3, weight=weight, limits=limits)
    problem = replace(problem, arc_penalty=np.full(len(problem.graph.indices), 0.5))
    if precomputed:
        problem = replace(problem, space=table_space(cdist(X, X)))
    level = coarsen(problem, 60, None, Control())
    coarse = random_search(level.problem).clustering()
    expanded = level.expand(coarse)

    assert find_violation(replace(problem, limits=None), expanded) is None
    assert (level.restrict(expanded).members != coarse.members).nnz == 0
    assert coarse.cluster_sizes(level.problem.limits.size) == pytest.approx(
        expanded.cluster_sizes(limits.size)
    )
    small, large = level.problem, problem
    if not precomputed:
        # Only a table preserves the costs. With means, compare the edge penalties alone.
        small, large = (replace(p, weight=np.zeros(p.n)) for p in (small, large))
    assert score(small, coarse).objective == pytest.approx(score(large, expanded).objective)


@pytest.mark.parametrize("uniform", [slice(0, 600), slice(900, None)], ids=["patch", "island"])
def test_a_uniform_area_keeps_enough_nodes_for_the_maximum_size(uniform):
    X = np.random.default_rng(0).normal(size=(1300, 2))
    X[uniform] = 0
    limits = SizeLimits(np.ones((1300, 1)), np.zeros((1, 1)), np.full((1, 1), 140.0))
    graph = sp.block_diag([grid(30, 30), grid(20, 20)], format="csr")
    level = coarsen(vector_problem(X, graph, 10, limits=limits), 100, None, Control())
    assert np.bincount(level.group).max() <= 140


def test_more_sparse_features_do_not_make_the_coarse_samples_longer():
    longest = []
    for n_features in (2000, 20_000):
        columns = np.random.default_rng(0).integers(n_features, size=9000)
        X = sp.csr_array((np.ones(9000), (np.arange(9000) % 900, columns)))
        level = coarsen(vector_problem(X, grid(30, 30), 3), 100, None, Control())
        longest.append(np.diff(level.problem.space.indptr).max())
    assert longest[1] <= longest[0] < 100
