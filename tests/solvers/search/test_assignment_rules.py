"""The search under candidate centers, a maximum distance, forbidden pairs and a cost of moving."""

from itertools import combinations, product

import numpy as np
import pytest
import scipy.sparse as sp
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.spatial.distance import cdist

from instances import grid
from oracles import audit
from sklearn_ckm import ConnectedKMedian
from sklearn_ckm.exceptions import ConstraintError
from sklearn_ckm.metrics import count_cut_edges

from ..brute_force_rules import ASSIGNMENT_RULES, OTHER_RULES, random_case

COMBINATIONS = [
    *combinations(ASSIGNMENT_RULES, 1),
    *combinations(ASSIGNMENT_RULES, 2),
    *product(ASSIGNMENT_RULES, OTHER_RULES),
    (*ASSIGNMENT_RULES, "weights", "fixed_centers"),
]


def jittered_grid(rows, columns):
    """Return the points of a grid, moved a little at random, and the grid's graph."""
    points = np.indices((rows, columns)).reshape(2, -1).T
    return points + np.random.default_rng(0).uniform(-0.2, 0.2, points.shape), grid(rows, columns)


def check_objective(model, graph, weight=1):
    """Assert that `objective_` follows its definition for the returned labels."""
    expected = model.inertia_
    if model.smoothness:
        expected += model.edge_price_ * count_cut_edges(graph, model.memberships_)
    if model.move_cost:
        is_moved = (model.init >= 0) & (model.labels_ != model.init)
        expected += model.move_cost * (weight * is_moved).sum()
    assert model.objective_ == pytest.approx(expected)


def search_ratio(case, overlap):
    """Return the search's objective over the optimum, or inf if it missed a valid clustering."""
    is_possible = case.optima(overlap)[0] < np.inf
    try:
        model = case.fit(ConnectedKMedian, solver="search", overlap=overlap, random_state=0)
    except ConstraintError as error:
        is_proven = error.proven
    else:
        distances = np.where(np.isinf(case.X), 1e300, case.X)
        audit(model, distances, case.adjacency, weight=case.weight, overlap=overlap)
        check_objective(model, case.adjacency, case.weight)
        return (model.objective_ + 1e-9) / (case.optima(overlap, model.edge_price_)[1] + 1e-9)
    assert not (is_proven and is_possible)
    return np.inf if is_possible else 1.0


@pytest.mark.parametrize("overlap", [False, True])
@pytest.mark.parametrize("rules", COMBINATIONS, ids="+".join)
def test_the_search_equals_brute_force(rules, overlap):
    assert search_ratio(random_case(1, rules), overlap) == pytest.approx(1)


@pytest.mark.parametrize("rules", COMBINATIONS[:10], ids="+".join)
def test_without_a_graph_the_search_equals_brute_force_on_the_complete_graph(rules):
    case = random_case(2, rules)
    case.adjacency = sp.csr_array(1 - np.eye(6))
    optimum = case.optima(overlap=False)[1]
    case.adjacency = None
    if optimum < np.inf:
        model = case.fit(ConnectedKMedian, solver="search", random_state=0)
        assert model.objective_ == pytest.approx(optimum)
    else:
        with pytest.raises(ConstraintError):
            case.fit(ConnectedKMedian, solver="search", random_state=0)


@pytest.mark.parametrize("solver", ["auto", "search"])
@pytest.mark.parametrize("other", ["candidate_centers", "inf", "fixed_centers", "size_limits"])
def test_min_equals_brute_force(other, solver):
    cases = (random_case(seed, ("max_distance", other)) for seed in range(20))
    case, fewest = next(
        (case, k) for case in cases for k in range(1, 5) if case.optima(False, k=k)[0] < np.inf
    )
    case.params["n_clusters"] = "min"
    model = case.fit(ConnectedKMedian, solver=solver, overlap=False, random_state=0)
    assert model.n_clusters_ == fewest
    assert model.n_clusters_proven_ or solver == "search"


