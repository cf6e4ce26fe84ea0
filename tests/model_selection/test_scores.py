"""Choosing without labels: the hold-out score, and stability."""

import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
from joblib import parallel_config
from scipy.spatial.distance import cdist
from sklearn.base import BaseEstimator, ClusterMixin
from sklearn.cluster import DBSCAN, AgglomerativeClustering, KMeans
from sklearn.impute import SimpleImputer
from sklearn.metrics import r2_score, roc_auc_score
from sklearn.metrics.cluster import contingency_matrix
from sklearn.mixture import GaussianMixture
from sklearn.model_selection import GridSearchCV, KFold, PredefinedSplit
from sklearn.pipeline import make_pipeline, make_union
from sklearn.preprocessing import FunctionTransformer

from instances import grid
from sklearn_ckm import ConnectedKMedian, TreeConnectedKMedian
from sklearn_ckm.datasets import make_connected_blobs
from sklearn_ckm.model_selection import (
    FullSample,
    at_knee,
    holdout_score,
    make_holdout_scorer,
    membership_stability,
)
from sklearn_ckm.preprocessing import NeighborAverage

X, GRAPH, TRUTH = make_connected_blobs(240, 3, n_clusters=4, cluster_std=3, random_state=1)


def ours(k=4, **params):
    return ConnectedKMedian(k, **{"overlap": False, "effort": 0.1, "solver": "search", **params})


def recipe(graph, k=4):
    cluster = ours(k, smoothness=1, connectivity=graph, random_state=0)
    return make_pipeline(NeighborAverage(connectivity=graph), cluster)


def score(model, table=X, graph=GRAPH, **options):
    return holdout_score(model, table, graph, **{"random_state": 0, **options})


class BySign(ClusterMixin, BaseEstimator):
    def fit(self, X, y=None):
        self.labels_ = np.where(X[:, 0] > 0, 7, -1)
        return self


def test_a_worked_example():
    table = np.array([[1.0], [9], [3], [-2], [-4], [5], [6], [50]])
    graph = sp.block_diag([grid(1, 7), sp.csr_array((1, 1))])
    # Row 1 has two votes, row 5 one, row 6 only a path to row 4, and row 7 nothing.
    split = PredefinedSplit([-1, 0, -1, -1, -1, 0, 0, 0])
    errors = table[[1, 5, 6, 7], 0] - [2, -3, -3, -0.5]
    expected = 1 - (errors**2).sum() / ((table[[1, 5, 6, 7]] - table.mean()) ** 2).sum()
    assert score(BySign(), table, graph, cv=split) == pytest.approx(expected)


class Knowing(ClusterMixin, BaseEstimator):
    def fit(self, rows, y=None):
        self.labels_ = TRUTH[cdist(rows, X).argmin(axis=1)]
        return self


def test_the_recipe_scores_about_as_the_true_regions_do():
    means = np.array([X[j == TRUTH].mean(axis=0) for j in range(4)])
    ideal = r2_score(X, means[TRUTH], multioutput="variance_weighted")
    # Even with the true labels, the vote puts some rows at a border on its wrong side.
    assert score(Knowing()) - 0.05 < score(recipe(GRAPH)) < ideal


