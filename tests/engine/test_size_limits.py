"""`min_cluster_size` and `max_cluster_size`, compared with brute force and planted plans."""

import networkx as nx
import numpy as np
import pytest
import scipy.sparse as sp

from instances import adjacency_of, grid, random_instance
from sklearn_ckm import ConnectedKMedian
from sklearn_ckm.datasets import make_connected_blobs
from sklearn_ckm.exceptions import InputWarning
from sklearn_ckm.metrics import count_fragments


def draw_instance(seed, sizes):
    """Return a small random instance, a size for each sample, and a pair of limits."""
    instance, rng = random_instance(seed, sizes=sizes), np.random.default_rng(seed)
    size = (
        rng.choice([0, 1, 1, 1, 2, 2.5], len(instance.weight))
        if seed % 3
        else np.ones(len(instance.weight))
    )
    mean = size.sum() / instance.k
    min_size, max_size = (
        mean * rng.choice([0, 0.5, 0.75, 1.125]),
        mean * rng.choice([1.25, 1.5, 100]),
    )
    return instance, size, (round(min_size * 4) / 4, round(max_size * 4) / 4)


def fit_within(instance, size, limits, **params):
    """Fit `instance` under `limits`, and check that every cluster satisfies them."""
    model = instance.fit(
        ConnectedKMedian,
        size,
        min_cluster_size=limits[0],
        max_cluster_size=limits[1],
        random_state=0,
        **params,
    )
    loads = size @ model.memberships_
    assert limits[0] <= loads.min() <= loads.max() <= limits[1]
    return model


@pytest.mark.parametrize("seed", range(120))
def test_exact_equals_brute_force(seed):
    instance, size, limits = draw_instance(seed, (4, 7))
    overlap = bool(seed % 2)
    optimum = instance.optimum(overlap, size=size, limits=limits)
    params = {"solver": "exact", "overlap": overlap, "effort": 0}
    if np.isinf(optimum):
        with pytest.raises(ValueError, match="impossible"):
            fit_within(instance, size, limits, **params)
    else:
        model = fit_within(instance, size, limits, **params)
        assert model.inertia_ == pytest.approx(optimum, rel=2e-9, abs=0)
        assert model.gap_ == 0


@pytest.mark.parametrize("overlap", [False, True])
@pytest.mark.parametrize("seed", range(4))
@pytest.mark.filterwarnings("ignore:.*not in labels_")
def test_the_search_is_near_the_exact_solver(seed, overlap):
    X, graph, _ = make_connected_blobs(15, cluster_std=4, random_state=seed)
    params = {"min_cluster_size": 4, "max_cluster_size": 6, "overlap": overlap, "random_state": 0}
    found = ConnectedKMedian(3, certify=True, **params).fit(X, graph)
    exact = ConnectedKMedian(3, solver="exact", **params).fit(X, graph)
    assert found.lower_bound_ <= exact.inertia_ * (1 + 1e-9) <= found.inertia_ * (1 + 2e-9)
    assert found.inertia_ <= 1.01 * exact.inertia_


@pytest.mark.parametrize(("n", "effort"), [(600, 0.2), (5000, 0.1)])
def test_districts_are_balanced_within_half_a_percent(n, effort):
    _, graph, _, positions = make_connected_blobs(n, return_positions=True, random_state=0)
    people = np.random.default_rng(0).integers(1000, 6000, n)
    low, high = people.sum() / 6 * np.array([0.995, 1.005])
    model = ConnectedKMedian(
        6, overlap=False, min_cluster_size=low, max_cluster_size=high, effort=effort, random_state=0
    )
    labels = model.fit_predict(positions, graph, sample_size=people, sample_weight=people)
    assert count_fragments(graph, labels) == 6
    assert low <= np.bincount(labels, people).min() <= np.bincount(labels, people).max() <= high


@pytest.mark.parametrize("graph", [None, grid(10, 12)])
def test_clusters_can_have_exactly_equal_sizes(graph):
    X = np.random.default_rng(0).exponential(size=(120, 2))
    model = ConnectedKMedian(12, min_cluster_size=10, max_cluster_size=10, random_state=0).fit(
        X, graph
    )
    assert model.memberships_.sum(axis=0).tolist() == [10] * 12


