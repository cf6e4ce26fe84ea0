"""Size limits on graphs with islands, where each component needs a suitable number of clusters."""

import numpy as np
import pytest
import scipy.sparse as sp

from instances import grid, vector_problem
from sklearn_ckm import ConnectedKMedian
from sklearn_ckm._core.clustering import Clustering, find_violation
from sklearn_ckm._core.problem import SizeLimits
from sklearn_ckm._solvers.search.allocation import fix_allocation
from sklearn_ckm._solvers.search.starts.seeds import seed_centers
from sklearn_ckm.metrics import count_fragments

from .common import new_context


def map_with_uniform_island(island_shape):
    """Return a noisy mainland of 1600 samples, followed by an island of equal samples."""
    n_island = np.prod(island_shape)
    X = np.r_[np.random.default_rng(0).normal(size=(1600, 2)), np.zeros((n_island, 2))]
    return X, sp.block_diag([grid(40, 40), grid(*island_shape)], format="csr")


def limits_of(size, min_size, max_size):
    return SizeLimits(size[:, None], np.full((1, 1), min_size), np.full((1, 1), max_size))


@pytest.mark.parametrize(
    ("island_shape", "params"),
    [
        ((20, 20), {"max_cluster_size": 150}),
        ((20, 20), {"max_cluster_size": 150, "smoothness": 1}),
        ((20, 20), {"max_cluster_size": 150, "overlap": True}),
        ((20, 20), {"max_cluster_size": 150, "fixed_centers": [0, 1700]}),
        ((20, 20), {"max_cluster_size": 150, "init": np.r_[np.arange(1600) // 85, [19] * 400]}),
        ((20, 20), {"min_cluster_size": 90}),  # the mainland can hold only 17 of the 20
        ((1, 151), {"max_cluster_size": 150}),  # within the looser limit of a coarse level
        ((1, 139), {"min_cluster_size": 70}),
    ],
)
def test_easy_limits_are_met_on_a_map_with_a_uniform_island(island_shape, params):
    X, graph = map_with_uniform_island(island_shape)
    # At this low effort, the search works on coarse levels.
    model = ConnectedKMedian(20, overlap=False, effort=0.01, random_state=0).set_params(**params)
    memberships = model.fit(X, connectivity=graph).memberships_
    sizes = memberships.sum(axis=0)
    assert count_fragments(graph, memberships) == 20
    assert sizes.min() >= params.get("min_cluster_size", 1)
    assert sizes.max() <= params.get("max_cluster_size", len(X))


def test_an_island_gets_more_clusters_than_its_total_size_suggests_if_it_needs_them():
    # The island's total of 290 would fit in two clusters, but no two of its samples fit in one.
    X, graph = map_with_uniform_island((1, 3))
    size = np.r_[np.ones(1600), 95, 100, 95]
    model = ConnectedKMedian(15, overlap=False, max_cluster_size=150, effort=0.01, random_state=0)
    labels = model.fit(X, connectivity=graph, sample_size=size).labels_
    assert np.bincount(labels, size).max() <= 150


@pytest.mark.parametrize("seed", range(30))
def test_seeds_are_valid_even_if_the_limits_are_impossible(seed):
    # On a coarse level, a component can have fewer nodes than its total size needs clusters.
    rng = np.random.default_rng(seed)
    graph = sp.block_diag([grid(1, n) for n in rng.integers(1, 6, size=4)], format="csr")
    n = graph.shape[0]
    min_size = rng.choice([0.0, 5, 50])
    limits = limits_of(rng.integers(30, size=n) * 1.0, min_size, min_size + rng.choice([1, 20]))
    k = int(rng.integers(4, n + 1))
    problem = vector_problem(np.zeros((n, 1)), graph, k, limits=limits, fixed=np.array([n - 1]))
    centers = seed_centers(problem, rng)
    assert len(set(centers)) == len(centers) == k
    assert centers[0] == n - 1
    assert problem.covers_all_components(centers)


def test_moving_a_cluster_to_an_island_keeps_the_numbers_of_the_others():
    graph = sp.block_diag([grid(1, 12), grid(1, 8)], format="csr")
    limits = limits_of(np.ones(20), 0.0, 7.0)
    problem = vector_problem(np.arange(20.0)[:, None], graph, 4, limits=limits)
    start = Clustering.from_labels([0, 5, 11, 12], np.repeat([0, 1, 2, 3], [5, 2, 5, 8]))
    fixed = fix_allocation(problem, start, new_context())
    assert find_violation(vector_problem(np.zeros((20, 1)), graph, 4), fixed) is None
    assert list(fixed.centers[[0, 2, 3]]) == [0, 11, 12]
    assert fixed.centers[1] > 12
