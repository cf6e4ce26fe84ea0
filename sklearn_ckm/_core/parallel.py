"""Run jobs through joblib, so that Ctrl-C stops them wherever they are."""

import sys
import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from joblib.parallel import get_active_backend
from sklearn.utils.parallel import Parallel, delayed

from .control import Control

# A job on a Dask cluster asks the scheduler this often, in seconds, whether it is still wanted.
_ASKING_INTERVAL = 0.5


class _DaskSignal:
    """Tells jobs on a Dask cluster that the caller has given up. Dask cannot stop a running one."""

    def __init__(self) -> None:
        self.event = sys.modules["distributed"].Event()
        self._asked, self._answer = 0.0, False

    def is_set(self) -> bool:
        if not self._answer and time.time() > self._asked + _ASKING_INTERVAL:
            self._asked, self._answer = time.time(), self.event.is_set()
        return self._answer


def in_parallel(
    function: Callable[..., Any],
    jobs: Sequence[tuple[Any, ...]],
    n_jobs: int | None,
    control: Control,
    name: str = "run",
) -> list[Any]:
    """``function(*job, control)`` for each of `jobs`, in threads unless joblib is told otherwise."""
    if len(jobs) == 1:
        return [function(*jobs[0], control)]
    on_dask = "dask" in type(get_active_backend()[0]).__name__.lower()
    signal = _DaskSignal() if on_dask else control.signal
    calls = (
        delayed(function)(*job, replace(control, prefix=f"{name} {i + 1}: ", signal=signal))
        for i, job in enumerate(jobs)
    )
    try:
        return list(Parallel(n_jobs, prefer="threads")(calls))
    except BaseException:
        control.cancel()
        if on_dask:
            signal.event.set()
        raise
