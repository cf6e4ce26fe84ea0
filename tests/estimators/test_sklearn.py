"""The estimators in scikit-learn's machinery, used as a user would."""

import pickle
from functools import partial

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
import sklearn
from scipy.spatial.distance import cdist
from sklearn.base import clone
from sklearn.cluster import AgglomerativeClustering, KMeans
from sklearn.exceptions import NotFittedError
from sklearn.metrics import adjusted_rand_score, davies_bouldin_score, silhouette_score
from sklearn.model_selection import GridSearchCV, KFold, cross_validate
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import parametrize_with_checks

from instances import grid
from sklearn_ckm import (
    ConnectedCommunities,
    ConnectedKMedian,
    ConnectedRegions,
    TreeConnectedKMedian,
)
from sklearn_ckm.datasets import make_connected_blobs
from sklearn_ckm.graph import SampleGraph
from sklearn_ckm.metrics import count_fragments
from sklearn_ckm.model_selection import FullSample, make_cluster_scorer

X, A, Y = make_connected_blobs(90, 3, n_clusters=3, random_state=2)
SCALED = StandardScaler().fit_transform(X)
FOLDS = KFold(3, shuffle=True, random_state=0)


def expected_failures(estimator):
    # As for KMeans: the check compares with a shuffled table, where clusters are numbered
    # differently. With given repeats, copies of one row can also be two centers.
    reason = "weights are not equivalent to repeated, shuffled rows"
    failures = {
        f"check_sample_weight_equivalence_on_{form}_data": reason for form in ("dense", "sparse")
    }
    if getattr(estimator, "metric", None) == "precomputed":
        return {"check_clustering": "the check passes features, not distances"}
    return failures


@parametrize_with_checks(
    [
        ConnectedKMedian(solver="search", effort=0.1),
        ConnectedKMedian(3, effort=0.1, overlap=False),
        ConnectedKMedian(3, solver="search", effort=0.1, metric="precomputed"),
        ConnectedKMedian(3, solver="search", effort=0.1, missing="drop", islands="drop"),
        TreeConnectedKMedian(),
        ConnectedRegions(3, effort=0.1, missing="fill"),
        ConnectedCommunities(3, effort=0.1),
        TreeConnectedKMedian(3, metric="precomputed"),
    ],
    expected_failed_checks=expected_failures,
)
@pytest.mark.filterwarnings("ignore:.*got no graph")
def test_common_checks(estimator, check):
    check(estimator)


@pytest.fixture(params=["search", "tree"])
def model(request):
    if request.param == "tree":
        return TreeConnectedKMedian(3, cycles="mst")
    return ConnectedKMedian(3, overlap=False, effort=0.1, random_state=0)


def pipeline(model):
    return Pipeline([("scale", StandardScaler()), ("cluster", model)])


def test_pipeline(model):
    expected = clone(model).fit_predict(SCALED, connectivity=A)
    assert np.array_equal(pipeline(model).fit_predict(X, cluster__connectivity=A), expected)
    assert np.array_equal(pipeline(model).fit_predict(X, A), expected)
    with sklearn.config_context(enable_metadata_routing=True):
        routed = pipeline(model)
        assert np.array_equal(routed.fit_predict(X, connectivity=A), expected)
        assert routed.fit_transform(X, connectivity=A).shape == (90, 3)
        assert (model.connectivity_ > A).nnz == 0
        assert np.array_equal(routed.predict(X, connectivity=sp.eye_array(90)), expected)
        assert routed.score(X) == model.score(SCALED)


