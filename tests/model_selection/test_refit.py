"""What a refit on a part of the rows gets: its table, graph, limits and seed."""

import numpy as np
import pytest
import scipy.sparse as sp
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.cluster import AgglomerativeClustering, KMeans
from sklearn.pipeline import Pipeline

from instances import grid
from sklearn_ckm import ConnectedKMedian
from sklearn_ckm._core.control import Control
from sklearn_ckm.model_selection import (
    _holdout,
    _stability,
    at_knee,
    holdout_score,
    membership_stability,
)
from sklearn_ckm.model_selection._refit import Refitter

X, PATH = np.arange(20.0)[:, None], grid(1, 20)
TRAIN = np.flatnonzero(np.arange(20) % 4 > 0)


def carried(estimator, graph=PATH, params=None, train=TRAIN):
    return Refitter(estimator, X, X, graph, params, 7)._carry_over(train)


@pytest.mark.parametrize(
    ("size", "limits", "expected"),
    [
        (None, (5, 10), (3, 8)),
        (None, (1, 1), (1, 1)),
        (np.full(20, 0.5), (2.5, 5), (1.875, 3.75)),
        (np.r_[5, 15, np.zeros(18)], (0, 16), (0, 15)),
    ],
)
def test_limits_shrink_with_the_sizes_and_are_rounded_outwards(size, limits, expected):
    model = ConnectedKMedian(min_cluster_size=limits[0], max_cluster_size=limits[1])
    model = carried(model, params=None if size is None else {"sample_size": size})
    assert (model.min_cluster_size, model.max_cluster_size) == expected


@pytest.mark.parametrize("islands", ["separate", "link", "drop"])
def test_an_island_keeps_a_floor_that_it_can_meet(islands):
    graph, model = sp.block_diag([grid(1, 5), grid(1, 15)]), ConnectedKMedian(islands=islands)
    model = carried(model.set_params(min_cluster_size=5), graph, train=np.arange(3, 20))
    assert model.min_cluster_size == (2 if islands == "separate" else 4)
    assert model.max_cluster_size is None


def test_rows_seeds_and_weights_are_carried_over():
    weighted = sp.csr_array(3.0 * PATH)
    model = carried(ConnectedKMedian(fixed_centers=[5, 2], init=np.arange(20) // 5), weighted)
    assert (model.fixed_centers.tolist(), model.random_state) == ([3, 1], 7)
    assert model.init.tolist() == (TRAIN // 5).tolist()
    assert (model.connectivity != grid(1, 15)).nnz == 0
    assert carried(ConnectedKMedian(use_edge_weights=True), weighted).connectivity.max() == 3
    own = ConnectedKMedian(use_edge_weights=True, connectivity=2 * weighted, random_state=1)
    assert (carried(own).connectivity.max(), carried(own).random_state) == (6, 1)
    assert carried(AgglomerativeClustering()).connectivity is None
    assert carried(ConnectedKMedian(2, effort=0).fit(X)).connectivity is None


class Shift(TransformerMixin, BaseEstimator):
    def fit(self, X, y=None, by=0):
        self.by_ = by
        return self

    def transform(self, X):
        return X + self.by_


def test_a_graph_function_sees_what_the_steps_before_it_make_of_all_rows():
    seen = []
    model = ConnectedKMedian(connectivity=lambda table: seen.append(table) or PATH)
    steps = [("skip", "passthrough"), ("shift", Shift()), ("cluster", model)]
    carried(Pipeline(steps), params={"shift__by": 5})
    assert [table.tolist() for table in seen] == [(X + 5).tolist()]


def test_a_held_out_row_without_labelled_neighbors_takes_the_nearest():
    refitter = Refitter(KMeans(2), X, X, sp.block_diag([grid(1, 19), grid(1, 1)]), None, 0)
    labels = refitter.labels((np.arange(20) >= 4) & (np.arange(20) < 14) | (np.arange(20) == 19))
    assert labels.tolist() == [labels[0]] * 9 + [1 - labels[0]] * 10 + [-1]


@pytest.mark.parametrize("form", [np.asarray, sp.csr_array])
def test_squared_errors_by_hand(form):
    table, label = form(np.c_[[1.0, 3, 10, 14, 5, 20, 9]]), np.array([0, 0, 1, 1, 0, 1, -1])
    train = np.arange(7) < 4
    assert _holdout._squared_errors(table, None, label, train, ~train) == pytest.approx(9 + 64 + 4)


def test_gaps_count_in_no_mean_and_no_error():
    table, known = _holdout._centered(np.c_[[1.0, np.nan, 5, np.nan]])
    assert table.tolist() == [[-2], [0], [2], [0]]
    train = np.arange(4) < 2
    assert _holdout._squared_errors(table, known, np.zeros(4, int), train, ~train) == 16


def test_clusters_are_matched_one_to_one_by_their_largest_overlaps():
    class Fixed:
        def labels(self, _):
            return np.array([0, 0, 0, 1, 1, 1, -1])

    agrees = _stability._agreement(Fixed(), np.array([1, 1, 1, 1, 1, 0, 0]), None, Control())
    assert np.array_equal(agrees, [1, 1, 1, 0, 0, 1, np.nan], equal_nan=True)


def test_each_round_of_refits_leaves_each_row_out_once(monkeypatch):
    held, real = [], Refitter.labels
    monkeypatch.setattr(
        Refitter, "labels", lambda self, rows: held.append(rows) or real(self, rows)
    )
    model = ConnectedKMedian(2, solver="search", fixed_centers=[3], effort=0).fit(X, PATH)
    membership_stability(model, X, PATH, n_runs=10)
    assert np.reshape(held, (2, 5, 20)).sum(axis=1).tolist() == [[1] * 3 + [0] + [1] * 16] * 2
    assert not np.array_equal(held[:5], held[5:])


def test_a_score_does_not_depend_on_the_unit():
    model = ConnectedKMedian(2, solver="search", effort=0, random_state=0)
    scores = [holdout_score(model, unit * X, PATH, cv=2, random_state=0) for unit in (1, 2.0**-20)]
    assert scores[0] == pytest.approx(scores[1])
    assert scores[0] > 0.3


def test_the_knee_needs_positive_numbers():
    for values in ([0, 1], ["auto", 2]):
        results = {"params": [{"k": value} for value in values], "mean_test_score": [0.1, 0.2]}
        with pytest.raises(ValueError, match="positive numbers"):
            at_knee("k")(results)
