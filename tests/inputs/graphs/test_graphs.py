"""Every form of graph, ids, and islands."""

from contextlib import closing

import libpysal
import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pytest
import scipy.sparse as sp
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.spatial.distance import cdist
from sklearn.neighbors import kneighbors_graph

from instances import grid, random_graph
from oracles import audit
from sklearn_ckm import ConnectedKMedian, TreeConnectedKMedian
from sklearn_ckm.graph import SampleGraph, as_adjacency

pytestmark = pytest.mark.filterwarnings("ignore::sklearn_ckm.exceptions.InputWarning")

N = 12
RNG = np.random.default_rng(0)
X = RNG.normal(size=(N, 2))
A = sp.csr_array(sp.block_diag([random_graph(RNG, N - 1, 0), [[0]]]))  # the last row is an island
EDGES = np.transpose(sp.triu(A).nonzero())
NAMES = [f"row {i}" for i in range(N)]
SHUFFLE = RNG.permutation(N)


def network(kind=nx.Graph, ids=range(N)):
    graph = kind()
    graph.add_nodes_from(ids[i] for i in SHUFFLE)
    graph.add_edges_from((ids[v], ids[u], {"weight": 0}) for u, v in EDGES[::-1])
    return graph


def neighbors(ids=range(N)):
    return nx.to_dict_of_lists(network(ids=ids))


def with_stored_zeros_and_loops():
    rows, columns = np.r_[EDGES, [[0, N - 1], [3, 3]]].T
    return sp.coo_array((np.r_[np.full(len(EDGES), 0.25), 0, 9], (rows, columns)), shape=(N, N))


def with_wide_indices():
    wide = A.copy()
    wide.indices, wide.indptr = wide.indices.astype(np.int64), wide.indptr.astype(np.int64)
    return wide


LABELLED = {
    "Graph": lambda ids: network(ids=ids),
    "DiGraph": lambda ids: network(nx.DiGraph, ids),
    "MultiGraph": lambda ids: network(nx.MultiGraph, ids),
    "dict": neighbors,
    "dict of dicts": lambda ids: nx.to_dict_of_dicts(network(ids=ids)),
    "dict of weights": lambda ids: {
        ids[i]: dict(zip(ids, A.toarray()[i], strict=True)) for i in SHUFFLE
    },
    "W": lambda ids: libpysal.weights.W(neighbors(ids), silence_warnings=True),
    "libpysal Graph": lambda ids: libpysal.graph.Graph.from_dicts(neighbors(ids)),
    "DataFrame": lambda ids: pd.DataFrame(A.toarray(), ids, ids).iloc[SHUFFLE, ::-1],
    "DataFrame from CSV": lambda ids: pd.DataFrame(A.toarray(), ids, [str(i) for i in ids]).iloc[
        SHUFFLE
    ],
    "SampleGraph": lambda ids: SampleGraph(network(ids=ids)),
}
FORMS = {
    **{
        name: lambda name=name: A.asformat(name)
        for name in ["csc", "coo", "lil", "dok", "bsr", "dia"]
    },
    **{name: lambda make=make: make(range(N)) for name, make in LABELLED.items()},
    "spmatrix": lambda: sp.csr_matrix(A),
    "dense": A.toarray,
    "bool": lambda: A.toarray() > 0,
    "list": lambda: A.toarray().tolist(),
    "polars": lambda: pl.DataFrame(A.toarray()),
    "triangle": lambda: sp.tril(A),
    "stored zeros": with_stored_zeros_and_loops,
    "int64": with_wide_indices,
    "callable": lambda: lambda _: A,
}


@pytest.fixture(params=["search", "tree"])
def model(request):
    if request.param == "tree":
        return TreeConnectedKMedian(3)
    return ConnectedKMedian(3, solver="search", effort=0.01, random_state=0)


