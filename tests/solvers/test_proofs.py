"""No bound is above the optimum, and "exact" finds it: all against brute force."""

import networkx as nx
import numpy as np
import pytest
from scipy.spatial.distance import cdist
from sklearn.exceptions import ConvergenceWarning

from instances import (
    Instance,
    adjacency_of,
    grid,
    random_graph,
    random_instance,
    vector_problem,
)
from oracles import audit, connected_sets
from sklearn_ckm import ConnectedKMedian
from sklearn_ckm._solvers import dispatch
from sklearn_ckm._solvers.bound.pricing import PricingOracle, lower_bound

TOLERANCE = 1 + 2e-9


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


@pytest.mark.parametrize("seed", range(300, 500))
def test_no_bound_is_above_the_optimum(seed, raw_bounds):
    instance = random_instance(seed)
    solver, overlap = [("search", True), ("kcenter", False), ("lp", True), ("auto", False)][
        seed % 4
    ]
    model = instance.fit(
        ConnectedKMedian, overlap=overlap, solver=solver, certify=True, effort=0, random_state=0
    )
    optimum = instance.optimum(overlap)
    assert raw_bounds[0] <= optimum * TOLERANCE
    assert model.lower_bound_ <= optimum * TOLERANCE
    assert model.inertia_ * TOLERANCE >= optimum


@pytest.mark.parametrize("overlap", [False, True])
@pytest.mark.parametrize("seed", range(6))
def test_exact_where_the_lp_has_a_gap(seed, overlap):
    rng = np.random.default_rng(seed)
    distances = rng.integers(1, 4, size=(9, 9)) ** 3.0 * (1 - np.eye(9))
    instance = Instance(distances, grid(3, 3), np.ones(9), 2 + seed % 2, None)
    model = instance.fit(
        ConnectedKMedian, overlap=overlap, solver="exact", effort=0, random_state=0
    )
    assert model.inertia_ == model.lower_bound_ == instance.optimum(overlap)


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("seed", range(40))
def test_dual_ascent_bounds_the_best_connected_set(seed, directed):
    rng = np.random.default_rng(seed)
    adjacency = random_graph(rng, 9, rng.integers(8))
    profits = rng.normal(-0.2, 1, 9).round(seed % 3)
    oracle = PricingOracle(vector_problem(np.zeros((9, 1)), adjacency, 1), directed=directed)
    value, (chosen, _), detours = (
        oracle.value(0, profits),
        oracle.members(0),
        oracle.detours(0),
    )
    graph = nx.from_scipy_sparse_array(adjacency)
    assert value <= profits[0] + np.maximum(profits[1:], 0).sum() + 1e-12
    assert nx.is_connected(graph.subgraph(np.flatnonzero(chosen)))
    for nodes in connected_sets(graph, [0]):
        assert profits[nodes].sum() <= value - directed * detours[nodes].max() + 1e-12


def test_certify_uses_the_graph():
    X = np.random.default_rng(0).normal(size=(64, 2))
    params = {"solver": "search", "certify": True, "random_state": 0}
    free = ConnectedKMedian(4, **params).fit(X)
    connected = ConnectedKMedian(4, **params).fit(X, connectivity=grid(8, 8))
    assert connected.lower_bound_ > free.inertia_ * 1.1
    assert max(free.gap_, connected.gap_) < 0.08


def test_certify_improves_a_poor_clustering():
    X, params = np.random.default_rng(1).normal(size=(49, 2)), {"solver": "search", "effort": 1e-4}
    poor, better = (
        ConnectedKMedian(5, certify=certify, random_state=0, **params).fit(X, grid(7, 7))
        for certify in (False, True)
    )
    assert better.inertia_ < poor.inertia_


