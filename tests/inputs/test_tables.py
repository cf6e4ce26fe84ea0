"""Every form of X, every metric, and bad values."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
import scipy.sparse as sp
from scipy.spatial.distance import cdist
from sklearn.metrics import pairwise_distances

from instances import grid, random_graph
from oracles import audit
from sklearn_ckm import ConnectedKMedian, TreeConnectedKMedian

RNG = np.random.default_rng(0)
X = RNG.integers(1, 50, size=(24, 3)).astype(float)
TREE = random_graph(RNG, 24, 0)
D = cdist(X, X)


@pytest.fixture(params=["search", "tree"])
def model(request):
    if request.param == "tree":
        return TreeConnectedKMedian(4, connectivity=TREE)
    return ConnectedKMedian(4, connectivity=TREE, solver="search", effort=0.05, random_state=0)


def read_only(array):
    array = array.copy()
    array.flags.writeable = False
    return array


def memory_mapped(array, folder):
    np.save(folder / "array.npy", array)
    return np.load(folder / "array.npy", mmap_mode="r")


@pytest.mark.parametrize(
    "form",
    [
        np.float32,
        np.int16,
        np.asfortranarray,
        read_only,
        memory_mapped,
        np.ndarray.tolist,
        lambda X: X.astype(object),
        lambda X: X.astype(">f8"),
        lambda X: np.repeat(X, 2, axis=0)[::2],
        pd.DataFrame,
        lambda X: pd.DataFrame(X).astype("Int64"),
        pl.DataFrame,
        sp.csr_array,
        sp.coo_matrix,
    ],
)
def test_every_form_gives_the_same_result(model, form, tmp_path):
    weight = read_only(np.arange(24) % 3)
    expected = model.fit_predict(X, sample_weight=weight.astype(float))
    cost, distances = model.inertia_, model.transform(X)
    table = form(X, tmp_path) if form is memory_mapped else form(X)
    assert np.array_equal(model.fit_predict(table, sample_weight=weight), expected)
    assert model.inertia_ == cost
    assert np.array_equal(model.transform(table), distances)


@pytest.mark.parametrize("metric", ["euclidean", "sqeuclidean", "cityblock", "cosine", "chebyshev"])
def test_wide_sparse_rows(model, metric):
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
def test_every_metric(model, metric):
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


def changed(array, where, value):
    array = array.copy()
    array[where] = value
    return array


FRAME = pd.DataFrame(X, columns=["a", "b", "c"])


@pytest.mark.parametrize(
    ("table", "metric", "message"),
    [
        (changed(X, (2, 1), np.nan), "euclidean", "NaN in the columns 1"),
        (sp.csr_array(changed(X, (2, 2), np.inf)), "euclidean", "infinity in the columns 2"),
        (FRAME.assign(b=np.nan, c=np.nan), "euclidean", "NaN in the columns 'b', 'c'"),
        (
            FRAME.assign(b=pd.array([None, *range(23)], "Int64")),
            "euclidean",
            "NaN in the columns 'b'",
        ),
        (
            FRAME.assign(b=pd.array([pd.NA, *range(23)], object)),
            "euclidean",
            "NaN in the columns 'b'",
        ),
        (
            pl.DataFrame({"a": X[:, 0], "b": [None, *range(23)]}),
            "euclidean",
            "NaN in the columns 'b'",
        ),
        (
            FRAME.assign(fips="01001", day=pd.Timestamp(0)),
            "euclidean",
            "not numeric.*'fips', 'day'",
        ),
        (pl.DataFrame({"a": X[:, 0], "name": ["x"] * 24}), "euclidean", "not numeric.*'name'"),
        (X.astype(str), "euclidean", "not numeric"),
        (X * 1e200, "euclidean", "overflow"),
        (X[:3], "euclidean", "3 rows"),
        (changed(X, 5, 0), "cosine", "rows 5 of X, which are all zero"),
        (changed(X, 5, 0.1), "correlation", "rows 5 of X, which are constant"),
        (changed(X, np.s_[:, 1], 2), "seuclidean", "0 in column 1"),
        (np.c_[X, 2 * X[:, 0]], "mahalanobis", "linearly dependent"),
        (X[:, :2], "haversine", "radians"),
        (changed(X, slice(2), 0), "braycurtis", "returns nan"),
        (X, "euclidian", "euclidian"),
        (X, lambda a, b: np.nan, "returns nan"),
        (X, lambda a, b: a[0] - b[0], "cannot be negative"),
        (X, lambda a, b: 1.0, "nonzero diagonal"),
        (X, "precomputed", "square"),
        (changed(D, (1, 2), -1), "precomputed", r"-1.0 at \(1, 2\).*negative"),
        (changed(D, (4, 4), 0.01), "precomputed", "nonzero diagonal: the rows 4"),
        (changed(changed(D, (4, 4), 1), (0, 1), 1e30), "precomputed", "nonzero diagonal"),
        (sp.csr_array(D), "precomputed", "dense matrix"),
    ],
)
@pytest.mark.filterwarnings("ignore:X is 0 in every column")
def test_bad_tables(model, table, metric, message):
    with pytest.raises(ValueError, match=message):
        model.set_params(metric=metric).fit(table)


def test_a_metric_that_needs_a_table_has_a_limit():
    with pytest.raises(ValueError, match=r"20,000 rows.*cityblock"):
        ConnectedKMedian(metric="canberra").fit(np.ones((20_001, 1)))


@pytest.mark.parametrize(
    ("params", "weight", "message"),
    [
        ({"n_clusters": 25}, None, "n_clusters=25 is more than"),
        ({"n_clusters": 0}, None, "n_clusters"),
        ({"centers": [1, 1]}, None, "distinct"),
        ({"centers": [0, 24]}, None, "from 0 to 23"),
        ({"centers": [-1, 2]}, None, "from 0 to 23"),
        ({"centers": [0.5]}, None, "integer row numbers"),
        ({"centers": []}, None, "non-empty"),
        ({"centers": X[:, 0] > 9}, None, "mask"),
        ({}, np.ones(23), "one value for each row"),
        ({}, -np.ones(24), "negative"),
        ({}, np.full(24, np.nan), "NaN"),
        ({}, np.zeros(24), "zero"),
    ],
)
def test_bad_arguments(model, params, weight, message):
    with pytest.raises(ValueError, match=message):
        model.set_params(**params).fit(X, sample_weight=weight)


@pytest.mark.parametrize("solver", ["auto", "search", "lp", "kcenter", "exact"])
@pytest.mark.parametrize("k", [1, 5, 12])
@pytest.mark.parametrize("table", [np.ones((12, 2)), np.eye(3)[np.arange(12) % 3], np.eye(12)])
@pytest.mark.parametrize("graph", [None, grid(3, 4)])
def test_ties_give_k_clusters_and_no_output(solver, k, table, graph, capfd):
    model = ConnectedKMedian(k, solver=solver, effort=0.1, random_state=0).fit(table, graph)
    audit(model, cdist(table, table), graph, k=k)
    assert capfd.readouterr() == ("", "")
