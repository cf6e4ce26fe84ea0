"""The worker processes that solve LPs: when Python is embedded, and when a worker dies."""

import os
import sys
import warnings

import numpy as np
import pytest
from sklearn.exceptions import ConvergenceWarning

from instances import grid
from sklearn_ckm import ConnectedKMedian
from sklearn_ckm._engine import solving
from sklearn_ckm._solvers.lp import cbc, workers
from sklearn_ckm.exceptions import SolverError

posix = pytest.mark.skipif(os.name != "posix", reason="runs a shell script")

X = np.random.default_rng(1).normal(size=(30, 2))


def fit(solver, **params):
    return ConnectedKMedian(3, solver=solver, effort=0.1, random_state=0, **params).fit(
        X, grid(5, 6)
    )


@pytest.fixture
def host(monkeypatch, tmp_path):
    """Return a function that installs a shell script as the only available interpreter."""
    workers.stop_idle_workers()
    solving.warn_once.cache_clear()
    monkeypatch.setattr(workers, "_unresponsive", set())
    monkeypatch.setattr(sys, "exec_prefix", str(tmp_path))

    def install(name, script=""):
        (tmp_path / name).write_text(f"#!/bin/sh\necho >> {tmp_path / 'starts'}\n{script}\n")
        (tmp_path / name).chmod(0o755)
        monkeypatch.setattr(sys, "executable", str(tmp_path / name))
        return tmp_path / "starts"

    yield install
    workers.stop_idle_workers()


def assert_only_auto_answers(message):
    """Check that "auto" warns once and falls back to the search, and that the LP solvers raise."""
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
def test_an_executable_that_is_not_python_is_never_started(host):
    starts = host("qgis-bin")
    assert_only_auto_answers("qgis-bin")
    assert not starts.exists()


def test_sys_executable_is_none(host, monkeypatch):
    monkeypatch.setattr(sys, "executable", None)
    assert_only_auto_answers("is None")


@posix
def test_the_python_next_to_an_embedding_program_is_found(host, monkeypatch):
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
def test_the_error_quotes_the_output_of_a_failed_worker(host):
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
    with pytest.warns(ConvergenceWarning, match="process ended.*best clustering found"):
        model = fit(solver)
    assert 0 < model.lower_bound_ <= optimum <= model.inertia_ * (1 + 1e-9)


def test_workers_are_reused_replaced_and_retired(monkeypatch):
    workers.stop_idle_workers()
    expected = fit("lp").lower_bound_
    (first,) = workers._idle
    assert (fit("lp").lower_bound_, workers._idle) == (expected, [first])
    first.process.kill()
    first.process.wait()
    assert fit("lp").lower_bound_ == expected
    monkeypatch.setattr(workers, "IDLE_SECONDS", 0.01)
    second = workers.acquire_worker()
    second.release()
    second.process.wait(60)
    assert workers._idle == []
