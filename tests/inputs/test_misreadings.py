"""Ordinary inputs that are easy to misread: each is read rightly, or its cause is named."""

import pickle

import igraph
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import rustworkx
import scipy.sparse as sp
from scipy.spatial import Delaunay
from sklearn.compose import make_column_transformer
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import MinMaxScaler, OneHotEncoder

from instances import grid
from sklearn_ckm import ConnectedKMedian
from sklearn_ckm.exceptions import InputWarning
from sklearn_ckm.graph import as_adjacency
from sklearn_ckm.model_selection import holdout_score
from sklearn_ckm.preprocessing import NeighborAverage

RNG = np.random.default_rng(0)
A, PLACES = grid(8, 8), np.c_[np.divmod(np.arange(64), 8)]
X = 3.0 * (PLACES >= 4) + RNG.normal(size=(64, 2))
IDS = 13001 + 2 * RNG.permutation(64)
TABLE = pd.DataFrame(X, IDS, ["a", "b"])
U, V = sp.triu(A).nonzero()
NAMED = {IDS[v]: IDS[row].tolist() for v, row in enumerate(A.tolil().rows)}


def model(k=4, **params):
    defaults = {"overlap": False, "solver": "search", "effort": 0.05, "random_state": 0}
    return ConnectedKMedian(k, **{**defaults, **params})


def test_the_two_step_recipe_keeps_the_index():
    table, people = TABLE.sort_index(), pd.Series(np.where(PLACES[:, 0] < 2, 900, 100), IDS)
    last = model(connectivity=NAMED, min_cluster_size=4000)
    recipe = make_pipeline(NeighborAverage(connectivity=NAMED), last)
    labels = recipe.fit_predict(table, connectedkmedian__sample_size=people)
    assert (last.connectivity_ != as_adjacency(NAMED, ids=table.index)).nnz == 0
    assert people.groupby(pd.Series(labels, table.index)).sum().min() >= 4000
    averaged = pickle.loads(pickle.dumps(recipe[0].transform(table)))
    assert averaged.row_ids == table.index.tolist()
    assert averaged[::-1].row_ids is None
    assert (type(averaged + 1), type(averaged.sum())) == (np.ndarray, np.float64)


def in_rustworkx(payloads):
    graph = rustworkx.PyGraph()
    graph.add_nodes_from(payloads)
    graph.add_edges_from_no_data(list(zip(U, V, strict=True)))
    return graph


@pytest.mark.parametrize(
    "graph",
    [
        igraph.Graph.TupleList(np.c_[IDS[U], IDS[V], np.full(len(U), 1.5)], weights=True),
        igraph.Graph(64, np.c_[U, V], vertex_attrs={"id": IDS.astype(str).tolist()}),
        in_rustworkx((IDS * 1.0).tolist()),
        in_rustworkx([{"kind": "county", "fips": fips} for fips in IDS.tolist()]),
        pl.DataFrame(A.toarray(), schema=IDS.astype(str).tolist()),
    ],
)
def test_ids_are_never_dropped(graph):
    table = TABLE.sort_index()
    expected = as_adjacency(NAMED, ids=table.index)
    assert (model().fit(table, graph).connectivity_ != expected).nnz == 0
    assert (as_adjacency(graph, ids=table.index) != expected).nnz == 0


@pytest.mark.parametrize("form", [np.array, np.ndarray.tolist, pd.DataFrame])
def test_a_mesh_joins_its_vertices_or_its_triangles(form):
    mesh = Delaunay(X)
    indptr, indices = mesh.vertex_neighbor_vertices
    by_vertex = sp.csr_array((np.ones(len(indices)), indices, indptr))
    assert (as_adjacency(form(mesh.simplices)) != by_vertex).nnz == 0
    assert (model().fit(X, form(mesh.simplices)).connectivity_ != by_vertex).nnz == 0
    by_face = model().fit(X[mesh.simplices].mean(axis=1), form(mesh.simplices)).connectivity_
    beside = {face: row[row >= 0] for face, row in enumerate(mesh.neighbors)}
    assert (by_face != as_adjacency(beside)).nnz == 0


@pytest.mark.parametrize("most", [1, 5, 60])
@pytest.mark.parametrize("both_ways", [False, True])
def test_whole_weights_are_no_mesh(most, both_ways):
    edges = np.c_[U, V, RNG.integers(1, most + 1, len(U))]
    assert (as_adjacency(np.r_[edges, edges[:, [1, 0, 2]]] if both_ways else edges) != A).nnz == 0


@pytest.mark.parametrize(
    "points", [PLACES, PLACES + 0.5 * RNG.random((64, 2)), 150 * PLACES + [7, 900]]
)
@pytest.mark.parametrize("form", [np.array, pd.DataFrame])
def test_coordinates_are_no_graph(points, form):
    for table in (X, TABLE):
        with pytest.raises(ValueError, match="coordinates"):
            model().fit(table, connectivity=form(points))
    with pytest.warns(InputWarning, match="coordinates"):
        model(overlap=True).fit(X, pd.DataFrame(points, columns=["lon", "lat"]))


def with_code(code, table=X):
    return np.where(np.isin(np.arange(64), [3, 40])[:, None], code, table)


