"""`ConnectedRegions` with tables in different forms and units, with geometries, and with types."""

import pickle

import geopandas
import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
import shapely
from sklearn.metrics import adjusted_rand_score

from instances import grid
from sklearn_ckm import ConnectedRegions
from sklearn_ckm.datasets import make_connected_blobs
from sklearn_ckm.exceptions import InputWarning
from sklearn_ckm.metrics import count_fragments
from sklearn_ckm.model_selection import holdout_score, membership_stability
from sklearn_ckm.plot import ClusterDisplay

RNG = np.random.default_rng(0)
CELLS = np.c_[np.divmod(np.arange(144), 12)]
TRUTH = (CELLS >= 6) @ [1, 2]
X = 3 * np.eye(4)[TRUTH, 1:] + RNG.normal(size=(144, 3))
IDS = np.array([f"t{v}" for v in range(144)])
TABLE = pd.DataFrame(X, IDS, ["a", "b", "c"])
SHAPES = geopandas.GeoDataFrame(TABLE, geometry=shapely.box(*CELLS.T, *CELLS.T + 1), crs=3857)
GRAPH = grid(12, 12)


def model(k=4, **params):
    return ConnectedRegions(k, **{"effort": 0.2, "random_state": 0, **params})


def points(coordinates):
    return geopandas.GeoDataFrame(geometry=shapely.points(np.asarray(coordinates, float)))


def test_everything_is_matched_by_id_whatever_the_units():
    named = {IDS[v]: IDS[row].tolist() for v, row in enumerate(GRAPH.tolil().rows)}
    table = TABLE.sort_index() * [1e6, 1, 1e-6]
    people = pd.Series(np.where(TRUTH == 0, 1000, 100), IDS)[::-1]
    labels = pd.Series(model(standardize=True).fit_predict(table, named), table.index)
    assert adjusted_rand_score(TRUTH, labels[IDS]) > 0.9
    limited = model(standardize=True, min_cluster_size=9000, fixed_centers=[5])
    labels[:] = limited.fit_predict(table, named, sample_size=people, sample_weight=people)
    assert people.groupby(labels).sum().min() >= 9000
    assert (count_fragments(named, labels), limited.cluster_centers_indices_[0]) == (4, 5)


def test_max_and_min_find_the_numbers_that_the_limits_allow():
    most = model("max", min_cluster_size=20).fit(X, GRAPH)
    assert (most.n_clusters_, most.n_clusters_proven_) == (7, True)
    assert model("min", max_cluster_size=50).fit(X, GRAPH).n_clusters_ == 3


def test_the_distance_is_learned():
    # Much noise, but the same in all columns, so that their differences are clean.
    noisy = np.c_[X, np.zeros((144, 5))] + 6 * np.random.default_rng(1).normal(size=(144, 1))
    assert adjusted_rand_score(TRUTH, model().fit_predict(noisy, GRAPH)) > 0.8


@pytest.mark.parametrize("form", [sp.csr_array, pd.DataFrame, lambda X: np.c_[X, np.ones(144)]])
@pytest.mark.parametrize("standardize", [False, True])
def test_other_forms_give_the_same_regions(form, standardize):
    found, expected = (model(standardize=standardize).fit_predict(t, GRAPH) for t in (form(X), X))
    assert np.array_equal(found, expected)


@pytest.mark.parametrize(
    "table", [0 * X, X[:, [0, 0, 0]], np.eye(4)[TRUTH], np.eye(144), 1e-200 * X, X + 1e9]
)
def test_degenerate_tables_still_give_connected_regions(table):
    assert count_fragments(GRAPH, model(n_types=2).fit_predict(table, GRAPH)) == 4


def test_filling_missing_values_loses_little_accuracy():
    losses = []
    for seed in range(3):
        table, graph, truth = make_connected_blobs(600, 4, cluster_std=5, random_state=seed)
        with_nan = np.where(np.random.default_rng(seed).random(table.shape) < 0.15, np.nan, table)
        found = [model(3, missing="fill").fit_predict(t, graph) for t in (table, with_nan)]
        losses.append(np.subtract(*(adjusted_rand_score(truth, labels) for labels in found)))
    assert np.mean(losses) < 0.05


def test_types_join_similar_regions_on_several_slides():
    slides, table = sp.block_diag([GRAPH, GRAPH, grid(1, 1)]), np.r_[X, X[::-1], X[:1]]
    fitted = model(8, n_types=4, islands="drop").fit(table, slides)
    assert adjusted_rand_score(np.r_[TRUTH, TRUTH[::-1]], fitted.types_[:-1]) > 0.9
    assert len(set(zip(fitted.labels_, fitted.types_, strict=True))) == 9
    assert fitted.types_[-1] == -1
    assert set(model(n_types=3).fit(0 * X, GRAPH).types_) == {0, 1, 2}
    assert model().fit(X, GRAPH).types_ is None
    for too_many in (model(n_types=5), model("max", n_types=5, min_cluster_size=36)):
        with pytest.raises(ValueError, match="n_types=5 is more than the 4 regions"):
            too_many.fit(X, GRAPH)
        assert not hasattr(too_many, "labels_")


