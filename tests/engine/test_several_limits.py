"""Limits on several sizes, limits for each cluster, and the errors for conflicting rules."""

import numpy as np
import pandas as pd
import pytest

from instances import random_instance
from sklearn_ckm import ConnectedKMedian
from sklearn_ckm.datasets import make_connected_blobs

pytestmark = pytest.mark.filterwarnings("ignore:.*(no neighbors|not in labels_)")

X, GRAPH, _ = make_connected_blobs(200, 3, n_clusters=5, cluster_std=5, random_state=0)
SIZES = pd.DataFrame(np.random.default_rng(0).integers(1, 20, (200, 2)), columns=["people", "area"])


def make_partitioner(k, **params):
    return ConnectedKMedian(k, **{"overlap": False, "effort": 0.1, "random_state": 0, **params})


def draw_instance(seed):
    """Return a small instance, two sizes, and limits that differ by cluster if it has centers."""
    instance, rng = random_instance(seed, sizes=(5, 8)), np.random.default_rng(seed)
    size = rng.choice([0, 1, 1, 2, 2.5], (len(instance.weight), 2))
    mean, shape = size.sum(axis=0) / instance.k, (1 if instance.centers is None else instance.k, 2)
    min_size = np.round(4 * mean * rng.choice([0, 0.5, 0.75], shape)) / 4
    return instance, size, (min_size, np.ceil(4 * mean * rng.choice([1.25, 1.5, 100], shape)) / 4)


@pytest.mark.parametrize("solver", ["search", "subsets", "branching"])
@pytest.mark.parametrize("overlap", [False, True])
def test_several_sizes_and_limits_per_cluster_against_brute_force(solver, overlap, monkeypatch):
    if solver == "branching":
        monkeypatch.setattr("sklearn_ckm._solvers.subsets.MAX_SAMPLES", 0)
    params = {"solver": "search"} if solver == "search" else {"solver": "exact", "effort": 0}
    solved = []
    for seed in range(50):
        instance, size, (min_size, max_size) = draw_instance(seed)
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


def test_limits_can_be_given_by_name_by_position_and_by_cluster():
    by_name = make_partitioner(
        4, min_cluster_size={"area": 450}, max_cluster_size=pd.Series({"people": 550})
    )
    by_position = make_partitioner(4, min_cluster_size=[None, 450], max_cluster_size=[550, np.inf])
    labels = by_name.fit_predict(X, GRAPH, sample_size=SIZES)
    assert np.array_equal(by_position.fit_predict(X, GRAPH, sample_size=SIZES.to_numpy()), labels)
    totals = SIZES.groupby(labels).sum()
    assert totals.area.min() >= 450
    assert totals.people.max() <= 550
    schools = make_partitioner(3, centers=[5, 50, 150], max_cluster_size=[20, 60, 120]).fit(
        X, GRAPH
    )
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
def test_the_error_names_the_conflicting_rules(k, params, size, message):
    with pytest.raises(ValueError, match=message):
        make_partitioner(k, **params).fit(X, GRAPH, sample_size=size)
