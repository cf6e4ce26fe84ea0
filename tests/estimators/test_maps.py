"""Tables with a geometry, and networks without a table, in every estimator and scorer."""

import geopandas
import igraph
import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
import shapely
from libpysal.graph import Graph
from sklearn.cluster import AgglomerativeClustering, KMeans
from sklearn.compose import make_column_transformer
from sklearn.decomposition import PCA
from sklearn.metrics import adjusted_rand_score, silhouette_score
from sklearn.model_selection import GridSearchCV
from sklearn.neighbors import kneighbors_graph
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import MinMaxScaler, RobustScaler, StandardScaler

from instances import grid
from sklearn_ckm import (
    ConnectedCommunities,
    ConnectedKMedian,
    ConnectedRegions,
    TreeConnectedKMedian,
)
from sklearn_ckm.exceptions import InputWarning
from sklearn_ckm.graph import SampleGraph, as_adjacency, from_geometry
from sklearn_ckm.metrics import kmedian_cost
from sklearn_ckm.model_selection import (
    FullSample,
    holdout_score,
    make_cluster_scorer,
    make_holdout_scorer,
)
from sklearn_ckm.plot import ClusterDisplay
from sklearn_ckm.preprocessing import NeighborAverage

CELLS = np.c_[np.divmod(np.arange(144), 12)]
TRUTH = (CELLS >= 6) @ [1, 2]
QUEEN = as_adjacency(np.abs(CELLS[:, None] - CELLS).max(axis=2) == 1)
QUICK = {"effort": 0.1, "random_state": 0}


def on_map(truth, shapes):
    values = 2 * np.tri(4, 3, -1)[truth] + 0.3 * np.random.default_rng(0).normal(
        size=(len(truth), 3)
    )
    return geopandas.GeoDataFrame(pd.DataFrame(values, columns=list("abc")), geometry=list(shapes))


MAP = on_map(TRUTH, shapely.box(*CELLS.T, *CELLS.T + 1))
TABLE = pd.DataFrame(MAP[list("abc")])
MODELS = {
    "median": lambda **more: ConnectedKMedian(4, overlap=False, **QUICK, **more),
    "regions": lambda **more: ConnectedRegions(4, **QUICK, **more),
    "communities": lambda **more: ConnectedCommunities(4, **QUICK, **more),
    "tree": lambda **more: TreeConnectedKMedian(4, cycles="mst", **more),
}


def scaling(remainder="passthrough"):
    return make_column_transformer((StandardScaler(), list("abc")), remainder=remainder)


