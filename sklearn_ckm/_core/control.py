"""The only clock in the package, and the only place that prints."""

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
from typing import Any


class _Clock:
    """The wall clock, less the time that this process has spent on compiling."""

    def __init__(self) -> None:
        self.lock = threading.Lock()
        # The seconds lost so far, and since when it stands: one value, as threads read it.
        self.reading: tuple[float, float | None] = 0.0, None

    def now(self) -> float:
        lost, stopped_at = self.reading
        return (stopped_at or time.time()) - lost


_clock = _Clock()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=lambda: setattr(_clock, "lock", threading.Lock()))


@contextmanager
def stopped_clock() -> Iterator[None]:
    """A block that uses up no `max_time`. One thread is in it at a time."""
    with _clock.lock:
        lost, start = _clock.reading[0], time.time()
        _clock.reading = lost, start
        try:
            yield
        finally:
            _clock.reading = lost + time.time() - start, None


@cache
def announce_compiling() -> None:
    """Explain the wait, once, if someone is watching: on a terminal or in a notebook."""
    on_terminal = getattr(sys.stderr, "isatty", bool)()
    if sys.stderr is not None and (on_terminal or "ipykernel" in sys.modules):
        message = "sklearn_ckm is compiling, which takes some seconds. Later runs use the cache."
        print(message, file=sys.stderr, flush=True)


# How a job that `parallel` runs learns, even inside another library's code, that it is not wanted.
callers_signal: ContextVar[Any] = ContextVar("callers_signal", default=None)


@dataclass
class Control:
    """Tells a solver when to stop early and how many threads it has, and shows its progress."""

    max_time: float | None = None
    verbose: int = 0
    n_jobs: int | None = None  # how many jobs or blocks `parallel` runs at once
    prefix: str = ""
    start: float = field(default_factory=_clock.now)
    # An object whose ``is_set()`` says that a caller in another thread or process has given up.
    signal: Any = field(default_factory=callers_signal.get)
    _last_report: float = -math.inf

    def __post_init__(self) -> None:
        if self.max_time == math.inf:
            self.max_time = None

    def __getstate__(self) -> dict[str, Any]:
        # By the plain wall clock, a deadline means the same in another process.
        return {**vars(self), "start": self.start + _clock.reading[0]}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, start=state["start"] - _clock.reading[0])

    @property
    def remaining(self) -> float:
        """The seconds that are left."""
        if self.signal is not None and self.signal.is_set():
            return 0.0
        return math.inf if self.max_time is None else self.start + self.max_time - _clock.now()

    @property
    def expired(self) -> bool:
        """Whether the solver should return what it has."""
        return self.remaining <= 0

    def share(self, fraction: float) -> "Control":
        """A control that expires once `fraction` of the remaining time is used."""
        if self.max_time is None:
            return self
        return replace(self, max_time=self.max_time - (1 - fraction) * max(self.remaining, 0))

    def report(self, message: str) -> None:
        """Print `message` if the user asked for progress."""
        if self.verbose:
            self._last_report = _clock.now()
            print(f"[{self._last_report - self.start:7.2f} s] {self.prefix}{message}", flush=True)

    def progress(self, message: str) -> None:
        """Like `report`, but at ``verbose=1`` at most twice a second."""
        if self.verbose > 1 or (self.verbose and _clock.now() - self._last_report > 0.5):
            self.report(message)
