"""Tests that the exact solvers and the bounds are right under every pair of rules.

The assignment rules are candidate centers, a maximum distance, inf in X and a cost of moving.
"""

from itertools import combinations, product

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from instances import grid
from oracles import flow_lp
from sklearn_ckm import ConnectedKMedian, TreeConnectedKMedian
from sklearn_ckm._solvers import subsets
from sklearn_ckm.exceptions import ConstraintError

from .brute_force_rules import ASSIGNMENT_RULES, OTHER_RULES, random_case

# The seed of the random cases. Each combination of rules gets a different case from it.
SEED = 0

COMBINATIONS = [
    *combinations(ASSIGNMENT_RULES, 1),
    *combinations(ASSIGNMENT_RULES, 2),
    *product(ASSIGNMENT_RULES, OTHER_RULES),
    (*ASSIGNMENT_RULES, "weights", "fixed_centers"),
]


def combinations_without(*names):
    chosen = [rules for rules in COMBINATIONS if not set(rules) & set(names)]
    return pytest.mark.parametrize("rules", chosen, ids="+".join)


def fit_unless_impossible(case, estimator, *, allow_overlap=False, **params):
    """Return the fitted model, or None after checking a proof that there is no valid clustering."""
    if case.optima(allow_overlap)[0] < np.inf:
        return case.fit(estimator, **params)
    with pytest.raises(ConstraintError, match="impossible") as error:
        case.fit(estimator, **params)
    assert error.value.proven
    return None


def check_optimal(case, overlap, solver):
    """Check that `solver` finds the lowest objective and a true bound, or proves there is none."""
    params = {"solver": solver, "overlap": overlap, "effort": 0, "random_state": 0}
    model = fit_unless_impossible(case, ConnectedKMedian, allow_overlap=overlap, **params)
    if model is not None:
        lowest_cost, lowest_objective = case.optima(overlap, model.edge_price_)
        assert model.objective_ == pytest.approx(lowest_objective, rel=2e-9)
        assert model.lower_bound_ <= lowest_cost * (1 + 2e-9)
        if not {"move_cost", "smoothness"} & set(case.params):
            assert model.gap_ == 0
    return model


@pytest.mark.parametrize("overlap", [False, True])
@combinations_without("smoothness")
def test_branch_and_bound_equals_brute_force(rules, overlap, monkeypatch):
    monkeypatch.setattr(subsets, "MAX_SAMPLES", 0)
    check_optimal(random_case(SEED, rules), overlap, "exact")


@pytest.mark.parametrize("overlap", [False, True])
@combinations_without()
def test_auto_is_exact_on_tiny_inputs(rules, overlap):
    case = random_case(SEED, rules)
    model = check_optimal(case, overlap, "auto")
    assert model is None or model.lower_bound_ == pytest.approx(case.optima(overlap)[0])


@combinations_without("move_cost", "smoothness", "size_limits")
def test_tree_and_its_cost_curve_equal_brute_force(rules):
    case = random_case(SEED, rules, forest=True, n=7)
    model = fit_unless_impossible(case, TreeConnectedKMedian)
    if model is not None:
        assert model.lower_bound_ == model.inertia_ == pytest.approx(case.optima(False)[0])
        if "centers" not in rules:
            curve = [case.optima(False, k=k + 1)[0] for k in range(model.n_clusters)]
            assert model.cost_curve_ == pytest.approx(curve)


@pytest.mark.parametrize(
    "rules",
    [
        *combinations(["candidate_centers", "max_distance", "inf", "centers", "weights"], 2),
        ("fixed_centers", "islands"),
        ("centers", "move_cost"),
        ("centers", "move_cost", "max_distance", "weights"),
    ],
    ids="+".join,
)
def test_tree_counts_cut_edges_and_moves(rules):
    case = random_case(SEED, (*rules, "smoothness"), forest=True, n=7)
    model = check_optimal(case, False, "auto")
    if model is not None:
        assert model.solver_ == "tree"
        assert model.lower_bound_ == pytest.approx(case.optima(False)[0])


