"""Tests of NeighborAverage."""

import tracemalloc

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
import sklearn
from scipy.spatial.distance import cdist
from sklearn.neighbors import kneighbors_graph
from sklearn.pipeline import make_pipeline
from sklearn.utils.estimator_checks import parametrize_with_checks

from instances import grid
from sklearn_ckm import TreeConnectedKMedian
from sklearn_ckm.graph import SampleGraph, as_adjacency
from sklearn_ckm.preprocessing import NeighborAverage

GRAPH = sp.block_diag([grid(5, 6), [[0]]], format="csr")
GRAPH.eliminate_zeros()
X = np.random.default_rng(0).normal(size=(31, 3))


def average(X):
    return NeighborAverage(connectivity=GRAPH).fit_transform(X)


@parametrize_with_checks([NeighborAverage()])
@pytest.mark.filterwarnings("ignore:.*got no graph")
def test_common_checks(estimator, check):
    check(estimator)


def test_output_is_the_weighted_mean_that_the_docstring_defines():
    edge, squares = GRAPH.toarray() > 0, cdist(X, X, "sqeuclidean")
    weights = np.exp(-squares / (0.6 * squares[edge].mean())) * edge
    weights = weights / weights[edge].mean() + np.eye(31)
    assert average(X) == pytest.approx(weights @ X / weights.sum(axis=1, keepdims=True))
    assert np.array_equal(average(X)[-1], X[-1])
    assert NeighborAverage(2, connectivity=GRAPH).fit_transform(X) == pytest.approx(
        average(average(X))
    )
    assert average(1e200 * X) == pytest.approx(1e200 * average(X))
    assert average(np.full((31, 2), 3.0)) == pytest.approx(3)


def test_noise_is_reduced_and_a_sharp_border_is_preserved():
    clean = np.tile(np.repeat([0.0, 20], 10), 20)[:, None]
    noisy = clean + np.random.default_rng(0).normal(size=clean.shape)
    error = NeighborAverage(connectivity=grid(20, 20)).fit_transform(noisy) - clean
    assert error.std() < 0.6
    assert np.abs(error).max() < 3


def test_an_outlier_does_not_blur_borders_elsewhere():
    layer = np.arange(400) % 20 == 9
    table = 3 * layer[:, None] + 0.3 * np.random.default_rng(0).normal(size=(400, 3))
    table[0] += 1e6
    assert NeighborAverage(connectivity=grid(20, 20)).fit_transform(table)[layer].mean() > 2.8


def test_all_ways_to_pass_the_graph_give_the_same_result():
    for graph in (nx.from_scipy_sparse_array(GRAPH), SampleGraph(GRAPH), lambda _: GRAPH):
        assert np.array_equal(NeighborAverage().fit_transform(X, graph), average(X))
        assert np.array_equal(NeighborAverage().fit_transform(X, connectivity=graph), average(X))
    fold = SampleGraph(GRAPH)[::2]
    assert np.array_equal(
        NeighborAverage().fit_transform(X[::2], fold),
        NeighborAverage().fit_transform(X[::2], as_adjacency(fold)),
    )
    with sklearn.config_context(enable_metadata_routing=True):
        tree = TreeConnectedKMedian(3, cycles="mst", islands="link")
        routed = make_pipeline(NeighborAverage(), tree).fit(X, connectivity=GRAPH)
    assert np.array_equal(tree.cluster_centers_, average(X)[tree.cluster_centers_indices_])
    assert np.array_equal(routed[0].transform(X), average(X))


def test_sparse_input_gives_sparse_output():
    wide = sp.random_array((31, 500), density=0.01, random_state=0, format="csr")
    averaged = average(wide)
    assert sp.issparse(averaged)
    assert averaged.toarray() == pytest.approx(average(wide.toarray()))


def test_reordered_dataframe_is_matched_by_its_index():
    table = pd.DataFrame(X, columns=list("abc"), index=np.arange(31) + 100)
    model = NeighborAverage(connectivity=GRAPH).set_output(transform="pandas").fit(table)
    averaged = model.transform(table[::-1] * 2)
    assert list(averaged) == list("abc")
    assert averaged.loc[table.index].to_numpy() == pytest.approx(2 * average(X))


@pytest.mark.parametrize("rows", [X[:20], X[::-1], np.random.default_rng(1).normal(size=(31, 3))])
def test_new_samples_raise_unless_connectivity_is_a_function(rows):
    with pytest.raises(ValueError, match="only average the 31 samples that it was fitted on"):
        NeighborAverage(connectivity=GRAPH).fit(X).transform(rows)
    model = NeighborAverage(connectivity=lambda X: kneighbors_graph(X, 3))
    assert np.array_equal(model.fit(X).transform(rows), model.fit_transform(rows))


def test_memory_does_not_grow_with_edges_times_features():
    table = np.random.default_rng(0).normal(size=(600, 500))
    model = NeighborAverage(connectivity=kneighbors_graph(table[:, :2], 60))
    model.fit_transform(table)
    tracemalloc.start()
    model.fit_transform(table)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 6 * table.nbytes