@pytest.mark.parametrize("n_jobs", [1, 2])
@pytest.mark.parametrize("routing", [False, True])
def test_grid_search_against_kmeans(model, n_jobs, routing):
    models = [
        KMeans(random_state=0),
        AgglomerativeClustering(connectivity=A),
        model.set_params(connectivity=A),
    ]
    scoring = {
        "silhouette": make_cluster_scorer(silhouette_score),
        "rand": make_cluster_scorer(adjusted_rand_score),
        "bouldin": make_cluster_scorer(davies_bouldin_score, greater_is_better=False),
        "pieces": make_cluster_scorer(lambda _, labels: count_fragments(A, labels)),
    }
    search = GridSearchCV(
        pipeline(KMeans()),
        {"cluster": models, "cluster__n_clusters": [2, 3]},
        scoring=scoring,
        refit="rand",
        cv=FullSample(),
        n_jobs=n_jobs,
        error_score="raise",
    )
    with sklearn.config_context(enable_metadata_routing=routing):
        results = search.fit(X, Y).cv_results_
    labels = clone(model).set_params(n_clusters=3).fit_predict(SCALED)
    assert results["mean_test_silhouette"][-1] == pytest.approx(silhouette_score(SCALED, labels))
    assert results["mean_test_rand"][-1] == pytest.approx(adjusted_rand_score(Y, labels))
    assert results["mean_test_bouldin"][-1] == pytest.approx(-davies_bouldin_score(SCALED, labels))
    assert results["mean_test_pieces"][-2:].tolist() == [2, 3]
    assert search.best_params_["cluster__n_clusters"] == 3


@pytest.mark.filterwarnings("ignore:The scoring.*does not support sample_weight")
def test_several_scorers_with_sample_weight(model):
    scoring = {
        "a": make_cluster_scorer(silhouette_score),
        "b": make_cluster_scorer(adjusted_rand_score),
    }
    search = GridSearchCV(
        model, {"n_clusters": [2, 3]}, scoring=scoring, refit="b", cv=FullSample()
    )
    assert search.fit(X, Y, connectivity=A, sample_weight=np.ones(90)).best_score_ > 0.9


@pytest.mark.parametrize(
    "clusterer",
    [
        KMeans(3, random_state=0),
        AgglomerativeClustering(3),
        TreeConnectedKMedian(3),
        ConnectedKMedian(3, effort=0),
    ],
)
def test_the_scorer_refuses_other_rows(clusterer):
    scorer = make_cluster_scorer(partial(silhouette_score, metric="cityblock"))
    fitted = pipeline(clusterer).fit(X[:45])
    assert scorer(fitted, X[:45]) > 0
    for rows in (X[45:], X[:30], X[:45][::-1]):
        with pytest.raises(ValueError, match="FullSample"):
            scorer(fitted, rows)
    with pytest.raises(ValueError, match="true labels"):
        make_cluster_scorer(adjusted_rand_score)(fitted, X[:45])


@pytest.mark.parametrize("n_jobs", [1, 2])
@pytest.mark.parametrize("routing", [False, True])
def test_folds_with_a_sample_graph(model, n_jobs, routing):
    params = {"connectivity" if routing else "cluster__connectivity": SampleGraph(A)}
    with sklearn.config_context(enable_metadata_routing=routing):
        results = cross_validate(
            pipeline(model),
            X,
            Y,
            params=params,
            cv=FOLDS,
            scoring="adjusted_rand_score",
            n_jobs=n_jobs,
            return_estimator=True,
            error_score="raise",
        )
        search = GridSearchCV(
            pipeline(model), {"cluster__n_clusters": [1, 3]}, cv=FOLDS, n_jobs=n_jobs
        )
        assert search.fit(X, **params).best_params_ == {"cluster__n_clusters": 3}
    assert results["test_score"].min() > 0.8
    for fitted in results["estimator"]:
        assert count_fragments(fitted[-1].connectivity_, np.zeros(60)) == 1


def test_folds_of_a_precomputed_matrix(model):
    params = {"connectivity": SampleGraph(A)}
    plain = cross_validate(model, X, params=params, cv=FOLDS)["test_score"]
    model.set_params(metric="precomputed")
    assert cross_validate(model, cdist(X, X), params=params, cv=FOLDS)[
        "test_score"
    ] == pytest.approx(plain)


@pytest.mark.parametrize("graph", [A, A.toarray(), nx.from_scipy_sparse_array(A)])
def test_a_graph_that_folds_cut_up_shows_both_fixes(model, graph):
    run = partial(cross_validate, cv=FOLDS, error_score="raise")
    with pytest.raises(ValueError, match=r"FullSample.*SampleGraph"):
        run(model, X, params={"connectivity": graph})
    with pytest.raises(ValueError, match=r"FullSample.*SampleGraph"):
        run(model.set_params(connectivity=graph), X)


