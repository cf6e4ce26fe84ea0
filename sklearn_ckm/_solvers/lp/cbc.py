"""Linear programs, solved by python-mip's CBC in a worker process."""

from typing import Any, Self

import numpy as np

from ..._core.control import Control
from ..._core.jit import Floats
from .workers import acquire


def _plain(argument: Any) -> Any:
    return argument.tolist() if isinstance(argument, np.ndarray) else argument


class LinearProgram:
    """A handle on the worker's `Program`, for a ``with`` block.

    Changes are sent along with the next `solve`.
    """

    def __init__(self, control: Control) -> None:
        self._control = control
        self._calls: list[list[Any]] = [["clear"]]
        self._worker = acquire()
        self._busy = False
        self.answered = False  # whether the worker has solved anything

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._busy:
            self._worker.stop()
        else:
            self._worker.release()

    def send(self, name: str, *arguments: Any) -> None:
        """Call a method of `Program`. Rows come in CSR form, and columns in CSC form."""
        self._calls.append([name, *map(_plain, arguments)])

    def solve(self) -> tuple[Floats, Floats]:
        """The optimal values of the columns, and the rows' duals.

        Raises `TimeoutError` once the control has expired, and `SolverError` if CBC fails.
        """
        calls, self._calls, self._busy = [*self._calls, ["solve"]], [], True
        values, duals = self._worker.ask(calls, self._control)
        self._busy, self.answered = False, True
        return np.array(values), np.array(duals)
