"""`use_edge_weights` with every form of graph, and compared with brute force."""

import igraph
import libpysal
import networkx as nx
import numpy as np
import pandas as pd
import pytest
import rustworkx
import scipy.sparse as sp
from scipy.spatial.distance import cdist

from instances import grid, random_graph
from oracles import brute_force
from sklearn_ckm import ConnectedKMedian, ConnectedRegions
from sklearn_ckm.exceptions import InputWarning
from sklearn_ckm.graph import SampleGraph, as_adjacency
from sklearn_ckm.metrics import count_cut_edges
from sklearn_ckm.model_selection import holdout_score

RNG = np.random.default_rng(0)
X = RNG.normal(size=(20, 2))
U, V = sp.triu(grid(4, 5)).nonzero()
W = RNG.uniform(0.1, 5, len(U))
HALF = sp.csr_array((W, (U, V)), shape=(20, 20))
WHOLE = HALF + HALF.T
TRIPLES = list(zip(U.tolist(), V.tolist(), W.tolist(), strict=True))


def make_model(k=3, **params):
    settings = {"overlap": False, "smoothness": 1, "use_edge_weights": True, "solver": "search"}
    return ConnectedKMedian(k, **{"effort": 0.1, "random_state": 0, **settings, **params})


def make_rustworkx_graph():
    graph = rustworkx.PyGraph()
    graph.extend_from_weighted_edge_list(TRIPLES)
    return graph


def make_graph_with_parallel_edges():
    graph = nx.empty_graph(20, nx.MultiGraph)
    graph.add_weighted_edges_from(2 * [(u, v, w / 2) for u, v, w in TRIPLES])
    return graph


FORMS = {
    "one triangle": lambda: HALF,
    "dense": WHOLE.toarray,
    "frame": lambda: pd.DataFrame(WHOLE.toarray()),
    "NetworkX": lambda: nx.Graph(WHOLE),
    "directed": lambda: nx.DiGraph(WHOLE),
    "parallel edges": make_graph_with_parallel_edges,
    "edges with data": lambda: nx.Graph(WHOLE).edges(data=True),
    "dict of dicts": lambda: nx.to_dict_of_dicts(nx.Graph(WHOLE)),
    "dict of weights": lambda: {u: {v: w for t, v, w in TRIPLES if t == u} for u in range(20)},
    "igraph": lambda: igraph.Graph(20, np.c_[U, V], edge_attrs={"weight": W}),
    "rustworkx": make_rustworkx_graph,
    "libpysal": lambda: libpysal.graph.Graph.from_sparse(WHOLE),
    "W": lambda: libpysal.weights.W.from_sparse(WHOLE),
    "triples": lambda: TRIPLES,
    "table": lambda: pd.DataFrame({"source": U, "target": V, "length": W}),
    "SampleGraph": lambda: SampleGraph(TRIPLES),
    "function": lambda: lambda _: WHOLE,
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_keeps_its_weights(form):
    fitted = make_model().fit(X, connectivity=FORMS[form]())
    assert (fitted.connectivity_ != WHOLE).nnz == 0
    cut = W[fitted.labels_[U] != fitted.labels_[V]].sum()
    assert count_cut_edges(WHOLE, fitted.labels_, use_edge_weights=True) == pytest.approx(cut)
    assert fitted.objective_ == pytest.approx(fitted.inertia_ + fitted.edge_price_ * cut)
    assert make_model(use_edge_weights=False).fit(X, FORMS[form]()).connectivity_.max() == 1


@pytest.mark.parametrize("solver", ["auto", "search"])
def test_the_weighted_objective_is_optimal_on_small_graphs(solver):
    solved = []
    for seed in range(20):
        rng = np.random.default_rng(seed)
        half, table = sp.triu(random_graph(rng, 8, 6)).astype(float), rng.normal(size=(8, 2))
        half.data = rng.lognormal(0, 1.5, half.nnz)
        fitted = make_model(smoothness=4, solver=solver, effort=1).fit(table, half)
        penalties = fitted.edge_price_ * (half + half.T)
        optimum = brute_force(cdist(table, table), penalties, 3, overlap=False, edge_penalty=1)
        assert fitted.objective_ >= optimum * (1 - 1e-9)
        solved.append(fitted.objective_ == pytest.approx(optimum))
    assert sum(solved) >= (20 if solver == "auto" else 17)


def test_the_unit_of_the_weights_does_not_matter():
    meters, kilometers = (make_model().fit(X, scale * WHOLE) for scale in (1024, 1))
    assert np.array_equal(meters.labels_, kilometers.labels_)
    assert meters.edge_price_ * 1024 == pytest.approx(kilometers.edge_price_)


def test_weights_follow_ids_dropped_samples_and_folds():
    order = RNG.permutation(20)
    named = as_adjacency(nx.Graph(WHOLE), ids=order, use_edge_weights=True)
    assert (named != WHOLE[order][:, order]).nnz == 0
    with_nan = np.where(np.arange(20)[:, None] == 0, np.nan, X)
    regions = ConnectedRegions(3, use_edge_weights=True, missing="drop", effort=0.1)
    assert (regions.fit(with_nan, WHOLE).connectivity_[1:, 1:] != WHOLE[1:, 1:]).nnz == 0
    scores = [
        holdout_score(make_model(), X, graph, random_state=0) for graph in (WHOLE, grid(4, 5))
    ]
    assert scores[0] != scores[1]


@pytest.mark.parametrize(
    ("weights", "message"),
    [
        ([("a", "b", -1)], r"negative.*\('a', 'b'\) have -1"),
        ([("a", "b", None)], r"missing.*\('a', 'b'\) have None"),
        ([("a", "b", "wide")], "have 'wide'"),
        ([("a", "b", 1), ("b", "a", 2)], r"\('a', 'b'\) has the unequal weights 1 and 2"),
    ],
)
def test_bad_weights_are_named_only_when_they_are_used(weights, message):
    graph, table = nx.DiGraph(), pd.DataFrame(X[:3], list("abc"))
    graph.add_weighted_edges_from([*weights, ("b", "c", 1)])
    assert make_model(2, use_edge_weights=False).fit(table, graph).connectivity_.nnz == 4
    with pytest.raises(ValueError, match=message):
        make_model(2).fit(table, graph)


@pytest.mark.parametrize("graph", [nx.path_graph(20), np.c_[U, V], {v: [0] for v in range(20)}])
def test_a_graph_without_weights_warns(graph):
    with pytest.warns(InputWarning, match="has no weights"):
        make_model().fit(X, connectivity=graph)