FORMS = {
    "frame": lambda: MAP,
    "two geometries": lambda: MAP.assign(middle=MAP.centroid)[["middle", *MAP]],
    "plain frame": lambda: TABLE.assign(shape=list(MAP.geometry)),
    "passed through": lambda: scaling().fit_transform(MAP),
    "passed through, as a frame": lambda: (
        scaling().set_output(transform="pandas").fit_transform(MAP)
    ),
    "averaged": lambda: NeighborAverage().fit_transform(MAP),
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("name", MODELS)
def test_every_estimator_reads_a_geometry(name, form):
    X = FORMS[form]()
    model = MODELS[name]().fit(X)
    assert (model.connectivity_ > QUEEN).nnz == 0
    assert model.connectivity_.nnz == (2 * 143 if name == "tree" else QUEEN.nnz)
    assert adjusted_rand_score(TRUTH, model.labels_) > 0.85
    assert model.n_features_in_ == 3
    assert np.array_equal(model.predict(X, connectivity="geometry"), model.labels_)


def test_preprocessing_metrics_and_plots_read_a_geometry():
    average = NeighborAverage().fit(MAP)
    assert average.transform(MAP) == pytest.approx(NeighborAverage().fit_transform(TABLE, QUEEN))
    assert average.transform(MAP[:60]) == pytest.approx(NeighborAverage().fit_transform(MAP[:60]))
    assert kmedian_cost(MAP, TRUTH) == kmedian_cost(TABLE, TRUTH)
    assert (
        len(ClusterDisplay(TRUTH, positions=FORMS["plain frame"]()).plot().nodes_.get_paths())
        == 144
    )
    drawn = ClusterDisplay(TRUTH, positions=MAP.centroid).plot()
    assert len(drawn.edges_.get_segments()) == grid(12, 12).nnz / 2


def test_a_grid_search_against_kmeans():
    graph = from_geometry(MAP)
    ours = [MODELS[name](connectivity=graph) for name in ("median", "regions")]
    pipeline = Pipeline([("scale", scaling("drop")), ("cluster", KMeans(4, random_state=0))])
    scoring = {
        "holdout": make_holdout_scorer(cv=2, random_state=0),
        "silhouette": make_cluster_scorer(silhouette_score),
    }
    options = {"scoring": scoring, "refit": False, "cv": FullSample(), "error_score": "raise"}
    results = (
        GridSearchCV(pipeline, {"cluster": [pipeline[-1], *ours]}, **options).fit(MAP).cv_results_
    )
    assert min(*results["mean_test_holdout"], *results["mean_test_silhouette"]) > 0.5
    for plain in (KMeans(4), make_pipeline(StandardScaler(), MODELS["median"]())):
        assert holdout_score(plain, MAP, cv=2, random_state=0) > 0.5


@pytest.mark.parametrize("ids", [np.arange(144), [f"t{v}" for v in range(144)]])
def test_a_graph_from_geometry_follows_its_rows(ids):
    shuffled = MAP.set_axis(ids).sample(frac=1, random_state=0)
    order = pd.Index(ids).get_indexer(shuffled.index)
    graph, expected = from_geometry(shuffled), QUEEN[order][:, order]
    assert (as_adjacency(graph) != expected).nnz == 0
    assert (NeighborAverage().fit(TABLE.set_axis(ids), graph).connectivity_ != QUEEN).nnz == 0
    scaled = scaling("drop").fit_transform(shuffled)
    assert (NeighborAverage().fit(scaled, graph).connectivity_ != expected).nnz == 0


@pytest.mark.parametrize("scaler", [StandardScaler, MinMaxScaler, RobustScaler, PCA])
@pytest.mark.parametrize(
    "graph", [nx.Graph(QUEEN), from_geometry(MAP), dict(enumerate(QUEEN.tolil().rows))]
)
def test_a_shuffle_that_a_scaler_hides_warns(scaler, graph):
    pipeline = make_pipeline(scaler(), NeighborAverage(connectivity=graph)).fit(TABLE)
    with pytest.warns(InputWarning, match="no index"):
        pipeline.fit(TABLE.sample(frac=1, random_state=0))


@pytest.mark.parametrize("name", ["median", "regions"])
def test_an_island_is_linked_to_the_nearest_shore(name):
    coast = on_map(np.r_[TRUTH, 3], [*MAP.geometry, shapely.box(-1.5, 2.25, -1, 2.75)])
    assert MODELS[name](islands="link").fit(coast).connectivity_[[144]].indices.tolist() == [2]


@pytest.mark.parametrize("seed", range(3))
def test_regions_span_villages_that_lie_far_apart(seed):
    rng = np.random.default_rng(seed)
    villages = np.repeat(rng.uniform(0, 100, (60, 2)), 5, axis=0)
    truth, houses = (villages > 50) @ [2, 1], villages + 0.05 * rng.normal(size=villages.shape)
    labels = MODELS["regions"]().fit_predict(on_map(truth, shapely.points(houses)))
    assert adjusted_rand_score(truth, labels) > 0.85


@pytest.mark.parametrize("X", [MAP.geometry, MAP[["geometry"]].assign(one=1), MAP.centroid])
def test_geometry_alone_gives_regions_of_similar_sizes(X):
    assert np.bincount(MODELS["regions"]().fit_predict(X)).min() > 20


def weighted_friends(weights):
    graph = nx.planted_partition_graph(3, 20, 0.6, 0.02, seed=0)
    nx.set_edge_attributes(
        graph, dict(zip(graph.edges, np.resize(weights, 999), strict=False)), "weight"
    )
    return graph


def in_a_grid(model, name, values, scoring):
    GridSearchCV(model, {name: values}, scoring=scoring, cv=FullSample()).fit(MAP)


DOUBTFUL = {
    "repeat the same place": lambda: MODELS["regions"]().fit(pd.concat([MAP, MAP[:100]])),
    "groups=": lambda: NeighborAverage().fit(on_map(np.r_[TRUTH, TRUTH], [*MAP.centroid] * 2)),
    "left out 125 of the 175": lambda: ConnectedRegions(2, islands="drop", **QUICK).fit(
        np.arange(175.0)[:, None], sp.block_diag([grid(5, 5)] * 7)
    ),
    "No column of X varies": lambda: MODELS["median"]().fit(MAP.geometry),
    "like coordinates": lambda: ConnectedKMedian(4, **QUICK).fit(TABLE, CELLS + 0.5),
    "from_geometry": lambda: MODELS["median"]().fit(TABLE, np.c_[CELLS, TRUTH] * 0.31),
    "from 0.1 to 10": lambda: MODELS["communities"]().fit(weighted_friends([0.1, 10])),
    "from -1 to 9": lambda: MODELS["communities"]().fit(weighted_friends([9] * 99 + [-1])),
    "nothing to predict": lambda: holdout_score(MODELS["regions"](), MAP.geometry),
    "threshold does not change": lambda: holdout_score(
        MODELS["communities"](threshold=1), MAP, cv=2
    ),
    "overlap does not change": lambda: in_a_grid(
        MODELS["communities"](), "overlap", [True, False], make_holdout_scorer(cv=2)
    ),
    "n_types does not change": lambda: in_a_grid(
        MODELS["regions"](), "n_types", [2, 3], make_cluster_scorer(silhouette_score)
    ),
    "no weights": lambda: MODELS["regions"](use_edge_weights=True).fit(
        MAP.set_geometry(MAP.centroid)
    ),
    "rows 0 have a missing": lambda: NeighborAverage().fit(
        MAP.set_geometry([None, *MAP.geometry[1:]])
    ),
}


@pytest.mark.parametrize("message", DOUBTFUL)
def test_doubtful_input_warns(message):
    with pytest.warns(InputWarning, match=message):
        DOUBTFUL[message]()


@pytest.mark.parametrize("name", ["GEOID20", "cell_id", "ZipCode", "COUNTYFIPS", "id_2"])
def test_a_column_of_ids_warns_and_one_of_amounts_does_not(name):
    numbers = 1000 + np.random.default_rng(0).permutation(9000)[:144]
    NeighborAverage().fit(MAP.assign(paid=numbers, **{name: numbers % 7}))
    with pytest.warns(InputWarning, match=name):
        NeighborAverage().fit(MAP.assign(**{name: numbers}))


def test_the_holdout_score_sees_types():
    few, enough = (
        holdout_score(ConnectedRegions(n_types=n, **QUICK), MAP, cv=2, random_state=0)
        for n in (2, 4)
    )
    assert enough > few + 0.1


def test_a_function_gives_its_graph_once_for_all_rows():
    def rook(table):
        return Graph.build_contiguity(table)

    def nearest(X):
        return kneighbors_graph(X, 80)

    def score(model, X, graph):
        return holdout_score(model, X, graph, cv=2, random_state=0, standardize=True)

    assert score(MODELS["regions"](connectivity=rook), MAP, None) == score(
        MODELS["regions"](connectivity=rook(MAP)), MAP, None
    )
    table = TABLE * [1, 100, 1]
    wards = [
        AgglomerativeClustering(4, connectivity=c)
        for c in (nearest, nearest(scaling().fit_transform(table)))
    ]
    assert len({score(make_pipeline(StandardScaler(), ward), table, QUEEN) for ward in wards}) == 1


FRIENDS = nx.relabel_nodes(weighted_friends([1, 2]), lambda v: f"u{59 - v}")
NETWORKS = {
    "NetworkX": FRIENDS,
    "igraph": igraph.Graph.from_networkx(FRIENDS),
    "SampleGraph": SampleGraph(FRIENDS),
    "edge list": nx.to_pandas_edgelist(FRIENDS),
    "matrix": nx.to_scipy_sparse_array(FRIENDS),
}


@pytest.mark.parametrize("form", NETWORKS)
def test_a_network_without_features_is_accepted(form):
    network, ids = NETWORKS[form], list(range(60) if form == "matrix" else FRIENDS)
    expected = {frozenset(ids[start : start + 20]) for start in (0, 20, 40)}
    model = ConnectedCommunities(3, overlap=False, **QUICK)
    for fit in (
        lambda: model.fit(network),
        lambda: model.fit(None, network),
        lambda: model.fit(None, connectivity=network),
        lambda: model.set_params(connectivity=network).fit(None),
    ):
        assert set(map(frozenset, fit().communities_)) == expected


@pytest.mark.parametrize(
    ("run", "message"),
    [
        (lambda: ConnectedCommunities().fit(None), "must be a network"),
        (lambda: ConnectedCommunities().fit(FRIENDS, connectivity=QUEEN), "two graphs"),
        (lambda: ConnectedRegions().fit(FRIENDS), "Only ConnectedCommunities"),
        (
            lambda: ConnectedCommunities().fit(TABLE[:61].set_axis([*FRIENDS, "new"]), FRIENDS),
            "add_nodes_from",
        ),
        (
            lambda: ConnectedCommunities().fit(TABLE[:59].set_axis([*FRIENDS][1:]), FRIENDS),
            "subgraph",
        ),
        (
            lambda: ConnectedRegions().fit(on_map(TRUTH, shapely.points(CELLS * [1, np.nan]))),
            "NaN for coord",
        ),
    ],
)
def test_errors_name_a_remedy_that_works(run, message):
    with pytest.raises(ValueError, match=message):
        run()
