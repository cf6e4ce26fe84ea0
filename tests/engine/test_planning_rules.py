"""Planners' rules: fixed centers, several sizes, each cluster's limits, most and fewest regions."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
from scipy.spatial.distance import cdist

from instances import Instance, adjacency_of, grid, random_graph, random_instance
from oracles import audit, flow_lp
from sklearn_ckm import ConnectedKMedian, TreeConnectedKMedian
from sklearn_ckm.datasets import make_connected_blobs
from sklearn_ckm.graph import SampleGraph
from sklearn_ckm.metrics import count_fragments

pytestmark = pytest.mark.filterwarnings("ignore:.*(no neighbors|not in labels_)")

X, GRAPH, _ = make_connected_blobs(200, 3, n_clusters=5, cluster_std=5, random_state=0)
SIZES = pd.DataFrame(np.random.default_rng(0).integers(1, 20, (200, 2)), columns=["people", "area"])


def partition(k, **params):
    return ConnectedKMedian(k, **{"overlap": False, "effort": 0.1, "random_state": 0, **params})


def with_fixed(seed, **options):
    instance, rng = random_instance(seed, sizes=(5, 8), **options), np.random.default_rng(seed)
    instance.centers = None
    return instance, rng.permutation(len(instance.weight))[: rng.integers(1, instance.k + 1)]


@pytest.mark.parametrize("seed", range(120))
def test_fixed_centers_against_brute_force(seed):
    solver, overlap = ["exact", "search", "lp", "tree"][seed % 4], seed % 4 == 2 or seed % 8 < 2
    instance, fixed = with_fixed(seed, forest=solver == "tree")
    estimator, params = ConnectedKMedian, {"solver": solver, "overlap": overlap, "random_state": 0}
    if solver == "tree":
        estimator, params = TreeConnectedKMedian, {}
    else:
        params |= {"certify": True} if solver == "search" else {"effort": 0}
    optimum = instance.optimum(overlap, fixed=fixed)
    if np.isinf(optimum):
        with pytest.raises(ValueError, match="hold none of the centers"):
            instance.fit(estimator, fixed_centers=fixed, **params)
        return
    model = instance.fit(estimator, fixed_centers=fixed, **params)
    assert list(model.cluster_centers_indices_[: len(fixed)]) == list(fixed)
    assert model.lower_bound_ <= optimum * (1 + 2e-9)
    assert solver == "lp" or model.inertia_ == pytest.approx(optimum, rel=2e-9, abs=0)


@pytest.mark.parametrize("seed", range(2))
def test_the_lp_and_the_bound_know_the_fixed_centers(seed):
    table = np.random.default_rng(seed).normal(size=(9, 2))
    table[[0, 4]] *= 6
    value = flow_lp(cdist(table, table), grid(3, 3), 3, fixed=[4, 5])
    model = ConnectedKMedian(3, solver="lp", fixed_centers=[4, 5], effort=0).fit(table, grid(3, 3))
    assert model.lower_bound_ == pytest.approx(value, rel=1e-6)
    poor = np.argsort(np.linalg.norm(X - X.mean(axis=0), axis=1))[-2 - seed : 200 - seed]
    fixed = partition(4, fixed_centers=poor, certify=True, effort=0).fit(X, GRAPH)
    assert fixed.lower_bound_ > partition(4).fit(X, GRAPH).inertia_


@pytest.mark.parametrize("graph", [None, "map"])
@pytest.mark.parametrize("n", [200, 5000])
def test_fixed_centers_stay_on_every_path_of_the_search(n, graph):
    table, edges, _ = make_connected_blobs(n, 3, n_clusters=5, cluster_std=5, random_state=0)
    model = ConnectedKMedian(5, fixed_centers=[9, 2], effort=0.1, random_state=0)
    model.fit(table, connectivity=graph and edges)
    assert model.cluster_centers_indices_[:2].tolist() == [9, 2]
    assert model.inertia_ < partition(5, centers=[9, 2, 0, 1, 3]).fit(table, edges).inertia_


def test_fixed_centers_follow_their_rows_into_a_fold():
    model = partition(4, fixed_centers=[198, 4]).fit(X[::2], SampleGraph(GRAPH)[::2])
    assert model.cluster_centers_indices_[:2].tolist() == [99, 2]


def ruled_instance(seed):
    """Limits on two sizes; with given centers, each cluster's own."""
    instance, rng = random_instance(seed, sizes=(5, 8)), np.random.default_rng(seed)
    size = rng.choice([0, 1, 1, 2, 2.5], (len(instance.weight), 2))
    mean, shape = size.sum(axis=0) / instance.k, (1 if instance.centers is None else instance.k, 2)
    min_size = np.round(4 * mean * rng.choice([0, 0.5, 0.75], shape)) / 4
    return instance, size, (min_size, np.ceil(4 * mean * rng.choice([1.25, 1.5, 100], shape)) / 4)


