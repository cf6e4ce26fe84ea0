"""The format of a graph is recognized wherever one is accepted, and other data is not a graph."""

import igraph
import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import rustworkx
import scipy.sparse as sp
from scipy.spatial import Delaunay
from scipy.spatial.distance import cdist
from sklearn.feature_extraction.image import img_to_graph

from sklearn_ckm import TreeConnectedKMedian
from sklearn_ckm.exceptions import InputWarning
from sklearn_ckm.graph import as_adjacency
from sklearn_ckm.metrics import count_cut_edges
from sklearn_ckm.preprocessing import NeighborAverage

from ..grid_map import (
    CELLS,
    EDGES,
    GRID,
    HEADS,
    IDS,
    INT_IDS,
    INT_TABLE,
    NEIGHBORS,
    SHAPES,
    SHUFFLE,
    TABLE,
    TAILS,
    N,
    X,
    partition,
    rook,
    through_csv,
    to_rustworkx,
)
from ..helpers import assert_warns_once, is_same_graph

RNG = np.random.default_rng(1)


def named_rustworkx():
    """Return the grid with ids, and with the unused index that a removed node leaves."""
    graph = rustworkx.PyGraph()
    graph.add_nodes_from(["gone", *IDS.tolist()])
    graph.add_edges_from_no_data(list(zip(HEADS + 1, TAILS + 1, strict=True)))
    graph.remove_node(0)
    return graph


NUMBERED = {
    "igraph": lambda: igraph.Graph.Lattice([8, 8], circular=False),
    "rustworkx": lambda: rustworkx.generators.grid_graph(8, 8),
    "lists": GRID.tolil().rows.tolist,
    "object array": lambda: GRID.tolil().rows,
    "sets, one way": lambda: [set(row) for row in sp.triu(GRID).tolil().rows],
    "edge_index": lambda: np.array([HEADS, TAILS]),
    "pair of arrays": GRID.nonzero,
    "array of edges": lambda: np.c_[HEADS, TAILS],
    "weight first": lambda: pd.DataFrame({"weight": 2, "j": TAILS, "i": HEADS}),
    "floats and a blank": lambda: pd.DataFrame({"from": [*HEADS, np.nan], "to": [*TAILS, np.nan]}),
    "multigraph": lambda: list(nx.MultiGraph(nx.Graph(GRID)).edges(keys=True)),
    "multigraph with data": lambda: nx.MultiGraph(nx.Graph(GRID)).edges(keys=True, data=True),
}
WITH_IDS = {
    "igraph": lambda: igraph.Graph.TupleList(EDGES.itertuples(index=False)),
    "rustworkx": named_rustworkx,
    "adjacency": lambda: rook(SHAPES).adjacency,
    "adjacency, reset": rook(SHAPES).adjacency.reset_index,
    "Series of lists": lambda: pd.Series([IDS[row].tolist() for row in GRID.tolil().rows], IDS),
    "pandas": lambda: EDGES,
    "polars": lambda: pl.DataFrame(EDGES.assign(kind="road").to_dict("list")),
    "Arrow": lambda: pa.table(EDGES.assign(km=0.0, lanes=2).to_dict("list")),
    "saved index": lambda: through_csv(EDGES),
    "saved index, other headers": lambda: through_csv(EDGES).rename(
        columns={"source": "x", "target": "y"}
    ),
    "headers in any order": lambda: pd.DataFrame(
        {"Len": -1, "ToID": IDS[TAILS], "FromID": IDS[HEADS]}
    ),
    "missing values": lambda: EDGES.assign(note=np.nan),
    "a flag": lambda: EDGES.assign(oneway=False),
    "keys": lambda: nx.to_pandas_edgelist(nx.MultiGraph(EDGES.values.tolist()), edge_key="key"),
    "keys in the index": lambda: EDGES.assign(key=0, km=1).set_index(["source", "target", "key"]),
    "blank and half rows": lambda: pd.concat(
        [
            EDGES,
            pd.DataFrame(
                {"source": [None, " ", IDS[0], IDS[63]], "target": [None, "", None, None]}
            ),
        ]
    ),
}


