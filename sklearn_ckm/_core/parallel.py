"""Run independent jobs with joblib, and blocks of samples in threads.

In both cases, Ctrl-C in the caller also stops the work that is running in parallel.
"""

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

# Time between two checks for cancellation on a Dask cluster, in seconds. Each check is a request to
# the scheduler, so it is too slow to make whenever a solver looks at the clock.
_DASK_POLL_INTERVAL = 0.5

# Number of samples in a block. One block takes a few milliseconds, which outweighs the overhead of
# a thread, and its arrays still fit in the processor's cache.
BLOCK_ROWS = 1 << 16


class _CancellationSignal:
    """A flag that tells running jobs to stop, because threads and Dask tasks cannot be killed.

    `outer` is the signal of the enclosing job, or None. Setting that one also cancels these jobs.
    """

    def __init__(self, outer: Any) -> None:
        on_dask = "dask" in type(get_active_backend()[0]).__name__.lower()
        self._event = sys.modules["distributed"].Event() if on_dask else None
        self._outer = outer
        self._last_poll = 0.0
        self._is_cancelled = False

    def set(self) -> None:
        self._is_cancelled = True
        if self._event is not None:
            self._event.set()

    def is_set(self) -> bool:
        if self._event is not None and time.time() > self._last_poll + _DASK_POLL_INTERVAL:
            self._last_poll = time.time()
            self._is_cancelled = self._is_cancelled or self._event.is_set()
        return self._is_cancelled or (self._outer is not None and self._outer.is_set())


def _run_job(function: Callable[..., Any], arguments: tuple[Any, ...], control: Control) -> Any:
    """Call `function`, and make its cancellation signal visible to any fit that it starts."""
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
    """Call ``function(*job, control)`` for each job, and return the results in order.

    The jobs run in threads, unless the user has chosen another joblib backend. `name` and the
    job's number start each progress message.
    """
    if len(jobs) == 1:
        return [function(*jobs[0], control)]
    signal = _CancellationSignal(control.signal)
    calls = (
        delayed(_run_job)(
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
    """Call ``function(start, stop)`` for each block of ``range(n)``, and return the results.

    The blocks do not depend on the number of threads, so the results do not either.
    """
    starts = range(0, n, BLOCK_ROWS)
    stops = [*starts[1:], n]
    n_threads = effective_n_jobs(control.n_jobs or 1) if len(starts) > 1 else 1
    if n_threads == 1:
        return list(map(function, starts, stops))
    # Use a plain thread pool, because starting joblib takes longer than most of these passes.
    pool = ThreadPoolExecutor(n_threads)
    try:
        return list(pool.map(function, starts, stops))
    finally:
        pool.shutdown(cancel_futures=True)
