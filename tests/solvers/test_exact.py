"""Tests of ``solver="exact"`` against brute force, and of its behavior when time runs out."""

import numpy as np
import pytest
from scipy.spatial.distance import cdist
from sklearn.exceptions import ConvergenceWarning

from instances import (
    Instance,
    grid,
    random_graph,
    random_instance,
)
from oracles import audit
from sklearn_ckm import ConnectedKMedian

# A bound may exceed the optimum by this factor, because of rounding errors.
TOLERANCE = 1 + 2e-9


def limited_instance(seed):
    """Return a random problem with one or two size columns, and its optimum.

    If all centers are given, each cluster has its own limits. Otherwise one center may be fixed.
    """
    instance, rng = random_instance(seed, sizes=(5, 8)), np.random.default_rng(seed)
    n, k, m = len(instance.weight), instance.k, 1 + seed // 2 % 2
    size, shape = rng.choice([0, 1, 1, 2, 4.5], (n, m)), (1 if instance.centers is None else k, m)
    mean = size.sum(axis=0) / k
    min_size = np.round(4 * mean * rng.choice([0, 0.5, 0.8], shape)) / 4
    max_size = np.ceil(4 * mean * rng.choice([1.2, 1.6, 100], shape)) / 4
    fixed = rng.permutation(n)[: rng.integers(2) * (instance.centers is None)]
    params = {"min_cluster_size": min_size, "max_cluster_size": max_size, "overlap": bool(seed % 2)}
    optimum = instance.optimum(
        params["overlap"], size=size, limits=(min_size, max_size), fixed=fixed
    )
    return instance, size, {**params, "fixed_centers": fixed if len(fixed) else None}, optimum


def check_exact_and_certify(seed, raw_bounds):
    """Compare the exact solver and the bound with brute force on one instance with size limits."""
    instance, size, params, optimum = limited_instance(seed)
    params |= {"effort": 0, "random_state": 0}
    if np.isinf(optimum):
        with pytest.raises(ValueError, match=r"impossible|hold none"):
            instance.fit(ConnectedKMedian, size, solver="exact", **params)
        return
    exact = instance.fit(ConnectedKMedian, size, solver="exact", **params)
    assert exact.lower_bound_ == exact.inertia_ == pytest.approx(optimum, rel=2e-9, abs=0)
    params |= {"effort": 0.1, "solver": "search", "certify": True}
    try:
        bound = instance.fit(ConnectedKMedian, size, **params).lower_bound_
    except ValueError as error:
        bound = 0 if "may exist" in str(error) else np.inf
    assert max(bound, *raw_bounds) <= optimum * TOLERANCE


@pytest.mark.parametrize("seed", range(1000, 1024))
def test_branch_and_bound_equals_brute_force_under_size_limits(seed, monkeypatch, raw_bounds):
    monkeypatch.setattr("sklearn_ckm._solvers.subsets.MAX_SAMPLES", 0)
    check_exact_and_certify(seed, raw_bounds)


@pytest.mark.parametrize("seed", range(300))
def test_exact_equals_brute_force(seed, raw_bounds):
    instance, overlap = random_instance(seed), bool(seed % 2)
    # Without the search's help, the solver must find the optimum and not just confirm it.
    model = instance.fit(
        ConnectedKMedian, overlap=overlap, solver="exact", effort=0, random_state=0
    )
    assert model.inertia_ == pytest.approx(instance.optimum(overlap), rel=2e-9, abs=0)
    assert (model.gap_, model.solver_) == (0, "exact")
    assert raw_bounds[0] <= model.inertia_ * TOLERANCE


@pytest.mark.parametrize("overlap", [False, True])
@pytest.mark.parametrize("seed", range(6))
def test_exact_is_optimal_where_the_lp_is_fractional(seed, overlap):
    rng = np.random.default_rng(seed)
    distances = rng.integers(1, 4, size=(9, 9)) ** 3.0 * (1 - np.eye(9))
    instance = Instance(distances, grid(3, 3), np.ones(9), 2 + seed % 2, None)
    model = instance.fit(
        ConnectedKMedian, overlap=overlap, solver="exact", effort=0, random_state=0
    )
    assert model.inertia_ == model.lower_bound_ == instance.optimum(overlap)


@pytest.mark.parametrize("solver", ["lp", "exact"])
@pytest.mark.parametrize("max_time", [0, 1])
def test_timeout_warns_and_returns_a_valid_clustering_and_bound(solver, max_time):
    X, adjacency = np.random.default_rng(0).normal(size=(400, 3)), grid(20, 20)
    with pytest.warns(ConvergenceWarning, match="max_time"):
        model = ConnectedKMedian(5, solver=solver, max_time=max_time, random_state=0).fit(
            X, adjacency
        )
    audit(model, cdist(X, X), adjacency, k=5)
    assert model.gap_ > 0
    assert model.lower_bound_ <= ConnectedKMedian(5, random_state=0).fit(X, adjacency).inertia_


@pytest.mark.parametrize("seed", range(40))
def test_exact_is_optimal_with_many_duplicate_samples(seed):
    rng = np.random.default_rng(seed)
    X, overlap = rng.choice([0, 1, np.pi], (8, 1)), bool(seed % 2)
    instance = Instance(cdist(X, X), random_graph(rng, 8, 3), np.ones(8), 2 + seed % 3, None)
    model = instance.fit(
        ConnectedKMedian, overlap=overlap, solver="exact", effort=0, random_state=0
    )
    assert model.lower_bound_ == model.inertia_ == pytest.approx(instance.optimum(overlap))
