"""Linear programs, solved by python-mip's CBC in a worker process.

In the user's process, CBC would print to its standard output, swallow Ctrl-C, share
global state between threads and, on an internal error, abort it. A worker can simply
be killed. Idle workers are kept, so only the first program pays for the start.
"""

import atexit
import contextlib
import os
import pickle
import subprocess
import sys
import threading
from pathlib import Path
from typing import Any, Self

import numpy as np

from ..._core.control import Control
from ..._core.jit import Floats

Worker = subprocess.Popen[bytes]

_idle: list[Worker] = []


class SolverError(RuntimeError):
    """CBC could not be started, or it failed."""

    def __init__(self, cause: object) -> None:
        super().__init__(
            f"The LP solver failed ({cause}). Check that `python -c 'import mip'` works, or use "
            "solver='search', which does not need it."
        )


def _start() -> Worker:
    with contextlib.suppress(IndexError):
        while (worker := _idle.pop()).poll() is not None:
            _stop(worker)
        return worker
    try:
        return subprocess.Popen(
            [sys.executable, "-P", str(Path(__file__).with_name("cbc_worker.py"))],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env={**os.environ, "PYTHONPATH": os.pathsep.join(map(str, filter(None, sys.path)))},
        )
    except OSError as error:
        raise SolverError(error) from error


def start_early() -> None:
    """Have a worker get ready while the caller does something else."""
    _idle.append(_start())


def _stop(worker: Worker) -> None:
    worker.kill()
    with contextlib.suppress(OSError), worker:  # closes the pipes, and waits
        pass


@atexit.register
def _stop_idle() -> None:
    while _idle:
        _stop(_idle.pop())


if hasattr(os, "register_at_fork"):
    # A child must not share its parent's pipes.
    os.register_at_fork(after_in_child=_idle.clear)


def _plain(argument: Any) -> Any:
    if hasattr(argument, "indptr"):
        return argument.indptr.tolist(), argument.indices.tolist(), argument.data.tolist()
    return argument.tolist() if isinstance(argument, np.ndarray) else argument


class LinearProgram:
    """A handle on the worker's `Program`, for a ``with`` block.

    Changes are sent along with the next `solve`.
    """

    def __init__(self, control: Control) -> None:
        self._control = control
        self._calls: list[list[Any]] = [["clear"]]
        self._worker = _start()
        self._busy = False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._busy:
            _stop(self._worker)
        else:
            _idle.append(self._worker)

    def send(self, name: str, *arguments: Any) -> None:
        """Call a method of `Program`. Rows come in CSR form, and columns in CSC form."""
        self._calls.append([name, *map(_plain, arguments)])

    def _exchange(self, request: bytes, replies: list[Any]) -> None:
        assert self._worker.stdin is not None
        assert self._worker.stdout is not None
        try:
            self._worker.stdin.write(request)
            self._worker.stdin.flush()
            replies.append(pickle.load(self._worker.stdout))
        except (OSError, EOFError, ValueError, pickle.UnpicklingError):
            replies.append(RuntimeError("its process ended"))

    def solve(self) -> tuple[Floats, Floats]:
        """The optimal values of the columns, and the rows' duals.

        Raises `TimeoutError` once the control has expired.
        """
        request, self._calls = pickle.dumps([*self._calls, ["solve"]]), []
        replies: list[Any] = []
        self._busy = True
        # Waiting in short steps, rather than on the pipe, lets Ctrl-C through on every system.
        thread = threading.Thread(target=self._exchange, args=(request, replies), daemon=True)
        thread.start()
        while thread.is_alive():
            if self._control.expired:
                raise TimeoutError
            thread.join(0.05)
        if isinstance(replies[0], Exception):
            raise SolverError(replies[0])
        self._busy = False
        values, duals = replies[0]
        return np.array(values), np.array(duals)