def test_with_overlap_a_sample_counts_in_each_cluster():
    X = np.arange(10.0)[:, None]
    with pytest.warns(InputWarning, match="not in labels_"):
        model = ConnectedKMedian(3, min_cluster_size=7, random_state=0).fit(X, grid(1, 10))
    assert model.memberships_.sum(axis=0).tolist() == [7, 7, 7]
    assert model.inertia_ == 36


def test_rounding_in_a_sum_does_not_break_a_limit():
    model = ConnectedKMedian(
        2, overlap=False, min_cluster_size=1, max_cluster_size=1, random_state=0
    )
    labels = model.fit_predict(
        np.arange(20.0)[:, None] ** 2, grid(1, 20), sample_size=np.full(20, 0.1)
    )
    assert np.bincount(labels).tolist() == [10, 10]


@pytest.mark.parametrize(
    ("k", "limits", "size", "message"),
    [
        (3, (5, None), None, "total size is 12.*3 clusters.*15"),
        (3, (None, 3), None, "total size is 12.*only 9"),
        (3, (None, 20), [1] * 11 + [21], "Row 11 alone has size 21"),
        (3, (3, None), None, "rows 10, 11 has size 2, below min_cluster_size=3"),
        (3, (None, 4), None, "from 4 to 12 clusters, not 3"),
        (3, (3.2, 3.8), None, "whole numbers"),
        (3, (5, 4), None, "is above max_cluster_size"),
        (3, (1, None), [-1] * 12, "sample_size must be finite"),
        (3, (1, None), [1] * 11, "sample_size must have one value"),
    ],
)
def test_the_error_explains_obviously_impossible_limits(k, limits, size, message):
    model = ConnectedKMedian(
        k, overlap=False, min_cluster_size=limits[0], max_cluster_size=limits[1]
    )
    with pytest.raises(ValueError, match=message):
        model.fit(np.eye(12), sp.block_diag([grid(2, 5), grid(1, 2)]), sample_size=size)


def test_a_failed_search_says_how_near_it_came():
    model = ConnectedKMedian(2, overlap=False, min_cluster_size=3, solver="search", effort=0.1)
    with pytest.raises(ValueError, match=r"did not find.*sizes from 1 to 7.*effort") as error:
        model.fit(np.eye(8), adjacency_of(nx.star_graph(7)))
    assert "impossible" not in str(error.value)
    assert not hasattr(model, "n_features_in_")
    with pytest.raises(ValueError, match=r"exact solver proved.*sizes from 1 to 7"):
        model.set_params(solver="auto").fit(np.eye(8), adjacency_of(nx.star_graph(7)))


@pytest.mark.parametrize("solver", ["lp", "kcenter"])
def test_other_solvers_refuse_limits(solver):
    with pytest.raises(ValueError, match="does not support"):
        ConnectedKMedian(2, solver=solver, max_cluster_size=3).fit(np.eye(4))


def make_partitioner(k, **params):
    return ConnectedKMedian(k, **{"overlap": False, "effort": 0.1, "random_state": 0, **params})


def test_a_planted_plan_with_no_slack_is_matched():
    rng = np.random.default_rng(0)
    quarter = (np.argwhere(np.ones((6, 6))) >= 3) @ [1, 2]
    people = np.empty(36)
    for j in range(4):
        people[quarter == j] = rng.multinomial(100_000, rng.dirichlet(np.full(9, 0.7)))
    model = make_partitioner(
        4, smoothness=1, min_cluster_size=99_900, max_cluster_size=100_100, effort=1
    )
    assert model.fit(np.zeros((36, 1)), grid(6, 6), sample_size=people).objective_ <= 12


def test_exact_proves_small_limits_impossible():
    with pytest.raises(ValueError, match="exact solver proved"):
        make_partitioner(3, solver="exact", max_cluster_size=0.29).fit(
            make_connected_blobs(8, 3, random_state=0)[0], grid(2, 4), sample_size=np.full(8, 0.1)
        )


@pytest.mark.parametrize("overlap", [False, True])
@pytest.mark.parametrize("seed", range(3))
def test_branching_with_a_minimum_size_equals_the_subset_solver(seed, overlap, monkeypatch):
    table, graph, _ = make_connected_blobs(13, cluster_std=6, random_state=seed)
    model = make_partitioner(3, solver="exact", min_cluster_size=4, overlap=overlap, effort=0)
    expected = model.fit(table, graph).inertia_
    monkeypatch.setattr("sklearn_ckm._solvers.subsets.MAX_SAMPLES", 0)
    assert model.fit(table, graph).lower_bound_ == pytest.approx(expected)
