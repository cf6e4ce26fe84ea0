"""Every metric gives the distances of SciPy and scikit-learn, and invalid distances are refused."""

import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
from scipy.spatial.distance import cdist
from sklearn.metrics import pairwise_distances

from instances import random_graph
from oracles import audit
from sklearn_ckm import ConnectedKMedian, TreeConnectedKMedian
from sklearn_ckm._inputs import input_warnings
from sklearn_ckm.exceptions import InputWarning
from sklearn_ckm.metrics import kmedian_cost

from .helpers import warning_text, with_entry

RNG = np.random.default_rng(0)

X = RNG.integers(1, 50, size=(24, 3)).astype(float)

TREE = random_graph(RNG, 24, 0)
D = cdist(X, X)


@pytest.fixture(params=["search", "tree"])
def model(request):
    if request.param == "tree":
        return TreeConnectedKMedian(4, connectivity=TREE)
    return ConnectedKMedian(4, connectivity=TREE, solver="search", effort=0.05, random_state=0)


@pytest.mark.parametrize("metric", ["euclidean", "sqeuclidean", "cityblock", "cosine", "chebyshev"])
def test_a_wide_sparse_table_gives_the_same_result_as_a_dense_one(model, metric):
    rng = np.random.default_rng(0)
    wide = (rng.random((24, 400)) < 0.02) * rng.normal(size=(24, 400)) + np.eye(24, 400)
    dense = model.set_params(metric=metric).fit_predict(wide)
    assert np.array_equal(model.fit_predict(sp.csr_array(wide)), dense)
    distances = cdist(wide, wide, metric)
    audit(model, distances, TREE)
    assert model.transform(sp.csr_array(wide)) == pytest.approx(
        distances[:, model.cluster_centers_indices_]
    )


@pytest.mark.parametrize(
    "metric",
    [
        "euclidean",
        "l2",
        "l1",
        "manhattan",
        "cityblock",
        "cosine",
        "sqeuclidean",
        "chebyshev",
        "minkowski",
        "correlation",
        "hamming",
        "seuclidean",
        "mahalanobis",
        "haversine",
        "braycurtis",
        "canberra",
        "nan_euclidean",
        "jaccard",
        "dice",
        "russellrao",
    ],
)
@pytest.mark.filterwarnings("ignore::sklearn.exceptions.DataConversionWarning")
def test_every_metric_agrees_with_pairwise_distances(model, metric):
    table = X[:, :2] / 50 if metric == "haversine" else X.copy()
    if metric in ("jaccard", "dice", "russellrao", "hamming"):
        table = np.c_[np.ones(24), X % 2]
    if metric == "nan_euclidean":
        table[3, 1] = np.nan
    distances = pairwise_distances(table, metric=metric)
    audit(model.set_params(metric=metric).fit(table), distances, TREE)
    others = np.setdiff1d(np.arange(24), model.cluster_centers_indices_)[:5]
    expected = distances[others][:, model.cluster_centers_indices_]
    assert model.transform(table[others]) == pytest.approx(expected, abs=1e-7)


def test_distances_need_not_be_symmetric(model):
    def uphill(row, center):
        return np.abs(row - center).sum() + 5 * max(0, row[0] - center[0])

    distances = cdist(X, X, uphill)
    cost = audit(model.set_params(metric=uphill).fit(X), distances, TREE)
    assert model.set_params(metric="precomputed").fit(distances).inertia_ == pytest.approx(cost)
    assert model.cluster_centers_ is None
    assert np.array_equal(
        model.transform(distances[:5]), distances[:5, model.cluster_centers_indices_]
    )


def test_rounding_errors_in_a_precomputed_matrix_pass_and_it_is_not_modified(model):
    noisy = np.asfortranarray(D + np.diag(np.tile([1e-15, -1e-15], 12)))
    before = noisy.copy()
    audit(model.set_params(metric="precomputed").fit(noisy), D, TREE)
    assert np.array_equal(noisy, before)


def test_a_function_is_not_replaced_by_the_scipy_metric_of_its_name():
    def dice(a, b):
        return np.abs(a - b).sum()

    labels = np.arange(24) % 4
    assert kmedian_cost(X, labels, metric=dice) == pytest.approx(
        kmedian_cost(X, labels, metric="l1")
    )


@pytest.mark.parametrize(
    ("table", "metric", "message"),
    [
        (X * 1e200, "euclidean", "overflow"),
        (with_entry(X, 5, 0), "cosine", "rows 5 of X, which are all zero"),
        (with_entry(X, 5, 0.1), "correlation", "rows 5 of X, which are constant"),
        (with_entry(X, np.s_[:, 1], 2), "seuclidean", "0 in column 1"),
        (np.c_[X, 2 * X[:, 0]], "mahalanobis", "linearly dependent"),
        (X[:, :2], "haversine", "radians"),
        (with_entry(X, slice(2), 0), "braycurtis", "returns nan"),
        (X, "euclidian", "euclidian"),
        (X, lambda a, b: np.nan, "returns nan"),
        (X, lambda a, b: a[0] - b[0], "cannot be negative"),
        (X, lambda a, b: 1.0, "nonzero diagonal"),
        (X, "precomputed", "square"),
        (with_entry(D, (1, 2), -1), "precomputed", r"-1.0 at \(1, 2\).*negative"),
        (with_entry(D, (4, 4), 0.01), "precomputed", "nonzero diagonal: the rows 4"),
        (with_entry(with_entry(D, (4, 4), 1), (0, 1), 1e30), "precomputed", "nonzero diagonal"),
        (sp.csr_array(D), "precomputed", "dense matrix"),
        (pd.DataFrame(D).iloc[:, ::-1], "precomputed", "another order"),
        (with_entry(D, (1, 2), np.nan), "precomputed", "unreachable"),
    ],
)
@pytest.mark.filterwarnings("ignore:X is 0 in every column")
def test_undefined_or_invalid_distances_are_refused(model, table, metric, message):
    with pytest.raises(ValueError, match=message):
        model.set_params(metric=metric).fit(table)


def test_a_tabulated_metric_has_a_size_limit():
    with pytest.raises(ValueError, match=r"20,000 rows.*cityblock"):
        ConnectedKMedian(metric="canberra").fit(np.ones((20_001, 1)))


def test_a_metric_that_needs_a_dense_table_has_a_size_limit():
    with pytest.raises(ValueError, match="100,000,000 cells"):
        ConnectedKMedian(metric="chebyshev").fit(sp.eye_array(20_000, format="csr"))


def test_a_triangle_of_distances_warns(model):
    with pytest.warns(InputWarning, match=r"lower.*X \+ X.T"):
        model.set_params(metric="precomputed").fit(np.triu(D))


def test_only_a_whole_triangle_of_zeros_warns():
    full = 1 - np.eye(3)
    assert "lower" in warning_text(input_warnings.warn_if_triangular, np.triu(full))
    assert "upper" in warning_text(input_warnings.warn_if_triangular, np.tril(full))
    for quiet in (0 * full, np.tril(full)[:2, :2], np.tril(full) + np.eye(3, k=1)):
        assert not warning_text(input_warnings.warn_if_triangular, quiet)
