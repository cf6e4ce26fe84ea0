"""Local search, in four stages: `state`, `starts`, `moves` and `strategy`. `tuning` sets them."""

from .strategy.budget import budget, tabulated
from .strategy.completion import complete, repair
from .strategy.count import find_count
from .strategy.restarts import restarts
from .strategy.run import Run

__all__ = ["Run", "budget", "complete", "find_count", "repair", "restarts", "tabulated"]
