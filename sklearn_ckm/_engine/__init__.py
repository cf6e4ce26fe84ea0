"""The one engine behind the estimators: ``solve(sample, settings, control)`` gives a `Result`."""

from .records import Result, Settings, draw_seed
from .solving import solve

__all__ = ["Result", "Settings", "draw_seed", "solve"]
