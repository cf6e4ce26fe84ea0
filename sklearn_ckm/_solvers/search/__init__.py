"""Local search, in four stages: `state`, `starts`, `moves` and `strategy`. `tuning` sets them."""

from .starts.guided import Guide
from .strategy.budget import budget, tabulated
from .strategy.completion import complete, repair
from .strategy.count import find_count
from .strategy.restarts import restarts
from .strategy.run import Run

__all__ = ["Guide", "Run", "budget", "complete", "find_count", "repair", "restarts", "tabulated"]
