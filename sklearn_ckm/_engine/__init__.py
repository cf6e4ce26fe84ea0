"""The one engine behind the estimators: ``solve(data, settings, control)`` gives a `Result`."""

from .choosing import allowed_counts, quick_labels, solve_best_scored
from .records import Result, Settings, draw_seed
from .solving import solve

__all__ = [
    "Result",
    "Settings",
    "allowed_counts",
    "draw_seed",
    "quick_labels",
    "solve",
    "solve_best_scored",
]