@pytest.mark.parametrize("solver", ["search", "subsets", "branching"])
@pytest.mark.parametrize("overlap", [False, True])
def test_several_sizes_and_own_limits_against_brute_force(solver, overlap, monkeypatch):
    if solver == "branching":
        monkeypatch.setattr("sklearn_ckm._solvers.subsets.MAX_SAMPLES", 0)
    params = {"solver": "search"} if solver == "search" else {"solver": "exact", "effort": 0}
    solved = []
    for seed in range(50):
        instance, size, (min_size, max_size) = ruled_instance(seed)
        optimum = instance.optimum(overlap, size=size, limits=(min_size, max_size))
        params |= {"min_cluster_size": min_size, "max_cluster_size": max_size, "overlap": overlap}
        if np.isinf(optimum):
            with pytest.raises(
                ValueError, match="size limits" if solver == "search" else "impossible"
            ):
                instance.fit(ConnectedKMedian, size, **{**params, "effort": 0})
            continue
        model = instance.fit(ConnectedKMedian, size, random_state=0, **params)
        loads = model.memberships_.T @ size
        assert ((min_size <= loads) & (loads <= max_size)).all()
        solved.append(model.inertia_ == pytest.approx(optimum, rel=2e-9, abs=0))
    assert len(solved) > 15
    assert np.mean(solved) >= (0.95 if solver == "search" else 1)


def test_limits_by_name_by_position_and_by_cluster():
    by_name = partition(
        4, min_cluster_size={"area": 450}, max_cluster_size=pd.Series({"people": 550})
    )
    by_position = partition(4, min_cluster_size=[None, 450], max_cluster_size=[550, np.inf])
    labels = by_name.fit_predict(X, GRAPH, sample_size=SIZES)
    assert np.array_equal(by_position.fit_predict(X, GRAPH, sample_size=SIZES.to_numpy()), labels)
    totals = SIZES.groupby(labels).sum()
    assert totals.area.min() >= 450
    assert totals.people.max() <= 550
    schools = partition(3, centers=[5, 50, 150], max_cluster_size=[20, 60, 120]).fit(X, GRAPH)
    assert np.bincount(schools.labels_).tolist() == [20, 60, 120]


@pytest.mark.parametrize(
    ("k", "params", "size", "message"),
    [
        ("max", {"max_cluster_size": 9}, None, "needs a positive min_cluster_size"),
        ("min", {"min_cluster_size": 9}, None, "needs a finite max_cluster_size"),
        ("max", {"min_cluster_size": 201}, None, "total size is 200"),
        ("max", {"min_cluster_size": 9, "centers": [1]}, None, "cannot both be given"),
        (2, {"centers": [1, 2], "fixed_centers": [1]}, None, "cannot both be given"),
        (2, {"fixed_centers": [1, 2, 3]}, None, "more than n_clusters=2"),
        (2, {"fixed_centers": [1, 1]}, None, "fixed_centers must be distinct"),
        (2, {"fixed_centers": [1], "solver": "kcenter"}, None, "does not support fixed_centers"),
        (2, {"centers": [1, 2], "min_cluster_size": [5, 9]}, SIZES, r"ambiguous.*\(1, 2\)"),
        (3, {"min_cluster_size": [5, 9, 9]}, None, "need centers"),
        (3, {"min_cluster_size": [5, 9, 9]}, SIZES, r"shape \(3,\).*2 columns"),
        (3, {"min_cluster_size": {"folk": 5}}, SIZES, "'folk'.*'people', 'area'"),
        (3, {"min_cluster_size": [5, np.nan]}, SIZES, "NaN"),
        (3, {"max_cluster_size": [None, 100]}, SIZES, "column 'area'.*hold only 300"),
        (
            2,
            {"centers": [1, 2], "max_cluster_size": [[9e9] * 2, [0, 9e9]]},
            SIZES,
            "cluster 1.*'people'",
        ),
    ],
)
def test_bad_rules_are_named(k, params, size, message):
    with pytest.raises(ValueError, match=message):
        partition(k, **params).fit(X, GRAPH, sample_size=size)


