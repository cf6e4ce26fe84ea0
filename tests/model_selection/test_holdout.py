"""Tests of holdout_score and make_holdout_scorer."""

import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
from joblib import parallel_config
from scipy.spatial.distance import cdist
from sklearn.base import BaseEstimator, ClusterMixin
from sklearn.cluster import DBSCAN, AgglomerativeClustering, KMeans
from sklearn.impute import SimpleImputer
from sklearn.metrics import r2_score
from sklearn.mixture import GaussianMixture
from sklearn.model_selection import GridSearchCV, KFold, PredefinedSplit
from sklearn.pipeline import make_pipeline, make_union
from sklearn.preprocessing import FunctionTransformer

from instances import grid
from sklearn_ckm import ConnectedKMedian, TreeConnectedKMedian
from sklearn_ckm.datasets import make_connected_blobs
from sklearn_ckm.model_selection import (
    FullSample,
    _holdout,
    at_knee,
    holdout_score,
    make_holdout_scorer,
    membership_stability,
)
from sklearn_ckm.preprocessing import NeighborAverage

from .common import GRAPH, TRUTH, X, make_model, make_smoothing_pipeline

LINE, PATH = np.arange(20.0)[:, None], grid(1, 20)


def score(model, table=X, graph=GRAPH, **options):
    return holdout_score(model, table, graph, **{"random_state": 0, **options})


class BySign(ClusterMixin, BaseEstimator):
    def fit(self, X, y=None):
        self.labels_ = np.where(X[:, 0] > 0, 7, -1)
        return self


def test_score_matches_a_hand_calculation():
    table = np.array([[1.0], [9], [3], [-2], [-4], [5], [6], [50]])
    graph = sp.block_diag([grid(1, 7), sp.csr_array((1, 1))])
    # Sample 1 has two labeled neighbors and sample 5 has one. Sample 6 only has a path to sample
    # 4, and sample 7 is isolated.
    split = PredefinedSplit([-1, 0, -1, -1, -1, 0, 0, 0])
    errors = table[[1, 5, 6, 7], 0] - [2, -3, -3, -0.5]
    expected = 1 - (errors**2).sum() / ((table[[1, 5, 6, 7]] - table.mean()) ** 2).sum()
    assert score(BySign(), table, graph, cv=split) == pytest.approx(expected)


@pytest.mark.parametrize("form", [np.asarray, sp.csr_array])
def test_squared_errors_by_hand(form):
    table, labels = form(np.c_[[1.0, 3, 10, 14, 5, 20, 9]]), np.array([0, 0, 1, 1, 0, 1, -1])
    train = np.arange(7) < 4
    assert _holdout._sum_squared_errors(table, None, labels, train, ~train) == pytest.approx(
        9 + 64 + 4
    )


def test_missing_values_are_left_out_of_means_and_errors():
    table, observed = _holdout._center_targets(np.c_[[1.0, np.nan, 5, np.nan]])
    assert table.tolist() == [[-2], [0], [2], [0]]
    train = np.arange(4) < 2
    assert _holdout._sum_squared_errors(table, observed, np.zeros(4, int), train, ~train) == 16


def test_score_does_not_depend_on_the_scale_of_x():
    model = ConnectedKMedian(2, solver="search", effort=0, random_state=0)
    scores = [
        holdout_score(model, unit * LINE, PATH, cv=2, random_state=0) for unit in (1, 2.0**-20)
    ]
    assert scores[0] == pytest.approx(scores[1])
    assert scores[0] > 0.3


class TrueLabels(ClusterMixin, BaseEstimator):
    def fit(self, rows, y=None):
        self.labels_ = TRUTH[cdist(rows, X).argmin(axis=1)]
        return self


def test_good_clustering_scores_about_as_well_as_the_true_labels():
    means = np.array([X[j == TRUTH].mean(axis=0) for j in range(4)])
    ideal = r2_score(X, means[TRUTH], multioutput="variance_weighted")
    # Even with the true labels, the vote puts some rows at a border on its wrong side.
    assert score(TrueLabels()) - 0.05 < score(make_smoothing_pipeline(GRAPH)) < ideal


@pytest.mark.parametrize(
    "make",
    [
        make_smoothing_pipeline,
        lambda graph: make_model(overlap=True),
        lambda graph: TreeConnectedKMedian(4, cycles="mst"),
        lambda graph: KMeans(4),
        lambda graph: GaussianMixture(4),
        lambda graph: DBSCAN(2, min_samples=3),
        lambda graph: AgglomerativeClustering(4, connectivity=graph),
        lambda graph: make_pipeline(
            make_union(NeighborAverage(2, connectivity=lambda _: graph)), KMeans(4)
        ),
    ],
)
def test_any_clusterer_scores_above_zero_on_regions_but_not_on_noise(make):
    assert score(make(GRAPH)) > 0.1
    assert (
        score(make(grid(20, 25)), np.random.default_rng(0).normal(size=(500, 3)), grid(20, 25))
        < 0.01
    )


