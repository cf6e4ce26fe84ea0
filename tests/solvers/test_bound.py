"""Tests of the Lagrangian lower bound and of ``certify=True``, mostly against brute force."""

import networkx as nx
import numpy as np
import pytest
from scipy.optimize import linprog

from instances import (
    Instance,
    adjacency_of,
    grid,
    random_graph,
    random_instance,
    vector_problem,
)
from oracles import connected_sets
from sklearn_ckm import ConnectedKMedian
from sklearn_ckm._core.problem import SizeLimits
from sklearn_ckm._solvers import dispatch
from sklearn_ckm._solvers.bound.certificate import lagrangian_bound
from sklearn_ckm._solvers.bound.pricing import PricingOracle
from sklearn_ckm.datasets import make_connected_blobs

# A bound may exceed the optimum by this factor, because of rounding errors.
TOLERANCE = 1 + 2e-9


@pytest.mark.parametrize("seed", range(60))
def test_value_is_at_least_the_profit_of_every_set_within_the_size_limits(seed):
    rng = np.random.default_rng(seed)
    adjacency, size = (
        random_graph(rng, 8, rng.integers(8)),
        rng.choice([0, 1, 2, 5.5], (8, 1 + seed % 2)),
    )
    min_size = size.sum(axis=0, keepdims=True) * rng.choice([0, 0.2, 0.5])
    limits = SizeLimits(size, min_size, min_size + rng.choice([3, 6, np.inf]) + size[0])
    oracle = PricingOracle(
        vector_problem(np.zeros((8, 1)), adjacency, 1, limits=limits), directed=True
    )
    sets = [
        s
        for s in connected_sets(nx.Graph(adjacency), [0])
        if not limits.excess(size[s].sum(0)).any()
    ]
    for profits in rng.normal(rng.normal(), 1, (4, 8)).round(seed % 3):
        refined, value = oracle.refined_value(0, profits, -np.inf), oracle.value(0, profits)
        reduced_costs = oracle.reduced_costs(0)
        for nodes in sets:
            assert profits[nodes].sum() <= min(refined, value - reduced_costs[nodes].max()) + 1e-9


@pytest.mark.parametrize("seed", range(20))
def test_value_without_a_graph_equals_the_continuous_knapsack(seed):
    rng = np.random.default_rng(seed)
    size, profits = rng.integers(4, size=30) * 1.0, rng.normal(seed % 3 - 1, 1, 30).round(1)
    limits = SizeLimits(size[:, None], np.array([[18.0]]), np.array([[22.0]]))
    oracle = PricingOracle(vector_problem(np.zeros((30, 1)), None, 1, limits=limits), directed=True)
    expected = linprog(-profits, [size, -size], [22, -18], bounds=[(1, 1)] + [(0, 1)] * 29)
    assert oracle.value(0, profits) == pytest.approx(-expected.fun, abs=1e-8)


def test_bound_uses_both_the_size_limits_and_the_graph():
    def cost_and_bound(*data, size=None, **rules):
        model = ConnectedKMedian(3, overlap=False, solver="search", effort=0.1, random_state=0)
        labels = model.set_params(**rules).fit_predict(*data, sample_size=size)
        model.set_params(init=labels, effort=0, certify=True).fit(*data, sample_size=size)
        return model.inertia_, model.lower_bound_

    _, graph, _, points = make_connected_blobs(80, return_positions=True, random_state=0)
    people = np.exp(4 * points[:, 0]).round()
    limits = {"min_cluster_size": 0.32 * people.sum(), "max_cluster_size": 0.35 * people.sum()}
    cost, bound = cost_and_bound(points, graph, size=people, **limits)
    assert bound > max(0.96 * cost, 1.05 * cost_and_bound(points, graph)[0])
    noise = np.random.default_rng(0).normal(size=(36, 2)), grid(6, 6)
    assert cost_and_bound(*noise, min_cluster_size=2)[1] > 0.995 * cost_and_bound(*noise)[1]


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


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("seed", range(40))
def test_dual_ascent_bounds_the_best_connected_set(seed, directed):
    rng = np.random.default_rng(seed)
    adjacency = random_graph(rng, 9, rng.integers(8))
    profits = rng.normal(-0.2, 1, 9).round(seed % 3)
    oracle = PricingOracle(vector_problem(np.zeros((9, 1)), adjacency, 1), directed=directed)
    value, (chosen, _), reduced_costs = (
        oracle.value(0, profits),
        oracle.best_set(0),
        oracle.reduced_costs(0),
    )
    graph = nx.from_scipy_sparse_array(adjacency)
    assert value <= profits[0] + np.maximum(profits[1:], 0).sum() + 1e-12
    assert nx.is_connected(graph.subgraph(np.flatnonzero(chosen)))
    for nodes in connected_sets(graph, [0]):
        assert profits[nodes].sum() <= value - directed * reduced_costs[nodes].max() + 1e-12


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


@pytest.mark.parametrize("checks", [0, 3, 10, 30, 100, 300, 1000])
@pytest.mark.parametrize("params", [{"solver": "lp"}, {"solver": "exact"}, {"certify": True}])
@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
def test_bound_is_valid_whenever_the_time_runs_out(monkeypatch, params, checks, raw_bounds):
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


def test_certify_refuses_too_many_samples():
    path = adjacency_of(nx.path_graph(100_001))
    with pytest.raises(ValueError, match=r"limit.*certify=False"):
        ConnectedKMedian(2, certify=True).fit(np.zeros((100_001, 1)), path)


@pytest.mark.parametrize("seed", range(30))
def test_bound_that_ignores_the_edges_is_valid(monkeypatch, seed):
    monkeypatch.setattr("sklearn_ckm._solvers.bound._MANY_PAIRS", 0)
    instance = random_instance(seed)
    params = {"solver": "search", "certify": True, "max_time": 1e6, "effort": 0, "random_state": 0}
    assert (
        instance.fit(ConnectedKMedian, **params).lower_bound_ <= instance.optimum(True) * TOLERANCE
    )


@pytest.mark.parametrize("bad", [np.nan, np.inf])
@pytest.mark.parametrize("index", range(8))
def test_nan_or_overflow_gives_a_bound_of_zero(bad, index):
    numbers = np.r_[np.full(4, 9.0), 1, 2, 3, 4]
    problem = vector_problem(np.eye(4), grid(1, 4), 2)
    assert lagrangian_bound(problem, *np.split(numbers, 2)) == pytest.approx(36 - 7)
    numbers[index] = bad
    assert lagrangian_bound(problem, *np.split(numbers, 2)) == 0


@pytest.mark.parametrize("bad", [np.nan, np.inf])
def test_nan_or_infinite_bound_from_a_solver_is_reported_as_zero(monkeypatch, bad):
    solve = dispatch.solve
    monkeypatch.setattr(dispatch, "solve", lambda *a: solve(*a)._replace(bound=bad))
    model = ConnectedKMedian(2, solver="search", effort=0).fit(np.eye(4), grid(1, 4))
    assert (model.lower_bound_, model.gap_) == (0, 1)
