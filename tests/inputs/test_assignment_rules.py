"""The forms of candidate centers, forbidden pairs and starting labels, and bad values."""

import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
from scipy.spatial.distance import cdist
from sklearn.model_selection import KFold, cross_validate

from instances import grid
from sklearn_ckm import ConnectedKMedian, TreeConnectedKMedian
from sklearn_ckm.exceptions import ConstraintError, InputWarning
from sklearn_ckm.graph import SampleGraph
from sklearn_ckm.model_selection import holdout_score

X = np.indices((8, 9)).reshape(2, -1).T + np.random.default_rng(0).uniform(0, 0.3, (72, 2))
GRAPH, D = grid(8, 9), cdist(X, X)
TWO_PARTS = sp.block_diag([grid(6, 9), grid(2, 9)])
SITES = np.array([3, 20, 25, 41, 50, 68])
MASK = np.isin(np.arange(72), SITES)
STRIPES = np.arange(72) % 9 // 3


def model(n_clusters=3, **params):
    usual = {"overlap": False, "connectivity": GRAPH, "effort": 0.2, "random_state": 0}
    return ConnectedKMedian(n_clusters, **(usual | params))


@pytest.mark.parametrize(
    "candidates",
    [
        SITES[::-1].tolist(),
        np.repeat(SITES, 2).astype(np.uint8),
        MASK,
        MASK.tolist(),
        pd.Series(MASK, dtype="boolean"),
    ],
)
def test_every_form_of_candidates_gives_the_same_fit(candidates):
    expected = model(candidate_centers=SITES).fit(X).cluster_centers_indices_
    assert set(expected) < set(SITES)
    found = model(candidate_centers=candidates).fit(X).cluster_centers_indices_
    assert np.array_equal(found, expected)


def test_a_mask_is_matched_to_the_index_of_the_table():
    table = pd.DataFrame(X, index=[f"town {i}" for i in range(72)])
    shuffled = pd.Series(MASK, table.index).sample(frac=1, random_state=0)
    assert set(model(6, candidate_centers=shuffled).fit(table).cluster_centers_indices_) == set(
        SITES
    )


@pytest.mark.parametrize(
    ("params", "message"),
    [
        ({"candidate_centers": [3, 20]}, "Only 2 samples may be a center.*n_clusters=3"),
        ({"candidate_centers": []}, "Only 0 samples"),
        ({"candidate_centers": [], "n_clusters": "min", "max_distance": 3}, "at least one"),
        ({"candidate_centers": [1, 2, 72]}, "candidate_centers.*0 to 71"),
        ({"candidate_centers": [1.5, 2, 3]}, "integer row numbers"),
        ({"candidate_centers": [True, None] * 36}, "without missing"),
        ({"candidate_centers": MASK[1:]}, "candidate_centers has 71 entries"),
        ({"candidate_centers": MASK.astype(int)}, r"astype\(bool\)"),
        ({"candidate_centers": SITES[:4], "connectivity": TWO_PARTS}, "without any.*rows 54, 55"),
        ({"move_cost": 1}, "move_cost=1.*init is None"),
        ({"move_cost": -1, "init": STRIPES}, "move_cost"),
        ({"max_distance": -1}, "max_distance"),
        ({"max_distance": np.nan}, "max_distance"),
        ({"n_clusters": "min", "max_distance": np.inf}, "max_cluster_size.*max_distance"),
    ],
)
def test_bad_values_name_the_cause(params, message):
    with pytest.raises(ValueError, match=message):
        model(**params).fit(X)


def test_fixed_centers_count_as_candidates():
    fitted = model(candidate_centers=[3, 20], fixed_centers=[70]).fit(X)
    assert set(fitted.cluster_centers_indices_) == {3, 20, 70}


def test_components_without_a_candidate_can_be_dropped_or_linked():
    params = {"candidate_centers": [55, 60, 68], "connectivity": TWO_PARTS}
    with pytest.warns(InputWarning, match="left out 54"):
        labels = model(islands="drop", **params).fit(X).labels_
    assert np.array_equal(labels < 0, np.arange(72) < 54)
    assert model(islands="link", **params).fit(X).labels_.min() == 0


def test_the_rules_follow_their_rows_when_others_are_dropped():
    table = X.copy()
    table[[0, 20]] = np.nan
    fitted = model(missing="drop", candidate_centers=SITES, init=STRIPES, move_cost=100).fit(table)
    assert set(fitted.cluster_centers_indices_) < set(SITES) - {20}
    table[71] = 100
    with pytest.raises(ConstraintError, match=r"out of reach of all centers: row 71\.") as caught:
        model(missing="drop", centers=[10, 15, 55], max_distance=10).fit(table)
    assert caught.value.proven


