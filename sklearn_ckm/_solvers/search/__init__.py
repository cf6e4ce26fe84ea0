"""The search: multi-start simulated annealing with iterated local search, on several levels.

It has four stages, `state`, `starts`, `moves` and `strategy`, and `tuning` sets their numbers.
"""

from .starts.guided import Guide
from .strategy.allowance import allowed_work, tabulated
from .strategy.completion import complete, repair
from .strategy.count import find_count
from .strategy.restarts import restarts
from .strategy.run import Run

__all__ = [
    "Guide",
    "Run",
    "allowed_work",
    "complete",
    "find_count",
    "repair",
    "restarts",
    "tabulated",
]
