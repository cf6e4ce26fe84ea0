"""Tests of the fewest parts of a forest under a maximum size, and of what fits conclude from it."""

import networkx as nx
import numpy as np
import pytest

from instances import ODD_ON_PURPOSE, adjacency_of, grid, random_graph, vector_problem
from oracles import brute_force
from sklearn_ckm import ConnectedKMedian
from sklearn_ckm._core.forest_partition import fewest_clusters_in_trees, partition_forest
from sklearn_ckm._core.problem import SizeLimits
from sklearn_ckm.exceptions import ConstraintError
from sklearn_ckm.metrics import count_fragments

pytestmark = pytest.mark.filterwarnings(f"ignore:{ODD_ON_PURPOSE}")


def fewest_by_brute_force(forest, size, max_size, overlap):
    n = len(size)
    rules = {"overlap": overlap, "size": size, "limits": (0, max_size)}
    return next(
        k for k in range(1, n + 1) if brute_force(np.zeros((n, n)), forest, k, **rules) == 0
    )


@pytest.mark.parametrize("n_columns", [1, 2])
@pytest.mark.parametrize("overlap", [False, True])
@pytest.mark.parametrize("seed", range(12))
def test_bound_is_true_and_for_one_column_exact(seed, overlap, n_columns):
    rng = np.random.default_rng(seed)
    forest = grid(1, 7) if seed % 4 == 0 else random_graph(rng, 7, 0, 1 + seed % 2)
    size, max_size = rng.choice([0, 1, 2, 3.5], (7, n_columns)), rng.uniform(3.5, 7, n_columns)
    limits = SizeLimits(size, np.zeros((1, n_columns)), max_size[None])
    problem = vector_problem(np.zeros((7, 1)), forest, 1, overlap=overlap, limits=limits)
    bound, labels = fewest_clusters_in_trees(problem).sum(), partition_forest(problem)
    fewest = fewest_by_brute_force(forest, size, max_size, overlap)
    assert bound <= fewest <= labels.max() + 1 == count_fragments(forest, labels)
    assert all((size[labels == j].sum(axis=0) <= max_size).all() for j in labels)
    if n_columns == 1 and (not overlap or seed % 4 == 0):
        assert bound == labels.max() + 1


def test_too_few_clusters_on_a_star_are_impossible_only_without_overlap():
    X, star = np.arange(21.0)[:, None], adjacency_of(nx.star_graph(20))
    model = ConnectedKMedian(5, max_cluster_size=6, solver="search", effort=0.2, random_state=0)
    assert model.fit(X, star).memberships_.sum(axis=0).max() <= 6
    with pytest.raises(ConstraintError, match=r"impossible.*at least 16 clusters, not 5") as error:
        model.set_params(overlap=False).fit(X, star)
    assert error.value.proven


def test_minimum_size_that_allows_fewer_clusters_than_the_tree_needs_is_impossible():
    model = ConnectedKMedian("min", overlap=False, min_cluster_size=2, max_cluster_size=6)
    with pytest.raises(ConstraintError, match=r"at least 16 clusters.*at most 10") as error:
        model.fit(np.arange(21.0)[:, None], adjacency_of(nx.star_graph(20)))
    assert error.value.proven


def test_limits_for_each_cluster_are_relaxed_to_the_highest():
    model = ConnectedKMedian(centers=[0, 20], overlap=False, max_cluster_size=[20, 1], effort=0.1)
    labels = model.fit_predict(np.arange(21.0)[:, None], adjacency_of(nx.star_graph(20)))
    assert np.bincount(labels).tolist() == [20, 1]


def random_river(seed):
    rng = np.random.default_rng(seed)
    return rng.normal(size=(300, 2)), random_graph(rng, 300, 0, 1 + seed), rng.integers(1, 9, 300)


@pytest.mark.parametrize("seed", range(3))
def test_fit_succeeds_from_the_fewest_parts_upward_even_without_a_search(seed):
    X, forest, size = random_river(seed)
    limits = SizeLimits(size[:, None] * 1.0, np.zeros((1, 1)), np.array([[60.0]]))
    fewest = fewest_clusters_in_trees(vector_problem(X, forest, 1, limits=limits)).sum()
    model = ConnectedKMedian(overlap=False, max_cluster_size=60, effort=0, random_state=0)
    for k in (fewest, fewest + 1, fewest + 9):
        labels = model.set_params(n_clusters=k).fit_predict(X, forest, sample_size=size)
        assert np.bincount(labels, size).max() <= 60
    with pytest.raises(ConstraintError, match=f"at least {fewest} clusters"):
        model.set_params(n_clusters=fewest - 1).fit(X, forest, sample_size=size)

    model.set_params(n_clusters="min").fit(X, forest, sample_size=size)
    assert (model.n_clusters_, model.n_clusters_proven_) == (fewest, True)
