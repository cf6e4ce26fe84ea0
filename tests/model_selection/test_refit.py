"""Tests of how an estimator is adapted to a subset of the samples."""

import numpy as np
import pytest
import scipy.sparse as sp
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.cluster import AgglomerativeClustering, KMeans
from sklearn.pipeline import Pipeline

from instances import grid
from sklearn_ckm import ConnectedKMedian
from sklearn_ckm.model_selection._refit import Refitter

X, PATH = np.arange(20.0)[:, None], grid(1, 20)
TRAIN = np.flatnonzero(np.arange(20) % 4 > 0)


def clone_for_fold(estimator, graph=PATH, params=None, train=TRAIN):
    return Refitter(estimator, X, graph, params, 7).clone_for(train)


@pytest.mark.parametrize(
    ("size", "limits", "expected"),
    [
        (None, (5, 10), (3, 8)),
        (None, (1, 1), (1, 1)),
        (np.full(20, 0.5), (2.5, 5), (1.875, 3.75)),
        (np.r_[5, 15, np.zeros(18)], (0, 16), (0, 15)),
    ],
)
def test_size_limits_are_scaled_to_the_fold_and_rounded_outward(size, limits, expected):
    model = ConnectedKMedian(min_cluster_size=limits[0], max_cluster_size=limits[1])
    model = clone_for_fold(model, params=None if size is None else {"sample_size": size})
    assert (model.min_cluster_size, model.max_cluster_size) == expected


@pytest.mark.parametrize("islands", ["separate", "link", "drop"])
def test_minimum_size_stays_feasible_for_a_small_component(islands):
    graph, model = sp.block_diag([grid(1, 5), grid(1, 15)]), ConnectedKMedian(islands=islands)
    model = clone_for_fold(model.set_params(min_cluster_size=5), graph, train=np.arange(3, 20))
    assert model.min_cluster_size == (2 if islands == "separate" else 4)
    assert model.max_cluster_size is None


def test_centers_init_seed_and_edge_weights_are_adapted_to_the_fold():
    weighted = sp.csr_array(3.0 * PATH)
    model = clone_for_fold(
        ConnectedKMedian(fixed_centers=[5, 2], init=np.arange(20) // 5), weighted
    )
    assert (model.fixed_centers.tolist(), model.random_state) == ([3, 1], 7)
    assert model.init.tolist() == (TRAIN // 5).tolist()
    assert (model.connectivity != grid(1, 15)).nnz == 0
    assert clone_for_fold(ConnectedKMedian(use_edge_weights=True), weighted).connectivity.max() == 3
    own = ConnectedKMedian(use_edge_weights=True, connectivity=2 * weighted, random_state=1)
    assert (clone_for_fold(own).connectivity.max(), clone_for_fold(own).random_state) == (6, 1)
    assert clone_for_fold(AgglomerativeClustering()).connectivity is None
    assert clone_for_fold(ConnectedKMedian(2, effort=0).fit(X)).connectivity is None


class Shift(TransformerMixin, BaseEstimator):
    def fit(self, X, y=None, by=0):
        self.by_ = by
        return self

    def transform(self, X):
        return X + self.by_


def test_graph_function_is_called_once_on_the_transformed_full_data():
    seen = []
    model = ConnectedKMedian(connectivity=lambda table: seen.append(table) or PATH)
    steps = [("skip", "passthrough"), ("shift", Shift()), ("cluster", model)]
    clone_for_fold(Pipeline(steps), params={"shift__by": 5})
    assert [table.tolist() for table in seen] == [(X + 5).tolist()]


def test_held_out_sample_without_labeled_neighbors_takes_the_nearest_label():
    refitter = Refitter(KMeans(2), X, sp.block_diag([grid(1, 19), grid(1, 1)]), None, 0)
    labels = refitter.fit_predict(
        (np.arange(20) >= 4) & (np.arange(20) < 14) | (np.arange(20) == 19)
    )
    assert labels.tolist() == [labels[0]] * 9 + [1 - labels[0]] * 10 + [-1]


@pytest.mark.parametrize(("islands", "reaches_across"), [("separate", False), ("link", True)])
def test_dropped_sample_connects_its_neighbors_only_if_islands_are_linked(islands, reaches_across):
    with_nan = np.where(X == 17, np.nan, X)
    model = ConnectedKMedian(2, overlap=False, missing="drop", islands=islands, effort=0)
    labels = Refitter(model, with_nan, PATH, None, 0).fit_predict(np.arange(20) > 17)
    assert labels[17:].tolist() == [-1] + [labels[16] if reaches_across else -1] * 2
