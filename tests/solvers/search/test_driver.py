"""The whole search, through the estimator: its quality, `init`, restarts and `max_time`."""

import networkx as nx
import numpy as np
import pytest
import scipy.sparse as sp
from joblib import parallel_config
from scipy.spatial.distance import cdist
from sklearn.cluster import AgglomerativeClustering, KMeans
from sklearn.metrics import adjusted_rand_score

from instances import adjacency_of, grid, random_instance
from oracles import audit
from sklearn_ckm import ConnectedKMedian
from sklearn_ckm.datasets import make_connected_blobs
from sklearn_ckm.metrics import count_fragments, kmedian_cost


def noisy_map(n=300):
    """Return the features and the graph of five regions that noise makes hard to tell apart."""
    return make_connected_blobs(n, 3, n_clusters=5, cluster_std=6, random_state=0)[:2]


def search(k=5, **params):
    """Return an estimator that runs a short, seeded search."""
    return ConnectedKMedian(k, **{"solver": "search", "effort": 0.1, "random_state": 0, **params})


@pytest.mark.parametrize("overlap", [False, True])
def test_small_instances_are_nearly_always_solved(overlap):
    instances = [random_instance(seed, sizes=(6, 8)) for seed in range(40)]
    params = {"solver": "search", "overlap": overlap, "random_state": 0}
    solved = [
        i.fit(ConnectedKMedian, **params).inertia_ <= i.optimum(overlap) * (1 + 1e-9)
        for i in instances
    ]
    assert sum(solved) >= 38


@pytest.mark.parametrize("n", [300, 6000])
def test_the_cost_is_lower_than_that_of_wards_method(n):
    X, graph = noisy_map(n)
    model = search(overlap=False, effort=0.3).fit(X, graph)
    ward = AgglomerativeClustering(5, connectivity=graph).fit_predict(X)
    assert count_fragments(graph, model.labels_) == 5
    assert model.inertia_ < kmedian_cost(X, ward)
    assert model.inertia_ == pytest.approx(kmedian_cost(X, model.labels_), rel=2e-3)


def test_planted_regions_are_recovered():
    X, graph, y = make_connected_blobs(2000, 4, n_clusters=8, random_state=1)
    assert adjusted_rand_score(y, search(8).fit_predict(X, graph)) > 0.98


@pytest.mark.parametrize("seed", range(6))
def test_overlap_never_costs_more(seed):
    X, graph = noisy_map([40, 300, 1500][seed % 3])
    partition, overlapping = (
        search(overlap=o, solver="auto", random_state=seed).fit(X, graph) for o in (False, True)
    )
    assert overlapping.inertia_ <= partition.inertia_


def test_a_hub_is_shared_by_all_clusters():
    X = np.r_[0, np.arange(2000) % 4 * 10.0][:, None]
    model = search(4, effort=0.5).fit(X, adjacency_of(nx.star_graph(2000)))
    assert model.memberships_[[0]].sum() == 4
    assert model.inertia_ == 60


def test_a_bridge_of_several_nodes_is_shared():
    # Two long roads of different values cross on a stretch of three nodes.
    graph = nx.path_graph(3)
    for i, end in enumerate([0, 2, 0, 2]):
        nx.add_path(graph, [end, *range(3 + 20 * i, 23 + 20 * i)])
    X = np.repeat([5.0, 0, 10], [3, 40, 40])[:, None]
    assert search(2, effort=1).fit(X, graph).inertia_ == 30


def test_without_a_graph_it_is_k_medoids():
    X = np.random.default_rng(0).normal(size=(40, 2))
    model = search(6, effort=1).fit(X)
    assert model.inertia_ == pytest.approx(ConnectedKMedian(6, solver="exact").fit(X).inertia_)
    assert np.array_equal(model.labels_, model.predict(X))
    assert model.connectivity_ is None