@pytest.mark.parametrize(
    "make",
    [
        recipe,
        lambda graph: ours(overlap=True),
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
def test_any_clusterer_scores_on_regions_and_none_on_noise(make):
    assert score(make(GRAPH)) > 0.1
    assert (
        score(make(grid(20, 25)), np.random.default_rng(0).normal(size=(500, 3)), grid(20, 25))
        < 0.01
    )


SEEN = []


def remember(table):
    SEEN.append(table)
    return table


def test_nothing_of_a_held_out_row_reaches_the_fit():
    model = make_pipeline(
        NeighborAverage(2, connectivity=GRAPH), FunctionTransformer(remember), ours()
    )
    held_out, changed = np.arange(240) % 5 == 0, X.copy()
    changed[held_out] = 1e6
    for table in (X, changed):
        score(model, table, cv=PredefinedSplit(held_out - 1))
    assert np.array_equal(SEEN[-1], SEEN[-2])


class Spy(ConnectedKMedian):
    def fit(self, X, y=None, **params):
        SEEN.append((np.asarray(X), super().fit(X, y, **params)))
        return self


def test_rows_limits_and_graphs_are_carried_into_folds():
    SEEN.clear()
    table, path = np.c_[X, np.arange(240)], grid(1, 240)
    rules = {"init": TRUTH, "min_cluster_size": 50, "max_cluster_size": 70, "connectivity": path}
    score(Spy(4, overlap=False, effort=0.05, fixed_centers=[200, 3], **rules), table, cv=4)
    for part, model in SEEN:
        rows = part[:, -1].astype(int)
        assert rows[model.cluster_centers_indices_[:2]].tolist() == [200, 3]
        assert np.array_equal(model.init, TRUTH[rows])
        assert (model.min_cluster_size, model.max_cluster_size) in [(37, 53), (37, 54)]
        assert (model.connectivity_ != grid(1, len(rows))).nnz == 0
    assert len(SEEN) == 4


def test_limits_on_a_size_need_that_size():
    people = pd.Series(np.arange(240) + 100.0)
    model = ours(min_cluster_size=5000, random_state=0).fit(X, GRAPH, sample_size=people)
    with pytest.raises(ValueError, match=r"params=.*sample_size"):
        score(model)
    assert score(model, params={"sample_size": people}) > 0.3


def test_every_form_of_table_is_scored_against_itself():
    model = TreeConnectedKMedian(4, cycles="mst")
    expected = score(model)
    assert score(model, sp.csr_array(X)) == pytest.approx(expected)
    assert score(model, pd.DataFrame(X, index=np.arange(240) + 7)) == pytest.approx(expected)
    assert score(make_pipeline(FunctionTransformer(lambda X: 8 * X), model)) == pytest.approx(
        expected
    )
    gappy = np.where(np.arange(720).reshape(240, 3) % 50, X, np.nan)
    assert score(make_pipeline(SimpleImputer(), model), gappy) == pytest.approx(expected, abs=0.1)


def test_what_cannot_be_scored_is_refused():
    with pytest.raises(ValueError, match="precomputed"):
        score(ours(metric="precomputed"), cdist(X, X))
    with pytest.raises(ValueError, match="holds out no rows"):
        score(ours(), cv=FullSample())
    with pytest.raises(TypeError, match="no clusterer"):
        score(SimpleImputer())


def test_a_grid_search_prefers_regions_to_kmeans_and_finds_their_number():
    table, graph, _ = make_connected_blobs(500, 5, n_clusters=5, cluster_std=5, random_state=3)
    name, scoring = (
        "connectedkmedian__n_clusters",
        make_holdout_scorer(graph, cv=KFold(5, shuffle=True, random_state=0)),
    )
    kmeans = {"neighboraverage": ["passthrough"], "connectedkmedian": [KMeans(5, random_state=0)]}
    search = GridSearchCV(
        recipe(graph),
        [{name: [2, 3, 5, 8]}, kmeans],
        scoring=scoring,
        cv=FullSample(),
        refit=at_knee(name),
    ).fit(table)
    assert search.best_params_ == {name: 5}
    assert search.cv_results_["mean_test_score"][2] > search.cv_results_["mean_test_score"][-1]


def test_the_knee_is_before_a_slow_rise_and_after_a_steep_one():
    grid = [{"k": k} for k in (2, 4, 5, 8, 16)]
    results = {"params": grid, "mean_test_score": [0.3, 0.58, 0.6, np.nan, 0.62]}
    assert [at_knee("k", gain=gain)(results) for gain in (0, 0.05, 0.2)] == [4, 2, 1]
    with pytest.raises(ValueError, match="'n_clusters'"):
        at_knee("n_clusters")(results)


def test_a_scorer_without_a_seed_still_keeps_its_folds():
    scorer = make_holdout_scorer(GRAPH)
    assert scorer(KMeans(4), X) == scorer(KMeans(4), X)


@pytest.mark.parametrize("function", [holdout_score, membership_stability])
def test_n_jobs_changes_nothing_and_progress_shows(function, capfd):
    options = {"random_state": 0} | ({} if function is holdout_score else {"n_runs": 5})
    serial = function(ours(), X, GRAPH, **options)
    assert capfd.readouterr() == ("", "")
    assert np.array_equal(function(ours(), X, GRAPH, n_jobs=2, verbose=1, **options), serial)
    assert len(capfd.readouterr().out.splitlines()) == 5


def test_folds_run_on_a_dask_cluster(dask_client):
    expected = score(recipe(GRAPH))
    with parallel_config(backend="dask"):
        assert score(recipe(GRAPH), n_jobs=2) == expected


def test_stability_tells_right_labels_from_wrong_ones():
    table, graph, y = make_connected_blobs(600, 4, n_clusters=5, cluster_std=9, random_state=0)
    model = recipe(graph, 5).fit(table)
    labels = model[-1].labels_
    right = contingency_matrix(labels, y).argmax(axis=1)[labels] == y
    assert roc_auc_score(right, membership_stability(model, table, graph, random_state=0)) > 0.88


def test_stability_of_precomputed_distances():
    plain, precomputed = (
        membership_stability(
            TreeConnectedKMedian(4, cycles="mst", metric=metric),
            table,
            GRAPH,
            n_runs=3,
            random_state=0,
        )
        for metric, table in [("euclidean", X), ("precomputed", cdist(X, X))]
    )
    assert np.array_equal(plain, precomputed)
    assert set(np.round(3 * plain)) <= {0, 1, 2, 3}
    assert 0.8 < plain.mean() < 1
