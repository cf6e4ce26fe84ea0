"""Start, keep and stop the processes in which CBC runs.

In the user's process, CBC would print to its standard output, swallow Ctrl-C, share global
state between threads and, on an internal error, abort it. A worker can simply be killed.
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
from ..._core.jit import POLL
from ...exceptions import SolverError

# A worker needs about a second to get ready, and some more on a slow shared disk.
START_SECONDS = 20.0

# An idle worker is kept this long, so that the fits of a grid search share one.
IDLE_SECONDS = 15.0

_PYTHON = re.compile(r"(.*[-_])?(python|pypy)[\d.]*[tw]?(_d)?(\.exe)?", re.IGNORECASE)

_idle: list["Worker"] = []

# Interpreters whose worker never answered. Waiting for one again would stall each fit.
_silent: set[str] = set()


def _failure(cause: object) -> SolverError:
    return SolverError(
        f"The LP solver failed: {cause}. Check that `python -c 'import mip'` works, or use "
        "solver='search', which does not need it."
    )


def _python() -> str:
    """The interpreter to start. Inside QGIS or ArcGIS, ``sys.executable`` is the host program."""
    if not getattr(sys, "frozen", False):
        if sys.executable and _PYTHON.fullmatch(Path(sys.executable).name):
            return sys.executable
        for name in (
            "bin/python{}.{}".format(*sys.version_info),
            "python.exe",
            "Scripts/python.exe",
        ):
            if Path(sys.exec_prefix, name).is_file():
                return str(Path(sys.exec_prefix, name))
    raise _failure(f"it needs a Python to run in, and sys.executable is {sys.executable!r}")


class Worker:
    """A process that runs ``cbc_worker.py``."""

    def __init__(self) -> None:
        self._python, self._ready = _python(), False
        self._timer: threading.Timer | None = None
        if self._python in _silent:
            raise self._silence()
        try:
            self._errors = tempfile.TemporaryFile()  # noqa: SIM115
            self.process = subprocess.Popen(
                [self._python, "-P", str(Path(__file__).with_name("cbc_worker.py"))],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=self._errors,
                env={**os.environ, "PYTHONPATH": os.pathsep.join(map(str, filter(None, sys.path)))},
                creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
            )
        except OSError as error:
            raise _failure(error) from error

    def _silence(self) -> SolverError:
        return _failure(f"{self._python} did not answer within {START_SECONDS:g} s")

    def _exchange(self, request: bytes, replies: list[Any]) -> None:
        assert self.process.stdin is not None
        assert self.process.stdout is not None
        with contextlib.suppress(Exception):  # the caller sees that there is no reply
            self.process.stdin.write(request)
            self.process.stdin.flush()
            replies.append(pickle.load(self.process.stdout))

    def _last_words(self) -> str:
        with contextlib.suppress(subprocess.TimeoutExpired):
            self.process.wait(1)
        self._errors.seek(0)
        lines = self._errors.read().decode(errors="replace").strip().splitlines()[-3:]
        said = f", after it said: {' '.join(line.strip() for line in lines)}" * bool(lines)
        return f"its process ended with the code {self.process.returncode}{said}"

    def ask(self, calls: list[Any], control: Control) -> Any:
        """The result of the last of `calls`. Raises `TimeoutError` once `control` has expired."""
        if not self._ready:
            self._ask([], control, START_SECONDS)
            self._ready = True
        return self._ask(calls, control, math.inf)

    def _ask(self, calls: list[Any], control: Control, seconds_left: float) -> Any:
        replies: list[Any] = []
        # Waiting for a thread, rather than on the pipe, lets Ctrl-C through on every system.
        thread = threading.Thread(target=self._exchange, args=(pickle.dumps(calls), replies))
        thread.daemon = True
        thread.start()
        while thread.is_alive():
            if control.expired:
                raise TimeoutError
            if (seconds_left := seconds_left - POLL) < 0:
                _silent.add(self._python)
                raise self._silence()
            thread.join(POLL)
        if not replies or isinstance(replies[0], Exception):
            raise _failure(replies[0] if replies else self._last_words())
        return replies[0]

    def release(self) -> None:
        """Keep the worker for a while, for the next program."""
        self._timer = threading.Timer(IDLE_SECONDS, self._retire)
        self._timer.daemon = True
        _idle.append(self)
        self._timer.start()

    def _retire(self) -> None:
        with contextlib.suppress(ValueError):  # it was taken just now
            _idle.remove(self)
            self.stop()

    def wake(self) -> bool:
        """Take the worker out of its wait. False if it has died meanwhile."""
        if self._timer is not None:
            self._timer.cancel()
        return self.process.poll() is None

    def stop(self) -> None:
        """End the process."""
        self.wake()
        self.process.kill()
        self.process.wait()
        self._errors.close()
        for pipe in filter(None, (self.process.stdin, self.process.stdout)):
            # Beneath the buffer, whose lock a waiting thread may hold.
            pipe.raw.close()  # type: ignore[attr-defined]


def acquire() -> Worker:
    """An idle worker, or a new one."""
    with contextlib.suppress(IndexError):
        while not (worker := _idle.pop()).wake():
            worker.stop()
        return worker
    return Worker()


def start_early() -> None:
    """Have a worker get ready while the caller does something else. A failure shows later."""
    with contextlib.suppress(SolverError):
        acquire().release()


@atexit.register
def stop_idle() -> None:
    """End all idle workers."""
    with contextlib.suppress(IndexError):
        while True:
            _idle.pop().stop()


if hasattr(os, "register_at_fork"):
    # A child must not share its parent's pipes.
    os.register_at_fork(after_in_child=_idle.clear)