def test_blobs_are_recovered_from_many_samples_without_a_graph():
    X, _, y = make_connected_blobs(30_000, 4, n_clusters=6, random_state=0)
    assert adjusted_rand_score(y, search(6, effort=0.02).fit_predict(X)) > 0.95


def test_wide_sparse_data_is_never_made_dense():
    columns = np.random.default_rng(0).integers(100, size=9000) * 10**4
    X = sp.csr_array((np.ones(9000), (np.arange(9000) % 900, columns)), shape=(900, 10**6))
    model = search(3, metric="cosine").fit(X, grid(30, 30))
    assert count_fragments(grid(30, 30), model.memberships_) == 3
    assert model.inertia_ <= 900


@pytest.mark.parametrize("n", [300, 6000])
def test_init_is_made_connected_and_its_cost_is_never_exceeded(n):
    X, graph = noisy_map(n)
    labels = KMeans(5, random_state=0).fit_predict(X)
    repaired = search(init=labels, effort=0).fit(X, graph)
    assert count_fragments(graph, labels) > count_fragments(graph, repaired.labels_) == 5
    assert search(init=labels, effort=1e-3).fit(X, graph).inertia_ <= repaired.inertia_
    assert search(init=labels).fit(X, graph).inertia_ < repaired.inertia_


def test_a_valid_init_is_kept():
    X, graph, y = make_connected_blobs(200, n_clusters=4, cluster_std=8, random_state=0)
    model = search(4, init=np.array(list("wxyz"))[y], effort=0).fit(X, graph)
    assert adjusted_rand_score(y, model.labels_) == 1
    assert model.inertia_ == pytest.approx(kmedian_cost(X, y))


@pytest.mark.parametrize("n_labels", [1, 3, 40])
@pytest.mark.parametrize("centers", [None, [0, 1, 30, 59]])
@pytest.mark.parametrize("graph", [None, sp.block_diag([grid(5, 10), grid(1, 10)], format="csr")])
def test_any_init_becomes_valid(n_labels, centers, graph):
    rng = np.random.default_rng(0)
    X, init = rng.normal(size=(60, 2)), rng.integers(n_labels, size=60) - 1
    audit(
        search(4, init=init, centers=centers, effort=0).fit(X, graph),
        cdist(X, X),
        graph,
        overlap=False,
        k=4,
    )


def test_restarts_help_and_do_not_depend_on_n_jobs():
    X, graph = noisy_map()
    one, serial, threads = (
        search(n_init=n, n_jobs=j).fit(X, graph) for n, j in [(1, 1), (4, 1), (4, 2)]
    )
    assert np.array_equal(serial.labels_, threads.labels_)
    assert serial.inertia_ <= one.inertia_


def test_restarts_run_on_a_dask_cluster():
    distributed = pytest.importorskip("distributed")
    X, graph = noisy_map()
    expected = search(n_init=3).fit_predict(X, graph)
    with (
        distributed.Client(
            n_workers=1, threads_per_worker=2, dashboard_address=None, host="127.0.0.1"
        ) as client,
        parallel_config(backend="dask"),
        distributed.get_task_stream(client) as stream,
    ):
        assert np.array_equal(search(n_init=3, n_jobs=2).fit_predict(X, graph), expected)
    assert stream.data


@pytest.mark.parametrize("max_time", [0, 0.2])
@pytest.mark.parametrize("with_graph", [False, True])
def test_max_time_ends_a_search_that_would_take_days(max_time, with_graph):
    X, graph = noisy_map()
    graph = graph if with_graph else None
    audit(search(effort=1e6, n_init=3, max_time=max_time).fit(X, graph), cdist(X, X), graph, k=5)


def test_verbose_shows_the_cost_and_changes_nothing(capfd):
    X, graph = noisy_map()
    quiet = search().fit(X, graph)
    assert capfd.readouterr() == ("", "")
    assert np.array_equal(search(verbose=2).fit_predict(X, graph), quiet.labels_)
    out = capfd.readouterr().out
    assert "annealing" in out
    assert f"done: cost {quiet.inertia_:.8g}" in out