@pytest.mark.parametrize("form", NUMBERED)
def test_graphs_of_row_numbers_are_read_everywhere(form):
    make = NUMBERED[form]
    assert is_same_graph(as_adjacency(make()), GRID)
    assert is_same_graph(partition().fit(X, make()).connectivity_, GRID)
    assert is_same_graph(NeighborAverage(connectivity=make()).fit(TABLE).connectivity_, GRID)
    assert count_cut_edges(make(), np.arange(N)) == len(HEADS)


@pytest.mark.parametrize("form", WITH_IDS)
def test_graphs_with_ids_are_matched_everywhere(form):
    make, table, expected = WITH_IDS[form], TABLE.iloc[SHUFFLE], GRID[SHUFFLE][:, SHUFFLE]
    assert is_same_graph(as_adjacency(make(), ids=table.index), expected)
    assert is_same_graph(partition().fit(table, make()).connectivity_, expected)
    assert count_cut_edges(make(), pd.Series(CELLS[:, 0] > 3, IDS).iloc[SHUFFLE]) == 8


@pytest.mark.parametrize(
    "graph",
    [
        igraph.Graph.TupleList(
            np.c_[INT_IDS[HEADS], INT_IDS[TAILS], np.full(len(HEADS), 1.5)], weights=True
        ),
        igraph.Graph(64, np.c_[HEADS, TAILS], vertex_attrs={"id": INT_IDS.astype(str).tolist()}),
        to_rustworkx((INT_IDS * 1.0).tolist()),
        to_rustworkx([{"kind": "county", "fips": fips} for fips in INT_IDS.tolist()]),
        pl.DataFrame(GRID.toarray(), schema=INT_IDS.astype(str).tolist()),
    ],
)
def test_ids_in_node_attributes_or_headers_are_matched(graph):
    table = INT_TABLE.sort_index()
    expected = as_adjacency(NEIGHBORS, ids=table.index)
    assert (partition().fit(table, graph).connectivity_ != expected).nnz == 0
    assert (as_adjacency(graph, ids=table.index) != expected).nnz == 0


@pytest.mark.parametrize(
    "y", [X, RNG.integers(3, size=(N, 4)), RNG.normal(size=(N, 90)), TABLE, sp.csr_array(X), IDS]
)
def test_targets_are_not_a_graph(y):
    assert partition(overlap=True).fit(X, y).connectivity_ is None
    assert is_same_graph(partition().fit(X, y, connectivity=GRID).connectivity_, GRID)


@pytest.mark.parametrize(
    ("table", "expected"),
    [
        ([[0, 1], [1, 0]], [(0, 1)]),
        ([[0, 0, 1], [0, 0, 0], [1, 0, 0]], [(0, 2)]),
        ([[0, 0, 2], [0, 0, 0], [2, 0, 0]], [(0, 2)]),
        ([(0, 1), (1, 2)], [(0, 1), (1, 2)]),
        ([(0, 0, 1), (0, 0, 0), (1, 0, 0)], [(0, 2)]),
    ],
)
def test_a_small_square_is_a_matrix_unless_it_is_tuples_of_ids(table, expected):
    assert list(nx.Graph(as_adjacency(table)).edges) == expected


def test_tuples_of_zeros_and_ones_are_a_matrix():
    assert as_adjacency([(0, 0, 0), (0, 0, 0), (0, 0, 0)]).shape == (3, 3)


