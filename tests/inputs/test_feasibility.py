"""Errors about size limits say what is proven and hold the nearest attempt."""

import re

import joblib
import networkx as nx
import numpy as np
import pytest
import scipy.sparse as sp

from instances import adjacency_of, grid
from sklearn_ckm import ConnectedKMedian, ConnectedRegions
from sklearn_ckm.exceptions import ConstraintError

X = np.arange(8.0)[:, None]
STAR = adjacency_of(nx.star_graph(7))


def partition(n_clusters=2, **params):
    return ConnectedKMedian(n_clusters, overlap=False, effort=0.05, random_state=0, **params)


def catch_error(model, X, graph, **fit_params):
    with pytest.raises(ConstraintError) as caught:
        model.fit(X, connectivity=graph, **fit_params)
    return caught.value


@pytest.mark.parametrize(
    "limits",
    [
        {"min_cluster_size": 5},
        {"max_cluster_size": 3},
        {"min_cluster_size": 3, "max_cluster_size": 2},
    ],
)
@pytest.mark.parametrize("model", [partition(), ConnectedRegions(2)])
def test_limits_that_the_totals_rule_out_are_proven_without_an_attempt(model, limits):
    unlimited = {"min_cluster_size": None, "max_cluster_size": None}
    error = catch_error(model.set_params(**unlimited | limits), X, grid(1, 8))
    assert isinstance(error, ValueError)
    assert error.proven is True
    assert error.labels is None


@pytest.mark.parametrize(("solver", "proven"), [("search", False), ("exact", True)])
def test_the_nearest_attempt_labels_dropped_rows_minus_one(solver, proven):
    with_nan = np.r_[[[np.nan]], X]
    graph = sp.block_diag([grid(1, 1), STAR])
    model = partition(min_cluster_size=3, missing="drop", solver=solver)
    error = catch_error(model, with_nan, graph)
    assert error.proven is proven
    assert error.labels[0] == -1
    assert sorted(np.bincount(error.labels[1:])) == [1, 7]
    assert f"cluster {np.bincount(error.labels[1:]).argmin()} had size 1," in str(error)


def test_the_error_survives_joblib(tmp_path):
    error = catch_error(partition(min_cluster_size=3, solver="exact"), X, STAR)
    joblib.dump(error, tmp_path / "error")
    copy = joblib.load(tmp_path / "error")
    assert (type(copy), str(copy), copy.proven) == (ConstraintError, str(error), True)
    np.testing.assert_array_equal(copy.labels, error.labels)


@pytest.mark.parametrize(
    "limits",
    [{"min_cluster_size": 40 / 3}, {"max_cluster_size": 10 / 3}, {"min_cluster_size": 10 / 3}],
)
def test_numbers_are_rounded(limits):
    error = catch_error(partition(**limits), X, STAR, sample_size=np.full(8, 8 / 7))
    assert re.search(r"\d\.\d", str(error))
    assert not re.search(r"\d{5}", str(error))


def test_rounding_does_not_hide_the_violation():
    model = partition(max_cluster_size=400)
    error = catch_error(model, X, grid(1, 8), sample_size=np.full(8, 100.001))
    assert "is 800.01, but 2 clusters with max_cluster_size=400 can hold only 800." in str(error)


@pytest.mark.parametrize(
    ("centers", "expected"),
    [
        ([0, 1, 6], "Cluster 2 is the only cluster in a connected component (island) of size 2"),
        ([0, 6, 7], "Clusters 1, 2 share a connected component (island) of size 2"),
    ],
)
def test_one_cluster_is_singular_and_several_are_plural(centers, expected):
    model = ConnectedKMedian(centers=centers, overlap=False, min_cluster_size=[1, 2, 3])
    assert expected in str(catch_error(model, X, sp.block_diag([grid(1, 6), grid(1, 2)])))


# A phrase by which each piece of advice is recognized.
ADVICE = {
    "link": "islands='link'",
    "counts": "The limits count samples",
    "share": "not a fraction",
    "centers": "add centers",
    "each": "in each of",
    "given": "given centers",
    "column": "in column",
}
ISLANDS = sp.block_diag([grid(1, 4), grid(1, 2)])


@pytest.mark.parametrize(
    ("graph", "params", "expected"),
    [
        (grid(1, 6), {"min_cluster_size": 7}, "counts"),
        (grid(1, 6), {"min_cluster_size": 4}, "counts each"),
        (grid(1, 6), {"min_cluster_size": 13, "sample_size": np.full(6, 2)}, ""),
        (grid(1, 6), {"min_cluster_size": [1, 13], "sample_size": np.full((6, 2), 2)}, "column"),
        (grid(1, 6), {"max_cluster_size": 2}, ""),
        (grid(1, 6), {"max_cluster_size": 2, "centers": [0, 5]}, "centers"),
        (grid(1, 6), {"max_cluster_size": 0.5}, "share"),
        (grid(1, 6), {"max_cluster_size": 1, "sample_size": np.full(6, 2)}, ""),
        (grid(1, 6), {"min_cluster_size": 7, "n_clusters": "max"}, "counts"),
        (ISLANDS, {"min_cluster_size": 3}, "link"),
        (
            ISLANDS,
            {"min_cluster_size": 2, "n_clusters": 3, "fixed_centers": [4, 5]},
            "link given",
        ),
    ],
)
def test_an_error_gives_only_the_advice_that_fits(graph, params, expected):
    params = dict(params)
    size = params.pop("sample_size", None)
    message = str(catch_error(partition(**params), X[:6], graph, sample_size=size))
    assert {name for name, text in ADVICE.items() if text in message} == set(expected.split())


@pytest.mark.parametrize(
    ("params", "graph", "message"),
    [
        (
            {"n_clusters": "max", "min_cluster_size": 3},
            sp.block_diag([grid(1, 7), grid(1, 1)]),
            r"island\) of row 7.*'drop'",
        ),
        (
            {"n_clusters": "min", "min_cluster_size": 5, "max_cluster_size": 6},
            grid(1, 8),
            "impossible.*total size is 8, which cannot be split",
        ),
        ({"max_cluster_size": 0.3}, grid(1, 8), "max_cluster_size=0.3.*not a fraction"),
    ],
)
def test_an_error_names_the_cause(params, graph, message):
    assert re.search(message, str(catch_error(partition(**params), X, graph)))


@pytest.mark.parametrize(
    ("limit", "n_clusters", "sizes"),
    [("min_cluster_size", 4, [20, 1, 1, 1, 1, 1, 1, 1]), ("max_cluster_size", 2, [1] * 8)],
)
def test_the_message_names_only_the_limit_that_was_given(limit, n_clusters, sizes):
    graph = sp.block_diag([grid(2, 3), grid(1, 2)]) if "max" in limit else grid(2, 4)
    error = catch_error(partition(n_clusters, **{limit: 5}), X, graph, sample_size=sizes)
    assert set(re.findall(r"m\w+_cluster_size=\w+", str(error))) == {f"{limit}=5"}


def test_the_error_about_components_counts_the_isolated_samples():
    graph = sp.block_diag([grid(1, 3), grid(1, 3), grid(1, 1), grid(1, 1)])
    with pytest.raises(ValueError, match=r"4 connected components \(2 samples without neighbors"):
        partition(3).fit(X, connectivity=graph)
    graph = sp.block_diag([grid(1, 3), grid(1, 4), grid(1, 1)])
    with pytest.raises(ValueError, match=r"3 connected components \(1 sample without neighbors"):
        partition(2).fit(X, connectivity=graph)
