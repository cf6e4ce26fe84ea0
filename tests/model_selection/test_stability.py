"""Tests of membership_stability."""

import numpy as np
from scipy.spatial.distance import cdist
from sklearn.metrics import roc_auc_score
from sklearn.metrics.cluster import contingency_matrix

from instances import grid
from sklearn_ckm import ConnectedKMedian, TreeConnectedKMedian
from sklearn_ckm._core.control import Control
from sklearn_ckm.datasets import make_connected_blobs
from sklearn_ckm.model_selection import (
    _stability,
    membership_stability,
)
from sklearn_ckm.model_selection._refit import Refitter

from .common import GRAPH, X, make_smoothing_pipeline

LINE, PATH = np.arange(20.0)[:, None], grid(1, 20)


def test_clusters_are_matched_one_to_one_by_their_largest_overlaps():
    class Fixed:
        def fit_predict(self, _):
            return np.array([0, 0, 0, 1, 1, 1, -1])

    agrees = _stability._refit_and_compare(
        Fixed(), np.array([1, 1, 1, 1, 1, 0, 0]), None, Control()
    )
    assert np.array_equal(agrees, [1, 1, 1, 0, 0, 1, np.nan], equal_nan=True)


def test_each_round_of_refits_holds_out_each_sample_once(monkeypatch):
    held, real = [], Refitter.fit_predict
    monkeypatch.setattr(
        Refitter, "fit_predict", lambda self, rows: held.append(rows) or real(self, rows)
    )
    model = ConnectedKMedian(2, solver="search", fixed_centers=[3], effort=0).fit(LINE, PATH)
    membership_stability(model, LINE, PATH, n_runs=10)
    assert np.reshape(held, (2, 5, 20)).sum(axis=1).tolist() == [[1] * 3 + [0] + [1] * 16] * 2
    assert not np.array_equal(held[:5], held[5:])


def test_stability_is_higher_for_correctly_labeled_samples():
    table, graph, y = make_connected_blobs(600, 4, n_clusters=5, cluster_std=9, random_state=0)
    model = make_smoothing_pipeline(graph, 5).fit(table)
    labels = model[-1].labels_
    right = contingency_matrix(labels, y).argmax(axis=1)[labels] == y
    assert roc_auc_score(right, membership_stability(model, table, graph, random_state=0)) > 0.88


def test_precomputed_distances_give_the_same_stability():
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