def same(graph, other):
    return np.array_equal(graph.toarray(), other.toarray())


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_labels(model, form):
    expected = model.fit_predict(X, connectivity=A)
    assert np.array_equal(model.fit_predict(X, FORMS[form]()), expected)
    assert same(model.connectivity_, A)
    assert same(model.set_params(connectivity=FORMS[form]()).fit(X).connectivity_, A)


@pytest.mark.parametrize("form", LABELLED)
@pytest.mark.parametrize("ids", [NAMES, list(range(1, N + 1))])
def test_ids_are_matched_to_the_index(model, form, ids):
    order = np.random.default_rng(1).permutation(N)
    table = pd.DataFrame(X, index=ids).iloc[order]
    assert same(
        model.fit(table, connectivity=LABELLED[form](ids)).connectivity_, A[order][:, order]
    )
    assert same(as_adjacency(LABELLED[form](ids), ids=table.index), A[order][:, order])


@pytest.mark.parametrize("table", [X, pd.DataFrame(X), pl.DataFrame(X)])
def test_without_an_index_other_ids_keep_their_order(model, table):
    assert same(model.fit(table, network(ids=NAMES)).connectivity_, A[SHUFFLE][:, SHUFFLE])


def test_numbers_are_rows_when_the_index_is_something_else(model):
    assert same(model.fit(pd.DataFrame(X, index=NAMES), network()).connectivity_, A)


def test_a_shuffled_default_index_is_ambiguous(model):
    table = pd.DataFrame(X).iloc[::-1]
    with pytest.raises(ValueError, match=r"ambiguous.*as_adjacency\(graph, ids=X.index\)"):
        model.fit(table, network())
    assert same(
        model.fit(table, as_adjacency(network(), ids=table.index)).connectivity_, A[::-1][:, ::-1]
    )
    assert same(
        model.fit(pd.DataFrame(X).iloc[SHUFFLE], network()).connectivity_, A[SHUFFLE][:, SHUFFLE]
    )


@pytest.mark.parametrize(
    ("ids", "index", "message"),
    [
        (
            [str(i + 1) for i in range(N)],
            range(1, N + 1),
            r"'\d+' and the row \d+ differ only in type",
        ),
        (NAMES, [name.upper() for name in NAMES], r"'row \d+' and the row 'ROW \d+' differ only"),
        (NAMES, [f"{name} " for name in NAMES], r"and the row 'row \d+ ' differ only"),
        (NAMES, [*NAMES[1:], "other"], "only in the graph: 'row 0'.*only among the rows: 'other'"),
        (NAMES, [*NAMES[1:], "row 1"], "more than once: 'row 1'"),
    ],
)
def test_unmatched_ids_are_shown(model, ids, index, message):
    with pytest.raises(ValueError, match=message):
        model.fit(pd.DataFrame(X, index=index), network(ids=ids))
    with pytest.raises(ValueError, match=message):
        as_adjacency(network(ids=ids), ids=index)


@pytest.mark.parametrize(
    "form",
    [
        list,
        set,
        iter,
        np.array,
        lambda pairs: pd.DataFrame(pairs, columns=["from", "to"]),
        lambda pairs: pl.DataFrame(pairs, orient="row"),
        lambda pairs: [*((u, v, 2.5) for u, v in pairs), (NAMES[0], NAMES[-1], 0)],
        lambda pairs: nx.Graph(pairs).edges,
        lambda pairs: nx.MultiGraph(pairs).edges,
        lambda pairs: nx.Graph(pairs).edges(data=True),
    ],
)
def test_edge_lists(form):
    assert same(as_adjacency(form([(NAMES[u], NAMES[v]) for u, v in EDGES]), ids=NAMES), A)


def test_edge_lists_of_row_numbers():
    assert same(as_adjacency(EDGES, ids=range(N)), A)
    assert same(as_adjacency([(0, 1), (1, 2)], ids=range(3)), grid(1, 3))
    assert same(as_adjacency([(0, 1), (1, 2)]), grid(1, 3))
    assert as_adjacency([], ids=NAMES).nnz == 0
    with pytest.raises(ValueError, match="only in the graph: 7"):
        as_adjacency([(0, 7)], ids=range(3))
    with pytest.raises(ValueError, match="needs each row's id"):
        as_adjacency([("a", "b")])


