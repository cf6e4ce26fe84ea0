"""Run jobs through joblib, and blocks of rows in threads, so that Ctrl-C stops them anywhere."""

import sys
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from typing import Any

from joblib import effective_n_jobs
from joblib.parallel import get_active_backend
from sklearn.utils.parallel import Parallel, delayed

from .control import Control, callers_signal

# A job on a Dask cluster asks the scheduler this often, in seconds, whether it is still wanted.
_ASKING_INTERVAL = 0.5

# A pass over so many rows takes some milliseconds, and its arrays stay in the processor's cache.
BLOCK_ROWS = 1 << 16


class _Signal:
    """Tells jobs that their caller has given up: neither a thread nor Dask can stop one."""

    def __init__(self, outer: Any) -> None:
        on_dask = "dask" in type(get_active_backend()[0]).__name__.lower()
        self._event = sys.modules["distributed"].Event() if on_dask else None
        self._outer, self._asked, self._answer = outer, 0.0, False

    def set(self) -> None:
        self._answer = True
        if self._event is not None:
            self._event.set()

    def is_set(self) -> bool:
        if self._event is not None and time.time() > self._asked + _ASKING_INTERVAL:
            self._asked, self._answer = time.time(), self._answer or self._event.is_set()
        return self._answer or (self._outer is not None and self._outer.is_set())


def _job(function: Callable[..., Any], arguments: tuple[Any, ...], control: Control) -> Any:
    token = callers_signal.set(control.signal)
    try:
        return function(*arguments, control)
    finally:
        callers_signal.reset(token)


def in_parallel(
    function: Callable[..., Any],
    jobs: Sequence[tuple[Any, ...]],
    control: Control,
    name: str = "run",
) -> list[Any]:
    """``function(*job, control)`` for each of `jobs`, in threads unless joblib says otherwise."""
    if len(jobs) == 1:
        return [function(*jobs[0], control)]
    signal = _Signal(control.signal)
    calls = (
        delayed(_job)(
            function, job, replace(control, n_jobs=1, prefix=f"{name} {i + 1}: ", signal=signal)
        )
        for i, job in enumerate(jobs)
    )
    try:
        return list(Parallel(control.n_jobs, prefer="threads")(calls))
    except BaseException:
        signal.set()
        raise


def in_blocks(function: Callable[[int, int], Any], n: int, control: Control) -> list[Any]:
    """``function(start, stop)`` for each block of ``range(n)``. The blocks depend on `n` alone."""
    starts = range(0, n, BLOCK_ROWS)
    stops = [*starts[1:], n]
    if len(starts) < 2 or (threads := effective_n_jobs(control.n_jobs or 1)) == 1:
        return [*map(function, starts, stops)]
    # Not through joblib, whose start takes longer than most passes.
    pool = ThreadPoolExecutor(threads)
    try:
        return [*pool.map(function, starts, stops)]
    finally:
        pool.shutdown(cancel_futures=True)
