"""Ordinary inputs are read right, or the user is told; clean ones stay quiet."""

import io
import warnings

import geopandas
import igraph
import libpysal
import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import rustworkx
import scipy.sparse as sp
import shapely
from scipy.spatial.distance import cdist
from sklearn.feature_extraction.image import img_to_graph
from sklearn.model_selection import GridSearchCV
from sklearn.neighbors import NearestNeighbors
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from instances import grid
from sklearn_ckm import ConnectedKMedian, TreeConnectedKMedian
from sklearn_ckm.datasets import make_connected_blobs
from sklearn_ckm.exceptions import InputWarning
from sklearn_ckm.graph import SampleGraph, as_adjacency
from sklearn_ckm.metrics import count_cut_edges, kmedian_cost, omega_index
from sklearn_ckm.model_selection import FullSample
from sklearn_ckm.plot import ClusterDisplay
from sklearn_ckm.preprocessing import NeighborAverage

pytestmark = pytest.mark.filterwarnings("error::sklearn_ckm.exceptions.InputWarning")

N, A = 64, grid(8, 8)
RNG = np.random.default_rng(0)
PLACES = np.c_[np.divmod(np.arange(N), 8)]
IDS = np.array([f"{1001 + 2 * v:05d}" for v in range(N)])
X = 3.0 * (PLACES >= 4) + RNG.normal(size=(N, 2))
TABLE = pd.DataFrame(X, index=IDS, columns=["a", "b"])
SHAPES = geopandas.GeoDataFrame(TABLE, geometry=shapely.box(*PLACES.T, *PLACES.T + 1))
U, V = sp.triu(A).nonzero()
EDGES = pd.DataFrame({"source": IDS[U], "target": IDS[V]})
PEOPLE = pd.Series(RNG.integers(100, 900, N), index=IDS)
SHUFFLE = RNG.permutation(N)


def model(k=4, **params):
    defaults = {"overlap": False, "solver": "search", "effort": 0.05, "random_state": 0}
    return ConnectedKMedian(k, **{**defaults, **params})


def same(graph, other):
    return np.array_equal(graph.toarray(), other.toarray())


def rook(shapes):
    return libpysal.graph.Graph.build_contiguity(shapes)


def named_rustworkx():
    graph = rustworkx.PyGraph()
    graph.add_nodes_from(["gone", *IDS.tolist()])
    graph.add_edges_from_no_data(list(zip(U + 1, V + 1, strict=True)))
    graph.remove_node(0)
    return graph


def from_csv(table, **options):
    return pd.read_csv(io.StringIO(table.to_csv()), dtype={"source": str, "target": str}, **options)