@combinations_without()
def test_certify_and_the_lp_never_exceed_the_lowest_cost(rules, monkeypatch, raw_bounds):
    monkeypatch.setattr(subsets, "MAX_SAMPLES", 0)
    case, overlap = random_case(SEED, rules), bool(len("".join(rules)) % 2)
    lowest_cost = case.optima(overlap)[0]
    try:
        case.fit(ConnectedKMedian, overlap=overlap, certify=True, effort=0.01, random_state=0)
    except ConstraintError as error:
        raw_bounds.append(np.inf if error.proven else 0)
    assert max(raw_bounds) <= lowest_cost * (1 + 2e-9)


def test_impossible_tree_names_the_fewest_samples_out_of_reach():
    X = np.array([[0.0], [1], [0], [50], [1], [20], [21], [20]])
    with pytest.raises(ConstraintError, match="1 sample out of reach: row 3") as error:
        TreeConnectedKMedian(2, max_distance=2).fit(X, connectivity=grid(1, 8))
    assert error.value.proven
    assert error.value.labels.tolist() == [0] * 5 + [1] * 3


def map_with_a_binding_rule(rule):
    """Return samples on a grid, and parameters that raise the optimal cost considerably."""
    X = np.indices((5, 5)).reshape(2, -1).T + np.random.default_rng(0).normal(0, 0.1, (25, 2))
    weight = np.where(X.sum(axis=1) < 2.5, 30.0, 1.0)
    if rule == "candidate_centers":
        return X, weight, {"candidate_centers": [4, 12, 14, 20, 22, 24]}
    if rule == "max_distance":
        return X, weight, {"max_distance": 2.5}
    distances = cdist(X, X)
    return np.where(distances > 2.5, np.inf, distances), weight, {"metric": "precomputed"}


@pytest.mark.parametrize("rule", ["candidate_centers", "max_distance", "inf"])
@pytest.mark.parametrize(
    "method",
    [
        {"solver": "auto"},
        {"solver": "search", "certify": True},
        {"solver": "search", "certify": True, "max_cluster_size": 15},
    ],
    ids=["lp", "certify", "certify_with_limits"],
)
def test_rules_tighten_the_bound(rule, method):
    X, weight, params = map_with_a_binding_rule(rule)
    model = ConnectedKMedian(3, overlap=False, solver="exact", effort=0.1, random_state=0)
    optimum = model.set_params(**params).fit(X, grid(5, 5), sample_weight=weight)
    model = ConnectedKMedian(3, overlap=False, init=optimum.labels_, effort=0, **params, **method)
    bound = model.fit(X, grid(5, 5), sample_weight=weight).lower_bound_
    points = map_with_a_binding_rule("max_distance")[0]
    unrestricted = ConnectedKMedian(3, overlap=False, effort=0.1, solver="search", random_state=0)
    assert bound > 1.05 * unrestricted.fit(points, grid(5, 5), sample_weight=weight).inertia_
    assert bound > 0.9 * optimum.inertia_


def test_lp_solver_rounds_to_candidates_and_its_bound_equals_the_flow_lp():
    X, candidates = np.random.default_rng(0).normal(size=(9, 2)), [1, 2, 5, 6]
    model = ConnectedKMedian(2, solver="lp", candidate_centers=candidates, effort=0)
    model.fit(X, connectivity=grid(3, 3))
    assert set(model.cluster_centers_indices_) <= set(candidates)
    costs = np.where(np.isin(range(9), candidates), cdist(X, X), 1e6)
    assert model.lower_bound_ == pytest.approx(flow_lp(costs, grid(3, 3), 2), rel=1e-6)


@pytest.mark.parametrize(
    ("solver", "rule"),
    [*product(["lp", "kcenter"], ASSIGNMENT_RULES[1:]), ("kcenter", "candidate_centers")],
)
def test_unsupported_rule_is_refused_by_name(solver, rule):
    with pytest.raises(ValueError, match=f"solver='{solver}' does not support {rule}"):
        random_case(0, [rule]).fit(ConnectedKMedian, solver=solver)


def test_exact_with_move_cost_refuses_too_many_variables():
    model = ConnectedKMedian(10, solver="exact", init=np.arange(400) // 40, move_cost=1)
    with pytest.raises(ValueError, match="too large for solver='exact' with move_cost"):
        model.fit(np.arange(400.0)[:, None])
