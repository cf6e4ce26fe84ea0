"""`predict` in all four estimators: with links, with a geometry, and with neither."""

import pickle
from functools import cache

import geopandas
import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
import shapely
import sklearn
from sklearn.compose import make_column_transformer
from sklearn.metrics import adjusted_rand_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from sklearn_ckm import (
    ConnectedCommunities,
    ConnectedKMedian,
    ConnectedRegions,
    TreeConnectedKMedian,
)
from sklearn_ckm.datasets import make_connected_blobs
from sklearn_ckm.exceptions import InputWarning
from sklearn_ckm.graph import SampleGraph
from sklearn_ckm.preprocessing import NeighborAverage

QUICK = {"effort": 0.1, "random_state": 0}
MODELS = {
    "median": lambda **params: ConnectedKMedian(
        3, overlap=False, solver="search", **QUICK, **params
    ),
    "tree": lambda **params: TreeConnectedKMedian(3, cycles="mst", **params),
    "regions": lambda **params: ConnectedRegions(3, **QUICK, **params),
    "communities": lambda **params: ConnectedCommunities(3, **QUICK, **params),
}

# Three stripes of 4 x 4 squares. Samples 0, 24 and 47 lie in the west, the middle and the east.
COLUMN, ROW = np.divmod(np.arange(48), 4)
VALUES = 10 * np.eye(3)[COLUMN // 4] + np.random.default_rng(0).normal(size=(48, 3))
MAP = geopandas.GeoDataFrame(
    VALUES, columns=list("abc"), geometry=shapely.box(COLUMN, ROW, COLUMN + 1, ROW + 1), crs=3857
)
FEATURES = MAP[list("abc")]
# A sample with the values of the east, just outside the western edge.
STRANGER = MAP.iloc[[47]].set_geometry([shapely.box(-1, 0, 0, 1)], crs=3857)


@cache
def fitted(name):
    return MODELS[name]().fit(MAP)


@pytest.mark.parametrize("name", MODELS)
def test_a_sample_takes_the_nearest_of_its_linked_clusters(name):
    model = fitted(name)
    west, middle, east = model.labels_[[0, 24, 47]]
    assert len({west, middle, east}) == 3
    new = FEATURES.iloc[[47, 47, 47, 24]]
    assert model.predict(new).tolist() == [east, east, east, middle]
    links = [[0], [0, 1, 47], [24], [0, 24, 47]]
    assert model.predict(new, connectivity=links).tolist() == [west, east, middle, middle]


@pytest.mark.parametrize("name", MODELS)
def test_the_geometry_decides_whatever_the_values_are(name):
    model = pickle.loads(pickle.dumps(fitted(name)))
    mirrored = MAP[::-1].set_geometry(MAP.geometry.values)
    for new in (MAP, mirrored.to_crs(4326), mirrored.set_geometry(mirrored.centroid)):
        assert np.array_equal(model.predict(new, connectivity="geometry"), model.labels_)


@pytest.mark.parametrize("name", ["regions", "communities"])
def test_regions_and_communities_use_the_geometry_by_default(name):
    assert fitted(name).predict(STRANGER) == fitted(name).labels_[0]


@pytest.mark.parametrize("name", ["median", "tree"])
def test_the_k_median_estimators_warn_that_they_ignore_the_geometry(name):
    with pytest.warns(InputWarning, match="ignored the geometry.*connectivity='geometry'"):
        assert fitted(name).predict(STRANGER) == fitted(name).labels_[47]


@pytest.mark.parametrize("routing", [False, True])
@pytest.mark.parametrize("name", ["median", "regions"])
def test_a_pipeline_passes_the_geometry_and_the_argument(name, routing):
    scaler = make_column_transformer((StandardScaler(), list("abc")), remainder="passthrough")
    with sklearn.config_context(enable_metadata_routing=routing):
        for step in (scaler.set_output(transform="pandas"), NeighborAverage()):
            pipeline = make_pipeline(step, MODELS[name]()).fit(MAP)
            label = pipeline.predict(STRANGER.to_crs(4326), connectivity="geometry")
            assert label == pipeline[-1].labels_[0]


@pytest.mark.parametrize("missing", ["drop", "fill"])
@pytest.mark.parametrize("name", ["median", "regions", "communities"])
def test_missing_values_and_geometries_are_treated_as_in_the_fit(name, missing):
    table = MAP.copy()
    table.loc[5, "a"], table.loc[30, "geometry"] = np.nan, None
    model = MODELS[name](missing=missing).fit(table)
    assert np.flatnonzero(model.labels_ < 0).tolist() == ([5, 30] if missing == "drop" else [30])
    assert np.array_equal(model.predict(table, connectivity="geometry"), model.labels_)
    assert model.predict(FEATURES[:1], connectivity=[[30]]) == -1
    assert (model.predict(table[list("abc")])[5] == -1) == (missing == "drop")


def test_links_label_held_out_samples_as_well_as_the_fit_labels_its_own():
    X, graph, truth = make_connected_blobs(600, 4, n_clusters=3, cluster_std=8, random_state=0)
    train = np.flatnonzero(np.arange(600) % 5)
    links = sp.csr_array(graph)[::5][:, train]
    is_linked = np.diff(links.indptr) > 0
    new, new_truth = X[::5][is_linked], truth[::5][is_linked]
    model = MODELS["regions"]().fit(X[train], connectivity=SampleGraph(graph)[train])
    with_links = adjusted_rand_score(new_truth, model.predict(new, connectivity=links[is_linked]))
    assert with_links > adjusted_rand_score(truth[train], model.labels_) - 0.1
    assert with_links > adjusted_rand_score(new_truth, model.predict(new)) + 0.1


def test_predict_follows_standardize():
    units = np.array([1, 1, 1, 1e6])
    table = np.c_[VALUES, np.random.default_rng(1).normal(size=48)] * units
    model = MODELS["regions"](standardize=True).fit(table, fitted("regions").connectivity_)
    assert np.array_equal(model.predict(table), model.labels_)


def test_a_node_without_attributes_joins_the_community_that_explains_its_links():
    network = nx.random_partition_graph([8, 8, 40], 0.9, 0.01, seed=0)
    model = MODELS["communities"]().fit(network)
    # One link into each is better evidence for the small community than for the large one.
    links = [[0, 1, 8], [0, 8, 9], [0, 20], [8, 20, 21, 22]]
    assert np.array_equal(model.predict(None, connectivity=links), model.labels_[[0, 8, 0, 20]])
    with pytest.warns(InputWarning, match="No feature varied"):
        model.predict(np.ones((2, 1)))
    for X in (None, network):
        with pytest.raises(ValueError, match="fitted without features"):
            model.predict(X)


def test_regions_of_a_geometry_alone_take_the_cluster_with_the_most_links():
    model = MODELS["regions"]().fit(MAP.geometry)
    assert np.array_equal(model.predict(MAP.centroid), model.labels_)
    labels = model.predict(None, connectivity=[[0, 1, 47], [0, 46, 47]])
    assert np.array_equal(labels, model.labels_[[0, 47]])


@pytest.mark.parametrize("name", ["median", "regions"])
def test_errors_name_the_cause(name):
    without_geometry = MODELS[name]().fit(FEATURES, fitted(name).connectivity_)
    assert without_geometry.predict(STRANGER) == without_geometry.labels_[47]
    for model, X, connectivity, message in [
        (without_geometry, MAP, "geometry", "given to fit had none"),
        (fitted(name), FEATURES, "geometry", "X has none"),
        (fitted(name), MAP, "queen", "got 'queen'"),
        (fitted(name), STRANGER.set_geometry([shapely.Polygon()]), "geometry", "in row 47"),
        (fitted(name), MAP.drop(columns="a"), "geometry", "feature names"),
        (fitted(name), None, [[0]], "X must be"),
    ]:
        with pytest.raises(ValueError, match=message):
            model.predict(X, connectivity=connectivity)


@pytest.mark.parametrize("name", MODELS)
def test_pandas_links_are_matched_by_their_labels(name):
    table = MAP.rename(index=lambda row: f"area {row}")
    table.iloc[1, 0] = np.nan  # The ids of dropped rows count too.
    model = MODELS[name](missing="drop").fit(table)
    new, rows = table[list("abc")].iloc[[0, 0, 0]].set_axis(list("zxy")), [0, 24, 47]
    matrix = pd.DataFrame(np.eye(48)[rows], new.index, table.index).sort_index(axis=1)
    for links in (matrix, pd.Series([[row] for row in rows], new.index)):
        labels = model.predict(new, connectivity=links.sort_index())
        assert labels.tolist() == model.labels_[rows].tolist()


def test_neighbors_that_may_be_node_ids_warn():
    network = nx.convert_node_labels_to_integers(nx.barbell_graph(6, 0), first_label=1)
    model = ConnectedCommunities(2, **QUICK).fit(network)
    with pytest.warns(InputWarning, match="neighbors 6 were read as row numbers.*node ids 7"):
        assert model.predict(None, connectivity=[[6]]) == model.labels_[6]
    assert model.predict(None, connectivity=[np.array([6])]) == model.labels_[6]
    assert model.predict(None, connectivity=[[0, 1]]) == model.labels_[0]  # No node is called 0.
