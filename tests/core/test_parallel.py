"""Fits under joblib's backends: the clock, read-only arrays, and cancellation."""

import sys
import threading
import time

import numpy as np
import pytest
from joblib import parallel_config

from instances import grid
from sklearn_ckm import ConnectedKMedian, TreeConnectedKMedian
from sklearn_ckm._core import control, parallel
from sklearn_ckm.datasets import make_connected_blobs
from sklearn_ckm.graph import SampleGraph, as_adjacency

X = np.random.default_rng(1).normal(size=(30, 2))


def fit(solver, **params):
    return ConnectedKMedian(3, solver=solver, effort=0.1, random_state=0, **params).fit(
        X, grid(5, 6)
    )


def test_compiling_stops_the_clock():
    with control.pause_clock():
        limited = control.Control(0.01)
        time.sleep(0.05)
        assert not limited.expired
    time.sleep(0.02)
    assert limited.expired


@pytest.mark.parametrize("graph", [True, False])
def test_memory_mapped_read_only_arrays_give_the_same_labels(graph):
    table, edges, _ = make_connected_blobs(500, 3, n_clusters=5, cluster_std=6, random_state=0)
    model = ConnectedKMedian(5, smoothness=graph * 1, n_init=2, effort=0.1, random_state=0)
    expected = model.fit_predict(table, edges if graph else None)
    with parallel_config(backend="loky", max_nbytes=0):
        labels = model.set_params(n_jobs=2).fit_predict(table, edges if graph else None)
    assert np.array_equal(labels, expected)


def test_a_read_only_sample_graph_can_be_fitted():
    graph = SampleGraph(grid(5, 6))
    for array in graph._whole.graph[:2]:
        array.flags.writeable = False
    assert ConnectedKMedian(3, solver="lp").fit(X, graph).gap_ < 0.1
    assert TreeConnectedKMedian(3, cycles="mst").fit(X[::2], graph[::2]).gap_ == 0


RUNNING, STOPPED = threading.Event(), threading.Event()


def endless_or_interrupted(endless, _):
    module = sys.modules[__name__]
    if not endless:
        module.RUNNING.wait(60)
        raise ValueError("as if by Ctrl-C")
    module.RUNNING.set()
    fit("search", n_init=1).set_params(effort=1e9, max_time=120).fit(X, grid(5, 6))
    module.STOPPED.set()


@pytest.mark.parametrize("backend", ["threading", "dask"])
def test_an_interrupt_stops_the_fits_that_are_running(backend, request):
    if backend == "dask":
        request.getfixturevalue("dask_client")
    RUNNING.clear()
    STOPPED.clear()
    with parallel_config(backend=backend), pytest.raises(ValueError, match="Ctrl-C"):
        parallel.in_parallel(endless_or_interrupted, [(False,), (True,)], control.Control(n_jobs=2))
    assert STOPPED.wait(60)


def test_a_folds_graph_breaks_ties_by_the_lowest_row():
    # The hub is equally near to all leaves. It is merged into leaf 1, whatever the fold's order.
    star = SampleGraph({0: [1, 2, 3]})
    assert as_adjacency(star[[1, 2, 3]]).sum(axis=1).tolist() == [2, 1, 1]
    assert as_adjacency(star[[3, 2, 1]]).sum(axis=1).tolist() == [1, 1, 2]