def test_an_error_names_the_samples_by_their_index_and_has_the_attempt():
    table = pd.DataFrame(X, index=[f"town {i}" for i in range(72)])
    with pytest.raises(ConstraintError, match=r"impossible.*max_distance=2.*'town") as caught:
        model(max_distance=2).fit(table)
    assert caught.value.proven
    assert sorted(set(caught.value.labels)) == [0, 1, 2]


def test_a_failure_on_the_spanning_forest_proves_nothing_about_the_graph():
    with pytest.raises(ConstraintError, match="only for the minimum spanning forest") as caught:
        TreeConnectedKMedian(3, max_distance=2, cycles="mst").fit(X, connectivity=GRAPH)
    assert not caught.value.proven


@pytest.mark.parametrize("labels", [[1, 2, 3], [10.0, 20.0, 70.0], ["a", "b", "c"]])
def test_other_labels_are_numbered_in_sorted_order(labels):
    fitted = model(init=np.array(labels)[STRIPES], move_cost=100).fit(X)
    assert np.array_equal(fitted.labels_, STRIPES)


@pytest.mark.parametrize(
    "is_forbidden",
    [D > 5, (np.random.default_rng(0).random(D.shape) < 0.02) & (D > 2), (D > 5) & (X[:, :1] > 3)],
)
def test_inf_does_not_distort_the_unit_of_smoothness(is_forbidden):
    plain, with_inf = (
        model(4, metric="precomputed", smoothness=1).fit(matrix)
        for matrix in (D, np.where(is_forbidden, np.inf, D))
    )
    assert with_inf.edge_price_ == pytest.approx(plain.edge_price_, rel=0.15)
    assert not is_forbidden[range(72), with_inf.cluster_centers_indices_[with_inf.labels_]].any()


def test_a_column_of_inf_forbids_a_center_and_the_matrix_is_not_modified():
    matrix = np.where(MASK, D, np.inf)
    matrix.setflags(write=False)
    fitted = model(metric="precomputed").fit(matrix)
    assert fitted.inertia_ == pytest.approx(model(candidate_centers=SITES).fit(X).inertia_)
    with pytest.raises(ValueError, match="inf on its diagonal in row 0"):
        model(metric="precomputed", fixed_centers=[0]).fit(matrix)
    with pytest.raises(ValueError, match="infinity"):
        model(metric="precomputed").fit(-matrix)


def test_new_samples_may_have_forbidden_pairs():
    fitted = model(metric="precomputed").fit(np.where(D > 6, np.inf, D))
    new = np.full((2, 72), np.inf)
    new[0, fitted.cluster_centers_indices_[1]] = 7
    assert fitted.transform(new).tolist() == [[np.inf, 7, np.inf], [np.inf] * 3]
    assert fitted.predict(new).tolist() == [1, -1]
    assert fitted.score(new) == -np.inf
    assert fitted.score(new, sample_weight=[2, 0]) == -14


@pytest.mark.parametrize("candidates", [SITES, MASK])
def test_the_rules_follow_their_rows_into_the_folds_of_scikit_learn(candidates):
    estimator = model(connectivity=None, candidate_centers=candidates, init=STRIPES, move_cost=1)
    results = cross_validate(
        estimator,
        X,
        cv=KFold(6, shuffle=True, random_state=0),
        params={"connectivity": SampleGraph(GRAPH)},
        return_estimator=True,
        return_indices=True,
        error_score="raise",
    )
    for fitted, train in zip(results["estimator"], results["indices"]["train"], strict=True):
        assert set(train[fitted.cluster_centers_indices_]) <= set(SITES)
        n_moved = np.count_nonzero(fitted.labels_ != STRIPES[train])
        assert fitted.objective_ == pytest.approx(fitted.inertia_ + n_moved)


@pytest.mark.parametrize("is_candidate", [MASK, ~MASK])
def test_the_candidates_follow_their_rows_into_the_refits_of_a_score(is_candidate, monkeypatch):
    centers, fit = [], ConnectedKMedian.fit

    def record_centers(self, *args, **kwargs):
        centers.extend(fit(self, *args, **kwargs).cluster_centers_.tolist())
        return self

    monkeypatch.setattr(ConnectedKMedian, "fit", record_centers)
    estimator = model(6, candidate_centers=np.flatnonzero(is_candidate))
    assert holdout_score(estimator, X, connectivity=GRAPH, random_state=0) > 0
    assert len(centers) > 6
    assert all(center in X[is_candidate].tolist() for center in centers)
