"""Tests that need a fresh Python process: lazy imports, Numba's cache, and Ctrl-C."""

import os
import shutil
import signal
import subprocess
import sys
import textwrap
from pathlib import Path

import pytest

import sklearn_ckm

PACKAGE = Path(sklearn_ckm.__file__).parent


def python(code, **options):
    """Start a Python process that runs `code`, and capture what it prints."""
    command = [sys.executable, "-c", textwrap.dedent(code)]
    return subprocess.Popen(command, stdout=subprocess.PIPE, text=True, **options)


def test_importing_loads_no_heavy_or_optional_module():
    code = """
        import sys
        from sklearn_ckm import datasets, graph, metrics, model_selection, plot
        from sklearn_ckm import exceptions, image, inspection, preprocessing, rounding
        heavy = {"numba", "mip", "networkx", "matplotlib", "libpysal", "igraph", "xarray"}
        print(sorted(heavy & set(sys.modules)))
    """
    assert python(code).communicate()[0] == "[]\n"


@pytest.fixture
def package_copy(tmp_path):
    shutil.copytree(PACKAGE, tmp_path / "sklearn_ckm", ignore=shutil.ignore_patterns("__pycache__"))
    return tmp_path


COST = "from sklearn_ckm.metrics import kmedian_cost; print(kmedian_cost([[0], [9]], [0, 0]))"


def test_it_works_where_no_cache_can_be_written(package_copy):
    # Permissions do not stop root, so block each cache folder with a file of the same name.
    for source in package_copy.rglob("__init__.py"):
        (source.parent / "__pycache__").touch()
    blocked = str(package_copy / "sklearn_ckm" / "__pycache__")
    env = {**os.environ, **dict.fromkeys(["NUMBA_CACHE_DIR", "XDG_CACHE_HOME", "HOME"], blocked)}
    assert python(COST, cwd=package_copy, env=env).communicate()[0] == "9.0\n"


def test_an_edit_to_any_compiled_source_renews_the_cache(package_copy):
    env = {**os.environ, "NUMBA_CACHE_DIR": str(package_copy / "cache")}
    for edits in (1, 2):
        with (package_copy / "sklearn_ckm" / "_core" / "heap.py").open("a") as source:
            source.write("\n")
        assert python(COST, cwd=package_copy, env=env).communicate()[0] == "9.0\n"
        assert len(list(package_copy.rglob("*_fill_block*.nbi"))) == edits


COMPILES = f"""
    from numba.core import event
    with event.install_recorder("numba:compile") as seen:
        {COST}
    print(len(seen.buffer) > 0)
"""


def test_a_read_only_cache_is_used_and_depends_on_bounds_checking(tmp_path):
    env = {**os.environ, "NUMBA_CACHE_DIR": str(tmp_path), "NUMBA_BOUNDSCHECK": "0"}
    # Root can write anywhere, so the probe for a writable folder is made to fail.
    locked = "import tempfile; tempfile.TemporaryFile = lambda **_: open('/', 'w')"
    assert python(COMPILES, env=env).communicate()[0] == "9.0\nTrue\n"
    assert python(f"    {locked}{COMPILES}", env=env).communicate()[0] == "9.0\nFalse\n"
    assert python(COMPILES, env={**env, "NUMBA_BOUNDSCHECK": "1"}).communicate()[0] == "9.0\nTrue\n"


def test_the_plain_backend_is_used_if_the_bridge_cannot_be_imported():
    code = """
        import sys, warnings
        sys.modules["sklearn_ckm._core.numba_bridge"] = None
        from sklearn_ckm import TreeConnectedKMedian
        with warnings.catch_warnings(record=True) as seen:
            model = TreeConnectedKMedian(2).fit([[0], [1], [9], [11]])
            print(model.inertia_, model.predict([[10]]) == model.labels_[3], len(seen))
    """
    assert python(code).communicate()[0] == "3.0 [ True] 1\n"


def test_the_kernels_run_as_plain_python():
    code = """
        from sklearn_ckm import ConnectedKMedian
        X, path = [[0], [1], [9], [10], [11], [0]], {v: [v + 1] for v in range(5)}
        for rules in ({}, {"min_cluster_size": 2, "overlap": False, "smoothness": 0.1}):
            model = ConnectedKMedian(3, solver="search", effort=0.001, random_state=0, **rules)
            print(model.fit(X, path).inertia_)
    """
    env = {**os.environ, "NUMBA_DISABLE_JIT": "1"}
    assert python(code, env=env).communicate()[0] == "3.0\n13.0\n"


