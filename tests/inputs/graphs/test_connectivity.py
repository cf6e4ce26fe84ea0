"""`fit` uses the right one of its possible graphs, and a fold gets its part of the graph."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from sklearn.model_selection import GridSearchCV

from instances import grid, random_graph
from sklearn_ckm import ConnectedKMedian
from sklearn_ckm.graph import SampleGraph, as_adjacency
from sklearn_ckm.model_selection import FullSample

from ..helpers import is_same_graph
from .small_forest import NAMES, A, N, X, network

# The forest has an isolated node on purpose, and random features that fit any order.
pytestmark = pytest.mark.filterwarnings("ignore::sklearn_ckm.exceptions.InputWarning")


def test_the_graph_of_fit_overrides_that_of_the_constructor(model):
    model.set_params(connectivity=grid(1, N))
    assert is_same_graph(model.fit(X, connectivity=A).connectivity_, A)
    for target in (np.arange(N), np.arange(N)[:, None], X):
        assert is_same_graph(model.fit(X, target).connectivity_, grid(1, N))
    with pytest.raises(ValueError, match="two graphs"):
        model.fit(X, A, connectivity=A)
    assert is_same_graph(model.fit(X, list(nx.path_graph(N).edges)[::-1]).connectivity_, grid(1, N))
    assert ConnectedKMedian(3).fit(X, list(nx.cycle_graph(N).edges)).connectivity_.nnz == 2 * N


@pytest.mark.parametrize("seed", range(5))
def test_a_fold_is_as_connected_as_the_whole(seed):
    rng = np.random.default_rng(seed)
    tree, rows = random_graph(rng, 60, 0), rng.permutation(60)[:25]
    fold = as_adjacency(SampleGraph(tree)[rows])
    assert nx.is_tree(nx.from_scipy_sparse_array(fold))
    assert (tree[rows][:, rows] > fold).nnz == 0
    assert is_same_graph(
        as_adjacency(SampleGraph(tree)[rows][:10]), as_adjacency(SampleGraph(tree)[rows[:10]])
    )
    assert nx.is_tree(
        nx.from_scipy_sparse_array(as_adjacency(SampleGraph(tree)[rng.integers(60, size=60)]))
    )
    assert nx.is_connected(nx.from_scipy_sparse_array(as_adjacency(SampleGraph(grid(6, 10))[rows])))


def test_a_fold_is_matched_by_its_ids(model):
    rows = np.arange(2, N)
    table = pd.DataFrame(X, index=NAMES).iloc[rows]
    model.fit(table, SampleGraph(network(ids=NAMES))[rows])
    assert is_same_graph(model.connectivity_, as_adjacency(SampleGraph(A)[rows]))


def test_a_grid_search_can_vary_a_sample_graph(model):
    graphs = [SampleGraph(A), SampleGraph(grid(1, N))]
    search = GridSearchCV(model, {"connectivity": graphs}, cv=FullSample(), error_score="raise")
    assert list(search.fit(X).cv_results_["param_connectivity"]) == graphs
