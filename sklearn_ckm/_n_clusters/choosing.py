"""Turn the user's ``n_clusters`` into a number."""

from dataclasses import replace

from .._core.clustering import score
from .._core.control import Control
from .._engine import Choice, Task, run_solvers
from .allowed import allowed_range
from .count_search import find_extreme_count, find_nearest_count, has_both_limits

# Under both a minimum and a maximum size, the numbers that fit can have holes between them. So
# "auto" tries every number up to this distance from the best one before it searches farther away.
_MAX_DISTANCE_TRIED = 2


def choose_n_clusters(
    task: Task, control: Control, scores: dict[int, float] | None = None, *, at_least: int = 1
) -> Choice:
    """Choose the number of clusters of `task`.

    Parameters
    ----------
    task : Task
        The task. If the user gave a number, that is the choice.
    control : Control
        The fit's clock.
    scores : dict, default=None
        For "auto", the score of each number that was tried. Higher is better.
    at_least : int, default=1
        The lowest number that "auto" may choose.
    """
    if task.data.k is not None:
        return Choice(task.data.k)
    allowed = allowed_range(task)
    if task.data.goal in ("max", "min"):
        return find_extreme_count(task, allowed, control, maximize=task.data.goal == "max")

    assert scores is not None
    allowed = range(max(allowed.start, at_least), allowed.stop)
    scores = {k: scores[k] for k in sorted(scores) if k in allowed} or {allowed[0]: 0.0}
    best = max(scores, key=scores.__getitem__)
    control.report(f"chose {best} clusters")
    if task.template.limits is None:
        return Choice(best, scores=scores)
    return replace(_choose_nearest_that_fits(task, best, scores, allowed, control), scores=scores)


def _choose_nearest_that_fits(
    task: Task, best: int, scores: dict[int, float], allowed: range, control: Control
) -> Choice:
    """Choose `best` if a clustering with so many clusters meets the size limits, or the nearest.

    Only a solver can tell whether a number fits. Of two equally near numbers, the one with the
    higher score is tried first.
    """
    distance = _MAX_DISTANCE_TRIED if has_both_limits(task) else 0
    nearby = [k for k in range(best - distance, best + distance + 1) if k in allowed]
    nearby.sort(key=lambda k: (abs(k - best), -scores.get(k, -float("inf"))))
    for k in nearby:
        outcome = run_solvers(task, Choice(k), control)
        if score(task.make_unpenalized_problem(k), outcome.clustering).excess == 0:
            return Choice(k, outcome=outcome)
        if control.expired:
            break
    return find_nearest_count(task, allowed, best, control)
