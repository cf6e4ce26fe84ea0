"""Budgets of work, in units of about a nanosecond that are counted rather than timed."""

import math
from collections.abc import Callable

from .control import Control


class Budget:
    """A stage that lasts for an amount of work or, under `max_time`, a share of the time."""

    def __init__(self, counted: Callable[[], float], work: float, control: Control) -> None:
        self.work, self.control = work, control
        self._counted, self._start, self._seconds = counted, counted(), control.remaining

    @property
    def spent(self) -> float:
        """The work done in this stage."""
        return self._counted() - self._start

    @property
    def done(self) -> float:
        """The share of the stage that is over."""
        left = self.control.remaining
        if left <= 0 or self.work <= 0:
            return 1.0
        return max(self.spent / self.work, 0.0 if math.isinf(left) else 1 - left / self._seconds)

    @property
    def expected_work(self) -> float:
        """The planned work, or as much of it as will fit in the time at the present speed."""
        done = self.done
        return self.spent / done if done > self.spent / self.work else self.work

    def part(self, share: float) -> "Budget":
        """A stage that takes `share` of what is left of this one."""
        return Budget(self._counted, share * (self.work - self.spent), self.control.share(share))

    def up_to(self, work: float) -> "Budget":
        """A stage that takes `work`, or what is left of this one."""
        return self.part(min(1.0, work / max(self.work - self.spent, 1.0)))