@pytest.mark.parametrize("form", [np.array, np.ndarray.tolist, pd.DataFrame])
def test_a_mesh_joins_its_vertices_or_its_triangles(form):
    mesh = Delaunay(X)
    indptr, indices = mesh.vertex_neighbor_vertices
    by_vertex = sp.csr_array((np.ones(len(indices)), indices, indptr))
    assert (as_adjacency(form(mesh.simplices)) != by_vertex).nnz == 0
    assert (partition().fit(X, form(mesh.simplices)).connectivity_ != by_vertex).nnz == 0
    by_face = partition().fit(X[mesh.simplices].mean(axis=1), form(mesh.simplices)).connectivity_
    beside = {face: row[row >= 0] for face, row in enumerate(mesh.neighbors)}
    assert (by_face != as_adjacency(beside)).nnz == 0


@pytest.mark.parametrize("most", [1, 5, 60])
@pytest.mark.parametrize("both_ways", [False, True])
def test_edges_with_integer_weights_are_not_a_mesh(most, both_ways):
    edges = np.c_[HEADS, TAILS, RNG.integers(1, most + 1, len(HEADS))]
    assert (
        as_adjacency(np.r_[edges, edges[:, [1, 0, 2]]] if both_ways else edges) != GRID
    ).nnz == 0


@pytest.mark.parametrize(
    "points", [CELLS, CELLS + 0.5 * RNG.random((64, 2)), 150 * CELLS + [7, 900]]
)
@pytest.mark.parametrize("form", [np.array, pd.DataFrame])
def test_coordinates_are_not_a_graph(points, form):
    for table in (X, INT_TABLE):
        with pytest.raises(ValueError, match="coordinates"):
            partition().fit(table, connectivity=form(points))
    with pytest.warns(InputWarning, match="coordinates"):
        partition(overlap=True).fit(X, pd.DataFrame(points, columns=["lon", "lat"]))


DISTANCES = cdist(CELLS, CELLS)


@pytest.mark.parametrize(
    ("run", "message"),
    [
        (lambda: partition(overlap=True).fit(X, "queen.gal"), "'queen.gal'.*read_gal"),
        (lambda: TreeConnectedKMedian(3).fit(X, SHAPES), "build_contiguity"),
        (lambda: partition(overlap=True).fit(X, object()), "second argument"),
        (lambda: NeighborAverage().fit(X), "no graph.*each step"),
        (lambda: partition().fit(X, to_rustworkx(["same"] * N)), "repeat or are missing"),
        (lambda: as_adjacency(img_to_graph(np.array([[1.0, 1, 2]]))), r"\(0, 1\).*data\[:\] = 1"),
        (
            lambda: as_adjacency(EDGES.assign(km=np.arange(len(HEADS))), ids=IDS),
            r"'01001', '010\d\d'.*column 'km'",
        ),
        (lambda: as_adjacency([(1001, 1003), (1003, 5005)]), "ids=df.index"),
        (lambda: partition().fit(X, DISTANCES), "full matrix"),
        (lambda: as_adjacency(np.exp(-20 * DISTANCES**2)), "full matrix"),
    ],
)
def test_a_doubtful_graph_warns(run, message):
    assert_warns_once(run, message, __file__)


@pytest.mark.parametrize(
    ("run", "message"),
    [
        (lambda: as_adjacency(np.ma.masked_equal(GRID.toarray(), 0)), "masked"),
        (lambda: partition().fit(X, connectivity=SHAPES), "build_contiguity"),
        (lambda: as_adjacency(EDGES, ids=[str(int(i)) for i in IDS]), r"zfill\(5\)"),
        (lambda: as_adjacency([(10**12, 10**12 + 1)]), "needs each row's id"),
        (
            lambda: partition().fit(X, connectivity=RNG.integers(N, size=(N, 2))),
            "edges or each row's",
        ),
        (
            lambda: partition().fit(X, [[v + 1 for v in row] for row in GRID.tolil().rows]),
            "count from 1",
        ),
        (lambda: partition().fit(X[:, 0].reshape(8, 8), GRID), "image, flatten"),
    ],
)
def test_an_unreadable_graph_gets_the_right_advice(run, message):
    with pytest.raises(ValueError, match=message) as caught:
        run()
    assert "FullSample" not in str(caught.value)  # the advice for folds does not fit