DOUBTFUL = [
    *[
        (lambda code=code: model().fit(with_code(code), A), "no-data code.*missing=")
        for code in (-9999, -99, 999.9, -32768, 65535, -666666666, np.finfo(np.float32).min)
    ],
    (lambda: model().fit(sp.csr_array(with_code(-999, 1e5 * X**2)), A), "-999"),
    (lambda: model().fit(TABLE.assign(zip=pd.Categorical(IDS % 7)), A), "categorical column 'zip'"),
    (lambda: model().fit(pa.table({"use": pa.array(IDS % 7).dictionary_encode()}), A), "'use'"),
    (lambda: model(min_cluster_size=0.1).fit(X, A), "min_cluster_size=0.1.*fraction"),
    (lambda: model(min_cluster_size=0.1).fit(X, A, sample_size=IDS), "fraction"),
    (lambda: model(max_cluster_size=55_000).fit(X, A), "55000.*sample_size"),
    (lambda: NeighborAverage().fit(X), "no graph.*each step"),
    (lambda: model().fit(X, in_rustworkx(["same"] * 64)), "repeat or are missing"),
    (
        lambda: model(2, centers=[0, 63], max_cluster_size=pd.Series({"p": 40, "q": 30})).fit(X, A),
        "read by position",
    ),
]


@pytest.mark.parametrize(("run", "message"), DOUBTFUL)
def test_doubtful_input_warns(run, message):
    with pytest.warns(InputWarning, match=message):
        run()


@pytest.mark.parametrize(
    "column", [np.linspace(0, 99, 64), np.linspace(-999, 9999, 64), IDS > 13050]
)
def test_ordinary_values_are_no_codes(column):
    assert (
        model().fit(TABLE.assign(c=column, d=pd.Categorical(PLACES[:, 0] % 2)), A).n_clusters_ == 4
    )


@pytest.mark.parametrize("form", [pd.Series, dict])
def test_capacities_are_matched_to_their_centers(form):
    room = form({IDS[60]: 40, IDS[30]: 16, IDS[5]: 8})
    schools = model(3, centers=[5, 30, 60], max_cluster_size=room)
    assert np.bincount(schools.fit_predict(TABLE, A)).tolist() == [8, 16, 40]
    assert np.isfinite(
        holdout_score(
            schools.set_params(max_cluster_size=form({IDS[60]: 50, IDS[30]: 26, IDS[5]: 18})),
            TABLE,
            A,
            cv=2,
        )
    )


@pytest.mark.parametrize(
    "series", [pd.Series(np.full(64, 50), name="people"), pl.Series("people", [50] * 64)]
)
def test_a_limit_by_name_takes_a_named_series(series):
    labels = model(min_cluster_size={"people": 750}).fit_predict(X, A, sample_size=series)
    assert np.bincount(labels).min() >= 15


class AnnData:
    obsm = obsp = None


TIMES = pd.DataFrame(np.abs(X[:, :1] - X[:, 0]), IDS, IDS)
ISLAND = sp.block_diag([A[1:, 1:], grid(1, 1)])


@pytest.mark.parametrize(
    ("run", "message"),
    [
        (
            lambda: model().fit(pa.table({"a": X[:, 0], "zip": IDS.astype(str)}), A),
            "numeric.*'zip'",
        ),
        (lambda: model().fit([[1.5, "01001"]] * 64, A), "not numeric"),
        (lambda: model("max", min_cluster_size=5).fit(X, ISLAND), r"island\) of row 63.*'drop'"),
        (
            lambda: model("min", min_cluster_size=25, max_cluster_size=30).fit(X, A),
            "impossible.*total size is 64, which cannot be split",
        ),
        (lambda: model(max_cluster_size=0.3).fit(X, A), "max_cluster_size=0.3.*not a fraction"),
        (lambda: model().fit(X.reshape(8, 8, 2), A), r"reshape\(-1, 2\)"),
        (lambda: model().fit(X[:, 0].reshape(8, 8), A), "image, flatten"),
        (lambda: model(metric="precomputed").fit(TIMES.sort_index(axis=1)), "another order"),
        (lambda: model(metric="precomputed").fit(TIMES.where(TIMES < 5, np.nan)), "unreachable"),
        (lambda: model().fit(AnnData()), "obsm"),
        (lambda: model().fit(X, connectivity=AnnData()), "obsp"),
        (lambda: model().fit(pl.LazyFrame(X), A), r"collect\(\)"),
        (lambda: model().fit(X, connectivity=pl.LazyFrame({"u": U, "v": V})), r"collect\(\)"),
    ],
)
def test_errors_name_the_cause(run, message):
    with pytest.raises(ValueError, match=message):
        run()


def test_holdout_takes_a_mixed_table_and_a_graph_among_params():
    table = TABLE.assign(use=np.array(list("wxyz"))[(PLACES >= 4) @ [1, 2]])
    gower = make_column_transformer((MinMaxScaler(), ["a", "b"]), (OneHotEncoder(), ["use"]))
    pipeline = make_pipeline(gower, model(metric="cityblock"))
    expected = holdout_score(pipeline, table, A, random_state=0)
    params = {"connectedkmedian__connectivity": A.copy()}
    assert holdout_score(pipeline, table, A, params=params, random_state=0) == expected > 0.4
    params = {"connectivity": A}
    assert holdout_score(model(), X, A, params=params, random_state=0) > 0.4
