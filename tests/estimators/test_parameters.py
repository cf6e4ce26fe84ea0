"""Each parameter of each estimator has its effect, and the manual's table lists them all."""

import contextlib
import csv
import io
import warnings
from pathlib import Path

import numpy as np
import pytest
import scipy.sparse as sp
import sklearn
from threadpoolctl import threadpool_limits

from instances import grid
from sklearn_ckm import (
    ConnectedCommunities,
    ConnectedKMedian,
    ConnectedRegions,
)
from sklearn_ckm._core import parallel
from sklearn_ckm.exceptions import InputWarning
from sklearn_ckm.metrics import count_cut_edges
from soak import ESTIMATORS, parameter_names

RNG = np.random.default_rng(0)
X = RNG.normal(size=(144, 3)) + (np.arange(144) // 48)[:, None]
GRAPH = sp.csr_array(grid(12, 12) + sp.eye_array(144, k=13) * (np.arange(144) % 12 > 0))
# Pure noise on a larger grid has many nearly equal clusterings, so the seed decides among them.
NOISE = np.random.default_rng(1).normal(size=(625, 3)), grid(25, 25)
CHECKS = {}


class Fit:
    """Fits one kind of estimator, with arguments for both its constructor and `fit`."""

    def __init__(self, kind):
        self.kind = kind

    def __call__(self, table=X, graph=GRAPH, **params):
        usual = {"n_clusters": 4, "effort": 0.1, "random_state": 0, "cycles": "mst"}
        params = {name: usual[name] for name in usual.keys() & parameter_names(self.kind)} | params
        arguments = {name: params.pop(name) for name in [*params] if name.startswith("sample_")}
        return self.kind(**params).fit(table, connectivity=graph, **arguments)

    def inner(self, *arguments, **params):
        """The estimator that has the cost and the bound."""
        model = self(*arguments, **params)
        return getattr(model, "clusterer_", model)


def check(function):
    CHECKS[function.__name__] = function
    return function


@check
def n_clusters(fit):
    assert [fit(n_clusters=k).labels_.max() for k in (2, 7)] == [1, 6]


@check
def overlap(fit):
    extra = {"threshold": 0.1} if fit.kind is ConnectedCommunities else {}
    star = {0: [1, 2, 3, 4]}
    inputs = (X, GRAPH) if extra else ([[5], [0], [0], [10], [10]], star)
    shared = fit(*inputs, n_clusters=2, overlap=True, **extra)
    parted = fit(*inputs, n_clusters=2, overlap=False)
    assert shared.memberships_.nnz > parted.memberships_.nnz == len(inputs[0])


@check
def threshold(fit):
    assert fit(threshold=0.1).memberships_.nnz > fit(threshold=1).memberships_.nnz


@check
def smoothness(fit):
    rough, smooth = (fit(smoothness=value).memberships_ for value in (0, 5))
    assert count_cut_edges(GRAPH, smooth) < 0.9 * count_cut_edges(GRAPH, rough)


@check
def standardize(fit):
    table = X[:, :2] * [1, 1e4]
    expected = fit(table / table.std(axis=0)).labels_
    assert np.array_equal(fit(table, standardize=True).labels_, expected)
    with pytest.warns(InputWarning, match="standardize=True"):
        assert not np.array_equal(fit(table).labels_, expected)


@check
def n_types(fit):
    assert [len(set(fit(n_types=count).types_)) for count in (2, 3)] == [2, 3]


@check
def metric(fit):
    model = fit(metric="cityblock", n_clusters=1)
    assert model.inertia_ == pytest.approx(np.abs(X - model.cluster_centers_).sum())


@check
def connectivity(fit):
    path = grid(1, 144)
    assert (fit(graph=None, connectivity=path).connectivity_ != path).nnz == 0
    assert (fit(graph=path, connectivity=GRAPH).connectivity_ != path).nnz == 0


@check
def use_edge_weights(fit):
    weights = sp.diags_array(np.where(np.arange(19) == 5, 1e-3, 1), offsets=1, shape=(20, 20))
    extra = {"smoothness": 5} if "smoothness" in parameter_names(fit.kind) else {}
    table = np.arange(20.0)[:, None] if extra else np.ones((20, 1))
    with warnings.catch_warnings(action="ignore", category=InputWarning):
        used, ignored = (
            fit(table, weights, n_clusters=2, use_edge_weights=use, effort=1, **extra).labels_
            for use in (True, False)
        )
    assert used[5] != used[6]
    assert ignored[5] == ignored[6]


@check
def missing(fit):
    with_nan = np.where(np.arange(144)[:, None] == 50, np.nan, X)
    assert [fit(with_nan, missing=way).labels_[50] < 0 for way in ("drop", "fill")] == [True, False]
    with pytest.raises(ValueError, match="NaN"):
        fit(with_nan)


@check
def islands(fit):
    graph = sp.block_diag([grid(1, 142), grid(1, 2)])
    assert fit(graph=graph, islands="drop").labels_[-1] == -1
    assert np.bincount(fit(graph=graph, islands="separate").labels_).min() <= 2
    assert fit(graph=graph, islands="link", n_clusters=1).labels_.tolist() == [0] * 144


@check
def cycles(fit):
    assert fit(cycles="mst").connectivity_.nnz == 2 * 143
    with pytest.raises(ValueError, match="cycle"):
        fit(cycles="raise")


@check
def centers(fit):
    assert fit(centers=[9, 2, 7, 4]).cluster_centers_indices_.tolist() == [9, 2, 7, 4]


@check
def fixed_centers(fit):
    assert fit(fixed_centers=[9, 2]).cluster_centers_indices_[:2].tolist() == [9, 2]


@check
def candidate_centers(fit):
    assert set(fit(candidate_centers=[0, 1, 2, 70, 143]).cluster_centers_indices_) < {
        0,
        1,
        2,
        70,
        143,
    }


@check
def max_distance(fit):
    # The heavy samples at one end attract both centers, unless the other end needs one.
    line, weight = np.arange(10.0)[:, None], [9, 9, 9, 9, 0, 0, 0, 0, 0, 0]
    free, limited = (
        fit(line, grid(1, 10), n_clusters=2, sample_weight=weight, max_distance=limit)
        for limit in (None, 2)
    )
    assert free.cluster_centers_indices_.max() <= 3
    assert sorted(limited.cluster_centers_indices_) == [2, 7]


@check
def move_cost(fit):
    stripes = np.arange(144) % 12 // 3
    free, costly = (fit(init=stripes, move_cost=cost).labels_ for cost in (0, 100))
    assert np.array_equal(costly, stripes)
    assert not np.array_equal(free, stripes)


@check
def init(fit):
    stripes = np.array([2, 0, 3, 1])[np.arange(144) % 12 // 3]
    assert np.array_equal(fit(init=stripes, effort=0).labels_, stripes)


@check
def min_cluster_size(fit):
    extra = {"overlap": False} if fit.kind is ConnectedKMedian else {}
    assert np.bincount(fit(min_cluster_size=36, **extra).labels_).tolist() == [36] * 4
    most = fit(n_clusters="max", min_cluster_size=24)
    assert (most.n_clusters_, most.n_clusters_proven_) == (6, True)
    # A star has room for 3 clusters by its total, but only one cluster can hold the hub.
    star = fit(X[:30], {0: range(1, 30)}, n_clusters="max", min_cluster_size=10)
    assert (star.n_clusters_, star.n_clusters_proven_) == (1, False)


@check
def max_cluster_size(fit):
    assert np.bincount(fit(max_cluster_size=36).labels_).tolist() == [36] * 4


@check
def sample_size(fit):
    size = np.where(np.arange(144) < 12, 11, 1)
    assert np.bincount(fit(max_cluster_size=70, sample_size=size).labels_, size).max() <= 70
    assert np.bincount(fit(max_cluster_size=70).labels_, size).max() > 70


@check
def sample_weight(fit):
    weight = np.where(np.isin(np.arange(144), [0, 143]), 1e6, 1)
    assert {0, 143} <= set(fit(sample_weight=weight).cluster_centers_indices_)


@check
def solver(fit):
    assert [fit(solver=name).solver_ for name in ("search", "kcenter")] == ["search", "kcenter"]


@check
def effort(fit):
    quick, slow = (fit.inner(*NOISE, n_clusters=12, effort=value).objective_ for value in (0, 1))
    assert slow < quick


@check
def certify(fit):
    small = X[:72], GRAPH[:72, :72]
    assert fit.inner(*small).lower_bound_ == 0 < fit.inner(*small, certify=True).lower_bound_


@check
def n_init(fit):
    once, often = (
        sum(fit.inner(*NOISE, n_clusters=k, effort=0.05, n_init=count).objective_ for k in (9, 20))
        for count in (1, 6)
    )
    assert often < once


@check
def max_time(fit):
    hurried, calm = (fit.inner(n_clusters=12, effort=1, max_time=time) for time in (0, None))
    assert hurried.objective_ != calm.objective_


@check
def n_jobs(fit):
    asked, real = [], parallel.Parallel
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(parallel, "Parallel", lambda n, **more: asked.append(n) or real(n, **more))
        one, two = (fit(n_init=2, n_jobs=count).labels_ for count in (1, 2))
    assert asked == [1, 2]
    assert np.array_equal(one, two)


@check
def random_state(fit):
    first, again, other = (
        fit(*NOISE, n_clusters=20, random_state=seed).labels_ for seed in (0, 0, 1)
    )
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)


@check
def verbose(fit):
    for level in (0, 1):
        with contextlib.redirect_stdout(io.StringIO()) as shown:
            fit(verbose=level)
        assert ("done" in shown.getvalue()) == bool(level)


@pytest.mark.parametrize(
    ("kind", "name"), [(kind, name) for kind in ESTIMATORS for name in parameter_names(kind)]
)
def test_a_parameter_has_its_effect(kind, name):
    CHECKS[name](Fit(kind))


def test_the_manuals_table_matches_the_signatures():
    page = (Path(__file__).parents[2] / "doc" / "api.rst").read_text()
    lines = page.split(":header: ")[1].split("\n\n")[:2]
    header, *rows = csv.reader(
        "\n".join(lines).replace("`", "").splitlines(), skipinitialspace=True
    )
    table = {kind: {row[0] for row in rows if row[i]} for i, kind in enumerate(header) if i}
    assert table == {kind.__name__: set(parameter_names(kind)) for kind in ESTIMATORS}


@pytest.mark.parametrize("kind", [ConnectedRegions, ConnectedCommunities])
def test_the_inner_clusterer_tells_what_ran_and_refuses_to_predict(kind):
    given = {"n_init": 2, "max_time": 99, "n_jobs": 2, "effort": 0.05, "certify": True}
    given |= {"islands": "link", "min_cluster_size": 2, "max_cluster_size": 9, "verbose": 1}
    given |= {"init": [0, 1, 2, 3] * 3, "use_edge_weights": True}
    model = Fit(kind)(X[:12], 2 * grid(1, 12), **given)
    inner = model.clusterer_
    assert inner.get_params().items() >= {"overlap": False, "metric": "sqeuclidean"}.items()
    assert {name: inner.get_params()[name] for name in given} == given
    assert np.array_equal(inner.labels_, model.labels_)
    assert inner.cluster_centers_.shape == (4, inner.n_features_in_)
    with pytest.raises(ValueError, match="prepared table"):
        inner.predict(X)


@pytest.mark.parametrize("kind", [ConnectedRegions, ConnectedCommunities])
def test_blas_threads_change_nothing(kind):
    table, found = np.random.default_rng(0).normal(size=(900, 100)), []
    for threads in (1, 2):
        with threadpool_limits(threads):
            found.append(Fit(kind)(table, grid(30, 30)).clusterer_.cluster_centers_)
    assert np.array_equal(*found)


@pytest.mark.parametrize("kind", ESTIMATORS)
def test_scikit_learns_settings_change_nothing(kind):
    with sklearn.config_context(transform_output="pandas", working_memory=1):
        labels = Fit(kind)().labels_
    assert np.array_equal(labels, Fit(kind)().labels_)