@pytest.mark.parametrize("overlap", [False, True])
def test_min_finds_an_optimal_set_cover(overlap):
    X, graph = jittered_grid(10, 12)
    covers = LinearConstraint(cdist(X, X) <= 2.4, lb=1)
    fewest = milp(np.ones(120), constraints=covers, integrality=1, bounds=Bounds(0, 1)).fun
    model = ConnectedKMedian("min", max_distance=2.4, overlap=overlap, effort=0.3, random_state=0)
    assert model.fit(X, connectivity=graph).n_clusters_ == round(fewest)


def test_max_needs_a_candidate_in_each_region():
    X, graph = jittered_grid(10, 12)
    sites = [0, 1, 2, 50, 66, 90, 119]
    model = ConnectedKMedian("max", min_cluster_size=10, candidate_centers=sites, effort=0.2)
    model.set_params(random_state=0).fit(X, connectivity=graph)
    assert sorted(model.cluster_centers_indices_) == sites
    assert model.n_clusters_proven_


def test_clusters_share_a_hub_that_a_partition_cannot():
    # Only the hub is within reach of both groups of leaves.
    X, star = np.array([0, -1, -1.1, -1.2, 1, 1.1, 1.2])[:, None], {0: range(1, 7)}
    model = ConnectedKMedian(2, max_distance=1.05, solver="search", random_state=0)
    assert model.fit(X, connectivity=star).memberships_[[0]].sum() == 2
    with pytest.raises(ConstraintError, match="did not find") as caught:
        model.set_params(overlap=False).fit(X, connectivity=star)
    assert not caught.value.proven


@pytest.mark.parametrize(
    "params",
    [{}, {"smoothness": 1, "overlap": True}, {"max_cluster_size": 110}, {"metric": "precomputed"}],
    ids=str,
)
def test_all_rules_hold_through_the_coarse_levels(params):
    # 16 squares of 10 x 10 points satisfy the rules. The weights pull the centers to one corner.
    X, graph = jittered_grid(40, 40)
    row, column = np.divmod(np.arange(1600), 40)
    weight, squares = np.exp(-(row + column) / 10), row // 10 * 4 + column // 10
    is_candidate = (row % 5 == 0) & (column % 5 == 0)
    stripes = np.where(row < 20, squares, column // 5 + 8)
    rules = {"candidate_centers": is_candidate, "init": stripes, "move_cost": 1, "overlap": False}
    model = ConnectedKMedian(16, max_distance=8, effort=0.1, random_state=0, **(rules | params))
    table = cdist(X, X) if "metric" in params else X
    model.fit(table, connectivity=graph, sample_weight=weight)

    assert is_candidate[model.cluster_centers_indices_].all()
    assert cdist(X, X[model.cluster_centers_indices_])[model.memberships_.nonzero()].max() <= 8
    check_objective(model, graph, weight)


def test_a_high_cost_moves_only_the_samples_that_must_move():
    X, graph = jittered_grid(12, 12)
    init = np.array([2, 0, 1])[np.digitize(np.arange(144) % 12, [5, 9])]  # sizes 48, 36 and 60
    model = ConnectedKMedian(3, overlap=False, init=init, move_cost=1e3, max_cluster_size=56)
    labels = model.set_params(effort=0.1, random_state=0).fit_predict(X, connectivity=graph)
    assert np.count_nonzero(labels != init) == 4


@pytest.mark.parametrize("n_clusters", [3, 5])
def test_opening_or_closing_a_cluster_keeps_the_other_numbers(n_clusters):
    X, graph = jittered_grid(8, 12)
    init = np.array([2, 0, 3, 1])[np.arange(96) % 12 // 3]
    model = ConnectedKMedian(n_clusters, overlap=False, init=init, move_cost=1e3, random_state=0)
    is_moved = model.fit_predict(X, connectivity=graph) != init
    assert is_moved.sum() == (24 if n_clusters == 3 else 1)


def test_given_centers_continue_the_clusters_that_hold_them():
    X, graph = jittered_grid(8, 12)
    init = np.arange(96) % 12 // 4
    model = ConnectedKMedian(3, fixed_centers=[11], init=init, move_cost=1e3, random_state=0)
    assert np.array_equal(model.fit_predict(X, connectivity=graph), 2 - init)
    assert model.objective_ == model.inertia_
