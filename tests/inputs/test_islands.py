"""The components of the graph never decide the result without a warning.

The test settings turn every unexpected warning into an error, so a plain fit asserts silence.
"""

import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
from sklearn.metrics import adjusted_rand_score

from instances import core_graph, grid
from sklearn_ckm import (
    ConnectedCommunities,
    ConnectedKMedian,
    ConnectedRegions,
    TreeConnectedKMedian,
)
from sklearn_ckm._core.graph import isolate, to_sparse
from sklearn_ckm._inputs.graphs import spanning
from sklearn_ckm.exceptions import InputWarning

RNG = np.random.default_rng(0)
QUICK = {"effort": 0.05, "random_state": 0}

# A series whose level returns to its first value, with two missing samples inside segments.
SEGMENTS = np.repeat([0, 1, 2], 30)
SERIES = 10.0 * (SEGMENTS == 1)[:, None] + RNG.normal(size=(90, 1))
SERIES[[10, 70]] = np.nan
IS_KNOWN = ~np.isnan(SERIES[:, 0])
PATH = grid(1, 90)


def partition(n_clusters=3, **params):
    return ConnectedKMedian(n_clusters, overlap=False, solver="search", **QUICK, **params)


def paths(lengths):
    return sp.block_diag([grid(1, length) for length in lengths])


@pytest.mark.parametrize("islands", ["separate", "drop"])
@pytest.mark.parametrize(
    "model",
    [
        partition(),
        TreeConnectedKMedian(3),
        ConnectedRegions(3, **QUICK),
        ConnectedCommunities(3, **QUICK),
    ],
)
def test_dropped_samples_that_split_the_graph_are_named(model, islands):
    with pytest.warns(InputWarning, match="rows 10, 70, which split the graph into 3 pieces"):
        model.set_params(missing="drop", islands=islands).fit(SERIES, PATH)


@pytest.mark.parametrize("model", [partition(), TreeConnectedKMedian(3)])
def test_link_continues_the_graph_across_dropped_samples(model):
    labels = model.set_params(missing="drop", islands="link").fit_predict(SERIES, PATH)
    assert adjusted_rand_score(SEGMENTS[IS_KNOWN], labels[IS_KNOWN]) == 1
    assert (labels[~IS_KNOWN] == -1).all()
    assert (model.connectivity_[IS_KNOWN][:, IS_KNOWN] != grid(1, 88)).nnz == 0


def test_link_adds_no_edges_across_a_hole_that_splits_nothing():
    X = RNG.normal(size=(25, 1))
    X[12] = np.nan
    model = partition(missing="drop", islands="link").fit(X, grid(5, 5))
    assert model.connectivity_.nnz == grid(5, 5).nnz - 2 * 4


def test_barriers_that_are_already_in_the_graph_are_quiet():
    with_barriers = to_sparse(isolate(core_graph(PATH), ~IS_KNOWN))
    assert partition(missing="drop").fit(SERIES, with_barriers).n_clusters_ == 3


def test_a_tiny_component_that_is_split_off_and_dropped_is_quiet():
    X = RNG.normal(size=(90, 1))
    X[1] = np.nan
    labels = partition(missing="drop", islands="drop").fit_predict(X, PATH)
    assert np.flatnonzero(labels < 0).tolist() == [0, 1]


@pytest.mark.parametrize(
    ("lengths", "params", "message"),
    [
        ([10] * 6, {"n_clusters": 4}, "20 of the 60 samples.*2 connected components.*to 6"),
        ([50, 45, 5], {"n_clusters": 2}, "5 of the 100 samples.*1 connected component .*to 3"),
        ([20, 20, 20], {"n_clusters": 2, "centers": [0, 20]}, "20 of the 60.*add a center"),
        ([40] + [1] * 5, {"n_clusters": 2}, "5 of the 45 samples.*islands='link'"),
        ([40, 9], {"n_clusters": "max", "min_cluster_size": 10}, "9 of the 49 samples"),
    ],
)
def test_dropping_more_than_tiny_components_warns(lengths, params, message):
    with pytest.warns(InputWarning, match=message):
        partition(islands="drop", **params).fit(RNG.random((sum(lengths), 1)), paths(lengths))


def test_dropping_up_to_a_tenth_in_tiny_components_is_quiet():
    labels = partition(2, islands="drop").fit_predict(RNG.random((50, 1)), paths([45, 2, 2, 1]))
    assert (labels < 0).sum() == 5


def test_linking_counts_the_pairs_between_components(monkeypatch):
    X, graph, model = RNG.random((60, 1)), paths([10, 20, 30]), partition(1, islands="link")
    monkeypatch.setattr(spanning, "MAX_LINK_PAIRS", 1100)
    assert model.fit(X, graph).connectivity_.nnz == 2 * 59
    monkeypatch.setattr(spanning, "MAX_LINK_PAIRS", 1099)
    with pytest.raises(ValueError, match=r"3 components compares 1.1e\+03 pairs"):
        model.fit(X, graph)


def test_a_sample_without_neighbors_is_named():
    X = pd.DataFrame(RNG.random((4, 1)), index=["a", "b", "c", "Other"])
    edges = pd.DataFrame({"source": ["a", "b"], "target": ["b", "c"]})
    with pytest.warns(InputWarning, match="Row 'Other' has no neighbors.*own cluster"):
        partition(2).fit(X, edges)
    with pytest.raises(ValueError, match="row 'Other'"):
        partition(1).fit(X, edges)