NUMBERED = {
    "igraph": lambda: igraph.Graph.Lattice([8, 8], circular=False),
    "rustworkx": lambda: rustworkx.generators.grid_graph(8, 8),
    "lists": A.tolil().rows.tolist,
    "object array": lambda: A.tolil().rows,
    "sets, one way": lambda: [set(row) for row in sp.triu(A).tolil().rows],
    "edge_index": lambda: np.array([U, V]),
    "pair of arrays": A.nonzero,
    "array of edges": lambda: np.c_[U, V],
    "weight first": lambda: pd.DataFrame({"weight": 2, "j": V, "i": U}),
    "floats and a blank": lambda: pd.DataFrame({"from": [*U, np.nan], "to": [*V, np.nan]}),
    "multigraph": lambda: list(nx.MultiGraph(nx.Graph(A)).edges(keys=True)),
    "multigraph with data": lambda: nx.MultiGraph(nx.Graph(A)).edges(keys=True, data=True),
}
WITH_IDS = {
    "igraph": lambda: igraph.Graph.TupleList(EDGES.itertuples(index=False)),
    "rustworkx": named_rustworkx,
    "adjacency": lambda: rook(SHAPES).adjacency,
    "adjacency, reset": rook(SHAPES).adjacency.reset_index,
    "Series of lists": lambda: pd.Series([IDS[row].tolist() for row in A.tolil().rows], IDS),
    "pandas": lambda: EDGES,
    "polars": lambda: pl.DataFrame(EDGES.assign(kind="road").to_dict("list")),
    "Arrow": lambda: pa.table(EDGES.assign(km=0.0, lanes=2).to_dict("list")),
    "saved index": lambda: from_csv(EDGES),
    "saved index, other headers": lambda: from_csv(EDGES).rename(
        columns={"source": "x", "target": "y"}
    ),
    "headers in any order": lambda: pd.DataFrame({"Len": -1, "ToID": IDS[V], "FromID": IDS[U]}),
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
    assert same(as_adjacency(make()), A)
    assert same(model().fit(X, make()).connectivity_, A)
    assert same(NeighborAverage(connectivity=make()).fit(TABLE).connectivity_, A)
    assert count_cut_edges(make(), np.arange(N)) == len(U)


@pytest.mark.parametrize("form", WITH_IDS)
def test_graphs_with_ids_are_matched_everywhere(form):
    make, table, expected = WITH_IDS[form], TABLE.iloc[SHUFFLE], A[SHUFFLE][:, SHUFFLE]
    assert same(as_adjacency(make(), ids=table.index), expected)
    assert same(model().fit(table, make()).connectivity_, expected)
    assert count_cut_edges(make(), pd.Series(PLACES[:, 0] > 3, IDS).iloc[SHUFFLE]) == 8


@pytest.mark.parametrize("k", [2, 3, 6])
@pytest.mark.parametrize("with_self", [False, True])
def test_the_index_arrays_of_kneighbors(k, with_self):
    finder, query = NearestNeighbors(n_neighbors=k).fit(X), X if with_self else None
    expected = as_adjacency(finder.kneighbors_graph(query))
    for graph in (finder.kneighbors(query), finder.kneighbors(query)[1]):
        assert same(as_adjacency(graph), expected)
        assert same(NeighborAverage().fit(X, graph).connectivity_, expected)


@pytest.mark.parametrize(
    "y", [X, RNG.integers(3, size=(N, 4)), RNG.normal(size=(N, 90)), TABLE, sp.csr_array(X), IDS]
)
def test_targets_are_no_graph(y):
    assert model(overlap=True).fit(X, y).connectivity_ is None
    assert same(model().fit(X, y, connectivity=A).connectivity_, A)


def test_a_series_is_matched_by_its_labels():
    start, rules = pd.Series(PLACES[:, 0] // 2, IDS), {"min_cluster_size": 7000}
    expected = model(init=start, **rules).fit(TABLE, A, sample_weight=PEOPLE, sample_size=PEOPLE)
    people = PEOPLE.sort_values()
    found = model(init=start[::-1], **rules).fit(TABLE, A, sample_weight=people, sample_size=people)
    assert np.array_equal(found.labels_, expected.labels_)
    assert found.score(TABLE, sample_weight=people) == found.score(TABLE, sample_weight=PEOPLE)
    assert kmedian_cost(TABLE, start[::-1], sample_weight=people) == kmedian_cost(
        X, start, sample_weight=PEOPLE
    )
    assert omega_index(start, start.iloc[SHUFFLE]) == 1
    drawn = ClusterDisplay(start, connectivity=EDGES, positions=SHAPES.iloc[SHUFFLE]).plot()
    assert drawn.positions_ == pytest.approx(PLACES + 0.5)


def test_a_metric_keeps_its_meaning_whatever_its_name():
    def dice(a, b):
        return np.abs(a - b).sum()

    assert kmedian_cost(X, PLACES[:, 0], metric=dice) == pytest.approx(
        kmedian_cost(X, PLACES[:, 0], metric="l1")
    )


def test_a_sample_graph_is_a_value_in_a_grid():
    graphs = [SampleGraph(A), SampleGraph(grid(1, N))]
    search = GridSearchCV(model(), {"connectivity": graphs}, cv=FullSample(), error_score="raise")
    assert list(search.fit(X).cv_results_["param_connectivity"]) == graphs


def scaled(graph, table, last=None):
    last = model(connectivity=graph) if last is None else last
    return make_pipeline(StandardScaler(), last).fit(table)


NUMBERS = SHAPES.reset_index(drop=True)
DISTANCES = cdist(PLACES, PLACES)
TOTAL = pd.concat([TABLE, TABLE.sum().to_frame("Total").T])
DOUBTFUL = {
    "sorted, then the graph": (
        lambda: scaled(rook(NUMBERS.sort_values("a")), TABLE.sort_values("a")),
        "row numbers in another order",
    ),
    "no table to judge by": (lambda: as_adjacency(rook(NUMBERS.iloc[SHUFFLE])), "ids=df.index"),
    "sorted and reset": (
        lambda: model().fit(
            X[SHUFFLE] * pd.DataFrame(np.ones((N, 2))), rook(NUMBERS.iloc[SHUFFLE])
        ),
        "row numbers in another order",
    ),
    "the graph, then sorted": (
        lambda: scaled(rook(NUMBERS), TABLE.sort_values("b")),
        "column of X is sorted",
    ),
    "the graph, then shuffled": (
        lambda: scaled(rook(SHAPES), TABLE.iloc[SHUFFLE]),
        "no more alike",
    ),
    "NetworkX": (
        lambda: scaled(None, TABLE, NeighborAverage(connectivity=nx.from_pandas_edgelist(EDGES))),
        "'01001'.*edges were added",
    ),
    "numbers sorted as text": (
        lambda: as_adjacency({key: [] for key in sorted(map(str, range(1, 13)))}),
        "sorted as text",
    ),
    "a path": (lambda: model(overlap=True).fit(X, "queen.gal"), "'queen.gal'.*read_gal"),
    "shapes": (lambda: TreeConnectedKMedian(3).fit(X, SHAPES), "build_contiguity"),
    "an object": (lambda: model(overlap=True).fit(X, object()), "second argument"),
    "stored zeros": (
        lambda: as_adjacency(img_to_graph(np.array([[1.0, 1, 2]]))),
        r"\(0, 1\).*data\[:\] = 1",
    ),
    "zero lengths": (
        lambda: as_adjacency(EDGES.assign(km=np.arange(len(U))), ids=IDS),
        r"'01001', '010\d\d'.*column 'km'",
    ),
    "ids as row numbers": (lambda: as_adjacency([(1001, 1003), (1003, 5005)]), "ids=df.index"),
    "distances": (lambda: model().fit(X, DISTANCES), "full matrix"),
    "kernel": (lambda: as_adjacency(np.exp(-20 * DISTANCES**2)), "full matrix"),
    "triangle": (
        lambda: model(metric="precomputed").fit(np.triu(DISTANCES), A),
        r"lower.*X \+ X.T",
    ),
    "index column": (lambda: model().fit(from_csv(pd.DataFrame(X)), A), "'Unnamed: 0'"),
    "a total": (lambda: model().fit(TOTAL, EDGES), "'Total'.*own cluster"),
    "centers as labels": (
        lambda: model(2, centers=[1, 20]).fit(TABLE.set_axis(range(1, N + 1)), A),
        "labels 2, 21.*get_indexer",
    ),
    "fewer centers": (lambda: model(5, centers=[0, 9]).fit(X, A), "n_clusters=5.*fixed_centers"),
    "weights as sizes": (
        lambda: model(max_cluster_size=9000).fit(X, A, sample_weight=PEOPLE),
        "max_cluster_size.*sample_size",
    ),
    "a floor through overlap": (
        lambda: model(overlap=True, min_cluster_size=20).fit(X, A),
        "not in labels_.*overlap=False",
    ),
    "labels or positions": (
        lambda: model().fit(pd.DataFrame(X), A, sample_weight=pd.Series(1, SHUFFLE)),
        "sample_weight was read by position",
    ),
}


@pytest.mark.parametrize("case", DOUBTFUL)
def test_doubtful_input_warns_at_the_users_line(case):
    run, message = DOUBTFUL[case]
    with pytest.warns(InputWarning, match=message) as seen:
        run()
    assert [warning.filename for warning in seen] == [__file__]


def test_a_warning_keeps_the_first_releases_reading():
    with pytest.warns(InputWarning):
        assert as_adjacency([(0, 1, 0.0), (1, 2, 3.5), (2, 3, 1.0), (3, 4, 1.0)]).nnz == 6
    weight = PEOPLE.to_numpy()
    with pytest.warns(InputWarning):
        cost = kmedian_cost(pd.DataFrame(X), PLACES[:, 0], sample_weight=pd.Series(weight, SHUFFLE))
    assert cost == kmedian_cost(X, PLACES[:, 0], sample_weight=weight)


@pytest.mark.parametrize(
    ("run", "message"),
    [
        (lambda: model().fit(np.ma.masked_greater(X, 4), A), "masked"),
        (
            lambda: model().fit(X, A, sample_weight=np.ma.masked_greater(PEOPLE.values, 800)),
            "masked",
        ),
        (lambda: as_adjacency(np.ma.masked_equal(A.toarray(), 0)), "masked"),
        (lambda: model().fit(X, connectivity=SHAPES), "build_contiguity"),
        (lambda: as_adjacency(EDGES, ids=[str(int(i)) for i in IDS]), r"zfill\(5\)"),
        (lambda: as_adjacency([(10**12, 10**12 + 1)]), "needs each row's id"),
        (lambda: model().fit(X, connectivity=RNG.integers(N, size=(N, 2))), "edges or each row's"),
        (lambda: model().fit(X, [[v + 1 for v in row] for row in A.tolil().rows]), "count from 1"),
        (lambda: model(2, centers=[1001, 1003]).fit(X, A), "get_indexer"),
        (lambda: model(init=[0, 1]).fit(X, A), "2 labels"),
        (lambda: model(1).fit(TOTAL, EDGES), "row 'Total'"),
        (
            lambda: model(overlap=True, metric="chebyshev").fit(sp.eye_array(20_000, format="csr")),
            "100,000,000 cells",
        ),
    ],
)
def test_errors_give_the_right_advice(run, message):
    with pytest.raises(ValueError, match=message) as error:
        run()
    assert "FullSample" not in str(error.value)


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
        assert same(NeighborAverage().fit(data, given).connectivity_, graph)
    with warnings.catch_warnings(record=True) as seen:
        warnings.simplefilter("always")
        for _ in range(5):
            NeighborAverage().fit(rng.permutation(table), weights(graph, ids=names))
    assert len(seen) >= 3


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        ({"source;target": ["a;é", "é;c", "a;c", "c;a"]}, "separator ';'"),
        ({"source": ["a", "é"], "target": [None, None]}, "one of the columns 'source', 'target'"),
        ({"source": ["a", "c"], "target": ["e\u0301", "a"]}, "Unicode form"),
    ],
)
def test_a_badly_read_file_of_edges_is_told_from_a_wrong_one(table, cause):
    with pytest.raises(ValueError, match=cause):
        as_adjacency(pd.DataFrame(table), ids=["a", "é", "c"])
