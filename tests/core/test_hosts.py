"""Fits inside other programs: odd interpreters, dying workers, and parallel back ends."""

import os
import sys
import threading
import time
import warnings

import numpy as np
import pytest
from joblib import parallel_config
from sklearn.exceptions import ConvergenceWarning

from instances import grid
from sklearn_ckm import ConnectedKMedian, TreeConnectedKMedian
from sklearn_ckm._core import control, parallel
from sklearn_ckm._engine import solving
from sklearn_ckm._solvers.lp import cbc, workers
from sklearn_ckm.datasets import make_connected_blobs
from sklearn_ckm.exceptions import SolverError
from sklearn_ckm.graph import SampleGraph, as_adjacency

posix = pytest.mark.skipif(os.name != "posix", reason="runs a shell script")

X = np.random.default_rng(1).normal(size=(30, 2))


def fit(solver, **params):
    return ConnectedKMedian(3, solver=solver, effort=0.1, random_state=0, **params).fit(
        X, grid(5, 6)
    )


@pytest.fixture
def host(monkeypatch, tmp_path):
    """A function that makes a script the interpreter, in a place that has no other."""
    workers.stop_idle()
    solving.warn_once.cache_clear()
    monkeypatch.setattr(workers, "_silent", set())
    monkeypatch.setattr(sys, "exec_prefix", str(tmp_path))

    def install(name, script=""):
        (tmp_path / name).write_text(f"#!/bin/sh\necho >> {tmp_path / 'starts'}\n{script}\n")
        (tmp_path / name).chmod(0o755)
        monkeypatch.setattr(sys, "executable", str(tmp_path / name))
        return tmp_path / "starts"

    yield install
    workers.stop_idle()


def assert_only_auto_answers(message):
    with warnings.catch_warnings(record=True) as seen:
        warnings.simplefilter("always")
        models = [fit("auto"), fit("auto")]
    assert [(w.category, w.filename) for w in seen] == [(RuntimeWarning, __file__)]
    assert "no lower bound" in str(seen[0].message)
    assert [model.inertia_ for model in models] == [fit("search").inertia_] * 2
    for solver in ("lp", "exact"):
        with pytest.raises(SolverError, match=f"{message}.*solver='search'"):
            fit(solver)


@posix
def test_a_host_that_is_no_python_is_never_started(host):
    starts = host("qgis-bin")
    assert_only_auto_answers("qgis-bin")
    assert not starts.exists()


def test_no_executable_at_all(host, monkeypatch):
    monkeypatch.setattr(sys, "executable", None)
    assert_only_auto_answers("is None")


@posix
def test_the_python_beside_a_host_is_found(host, monkeypatch):
    starts = host("qgis-bin")
    monkeypatch.setattr(sys, "exec_prefix", sys.prefix)
    assert fit("lp").lower_bound_ > 0
    assert not starts.exists()


@posix
def test_a_worker_that_never_answers_is_waited_for_once(host, monkeypatch):
    starts = host("python", "exec sleep 600")
    monkeypatch.setattr(workers, "START_SECONDS", 0.3)
    assert_only_auto_answers("did not answer")
    assert starts.read_text() == "\n"


@posix
def test_a_failed_workers_own_words_are_passed_on(host):
    host("python3", "echo 'ImportError: no libCbc' >&2; exit 3")
    assert_only_auto_answers("code 3.*no libCbc")


@pytest.mark.parametrize("solver", ["lp", "exact"])
def test_a_killed_worker_leaves_the_best_answer_so_far(solver, monkeypatch):
    optimum, solve = fit("exact").inertia_, cbc.LinearProgram.solve

    def solve_and_die(program):
        result = solve(program)
        program._worker.process.kill()
        return result

    monkeypatch.setattr(cbc.LinearProgram, "solve", solve_and_die)
    with pytest.warns(ConvergenceWarning, match="process ended.*best so far"):
        model = fit(solver)
    assert 0 < model.lower_bound_ <= optimum <= model.inertia_ * (1 + 1e-9)


def test_workers_are_reused_replaced_and_retired(monkeypatch):
    workers.stop_idle()
    expected = fit("lp").lower_bound_
    (first,) = workers._idle
    assert (fit("lp").lower_bound_, workers._idle) == (expected, [first])
    first.process.kill()
    first.process.wait()
    assert fit("lp").lower_bound_ == expected
    monkeypatch.setattr(workers, "IDLE_SECONDS", 0.01)
    second = workers.acquire()
    second.release()
    second.process.wait(60)
    assert workers._idle == []


def test_compiling_stops_the_clock():
    with control.stopped_clock():
        limited = control.Control(0.01)
        time.sleep(0.05)
        assert not limited.expired
    time.sleep(0.02)
    assert limited.expired


@pytest.mark.parametrize("graph", [True, False])
def test_processes_get_read_only_arrays(graph):
    table, edges, _ = make_connected_blobs(500, 3, n_clusters=5, cluster_std=6, random_state=0)
    model = ConnectedKMedian(5, smoothness=graph * 1, n_init=2, effort=0.1, random_state=0)
    expected = model.fit_predict(table, edges if graph else None)
    with parallel_config(backend="loky", max_nbytes=0):
        labels = model.set_params(n_jobs=2).fit_predict(table, edges if graph else None)
    assert np.array_equal(labels, expected)


def test_a_read_only_sample_graph():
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
    # The hub is as near to each leaf, and joins the first in whatever order the rows come.
    star = SampleGraph({0: [1, 2, 3]})
    assert as_adjacency(star[[1, 2, 3]]).sum(axis=1).tolist() == [2, 1, 1]
    assert as_adjacency(star[[3, 2, 1]]).sum(axis=1).tolist() == [1, 1, 2]