RECORDED = []


def record_input(table):
    RECORDED.append(table)
    return table


def test_held_out_features_do_not_leak_into_the_fit():
    model = make_pipeline(
        NeighborAverage(2, connectivity=GRAPH), FunctionTransformer(record_input), make_model()
    )
    held_out, changed = np.arange(240) % 5 == 0, X.copy()
    changed[held_out] = 1e6
    for table in (X, changed):
        score(model, table, cv=PredefinedSplit(held_out - 1))
    assert np.array_equal(RECORDED[-1], RECORDED[-2])


class RecordingKMedian(ConnectedKMedian):
    def fit(self, X, y=None, **params):
        RECORDED.append((np.asarray(X), super().fit(X, y, **params)))
        return self


def test_each_fold_gets_its_own_centers_init_limits_and_graph():
    RECORDED.clear()
    table, path = np.c_[X, np.arange(240)], grid(1, 240)
    rules = {"init": TRUTH, "min_cluster_size": 50, "max_cluster_size": 70, "connectivity": path}
    score(
        RecordingKMedian(4, overlap=False, effort=0.05, fixed_centers=[200, 3], **rules),
        table,
        cv=4,
    )
    for part, model in RECORDED:
        rows = part[:, -1].astype(int)
        assert rows[model.cluster_centers_indices_[:2]].tolist() == [200, 3]
        assert np.array_equal(model.init, TRUTH[rows])
        assert (model.min_cluster_size, model.max_cluster_size) in [(37, 53), (37, 54)]
        assert (model.connectivity_ != grid(1, len(rows))).nnz == 0
    assert len(RECORDED) == 4


def test_limits_on_sample_size_need_it_in_params():
    people = pd.Series(np.arange(240) + 100.0)
    model = make_model(min_cluster_size=5000, random_state=0).fit(X, GRAPH, sample_size=people)
    with pytest.raises(ValueError, match=r"params=.*sample_size"):
        score(model)
    assert score(model, params={"sample_size": people}) > 0.3


def test_score_is_the_same_for_every_input_format():
    model = TreeConnectedKMedian(4, cycles="mst")
    expected = score(model)
    assert score(model, sp.csr_array(X)) == pytest.approx(expected)
    assert score(model, pd.DataFrame(X, index=np.arange(240) + 7)) == pytest.approx(expected)
    assert score(make_pipeline(FunctionTransformer(lambda X: 8 * X), model)) == pytest.approx(
        expected
    )
    with_nan = np.where(np.arange(720).reshape(240, 3) % 50, X, np.nan)
    assert score(make_pipeline(SimpleImputer(), model), with_nan) == pytest.approx(
        expected, abs=0.1
    )


def test_unsupported_estimators_and_splitters_raise():
    with pytest.raises(ValueError, match="precomputed"):
        score(make_model(metric="precomputed"), cdist(X, X))
    with pytest.raises(ValueError, match="holds out no samples"):
        score(make_model(), cv=FullSample())
    with pytest.raises(TypeError, match="not a clusterer"):
        score(SimpleImputer())


def test_a_grid_search_prefers_regions_to_kmeans_and_finds_their_number():
    table, graph, _ = make_connected_blobs(500, 5, n_clusters=5, cluster_std=5, random_state=3)
    name, scoring = (
        "connectedkmedian__n_clusters",
        make_holdout_scorer(graph, cv=KFold(5, shuffle=True, random_state=0)),
    )
    kmeans = {"neighboraverage": ["passthrough"], "connectedkmedian": [KMeans(5, random_state=0)]}
    search = GridSearchCV(
        make_smoothing_pipeline(graph),
        [{name: [2, 3, 5, 8]}, kmeans],
        scoring=scoring,
        cv=FullSample(),
        refit=at_knee(name),
    ).fit(table)
    assert search.best_params_ == {name: 5}
    assert search.cv_results_["mean_test_score"][2] > search.cv_results_["mean_test_score"][-1]


def test_scorer_without_a_seed_uses_the_same_folds_for_each_call():
    scorer = make_holdout_scorer(GRAPH)
    assert scorer(KMeans(4), X) == scorer(KMeans(4), X)


@pytest.mark.parametrize("function", [holdout_score, membership_stability])
def test_n_jobs_does_not_change_the_result_and_verbose_prints_progress(function, capfd):
    options = {"random_state": 0} | ({} if function is holdout_score else {"n_runs": 5})
    serial = function(make_model(), X, GRAPH, **options)
    assert capfd.readouterr() == ("", "")
    assert np.array_equal(function(make_model(), X, GRAPH, n_jobs=2, verbose=1, **options), serial)
    assert len(capfd.readouterr().out.splitlines()) == 5


def test_folds_run_on_a_dask_cluster(dask_client):
    expected = score(make_smoothing_pipeline(GRAPH))
    with parallel_config(backend="dask"):
        assert score(make_smoothing_pipeline(GRAPH), n_jobs=2) == expected