def test_a_gal_file_matches_its_shuffled_table():
    with closing(libpysal.io.open(libpysal.examples.get_path("columbus.gal"))) as file:
        weights = file.read()
    table = pd.DataFrame({"x": np.arange(49.0)}, index=range(1, 50)).sample(frac=1, random_state=0)
    model = TreeConnectedKMedian(3, cycles="mst")
    with pytest.raises(ValueError, match="differ only in type"):
        model.fit(table, weights)
    table.index = table.index.astype(str)
    for u, v in zip(*model.fit(table, weights).connectivity_.nonzero(), strict=True):
        assert table.index[v] in weights.neighbors[table.index[u]]


def test_an_asymmetric_neighbor_graph_counts_both_ways():
    graph = kneighbors_graph(X, 3)
    assert same(as_adjacency(graph), (graph + graph.T) > 0)


@pytest.mark.parametrize(
    ("graph", "message"),
    [
        (-A, "negative"),
        (A * np.nan, "NaN"),
        (A[:8], r"shape \(8, 12\)"),
        (A[:8][:, :8], "8 nodes, but X has 12 rows. Give it a node for each row"),
        (grid(4, 4), "16 nodes, but X has 12 rows.*FullSample.*SampleGraph"),
        (EDGES + 100, "as_adjacency"),
        ({0: 1}, "list of ids"),
        (np.full((N, N), "x"), "not numbers"),
        (pd.DataFrame(A.toarray(), NAMES, range(1, N + 1)), "same ids"),
        (lambda _: None, "returned None"),
    ],
)
def test_bad_graphs_are_refused_in_either_place(model, graph, message):
    with pytest.raises(ValueError, match=message):
        model.fit(X, connectivity=graph)
    with pytest.raises(ValueError, match=message):
        model.fit(X, graph)


def test_which_graph_is_used(model):
    model.set_params(connectivity=grid(1, N))
    assert same(model.fit(X, connectivity=A).connectivity_, A)
    for target in (np.arange(N), np.arange(N)[:, None], X):
        assert same(model.fit(X, target).connectivity_, grid(1, N))
    with pytest.raises(ValueError, match="two graphs"):
        model.fit(X, A, connectivity=A)
    assert same(model.fit(X, list(nx.path_graph(N).edges)[::-1]).connectivity_, grid(1, N))
    assert ConnectedKMedian(3).fit(X, list(nx.cycle_graph(N).edges)).connectivity_.nnz == 2 * N


def test_islands(model):
    forest = random_graph(np.random.default_rng(0), N, 0, 5)
    with pytest.raises(ValueError, match=r"5 connected components.*at least 5.*islands='link'"):
        model.fit(X, forest)
    with pytest.raises(ValueError, match="none of the centers"):
        model.set_params(centers=[0, 1]).fit(X, A)
    audit(model.set_params(centers=None, n_clusters=5).fit(X, forest), cdist(X, X), forest)

    linked = model.set_params(n_clusters=2, islands="link").fit(X, forest).connectivity_
    audit(model, cdist(X, X), linked)
    cheapest = minimum_spanning_tree(np.where(forest.toarray(), 1e-7, cdist(X, X))).toarray() > 0
    assert np.array_equal(linked.toarray(), cheapest | cheapest.T)


@pytest.mark.parametrize("seed", range(5))
def test_a_fold_is_as_connected_as_the_whole(seed):
    rng = np.random.default_rng(seed)
    tree, rows = random_graph(rng, 60, 0), rng.permutation(60)[:25]
    fold = as_adjacency(SampleGraph(tree)[rows])
    assert nx.is_tree(nx.from_scipy_sparse_array(fold))
    assert (tree[rows][:, rows] > fold).nnz == 0
    assert same(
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
    assert same(model.connectivity_, as_adjacency(SampleGraph(A)[rows]))
