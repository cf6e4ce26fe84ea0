"""Dropping samples and islands, and filling missing values from the graph."""

import pickle
import warnings
from itertools import pairwise

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
from scipy.spatial.distance import cdist
from sklearn.base import clone
from sklearn.metrics import silhouette_score

from instances import adjacency_of, grid, random_graph
from sklearn_ckm import ConnectedKMedian, TreeConnectedKMedian
from sklearn_ckm.exceptions import InputWarning
from sklearn_ckm.metrics import count_cut_edges, count_fragments, kmedian_cost
from sklearn_ckm.model_selection import holdout_score, make_cluster_scorer, membership_stability
from sklearn_ckm.plot import ClusterDisplay

# Two tiny islands, an 8 x 8 map in which three samples have a NaN, and one more island.
GRAPH = sp.block_diag([grid(1, 2), grid(1, 1), grid(8, 8), grid(1, 1)], format="csr")
RNG = np.random.default_rng(0)
X = RNG.normal(size=(68, 2)) + 4 * (np.arange(68) > 34)[:, None]
X[[12, 30, 45], [0, 1, 0]] = np.nan
KEPT = np.setdiff1d(np.arange(3, 67), [12, 30, 45])
PEOPLE = RNG.integers(1, 9, 68).astype(float)


def model(k=3, **params):
    settings = {"missing": "drop", "islands": "drop", "effort": 0.05, "random_state": 0}
    return ConnectedKMedian(k, **{"solver": "search", **settings, **params})