@pytest.mark.parametrize("solver", ["lp", "exact"])
@pytest.mark.parametrize("max_time", [0, 1])
def test_running_out_of_time_warns_and_stays_true(solver, max_time):
    X, adjacency = np.random.default_rng(0).normal(size=(400, 3)), grid(20, 20)
    with pytest.warns(ConvergenceWarning, match="max_time"):
        model = ConnectedKMedian(5, solver=solver, max_time=max_time, random_state=0).fit(
            X, adjacency
        )
    audit(model, cdist(X, X), adjacency, k=5)
    assert model.gap_ > 0
    assert model.lower_bound_ <= ConnectedKMedian(5, random_state=0).fit(X, adjacency).inertia_


@pytest.mark.parametrize("checks", [0, 3, 10, 30, 100, 300, 1000])
@pytest.mark.parametrize("params", [{"solver": "lp"}, {"solver": "exact"}, {"certify": True}])
@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
def test_bounds_hold_wherever_the_clock_stops(monkeypatch, params, checks, raw_bounds):
    rng = np.random.default_rng(3)
    distances = rng.integers(1, 4, size=(8, 8)) ** 3.0 * (1 - np.eye(8))
    instance = Instance(distances, adjacency_of(nx.circular_ladder_graph(4)), np.ones(8), 2, None)
    ticks = iter(range(10**9))
    monkeypatch.setattr(
        "sklearn_ckm._core.control.Control.remaining",
        property(lambda _: float(next(ticks) < checks)),
    )
    model = instance.fit(ConnectedKMedian, max_time=1, effort=0, random_state=0, **params)
    assert max(raw_bounds[0], model.lower_bound_) <= instance.optimum(True) * TOLERANCE


def test_certify_refuses_past_its_limit():
    path = adjacency_of(nx.path_graph(100_001))
    with pytest.raises(ValueError, match=r"limit.*certify=False"):
        ConnectedKMedian(2, certify=True).fit(np.zeros((100_001, 1)), path)


@pytest.mark.parametrize("seed", range(40))
def test_exact_with_many_equal_rows(seed):
    rng = np.random.default_rng(seed)
    X, overlap = rng.choice([0, 1, np.pi], (8, 1)), bool(seed % 2)
    instance = Instance(cdist(X, X), random_graph(rng, 8, 3), np.ones(8), 2 + seed % 3, None)
    model = instance.fit(
        ConnectedKMedian, overlap=overlap, solver="exact", effort=0, random_state=0
    )
    assert model.lower_bound_ == model.inertia_ == pytest.approx(instance.optimum(overlap))


@pytest.mark.parametrize("seed", range(30))
def test_the_quick_bound_for_large_inputs_holds(monkeypatch, seed):
    monkeypatch.setattr("sklearn_ckm._solvers.bound._MANY_PAIRS", 0)
    instance = random_instance(seed)
    params = {"solver": "search", "certify": True, "max_time": 1e6, "effort": 0, "random_state": 0}
    assert (
        instance.fit(ConnectedKMedian, **params).lower_bound_ <= instance.optimum(True) * TOLERANCE
    )


@pytest.mark.parametrize("bad", [np.nan, np.inf])
@pytest.mark.parametrize("place", range(8))
def test_a_nan_or_an_overflow_proves_nothing(bad, place):
    numbers = np.r_[np.full(4, 9.0), 1, 2, 3, 4]
    problem = vector_problem(np.eye(4), grid(1, 4), 2)
    assert lower_bound(problem, *np.split(numbers, 2)) == pytest.approx(36 - 7)
    numbers[place] = bad
    assert lower_bound(problem, *np.split(numbers, 2)) == 0


@pytest.mark.parametrize("bad", [np.nan, np.inf])
def test_a_solver_that_returns_such_a_bound_is_not_believed(monkeypatch, bad):
    solve = dispatch.solve
    monkeypatch.setattr(dispatch, "solve", lambda *a: solve(*a)._replace(bound=bad))
    model = ConnectedKMedian(2, solver="search", effort=0).fit(np.eye(4), grid(1, 4))
    assert (model.lower_bound_, model.gap_) == (0, 1)
