"""The engine behind all estimators.

Every fit takes the same steps::

    data = read_fit_data(...)                     # validate, in `_inputs`
    task = build_task(data, settings)             # prepare
    choice = choose_n_clusters(task, control)     # choose k, in `_n_clusters`
    result = solve(task, choice, control)         # solve, and check the answer

The estimator then stores `result` in its fitted attributes.
"""

from .building import build_task
from .records import Choice, Result, Settings, draw_seed
from .solving import run_solvers, solve
from .task import Task

__all__ = [
    "Choice",
    "Result",
    "Settings",
    "Task",
    "build_task",
    "draw_seed",
    "run_solvers",
    "solve",
]