@pytest.mark.parametrize(
    "params",
    [
        {},
        {"overlap": False, "smoothness": 1, "certify": True},
        {"overlap": False, "min_cluster_size": 80},
        {"n_clusters": "max", "min_cluster_size": 60},
        {"n_clusters": "min", "max_cluster_size": 110, "overlap": False},
        {"centers": [60, 5, 31]},
        {"fixed_centers": [31]},
        {"init": np.arange(68) // 24, "effort": 0},
        {"metric": "cityblock"},
    ],
)
@pytest.mark.filterwarnings("ignore:sample_size has no effect")
def test_dropping_samples_equals_fitting_the_remaining_ones(params):
    weight = np.where(np.isnan(X).any(axis=1), np.nan, PEOPLE)
    whole = model().set_params(**params).fit(X, GRAPH, sample_weight=weight, sample_size=weight)
    part = clone(whole).set_params(missing="raise", islands="separate")
    for name in {"centers", "fixed_centers"} & set(params):
        part.set_params(**{name: np.searchsorted(KEPT, params[name])})
    part.set_params(init=params["init"][KEPT] if "init" in params else None)
    part.fit(X[KEPT], GRAPH[KEPT][:, KEPT], sample_weight=weight[KEPT], sample_size=weight[KEPT])
    whole = pickle.loads(pickle.dumps(whole))
    assert np.array_equal(np.flatnonzero(whole.labels_ >= 0), KEPT)
    assert np.array_equal(whole.labels_[KEPT], part.labels_)
    assert np.array_equal(whole.cluster_centers_indices_, KEPT[part.cluster_centers_indices_])
    assert (whole.inertia_, whole.lower_bound_) == (part.inertia_, part.lower_bound_)
    assert whole.memberships_.nnz == part.memberships_.nnz
    assert (whole.memberships_[KEPT] != part.memberships_).nnz == 0
    assert whole.connectivity_.nnz == part.connectivity_.nnz
    assert (whole.connectivity_[KEPT][:, KEPT] != part.connectivity_).nnz == 0


@pytest.mark.parametrize("estimator", [model(2, islands="separate"), TreeConnectedKMedian(2)])
@pytest.mark.parametrize("form", ["dense", "sparse", "precomputed"])
def test_no_path_passes_through_a_dropped_row(estimator, form):
    table = np.array([[0.0], [0], [9], [np.nan], [9], [9], [9]])
    table = {"dense": table, "sparse": sp.csr_array(table)}.get(form, cdist(table, table))
    estimator = clone(estimator).set_params(missing="drop")
    estimator.set_params(metric="precomputed" if form == "precomputed" else "euclidean")
    with pytest.warns(InputWarning, match="row 3, which split the graph"):
        labels = estimator.fit_predict(table, grid(1, 7))
    assert labels[0] == labels[2] != labels[4]
    assert (labels[3], estimator.inertia_) == (-1, 9)
    assert estimator.predict(table)[3] == -1
    assert np.isnan(estimator.transform(table)).any(axis=1).tolist() == (labels < 0).tolist()
    assert estimator.score(table) == 0


@pytest.mark.parametrize(
    ("sizes", "k", "params", "kept"),
    [
        ([2, 50, 1], 5, {}, [50]),
        ([200, 5, 30], 3, {}, [200, 30]),
        ([20, 30, 10, 25], 2, {}, [30, 25]),
        ([2, 2], 2, {}, [2, 2]),
        ([30, 9, 12], 3, {"min_cluster_size": 10}, [30, 12]),
        ([30, 1, 2], "max", {"min_cluster_size": 2}, [30, 2]),
    ],
)
@pytest.mark.filterwarnings("ignore:islands=.drop. left out")
def test_which_islands_are_dropped(sizes, k, params, kept):
    graph = sp.block_diag([grid(1, size) for size in sizes])
    labels = model(k, overlap=False, **params).fit_predict(RNG.random((sum(sizes), 1)), graph)
    assert np.array_equal(labels >= 0, np.repeat(np.isin(sizes, kept), sizes))


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("form", [np.array, sp.csr_array])
def test_a_missing_value_gets_the_mean_of_the_neighbors_nearer_to_known_values(seed, form):
    rng = np.random.default_rng(seed)
    adjacency, table = random_graph(rng, 20, 8), rng.integers(3, size=(20, 3)) * 1.0
    table[rng.random(table.shape) < 0.6] = np.nan
    graph, expected = nx.Graph(adjacency), table.copy()
    for column in expected.T:
        layers = list(nx.bfs_layers(graph, np.flatnonzero(~np.isnan(column)).tolist()))
        for inner, outer in pairwise(layers):
            column[outer] = [column[list(set(graph[v]) & set(inner))].mean() for v in outer]
    given = form(table)
    fitted = model(20, missing="fill", centers=range(20)).fit(given, adjacency)
    assert fitted.cluster_centers_ == pytest.approx(expected)
    assert np.array_equal(sp.csr_array(given).toarray(), table, equal_nan=True)
    assert np.isfinite(fitted.transform(given)).all()


def test_a_missing_value_without_a_path_to_any_value_gets_the_mean_and_warns():
    table = pd.DataFrame({"a": [1, 3, np.nan, np.nan]}, list("wxyz"))
    filling = model(4, missing="fill", islands="separate", centers=range(4))
    with pytest.warns(InputWarning, match="rows 'y', 'z'.*means"):
        filling.fit(table, adjacency_of(nx.Graph([(0, 1), (2, 3)])))
    assert filling.cluster_centers_.ravel().tolist() == [1, 3, 2, 2]


@pytest.mark.parametrize(
    ("params", "table", "message"),
    [
        ({"missing": "raise"}, X, "columns 0, 1 and rows 12, 30, 45.*'fill'.*'drop'"),
        ({"islands": "separate"}, X, "islands='link'.*islands='drop'"),
        ({"fixed_centers": [30]}, X, "centers 30 would be left out by missing='drop'"),
        ({"n_clusters": 66}, X, "only 65 rows are left"),
        ({}, X * np.nan, "only 0 rows are left"),
        ({"missing": "fill"}, X * [1, np.nan], "columns 1 hold only NaN"),
        ({"missing": "fill", "metric": "precomputed"}, cdist(X, X), "has none"),
        ({}, np.nan_to_num(X, nan=np.inf), "infinity"),
        ({"metric": "cosine"}, X * (np.arange(68) != 50)[:, None], "rows 50 of X"),
    ],
)
def test_errors_name_the_users_rows(params, table, message):
    with pytest.raises(ValueError, match=message):
        model().set_params(**params).fit(table, GRAPH)


def test_metrics_plots_and_scores_ignore_dropped_samples():
    fitted = model(2, overlap=False, smoothness=1, effort=1).fit(X, GRAPH)
    members, labels = fitted.memberships_, fitted.labels_
    assert kmedian_cost(X, members) == kmedian_cost(X, labels) == pytest.approx(fitted.inertia_)
    assert count_fragments(GRAPH, members) == 2
    cut = count_cut_edges(fitted.connectivity_, members)
    assert fitted.objective_ == pytest.approx(fitted.inertia_ + fitted.edge_price_ * cut)
    silhouette = make_cluster_scorer(silhouette_score)(fitted, X)
    assert silhouette == silhouette_score(X[KEPT], labels[KEPT])
    colors = ClusterDisplay.from_estimator(fitted).nodes_.get_facecolors()
    assert np.array_equal(np.ptp(colors[:, :3], axis=1) == 0, labels < 0)
    fitted.set_params(effort=0.05, min_cluster_size=15)
    assert holdout_score(fitted, X, GRAPH, random_state=0) > 0.5
    stability = membership_stability(fitted, X, GRAPH, n_runs=5, random_state=0)
    assert (stability[labels < 0] == 1).all()
    assert stability.mean() > 0.9


@pytest.mark.parametrize(
    ("params", "kept"),
    [
        ({"centers": [0, 27]}, [0, 2]),
        ({"n_clusters": 2, "fixed_centers": [30]}, [0, 3]),
        ({"n_clusters": 3, "fixed_centers": [24, 25]}, [0, 2]),
        ({"n_clusters": 3, "min_cluster_size": 7}, [0, 1]),
        ({"n_clusters": "max", "min_cluster_size": 6}, [0, 1, 2]),
        ({"n_clusters": 4}, [0, 1, 2]),
        ({"n_clusters": 31}, [0, 1, 2, 3]),
    ],
)
def test_islands_that_hold_a_center_or_are_needed_for_k_clusters_are_kept(params, kept):
    lengths = [14, 10, 6, 1]
    graph = sp.block_diag([grid(1, length) for length in lengths])
    fitted = ConnectedKMedian(islands="drop", overlap=False, solver="search", effort=0.05, **params)
    with warnings.catch_warnings(action="ignore", category=InputWarning):
        labels = fitted.fit_predict(np.arange(31.0)[:, None], graph)
    assert np.array_equal(labels >= 0, np.isin(np.repeat(range(4), lengths), kept))
