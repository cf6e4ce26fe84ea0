"""A parameter that can have no effect raises a warning, and one that can does not.

The test settings turn every unexpected warning into an error, so a plain fit asserts silence.
"""

import geopandas
import numpy as np
import pytest
import scipy.sparse as sp
from sklearn.base import clone
from sklearn.compose import make_column_transformer
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from instances import grid
from sklearn_ckm import (
    ConnectedCommunities,
    ConnectedKMedian,
    ConnectedRegions,
    TreeConnectedKMedian,
)
from sklearn_ckm.exceptions import InputWarning
from sklearn_ckm.graph import from_geometry
from sklearn_ckm.model_selection import holdout_score

RNG = np.random.default_rng(0)
X = RNG.normal(size=(30, 2))
GRID = grid(5, 6)
WEIGHTED = sp.triu(GRID).astype(float)
WEIGHTED.data = RNG.uniform(1, 2, WEIGHTED.nnz)
POPULATION = RNG.integers(1, 9, 30)
QUICK = {"effort": 0.02, "random_state": 0}


def kmedian(**params):
    return ConnectedKMedian(3, **{"solver": "search", **QUICK, **params})


# The estimator, the name of its ineffective parameter, a value for it, and the graph.
UNUSED = [
    (kmedian(), "overlap", False, None),
    (kmedian(max_cluster_size=15), "overlap", False, None),
    (kmedian(), "islands", "link", None),
    (kmedian(), "islands", "drop", None),
    (kmedian(), "use_edge_weights", True, None),
    (TreeConnectedKMedian(3), "cycles", "mst", None),
    (TreeConnectedKMedian(3), "islands", "link", None),
    (kmedian(), "use_edge_weights", True, WEIGHTED),
    (kmedian(smoothness=1), "use_edge_weights", True, GRID),
    (ConnectedRegions(3, smoothness=0, **QUICK), "use_edge_weights", True, WEIGHTED),
    (ConnectedRegions(3, **QUICK), "use_edge_weights", True, GRID),
    (ConnectedCommunities(3, **QUICK), "use_edge_weights", True, GRID),
    (ConnectedCommunities(3, overlap=False, **QUICK), "threshold", 0.1, GRID),
    (kmedian(centers=[0, 9, 20]), "candidate_centers", [1, 2, 3], GRID),
    (kmedian(fixed_centers=[0, 9, 20]), "candidate_centers", [1, 2, 3], GRID),
    (kmedian(solver="kcenter", effort=0), "n_init", 3, GRID),
]


@pytest.mark.parametrize(("model", "name", "value", "graph"), UNUSED)
def test_an_ineffective_parameter_is_named(model, name, value, graph):
    expected = clone(model).fit_predict(X, connectivity=graph)
    with pytest.warns(InputWarning, match=f"{name}.* has no effect") as caught:
        labels = clone(model).set_params(**{name: value}).fit_predict(X, connectivity=graph)
    assert len(caught) == 1
    if name != "overlap":  # which selects other moves in the search for the same optimum
        np.testing.assert_array_equal(labels, expected)


@pytest.mark.parametrize(
    "model", [kmedian(), ConnectedRegions(3, **QUICK), ConnectedCommunities(3, **QUICK)]
)
def test_sample_size_needs_a_limit(model):
    with pytest.warns(InputWarning, match="sample_size has no effect.*sample_weight"):
        model.fit(X, GRID, sample_size=POPULATION)
    clone(model).set_params(max_cluster_size=90).fit(X, GRID, sample_size=POPULATION)


@pytest.mark.parametrize(
    ("model", "graph"),
    [
        (kmedian(n_jobs=2, max_time=60, missing="fill"), None),
        (kmedian(overlap=False, min_cluster_size=8), None),
        (kmedian(overlap=False, islands="link"), GRID),
        (kmedian(smoothness=1, use_edge_weights=True), WEIGHTED),
        (kmedian(fixed_centers=[0], candidate_centers=[1, 2, 3]), GRID),
        (kmedian(solver="kcenter", n_init=2), GRID),
        (ConnectedCommunities(3, threshold=0.1, **QUICK), GRID),
        (TreeConnectedKMedian(3, cycles="mst"), grid(1, 30)),
    ],
)
def test_effective_parameters_and_precautions_are_quiet(model, graph):
    assert model.fit(X, connectivity=graph).n_clusters_ == 3


def test_a_pipeline_that_loses_the_geometry_warns_and_the_advice_works():
    frame = geopandas.GeoDataFrame({"a": X[:, 0]}, geometry=geopandas.points_from_xy(*X.T))
    scaler = make_column_transformer((StandardScaler(), ["a"]))
    pipeline = make_pipeline(scaler, kmedian(overlap=False))
    with pytest.warns(InputWarning, match="got no graph.*ColumnTransformer.*from_geometry"):
        pipeline.fit(frame)
    pipeline.set_params(connectedkmedian__connectivity=from_geometry(frame)).fit(frame)
    assert pipeline[-1].connectivity_ is not None


def test_refits_are_quiet_and_do_not_silence_later_fits():
    model = kmedian(use_edge_weights=True)
    assert np.isfinite(holdout_score(model, X, WEIGHTED, cv=2, random_state=0))
    with pytest.warns(InputWarning, match="smoothness=0"):
        model.fit(X, WEIGHTED)


@pytest.mark.parametrize("columns", [[], ["a", "b"]])
def test_a_max_distance_that_was_meant_for_the_geometry_warns(columns):
    points = geopandas.GeoSeries.from_xy(*(1000 * X.T))
    table = geopandas.GeoDataFrame(X, columns=["a", "b"], geometry=points)
    model = kmedian(max_distance=1500).set_params(n_clusters="min")
    with pytest.warns(InputWarning, match="max_distance=1500 has no effect.*the geometry"):
        assert model.fit(table[[*columns, "geometry"]]).n_clusters_ == 1
    assert model.fit(table.get_coordinates().join(table.geometry)).n_clusters_ > 1


def test_a_max_distance_in_kilometers_warns_under_the_haversine_metric():
    model = kmedian(metric="haversine", max_distance=150).set_params(n_clusters="min")
    with pytest.warns(InputWarning, match="radians"):
        assert model.fit(X / 60).n_clusters_ == 1
    assert model.set_params(max_distance=150 / 6371).fit(X / 60).n_clusters_ > 1
