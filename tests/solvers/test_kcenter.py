"""Tests that connected k-center satisfies each of its guarantees, against brute force."""

from itertools import combinations

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from instances import grid, random_instance, vector_problem
from oracles import audit, brute_force
from sklearn_ckm import ConnectedKMedian
from sklearn_ckm._core.control import Control
from sklearn_ckm._solvers import kcenter


def best_radius(instance):
    radii = np.unique(instance.distances)
    rules = {"overlap": False, "centers": instance.centers}
    return next(
        r
        for r in radii
        if brute_force(1.0 * (instance.distances > r), instance.adjacency, instance.k, **rules) == 0
    )


@pytest.mark.parametrize("seed", range(40))
def test_radius_and_cost_are_within_their_bounds(seed):
    instance = random_instance(seed, sizes=(4, 7), metric=True, plain=True)
    problem, k, n = instance.problem(False), instance.k, len(instance.weight)
    radius = kcenter.smallest_cover(problem, Control())[0]
    assert radius <= 2 * best_radius(instance) * (1 + kcenter.RADIUS_PRECISION)

    depth, width = 1 + np.log(k) / np.log(1.5), 4 * np.log(k) / np.log(3)
    factor = (2 * depth - 1 + depth * width) * (1 if instance.centers is None else 2)
    own = kcenter.solve(problem, Control())
    nodes, clusters = own.pairs()
    assert instance.distances[nodes, own.centers[clusters]].max() <= factor * radius

    model = instance.fit(ConnectedKMedian, solver="kcenter", overlap=False, effort=0)
    assert model.inertia_ <= instance.distances[nodes, own.centers[clusters]].sum() + 1e-9
    assert model.inertia_ <= n * 2.002 * factor * instance.optimum(False)


@pytest.mark.parametrize("radius", [0.02, 0.1, 0.3])
def test_layers_are_few_and_their_groups_are_small_and_far_apart(radius):
    X = np.random.default_rng(0).random((80, 2))
    layers = list(kcenter.group_in_layers(vector_problem(X, None, 80), np.arange(80), radius))
    assert sorted(np.concatenate([g for layer in layers for g in layer])) == list(range(80))
    assert len(layers) <= 1 + np.log(80) / np.log(1.5)
    for layer in layers:
        assert all(cdist(X[g], X[g]).max() <= 4 * radius * np.log(80) / np.log(3) for g in layer)
        assert all(cdist(X[g], X[h]).min() > 2 * radius for g, h in combinations(layer, 2))


@pytest.mark.parametrize("centers", [None, list(range(0, 400, 13))])
def test_many_overlapping_balls_become_a_partition_that_polishing_improves(centers):
    X = np.random.default_rng(0).normal(size=(400, 2))
    own, polished = (
        ConnectedKMedian(
            31, solver="kcenter", overlap=False, centers=centers, effort=effort, random_state=0
        ).fit(X, grid(20, 20))
        for effort in (0, 0.1)
    )
    assert audit(polished, cdist(X, X), grid(20, 20), overlap=False) < audit(
        own, cdist(X, X), grid(20, 20), overlap=False
    )
