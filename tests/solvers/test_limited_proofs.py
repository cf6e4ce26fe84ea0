"""Under size limits: the bound, the exact solver and the count of regions, against brute force."""

from dataclasses import replace
from itertools import combinations

import networkx as nx
import numpy as np
import pytest
from scipy.optimize import linprog
from scipy.spatial.distance import cdist

from instances import Instance, adjacency_of, grid, random_graph, random_instance, vector_problem
from oracles import audit, connected_sets
from sklearn_ckm import ConnectedKMedian
from sklearn_ckm._core.problem import SizeLimits
from sklearn_ckm._solvers.bound.pricing import PricingOracle
from sklearn_ckm.datasets import make_connected_blobs

pytestmark = pytest.mark.filterwarnings("ignore:.*(no neighbors|not in labels_|not as a share)")

TOLERANCE = 1 + 2e-9


@pytest.mark.parametrize("seed", range(60))
def test_a_value_bounds_every_set_within_the_limits_for_any_profits(seed):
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
        detours = oracle.detours(0)
        for nodes in sets:
            assert profits[nodes].sum() <= min(refined, value - detours[nodes].max()) + 1e-9


@pytest.mark.parametrize("seed", range(20))
def test_without_a_graph_a_value_is_the_continuous_knapsack(seed):
    rng = np.random.default_rng(seed)
    size, profits = rng.integers(4, size=30) * 1.0, rng.normal(seed % 3 - 1, 1, 30).round(1)
    limits = SizeLimits(size[:, None], np.array([[18.0]]), np.array([[22.0]]))
    oracle = PricingOracle(vector_problem(np.zeros((30, 1)), None, 1, limits=limits), directed=True)
    expected = linprog(-profits, [size, -size], [22, -18], bounds=[(1, 1)] + [(0, 1)] * 29)
    assert oracle.value(0, profits) == pytest.approx(-expected.fun, abs=1e-8)


def limited_instance(seed):
    """One or two sizes; with given centers each cluster's own limits, or else some fixed ones."""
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


def check_proofs(seed, raw_bounds):
    """Both proofs of one random instance. Branching must be forced by the caller."""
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
def test_no_false_proof(seed, monkeypatch, raw_bounds):
    monkeypatch.setattr("sklearn_ckm._solvers.subsets.MAX_ROWS", 0)
    check_proofs(seed, raw_bounds)


def test_the_bound_uses_the_limits_and_the_graph():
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


RULES = {
    "floor": {"min_cluster_size": 5},
    "ceiling": {"max_cluster_size": 8},
    "fixed": {"fixed_centers": [2]},
    "overlap": {"overlap": True},
    "smooth": {"smoothness": 1},
    "islands": {},
    "weights": {},
}


@pytest.mark.parametrize("goal", ["max", "min"])
@pytest.mark.parametrize("pair", list(combinations(RULES, 2)), ids="+".join)
def test_every_pair_of_rules(pair, goal):
    rng = np.random.default_rng(list(map(len, pair)))
    table, size = rng.normal(size=(8, 2)), rng.integers(1, 5, 8)
    graph = random_graph(rng, 8, 6, 1 + ("islands" in pair))
    weight = rng.choice([0, 1, 3.0], 8) + np.eye(8)[0] if "weights" in pair else np.ones(8)
    params = {"overlap": False, **RULES["floor" if goal == "max" else "ceiling"]}
    params |= RULES[pair[0]] | RULES[pair[1]]
    overlap, fixed = params["overlap"] and goal == "min", params.get("fixed_centers", ())
    limits = params.get("min_cluster_size", 0), params.get("max_cluster_size", np.inf)
    rules = {"size": size, "limits": limits, "fixed": fixed}
    instance = Instance(cdist(table, table), graph, weight, 1, None)
    valid = [k for k in range(1, 6) if replace(instance, k=k).optimum(overlap, **rules) < np.inf]
    model = ConnectedKMedian(goal, effort=0.2, random_state=0, **params)
    if not valid:
        with pytest.raises(ValueError, match="size limits"):
            model.fit(table, graph, sample_weight=weight, sample_size=size)
        return
    model.fit(table, graph, sample_weight=weight, sample_size=size)
    instance.k = valid[-1 if goal == "max" else 0]
    audit(model, instance.distances, graph, weight=weight, overlap=overlap, k=instance.k)
    assert model.n_clusters_proven_
    optimum = instance.optimum(overlap, price=model.edge_price_, **rules)
    assert model.objective_ == pytest.approx(optimum)


@pytest.mark.parametrize("goal", ["max", "min"])
@pytest.mark.parametrize("seed", range(2))
def test_a_window_gets_as_good_a_number_as_a_search_that_is_told_it(seed, goal):
    people, graph = np.random.default_rng(seed).integers(0, 100, 64), grid(8, 8)
    model = ConnectedKMedian(goal, overlap=False, effort=0.05, random_state=0)
    model.set_params(min_cluster_size=270, max_cluster_size=350)
    totals = np.bincount(model.fit_predict(np.zeros((64, 1)), graph, sample_size=people), people)
    assert 270 <= totals.min() <= totals.max() <= 350
    model.set_params(n_clusters=len(totals) + (1 if goal == "max" else -1))
    with pytest.raises(ValueError, match="size limits"):
        model.fit(np.zeros((64, 1)), graph, sample_size=people)


def test_a_number_is_called_proven_only_if_it_is():
    def most(graph, size):
        model = ConnectedKMedian("max", min_cluster_size=3, solver="search", effort=0.1)
        model.fit(np.zeros((len(size), 1)), graph, sample_size=size)
        return model.n_clusters_, model.n_clusters_proven_

    assert most(grid(1, 21), np.ones(21)) == (7, True)
    # The totals allow 14, but no region fits between two large rows.
    assert most(grid(1, 24), np.tile([1, 1, 9], 8)) == (8, True)
    assert most(adjacency_of(nx.star_graph(20)), np.ones(21)) == (1, False)
