"""Time limits, cancellation and progress messages.

Solvers never read the clock or print. They ask a `Control` whether to stop, and hand it their
progress messages. Because of that, a fit without `max_time` cannot depend on the machine's speed.
"""

import math
import os
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field, replace
from functools import cache
from typing import Any, NamedTuple

# Shortest time between two progress messages at ``verbose=1``, in seconds. Messages that come
# faster than this cannot be read as they scroll by.
_PROGRESS_INTERVAL = 0.5


class _Pauses(NamedTuple):
    """The pauses of the clock. They form one value, so that a thread never reads half an update."""

    total_seconds: float  # The length of all finished pauses.
    current_start: float | None  # When the current pause began, or None if the clock is running.


class _Clock:
    """A wall clock that is paused while this process compiles kernels."""

    def __init__(self) -> None:
        self.lock = threading.Lock()
        self.pauses = _Pauses(0.0, None)

    def now(self) -> float:
        """Return the current time in seconds, not counting the pauses."""
        paused_seconds, pause_start = self.pauses
        wall_time = time.time() if pause_start is None else pause_start
        return wall_time - paused_seconds


_clock = _Clock()
if hasattr(os, "register_at_fork"):
    # Another thread may hold the lock during a fork, and would never release it in the child.
    os.register_at_fork(after_in_child=lambda: setattr(_clock, "lock", threading.Lock()))


@contextmanager
def pause_clock() -> Iterator[None]:
    """Pause the clock, so that the time spent in the block does not count toward `max_time`.

    Only one thread can be in such a block at a time.
    """
    with _clock.lock:
        paused_seconds = _clock.pauses.total_seconds
        start = time.time()
        _clock.pauses = _Pauses(paused_seconds, start)
        try:
            yield
        finally:
            _clock.pauses = _Pauses(paused_seconds + time.time() - start, None)


@cache
def announce_compiling() -> None:
    """Tell a user at a terminal or in a notebook why the first fit is slow, once per process."""
    if sys.stderr is None:
        return
    on_terminal = hasattr(sys.stderr, "isatty") and sys.stderr.isatty()
    in_notebook = "ipykernel" in sys.modules
    if on_terminal or in_notebook:
        message = "sklearn_ckm is compiling, which takes some seconds. Later runs use the cache."
        print(message, file=sys.stderr, flush=True)


# The cancellation signal of the job that `parallel.in_parallel` is running in this thread. It is a
# context variable so that it also reaches a fit nested in other code, such as a `Pipeline`.
callers_signal: ContextVar[Any] = ContextVar("callers_signal", default=None)


@dataclass
class Control:
    """Tell a solver when to stop and how many threads to use, and print its progress.

    Attributes
    ----------
    max_time : float or None
        Time limit in seconds, counted from `start`. None means no limit.
    verbose : int
        0 prints nothing, 1 prints occasional progress, and higher values print every message.
    n_jobs : int or None
        Number of jobs or blocks that the functions in `parallel` run at the same time.
    prefix : str
        Text that starts each message, to tell parallel runs apart.
    start : float
        The time at which the fit began.
    signal : object or None
        Its ``is_set()`` returns True once the caller, which may be in another thread or process,
        has been interrupted and no longer needs the result.
    """

    max_time: float | None = None
    verbose: int = 0
    n_jobs: int | None = None
    prefix: str = ""
    start: float = field(default_factory=_clock.now)
    signal: Any = field(default_factory=callers_signal.get)
    _last_report: float = -math.inf

    def __post_init__(self) -> None:
        if self.max_time == math.inf:
            self.max_time = None

    def __getstate__(self) -> dict[str, Any]:
        # Each process has its own pauses, so send the start as a plain wall-clock time.
        return {**vars(self), "start": self.start + _clock.pauses.total_seconds}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, start=state["start"] - _clock.pauses.total_seconds)

    @property
    def remaining(self) -> float:
        """The time left in seconds: infinite without a limit, and 0 after a cancellation."""
        if self.signal is not None and self.signal.is_set():
            return 0.0
        return math.inf if self.max_time is None else self.start + self.max_time - _clock.now()

    @property
    def expired(self) -> bool:
        """Whether the solver should stop and return its best result so far."""
        return self.remaining <= 0

    def share(self, fraction: float) -> "Control":
        """Return a control for one stage, which may use `fraction` of the remaining time."""
        if self.max_time is None:
            return self
        return replace(self, max_time=self.max_time - (1 - fraction) * max(self.remaining, 0))

    def report(self, message: str) -> None:
        """Print `message` with the elapsed time, if `verbose` is set."""
        if self.verbose:
            self._last_report = _clock.now()
            print(f"[{self._last_report - self.start:7.2f} s] {self.prefix}{message}", flush=True)

    def progress(self, message: str) -> None:
        """Print `message` like `report`, but skip it at ``verbose=1`` if one was just printed."""
        if not self.verbose:
            return
        if self.verbose > 1 or _clock.now() - self._last_report > _PROGRESS_INTERVAL:
            self.report(message)
