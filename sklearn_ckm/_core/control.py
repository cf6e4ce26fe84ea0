"""The only clock in the package, and the only place that prints."""

import math
import time
from dataclasses import dataclass, field, replace


@dataclass
class Control:
    """Tells a solver when to stop early, and shows its progress.

    It uses the wall clock so that a deadline means the same in another process.
    """

    max_time: float | None = None
    verbose: int = 0
    prefix: str = ""
    start: float = field(default_factory=time.time)
    # A list, so that the copies that `share` and `named` make are cancelled too.
    _cancelled: list[bool] = field(default_factory=list)
    _last_report: float = -math.inf

    def __post_init__(self) -> None:
        if self.max_time == math.inf:
            self.max_time = None

    @property
    def remaining(self) -> float:
        """The seconds that are left."""
        if self._cancelled:
            return 0.0
        return math.inf if self.max_time is None else self.start + self.max_time - time.time()

    @property
    def expired(self) -> bool:
        """Whether the solver should return what it has."""
        return self.remaining <= 0

    def cancel(self) -> None:
        """Stop the solvers that run in other threads, which never see Ctrl-C."""
        self._cancelled.append(True)

    def share(self, fraction: float) -> "Control":
        """A control that expires once `fraction` of the remaining time is used."""
        if self.max_time is None:
            return self
        return replace(self, max_time=self.max_time - (1 - fraction) * max(self.remaining, 0))

    def named(self, prefix: str) -> "Control":
        """A control whose messages start with `prefix`."""
        return replace(self, prefix=prefix)

    def report(self, message: str) -> None:
        """Print `message` if the user asked for progress."""
        if self.verbose:
            self._last_report = time.time()
            print(f"[{self._last_report - self.start:7.2f} s] {self.prefix}{message}", flush=True)

    def progress(self, message: str) -> None:
        """Like `report`, but at ``verbose=1`` at most twice a second."""
        if self.verbose > 1 or (self.verbose and time.time() - self._last_report > 0.5):
            self.report(message)
