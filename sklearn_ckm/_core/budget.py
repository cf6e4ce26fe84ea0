"""Operation budgets, which decide how long each stage of a solver runs.

Kernels count the operations that they perform, in units that take about a nanosecond each. This
count is called their *work*. A stage ends when its work reaches its budget, so the result is the
same on every machine. The clock matters only if the user has set `max_time`.
"""

import math
from collections.abc import Callable

from .control import Control


class Budget:
    """The budget of one stage, which ends when either its work or its time is used up.

    Parameters
    ----------
    read_counter : callable
        Returns the total work that the solver has done so far.
    work : float
        The work that this stage may do.
    control : Control
        The time limit of this stage.
    """

    def __init__(self, read_counter: Callable[[], float], work: float, control: Control) -> None:
        self.work = work
        self.control = control
        self._read_counter = read_counter
        self._work_at_start = read_counter()
        self._seconds_at_start = control.remaining

    @property
    def spent(self) -> float:
        """The work done since this stage began."""
        return self._read_counter() - self._work_at_start

    @property
    def fraction_used(self) -> float:
        """The fraction of the work or of the time that has been used, whichever is larger."""
        seconds_left = self.control.remaining
        if seconds_left <= 0 or self.work <= 0:
            return 1.0
        time_fraction = (
            0.0 if math.isinf(seconds_left) else 1 - seconds_left / self._seconds_at_start
        )
        return max(self.spent / self.work, time_fraction)

    @property
    def expected_work(self) -> float:
        """The total work that this stage will do if it continues at its current speed.

        This is the whole budget, unless the time will run out first.
        """
        fraction_used = self.fraction_used
        is_limited_by_time = fraction_used > self.spent / self.work
        return self.spent / fraction_used if is_limited_by_time else self.work

    def part(self, fraction: float) -> "Budget":
        """Return the budget of a substage that may use `fraction` of what is left of this one."""
        work = fraction * (self.work - self.spent)
        return Budget(self._read_counter, work, self.control.share(fraction))

    def up_to(self, work: float) -> "Budget":
        """Return the budget of a substage that may do `work`, or what is left if that is less."""
        return self.part(min(1.0, work / max(self.work - self.spent, 1.0)))