def test_n_types_does_not_change_the_regions():
    table, graph, _ = make_connected_blobs(1500, 4, n_clusters=14, cluster_std=3, random_state=0)
    plain, typed = (model(14, n_types=n, effort=0.05).fit(table, graph) for n in (None, 2))
    assert np.array_equal(plain.labels_, typed.labels_)
    assert plain.clusterer_.objective_ == typed.clusterer_.objective_
    plain, typed = (model("auto", n_types=n).fit(X, GRAPH) for n in (None, 2))
    assert np.array_equal(plain.labels_, typed.labels_)


# The regions differ only in the columns of X. The last column is noise in a much larger unit.
MIXED_UNITS = np.c_[X, 1e4 * np.random.default_rng(2).normal(size=144)]


def test_auto_counts_the_regions_of_the_standardized_features():
    fitted = model("auto", standardize=True).fit(MIXED_UNITS, GRAPH)
    in_other_units = model("auto", standardize=True).fit(MIXED_UNITS / [1, 8, 1, 8192], GRAPH)
    assert fitted.n_clusters_ == 4
    assert fitted.n_clusters_scores_ == pytest.approx(in_other_units.n_clusters_scores_)


def test_types_group_the_regions_by_the_standardized_features():
    slides, table = sp.block_diag([GRAPH, GRAPH]), np.r_[MIXED_UNITS, MIXED_UNITS]
    table[144:, -1] = table[:144, -1][::-1]
    fitted = model(8, n_types=4, standardize=True).fit(table, slides)
    assert adjusted_rand_score(np.r_[TRUTH, TRUTH], fitted.types_) > 0.9


def test_polygons_that_touch_are_neighbors():
    fitted = pickle.loads(pickle.dumps(model().fit(SHAPES)))
    queen = np.abs(CELLS[:, None] - CELLS).max(axis=2) == 1
    assert np.array_equal(fitted.connectivity_.toarray(), queen)
    assert fitted.feature_names_in_.tolist() == ["a", "b", "c"]
    assert adjusted_rand_score(TRUTH, fitted.labels_) > 0.9
    assert (model(connectivity=GRAPH).fit(SHAPES).connectivity_ != GRAPH).nnz == 0
    assert holdout_score(fitted, SHAPES, cv=3, random_state=0) > 0.4
    assert membership_stability(fitted, SHAPES, n_runs=3, random_state=0).mean() > 0.9


def test_the_weights_of_polygons_are_their_shared_borders():
    # The second and the third share no vertex with the first, and the last only a corner.
    boxes = [(0, 0, 1, 9), (1, 1, 2, 3), (0.999, 3, 2, 8), (2, 8, 3, 9)]
    shapes = geopandas.GeoSeries(shapely.box(*np.transpose(boxes)))
    graph = model(2, use_edge_weights=True).fit(shapes).connectivity_
    assert sp.triu(graph).tocsr().data == pytest.approx([2, 5, 1, 0], abs=0.01)


def test_points_are_triangulated_without_crossing_empty_space():
    clouds = np.r_[RNG.random((80, 2)), RNG.random((80, 2)) + np.array([4, 0])]
    graph = model().fit(points(np.r_[clouds, clouds[[3, 3]]])).connectivity_
    assert count_fragments(graph, np.zeros(162)) == 1
    # An edge across the gap has no third point in the circle that it spans.
    for u, v in zip(*graph[:80, 80:160].nonzero(), strict=True):
        ends = clouds[[u, 80 + v]]
        assert np.all(((clouds - ends[0]) * (clouds - ends[1])).sum(axis=1) >= 0)
    assert graph[:80, 80:160].nnz <= 3
    assert 4.5 < graph.nnz / 162 < 6.2
    assert set(graph[[160]].indices) == {3, *graph[[3]].indices} - {160}


@pytest.mark.parametrize(
    "coordinates", [[[v, 2 * v] for v in (4, 0, 3, 1, 2)], [[0, 0]] * 4, [[0, 0], [1, 1]], CELLS]
)
def test_degenerate_points_are_connected(coordinates):
    fitted = model(2).fit(points(coordinates))
    assert count_fragments(fitted.connectivity_, np.zeros(len(coordinates))) == 1


def test_empty_geometries_count_as_missing():
    shapes = SHAPES.copy()
    shapes.loc[["t5", "t9"], "geometry"] = [None, shapely.Polygon()]
    with pytest.raises(ValueError, match=r"empty geometry.*'t5', 't9'.*missing='drop'"):
        model().fit(shapes)
    for missing in ("drop", "fill"):
        fitted = model(missing=missing).fit(shapes)
        assert np.flatnonzero(fitted.labels_ < 0).tolist() == [5, 9]
    assert len(ClusterDisplay.from_estimator(fitted, shapes).nodes_.get_paths()) == 142
    assert holdout_score(fitted, shapes, cv=3, random_state=0) > 0.3


def test_a_missing_graph_and_unusable_columns_are_named():
    with pytest.warns(InputWarning, match="no graph"):
        assert model().fit(X).connectivity_ is None
    with pytest.raises(ValueError, match=r"not numeric.*'name'"):
        model().fit(SHAPES.assign(name="Appling"))
    with pytest.raises(ValueError, match="mixes points"):
        model().fit(SHAPES.set_geometry([shapely.Point(0, 0), *SHAPES.geometry[1:]], crs=3857))