@pytest.mark.parametrize("goal", ["max", "min"])
@pytest.mark.parametrize(
    ("seed", "solver"), [(seed, "search" if seed < 9 else "auto") for seed in range(13)]
)
def test_the_number_of_regions_and_then_the_cost_are_best(seed, goal, solver):
    rng = np.random.default_rng(seed)
    table, size, overlap = rng.normal(size=(8, 2)), rng.integers(1, 5, 8), bool(seed % 2)
    graph = random_graph(rng, 8, 3) if seed % 5 else None
    limits = (5, [np.inf, 11][seed % 3 == 0]) if goal == "max" else ([0, 3][seed % 3 == 0], 8)
    optima = {
        k: Instance(cdist(table, table), graph, np.ones(8), k, None).optimum(
            overlap and goal == "min", size=size, limits=limits
        )
        for k in range(1, 6)
    }
    k = (max if goal == "max" else min)(k for k, cost in optima.items() if np.isfinite(cost))
    model = ConnectedKMedian(goal, overlap=overlap, solver=solver, random_state=0)
    model.set_params(min_cluster_size=limits[0], max_cluster_size=limits[1])
    model.fit(table, connectivity=graph, sample_size=size)
    audit(model, cdist(table, table), graph, overlap=overlap and goal == "min", k=k)
    assert (model.n_clusters_, model.inertia_) == (k, pytest.approx(optima[k]))


def test_max_and_min_reach_what_the_totals_allow():
    most = partition("max", min_cluster_size=9, effort=0.3).fit(X, GRAPH)
    assert most.n_clusters_ == count_fragments(GRAPH, most.labels_) == 22
    assert np.bincount(most.labels_).min() >= 9
    fewest = partition("min", max_cluster_size=SIZES.sum() / 6.8, effort=0.3)
    assert fewest.fit(X, GRAPH, sample_size=SIZES).n_clusters_ == 7
    assert fewest.transform(X).shape == (200, 7)


def test_max_goes_with_islands_prices_and_fixed_centers():
    graph, table = sp.block_diag([GRAPH, grid(5, 5)]), np.r_[X, X[:25]]
    model = partition("max", min_cluster_size=24, smoothness=1, fixed_centers=[210, 0], effort=0.3)
    audit(model.fit(table, graph), cdist(table, table), graph, overlap=False, k=9)
    assert model.cluster_centers_indices_[:2].tolist() == [210, 0]


def test_with_overlap_min_can_share_a_hub():
    star, table = adjacency_of(nx.star_graph(20)), np.arange(21.0)[:, None]
    counts = [
        partition("min", max_cluster_size=6, overlap=o, effort=1).fit(table, star).n_clusters_
        for o in (False, True)
    ]
    assert counts == [16, 4]


def test_a_planted_plan_with_no_slack_is_matched():
    rng, quarter = (
        np.random.default_rng(0),
        (np.indices((6, 6)) // 3 * [[[1]], [[2]]]).sum(0).ravel(),
    )
    people = np.empty(36)
    for j in range(4):
        people[quarter == j] = rng.multinomial(100_000, rng.dirichlet(np.full(9, 0.7)))
    model = partition(4, smoothness=1, min_cluster_size=99_900, max_cluster_size=100_100, effort=1)
    assert model.fit(np.zeros((36, 1)), grid(6, 6), sample_size=people).objective_ <= 12


def test_exact_proves_small_limits_impossible():
    with pytest.raises(ValueError, match="exact solver proved"):
        partition(3, solver="exact", max_cluster_size=0.29).fit(
            X[:8], grid(2, 4), sample_size=np.full(8, 0.1)
        )


@pytest.mark.parametrize("overlap", [False, True])
@pytest.mark.parametrize("seed", range(3))
def test_branching_with_a_floor_equals_the_subsets(seed, overlap, monkeypatch):
    table, graph, _ = make_connected_blobs(13, cluster_std=6, random_state=seed)
    model = partition(3, solver="exact", min_cluster_size=4, overlap=overlap, effort=0)
    expected = model.fit(table, graph).inertia_
    monkeypatch.setattr("sklearn_ckm._solvers.subsets.MAX_SAMPLES", 0)
    assert model.fit(table, graph).lower_bound_ == pytest.approx(expected)
