"""The interface to a linear program that CBC solves in a worker process."""

from typing import Any, Self

import numpy as np

from ..._core.control import Control
from ..._core.jit import Floats
from .workers import acquire_worker


def _to_builtin(argument: Any) -> Any:
    """Convert an array to a list, which is what the methods of the worker take."""
    return argument.tolist() if isinstance(argument, np.ndarray) else argument


class LinearProgram:
    """A context manager that stands for a `cbc_worker.Program` in a worker process.

    Changes to the program are collected, and sent together with the next `solve`.
    """

    def __init__(self, control: Control) -> None:
        self._control = control
        self._pending_calls: list[list[Any]] = [["clear"]]
        self._worker = acquire_worker()
        self._is_solving = False
        self.has_answered = False  # whether any call of `solve` has succeeded

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        # A worker that was interrupted may never answer, so it cannot be used again.
        if self._is_solving:
            self._worker.stop()
        else:
            self._worker.release()

    def send(self, method: str, *arguments: Any) -> None:
        """Queue a call of a `method` of the program. Rows are in CSR form, and columns in CSC."""
        self._pending_calls.append([method, *map(_to_builtin, arguments)])

    def solve(self) -> tuple[Floats, Floats]:
        """Return the optimal value of each column and the dual value of each row.

        Raises `TimeoutError` once the control has expired, and `SolverError` if CBC fails.
        """
        calls = [*self._pending_calls, ["solve"]]
        self._pending_calls = []
        self._is_solving = True
        values, duals = self._worker.call(calls, self._control)
        self._is_solving = False
        self.has_answered = True
        return np.array(values), np.array(duals)
