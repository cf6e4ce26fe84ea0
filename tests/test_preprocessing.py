"""NeighborAverage."""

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
EXPECTED = NeighborAverage(connectivity=GRAPH).fit_transform


@parametrize_with_checks([NeighborAverage()])
@pytest.mark.filterwarnings("ignore:.*got no graph")
def test_common_checks(estimator, check):
    check(estimator)


def test_it_is_the_documented_mean():
    edge, squares = GRAPH.toarray() > 0, cdist(X, X, "sqeuclidean")
    weights = np.exp(-squares / (0.6 * squares[edge].mean())) * edge
    weights = weights / weights[edge].mean() + np.eye(31)
    assert EXPECTED(X) == pytest.approx(weights @ X / weights.sum(axis=1, keepdims=True))
    assert np.array_equal(EXPECTED(X)[-1], X[-1])
    assert NeighborAverage(2, connectivity=GRAPH).fit_transform(X) == pytest.approx(
        EXPECTED(EXPECTED(X))
    )
    assert EXPECTED(1e200 * X) == pytest.approx(1e200 * EXPECTED(X))
    assert EXPECTED(np.full((31, 2), 3.0)) == pytest.approx(3)


def test_it_removes_noise_and_keeps_a_border():
    clean = np.tile(np.repeat([0.0, 20], 10), 20)[:, None]
    noisy = clean + np.random.default_rng(0).normal(size=clean.shape)
    error = NeighborAverage(connectivity=grid(20, 20)).fit_transform(noisy) - clean
    assert error.std() < 0.6
    assert np.abs(error).max() < 3


def test_a_far_row_leaves_distant_borders_sharp():
    layer = np.arange(400) % 20 == 9
    table = 3 * layer[:, None] + 0.3 * np.random.default_rng(0).normal(size=(400, 3))
    table[0] += 1e6
    assert NeighborAverage(connectivity=grid(20, 20)).fit_transform(table)[layer].mean() > 2.8


def test_every_way_to_pass_the_graph():
    for graph in (nx.from_scipy_sparse_array(GRAPH), SampleGraph(GRAPH), lambda _: GRAPH):
        assert np.array_equal(NeighborAverage().fit_transform(X, graph), EXPECTED(X))
        assert np.array_equal(NeighborAverage().fit_transform(X, connectivity=graph), EXPECTED(X))
    fold = SampleGraph(GRAPH)[::2]
    assert np.array_equal(
        NeighborAverage().fit_transform(X[::2], fold),
        NeighborAverage().fit_transform(X[::2], as_adjacency(fold)),
    )
    with sklearn.config_context(enable_metadata_routing=True):
        tree = TreeConnectedKMedian(3, cycles="mst", islands="link")
        routed = make_pipeline(NeighborAverage(), tree).fit(X, connectivity=GRAPH)
    assert np.array_equal(tree.cluster_centers_, EXPECTED(X)[tree.cluster_centers_indices_])
    assert np.array_equal(routed[0].transform(X), EXPECTED(X))


def test_sparse_rows_stay_sparse():
    wide = sp.random_array((31, 500), density=0.01, random_state=0, format="csr")
    averaged = EXPECTED(wide)
    assert sp.issparse(averaged)
    assert averaged.toarray() == pytest.approx(EXPECTED(wide.toarray()))


def test_frames_keep_their_labels_in_any_order():
    table = pd.DataFrame(X, columns=list("abc"), index=np.arange(31) + 100)
    model = NeighborAverage(connectivity=GRAPH).set_output(transform="pandas").fit(table)
    averaged = model.transform(table[::-1] * 2)
    assert list(averaged) == list("abc")
    assert averaged.loc[table.index].to_numpy() == pytest.approx(2 * EXPECTED(X))


@pytest.mark.parametrize("rows", [X[:20], X[::-1], np.random.default_rng(1).normal(size=(31, 3))])
def test_other_rows_are_refused_unless_a_function_makes_their_graph(rows):
    with pytest.raises(ValueError, match="only average the 31 rows of its graph"):
        NeighborAverage(connectivity=GRAPH).fit(X).transform(rows)
    model = NeighborAverage(connectivity=lambda X: kneighbors_graph(X, 3))
    assert np.array_equal(model.fit(X).transform(rows), model.fit_transform(rows))


def test_memory_is_not_edges_times_columns():
    table = np.random.default_rng(0).normal(size=(600, 500))
    model = NeighborAverage(connectivity=kneighbors_graph(table[:, :2], 60))
    model.fit_transform(table)
    tracemalloc.start()
    model.fit_transform(table)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 6 * table.nbytes
