"""A graph whose nodes seem to be in another order than X warns, and a clean one does not."""

import warnings

import libpysal
import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from instances import core_graph, grid
from sklearn_ckm._core.graph import edges, from_edges
from sklearn_ckm._inputs.guesses import order
from sklearn_ckm.datasets import make_connected_blobs
from sklearn_ckm.graph import as_adjacency
from sklearn_ckm.preprocessing import NeighborAverage

from ..grid_map import (
    EDGES,
    SHAPES,
    SHUFFLE,
    TABLE,
    N,
    X,
    partition,
    rook,
)
from ..helpers import assert_warns_once, is_same_graph

NOISE = np.random.default_rng(0).normal(size=(400, 3))
MAP = core_graph(grid(20, 20))
WAVES = np.sin(np.arange(400) % 20 / 3)[:, None]


def test_the_z_score_is_morans_i_in_standard_deviations():
    values = WAVES[:, 0] + NOISE[:, 0].clip(-1, 1)
    values -= np.polyval(np.polyfit(np.arange(400), values, 1), np.arange(400))
    heads, tails = edges(MAP)
    expected = (np.mean(values[heads] * values[tails]) / values.var() + 1 / 400) * np.sqrt(760)
    features = WAVES + NOISE[:, :1].clip(-1, 1)
    for copies in (1, 3):
        assert order.autocorrelation_z_score(
            MAP, 1e9 * features.repeat(copies, 1)
        ) == pytest.approx(expected)
    among_noise = np.c_[features, np.random.default_rng(1).normal(size=(400, 40))]
    assert order.autocorrelation_z_score(MAP, among_noise) == pytest.approx(expected * 2.5 / 4.5)
    assert (
        order.autocorrelation_z_score(MAP, np.zeros((400, 0)))
        == order.autocorrelation_z_score(from_edges([], [], 400), NOISE)
        == 0
    )


def test_a_wrong_order_needs_thirty_edges_to_show():
    zigzag = (np.arange(40) % 2)[:, None] * 1.0
    assert [order._lacks_autocorrelation(core_graph(grid(1, n)), zigzag[:n]) for n in (30, 31)] == [
        False,
        True,
    ]
    assert not order._lacks_autocorrelation(MAP, WAVES)


def test_sorted_scaled_and_independent_columns_are_recognized():
    rising = np.array([0.0, 1, 1, 2, 3, 5, 8, 9])
    table = np.c_[rising, -rising, rising % 3]
    assert order._find_sorted_columns(table).tolist() == [True, True, False]
    assert not order._find_sorted_columns(table[:7]).any()
    scaled = NOISE - NOISE.mean(axis=0), NOISE - np.median(NOISE, axis=0), NOISE / abs(NOISE).max(0)
    assert all(map(order._is_scaled, scaled))
    assert not any(map(order._is_scaled, [NOISE, np.eye(3), np.c_[scaled[0], NOISE]]))
    assert order._is_noise(1e-9 * NOISE)
    assert not order._is_noise(np.c_[NOISE, NOISE[:, 0] + 2 * NOISE[:, 1]])
    assert not order._is_noise(NOISE + np.arange(400)[:, None] / 300 * [1, 0, 0])


def test_the_least_sparse_columns_of_a_wide_table_are_tested():
    table = np.c_[np.eye(400)[:, :30], np.tile(NOISE, 16)]
    assert np.array_equal(order._select_features(sp.csr_array(table)), table[:, 30:])
    assert np.array_equal(order._select_features(np.c_[np.ones(400), NOISE]), NOISE)


def fit_after_scaler(graph, table, last=None):
    """Fit a pipeline whose scaler drops the index of `table`."""
    last = partition(connectivity=graph) if last is None else last
    return make_pipeline(StandardScaler(), last).fit(table)


NUMBERS = SHAPES.reset_index(drop=True)
WRONG_ORDERS = {
    "sorted, then the graph": (
        lambda: fit_after_scaler(rook(NUMBERS.sort_values("a")), TABLE.sort_values("a")),
        "row numbers in another order",
    ),
    "without features": (lambda: as_adjacency(rook(NUMBERS.iloc[SHUFFLE])), "ids=df.index"),
    "sorted and reset": (
        lambda: partition().fit(
            X[SHUFFLE] * pd.DataFrame(np.ones((N, 2))), rook(NUMBERS.iloc[SHUFFLE])
        ),
        "row numbers in another order",
    ),
    "the graph, then sorted": (
        lambda: fit_after_scaler(rook(NUMBERS), TABLE.sort_values("b")),
        "column of X is sorted",
    ),
    "the graph, then shuffled": (
        lambda: fit_after_scaler(rook(SHAPES), TABLE.iloc[SHUFFLE]),
        "no more similar",
    ),
    "NetworkX": (
        lambda: fit_after_scaler(
            None, TABLE, NeighborAverage(connectivity=nx.from_pandas_edgelist(EDGES))
        ),
        "'01001'.*edges were added",
    ),
    "numbers sorted as text": (
        lambda: as_adjacency({key: [] for key in sorted(map(str, range(1, 13)))}),
        "sorted as text",
    ),
}


@pytest.mark.parametrize("case", WRONG_ORDERS)
def test_a_wrong_order_warns(case):
    assert_warns_once(*WRONG_ORDERS[case], __file__)


@pytest.mark.parametrize("seed", range(30))
def test_clean_input_is_quiet_and_a_shuffle_is_not(seed):
    table, graph, _ = make_connected_blobs(
        40 + 9 * seed, 4, n_clusters=4, cluster_std=4, random_state=seed
    )
    rng, n = np.random.default_rng(seed), len(table)
    names = [f"area {i}" for i in rng.permutation(n)]
    noise, weights = rng.normal(size=table.shape), libpysal.graph.Graph.from_sparse
    for data, given in [
        (noise, graph),
        (noise, nx.Graph(nx.Graph(graph).edges)),
        (noise, weights(graph)),
        (pd.DataFrame(noise, names), nx.relabel_nodes(nx.Graph(graph), dict(enumerate(names)))),
        (table, weights(graph, ids=names)),
    ]:
        assert is_same_graph(NeighborAverage().fit(data, given).connectivity_, graph)
    with warnings.catch_warnings(record=True) as seen:
        warnings.simplefilter("always")
        for _ in range(5):
            NeighborAverage().fit(rng.permutation(table), weights(graph, ids=names))
    assert len(seen) >= 3