@pytest.mark.skipif(os.name != "posix", reason="forks")
def test_a_fork_after_ctrl_c_in_the_compiler_works_and_the_exit_does_not_wait(tmp_path):
    code = """
        import os, signal, sys, threading, time
        from sklearn_ckm.metrics import kmedian_cost
        signal.signal(signal.SIGINT, signal.default_int_handler)
        def interrupt(event, arguments):
            if event == "open" and str(arguments[0]).endswith(".nbi") and not compilers:
                compilers.append(threading.current_thread())
                os.kill(os.getpid(), signal.SIGINT)
                time.sleep(0.3)
        compilers = []
        sys.addaudithook(interrupt)
        try:
            kmedian_cost([[0], [9]], [0, 0])
        except KeyboardInterrupt:
            if os.fork() == 0:
                signal.alarm(60)
                print(kmedian_cost([[0], [9]], [0, 0]), flush=True)
                os._exit(0)
            print(os.wait()[1], compilers[0].daemon)
    """
    env = {**os.environ, "NUMBA_CACHE_DIR": str(tmp_path)}
    assert python(code, env=env).communicate()[0] == "9.0\n0 True\n"


def test_a_damaged_cache_is_rebuilt(tmp_path):
    env = {**os.environ, "NUMBA_CACHE_DIR": str(tmp_path)}
    assert python(COST, env=env).communicate()[0] == "9.0\n"
    for pattern in ("*.nbc", "*.nbi"):
        (file,) = tmp_path.rglob(pattern)
        size = file.stat().st_size
        os.truncate(file, size // 2)
        assert python(COST, env=env).communicate()[0] == "9.0\n"
        assert file.stat().st_size > 0.9 * size


@pytest.mark.skipif(os.name != "posix", reason="sends SIGINT")
def test_ctrl_c_inside_numba_does_no_harm_and_compiling_is_announced_once(tmp_path):
    code = """
        import io, os, signal, sys, time
        from sklearn_ckm import TreeConnectedKMedian
        signal.signal(signal.SIGINT, signal.default_int_handler)
        sys.stderr = type("Terminal", (io.StringIO,), {"isatty": lambda _: True})()
        def interrupt():
            os.kill(os.getpid(), signal.SIGINT)
            time.sleep(0.3)
        def while_importing(event, arguments):
            if event == "import" and arguments[0] == "numba.core.decorators" and moments.pop(0, 0):
                interrupt()
            if event == "open" and str(arguments[0]).endswith(".nbi") and moments.pop(1, 0):
                interrupt()
        moments = {0: True, 1: True}
        sys.addaudithook(while_importing)
        interrupts = 0
        for _ in range(3):
            try:
                cost = TreeConnectedKMedian(centers=[0]).fit([[0], [9]]).inertia_
            except KeyboardInterrupt:
                interrupts += 1
        print(interrupts, cost, sys.stderr.getvalue().count("is compiling"))
    """
    env = {**os.environ, "NUMBA_CACHE_DIR": str(tmp_path)}
    assert python(code, env=env).communicate()[0] == "2 9.0 1\n"


@pytest.mark.skipif(os.name != "posix", reason="sends SIGINT")
def test_ctrl_c_stops_every_solver():
    cases = [
        ("effort=1e6", "annealing"),
        ("effort=1e6, n_init=4, n_jobs=2", "annealing"),
        ("solver='lp'", "LP:"),
        ("solver='exact', effort=0.1", "exact:"),
    ]
    code = f"""
        import signal, threading
        from sklearn_ckm import ConnectedKMedian
        from sklearn_ckm.datasets import make_connected_blobs
        signal.signal(signal.SIGINT, signal.default_int_handler)
        X, graph, _ = make_connected_blobs(200, 4, cluster_std=30, random_state=0)
        for params, _ in {cases}:
            model = eval(f"ConnectedKMedian(verbose=2, {{params}})")
            try:
                model.fit(X, graph)
            except KeyboardInterrupt:
                for thread in set(threading.enumerate()) - {{threading.current_thread()}}:
                    if not isinstance(thread, threading.Timer):
                        thread.join()
                print("\\ninterrupted, fitted:", hasattr(model, "n_features_in_"), flush=True)
    """
    with python(code) as process:
        try:
            for _, sign in cases:
                assert any(sign in line for line in process.stdout)
                process.send_signal(signal.SIGINT)
                assert "interrupted, fitted: False\n" in process.stdout
        finally:
            process.kill()
