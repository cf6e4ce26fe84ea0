"""Start, reuse and stop the worker processes in which CBC runs.

Inside the user's process, CBC would print to standard output, ignore Ctrl-C, share global state
between threads, and abort the whole process on an internal error. A worker can simply be killed.
"""

import atexit
import contextlib
import math
import os
import pickle
import re
import subprocess
import sys
import tempfile
import threading
from pathlib import Path
from typing import Any

from ..._core.control import Control
from ..._core.jit import POLL_SECONDS
from ...exceptions import SolverError

# The seconds to wait for a new worker. It usually needs one, but more on a slow network disk.
START_SECONDS = 20.0

# The seconds for which an unused worker is kept, so that the fits of a grid search can share it.
IDLE_SECONDS = 15.0

# Matches the file names of Python interpreters, such as "python3.13t" and "pythonw.exe".
_PYTHON_NAME = re.compile(r"(.*[-_])?(python|pypy)[\d.]*[tw]?(_d)?(\.exe)?", re.IGNORECASE)

_idle: list["Worker"] = []

# Interpreters whose worker never answered. They are not tried again, which would delay every fit.
_unresponsive: set[str] = set()


def _solver_error(cause: object) -> SolverError:
    """Return the error that tells the user about `cause`."""
    return SolverError(
        f"The LP solver failed: {cause}. Check that `python -c 'import mip'` works, or use "
        "solver='search', which does not need it."
    )


def _find_interpreter() -> str:
    """Return the path of a Python interpreter for the worker.

    Inside QGIS, ArcGIS and similar programs, ``sys.executable`` is the host program, which must not
    be started. The interpreter is then looked for under ``sys.exec_prefix``.
    """
    if not getattr(sys, "frozen", False):
        if sys.executable and _PYTHON_NAME.fullmatch(Path(sys.executable).name):
            return sys.executable
        unix_name = f"bin/python{sys.version_info.major}.{sys.version_info.minor}"
        for name in (unix_name, "python.exe", "Scripts/python.exe"):
            if Path(sys.exec_prefix, name).is_file():
                return str(Path(sys.exec_prefix, name))
    raise _solver_error(
        f"it runs in a separate Python process, but no interpreter was found "
        f"(sys.executable is {sys.executable!r})"
    )


class Worker:
    """A process that runs ``cbc_worker.py``."""

    def __init__(self) -> None:
        self._python = _find_interpreter()
        self._is_ready = False
        self._timer: threading.Timer | None = None
        if self._python in _unresponsive:
            raise self._no_answer_error()
        try:
            self._stderr = tempfile.TemporaryFile()  # noqa: SIM115
            self.process = subprocess.Popen(
                [self._python, "-P", str(Path(__file__).with_name("cbc_worker.py"))],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=self._stderr,
                env={**os.environ, "PYTHONPATH": os.pathsep.join(map(str, filter(None, sys.path)))},
                creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
            )
        except OSError as error:
            raise _solver_error(error) from error

    def _no_answer_error(self) -> SolverError:
        return _solver_error(f"{self._python} did not answer within {START_SECONDS:g} s")

    def _exchange(self, request: bytes, replies: list[Any]) -> None:
        """Send `request` and append the reply to `replies`. This blocks, so it runs in a thread."""
        assert self.process.stdin is not None
        assert self.process.stdout is not None
        with contextlib.suppress(Exception):  # the caller sees that there is no reply
            self.process.stdin.write(request)
            self.process.stdin.flush()
            replies.append(pickle.load(self.process.stdout))

    def _describe_exit(self) -> str:
        """Return the exit code of the process and the last lines of its error output."""
        with contextlib.suppress(subprocess.TimeoutExpired):
            self.process.wait(1)
        self._stderr.seek(0)
        lines = self._stderr.read().decode(errors="replace").strip().splitlines()[-3:]
        description = f"its process ended with exit code {self.process.returncode}"
        if lines:
            description += f" and this output: {' '.join(line.strip() for line in lines)}"
        return description

    def call(self, calls: list[Any], control: Control) -> Any:
        """Run `calls` in the worker, and return the result of the last one.

        Raises `TimeoutError` once `control` has expired, and `SolverError` if the worker fails.
        """
        if not self._is_ready:
            self._call_with_timeout([], control, START_SECONDS)
            self._is_ready = True
        return self._call_with_timeout(calls, control, math.inf)

    def _call_with_timeout(self, calls: list[Any], control: Control, seconds_left: float) -> Any:
        replies: list[Any] = []
        # Waiting for a thread, rather than on the pipe, lets Ctrl-C through on every system.
        thread = threading.Thread(target=self._exchange, args=(pickle.dumps(calls), replies))
        thread.daemon = True
        thread.start()
        while thread.is_alive():
            if control.expired:
                raise TimeoutError
            if (seconds_left := seconds_left - POLL_SECONDS) < 0:
                _unresponsive.add(self._python)
                raise self._no_answer_error()
            thread.join(POLL_SECONDS)
        if not replies or isinstance(replies[0], Exception):
            raise _solver_error(replies[0] if replies else self._describe_exit())
        return replies[0]

    def release(self) -> None:
        """Make the worker available for reuse, and stop it if it is unused for `IDLE_SECONDS`."""
        self._timer = threading.Timer(IDLE_SECONDS, self._stop_if_idle)
        self._timer.daemon = True
        _idle.append(self)
        self._timer.start()

    def _stop_if_idle(self) -> None:
        with contextlib.suppress(ValueError):  # another thread has just acquired it
            _idle.remove(self)
            self.stop()

    def cancel_timer(self) -> None:
        """Cancel the automatic stop that `release` has scheduled."""
        if self._timer is not None:
            self._timer.cancel()

    def stop(self) -> None:
        """End the process."""
        self.cancel_timer()
        self.process.kill()
        self.process.wait()
        self._stderr.close()
        for pipe in filter(None, (self.process.stdin, self.process.stdout)):
            # Close the raw file, because a blocked thread may hold the lock of the buffered one.
            pipe.raw.close()  # type: ignore[attr-defined]


def acquire_worker() -> Worker:
    """Return an idle worker that is still running, or else start a new one."""
    while True:
        try:
            worker = _idle.pop()
        except IndexError:
            break
        worker.cancel_timer()
        if worker.process.poll() is None:
            return worker
        worker.stop()
    return Worker()


def start_worker_early() -> None:
    """Let a worker start up in the background. If that fails, its first use reports the error."""
    with contextlib.suppress(SolverError):
        acquire_worker().release()


@atexit.register
def stop_idle_workers() -> None:
    """End all idle workers."""
    with contextlib.suppress(IndexError):
        while True:
            _idle.pop().stop()


if hasattr(os, "register_at_fork"):
    # A forked process must not use the pipes to its parent's workers.
    os.register_at_fork(after_in_child=_idle.clear)