def test_centers_keep_their_rows_in_a_fold(model):
    rows = np.random.default_rng(0).permutation(90)[:60]
    model.set_params(n_clusters=2, centers=rows[[40, 2]]).fit(X[rows], SampleGraph(A)[rows])
    assert model.cluster_centers_indices_.tolist() == [40, 2]
    with pytest.raises(ValueError, match="not in this fold"):
        model.fit(X[rows[5:]], SampleGraph(A)[rows[5:]])


@pytest.mark.parametrize("graph", [None, lambda X: grid(1, len(X))])
@pytest.mark.filterwarnings("ignore:.*got no graph")
def test_without_a_sample_graph_centers_are_positions_in_the_fold(model, graph):
    model.set_params(n_clusters=2, centers=[0, 7], connectivity=graph)
    results = cross_validate(model, X, cv=FOLDS, return_estimator=True, return_indices=True)
    for fitted, train in zip(results["estimator"], results["indices"]["train"], strict=True):
        assert np.array_equal(fitted.cluster_centers_, X[train[[0, 7]]])


def test_init_keeps_its_rows_in_a_fold():
    model, rows = (
        ConnectedKMedian(3, init=Y, effort=0),
        np.random.default_rng(0).permutation(90)[:70],
    )
    assert adjusted_rand_score(Y[rows], model.fit_predict(X[rows], SampleGraph(A)[rows])) > 0.9
    with pytest.raises(ValueError, match=r"90 labels.*SampleGraph"):
        model.fit(X[rows])


def test_transform_score_and_feature_names(model):
    table = pd.DataFrame(X, columns=list("abc"), index=np.arange(90) + 100)
    distances = model.set_output(transform="pandas").fit_transform(table, connectivity=A)
    assert distances.columns.tolist() == [f"{type(model).__name__.lower()}{j}" for j in range(3)]
    assert distances.index.equals(table.index)
    assert distances.to_numpy() == pytest.approx(cdist(X, model.cluster_centers_))
    assert model.feature_names_in_.tolist() == list("abc")
    assert np.array_equal(model.predict(table), distances.to_numpy().argmin(axis=1))
    assert model.score(table, sample_weight=Y) == pytest.approx(-(distances.min(axis=1) * Y).sum())


def test_predict_with_links(model):
    centers = model.fit(X, A).cluster_centers_indices_
    links = np.zeros((2, 90))
    links[0, centers[[0, 1]]] = links[1, centers[2]] = 1
    new = X[centers[[1, 1]]]
    assert model.predict(new).tolist() == [1, 1]
    assert model.predict(new, connectivity=sp.csr_array(links)).tolist() == [1, 2]
    with pytest.raises(ValueError, match=r"shape \(2, 90\)"):
        model.predict(new, connectivity=A)
    with pytest.raises(ValueError, match="new rows 1 have no link"):
        model.predict(new, connectivity=links * [[1], [0]])


@pytest.mark.parametrize("error", [ValueError, KeyboardInterrupt])
def test_a_failed_fit_changes_nothing(model, error):
    def failing(*_):
        raise error

    with pytest.raises(error):
        model.set_params(metric=failing).fit(X, A)
    with pytest.raises(NotFittedError):
        model.predict(X)
    before = dict(vars(model.set_params(metric="euclidean").fit(X, A)))
    with pytest.raises(error):
        model.fit(pd.DataFrame(X[:, :2], columns=["a", "b"]), failing)
    assert vars(model).keys() == before.keys()
    assert all(vars(model)[name] is value for name, value in before.items())


def test_inputs_are_neither_modified_nor_shared(model):
    inputs = X.copy(), A.copy(), np.ones(90), np.array([5, 1])
    model.set_params(n_clusters=2, centers=inputs[3]).fit(
        inputs[0], inputs[1], sample_weight=inputs[2]
    )
    model.cluster_centers_[:] = model.connectivity_.data[:] = model.cluster_centers_indices_[:] = 0
    assert np.array_equal(inputs[0], X)
    assert (inputs[1] != A).nnz == 0
    assert (inputs[2].tolist(), inputs[3].tolist()) == ([1] * 90, [5, 1])


def test_a_fitted_estimator_holds_only_plain_data(model):
    model.fit(X, A)
    plain = str | int | float | np.ndarray | sp.csr_array | None
    assert all(isinstance(value, plain) for value in vars(model).values())
    assert np.array_equal(pickle.loads(pickle.dumps(model)).predict(X), model.predict(X))
