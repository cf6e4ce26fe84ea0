"""Local search: annealing, relocation of centers and, for large inputs, coarsening."""

from dataclasses import replace
from typing import Any

import numpy as np
from sklearn.utils.parallel import Parallel, delayed

from ..._core.clustering import Clustering, best_of, score
from ..._core.control import Control
from ..._core.jit import Ints
from ..._core.problem import Problem
from ..._core.space import TABLE, table_space
from .budget import budget
from .complete import complete
from .driver import Run
from .start import connected_parts

__all__ = ["Run", "budget", "complete", "repair", "restarts", "tabulated"]

# The search holds all n^2 distances only up to this many rows (200 MB).
MAX_TABULATED_ROWS = 5000


def tabulated(problem: Problem, effort: float) -> Problem:
    """The same problem with its distances in a table, if that saves work."""
    if problem.space.kind == TABLE or problem.n > MAX_TABULATED_ROWS or problem.centers is not None:
        return problem
    all_pairs_needed = problem.graph is None and problem.limits is None and effort >= 0.5
    # A table that outgrows the processor's cache is slower than a few columns.
    faster = problem.n <= 300 or problem.space.effort > 40
    affordable = problem.n**2 * problem.space.effort <= budget(problem, effort) / 4
    if all_pairs_needed or (faster and affordable):
        return replace(problem, space=table_space(problem.distances(np.arange(problem.n))))
    return problem


def repair(problem: Problem, labels: Ints, control: Control) -> Clustering:
    """A partition into k connected clusters that keeps what it can of `labels`."""
    problem = replace(problem, overlap=False)
    return complete(problem, connected_parts(problem, labels), control)


def _run(
    problem: Problem, start: Clustering | None, effort: float, seed: Any, control: Control
) -> Clustering:
    result = Run(np.random.default_rng(seed), control).search(problem, start, effort)
    if control.verbose:
        control.report(f"search done: cost {score(problem, result).cost:.8g}")
    return result


def restarts(
    problem: Problem,
    start: Clustering | None,
    effort: float,
    seeds: list[Any],
    n_jobs: int | None,
    control: Control,
) -> Clustering:
    """The best of `start` and one run of the search for each of `seeds`."""
    found = [] if start is None else [start]
    if len(seeds) == 1:
        return best_of(problem, [*found, _run(problem, start, effort, seeds[0], control)])
    jobs = (
        delayed(_run_if_time)(problem, start, effort, seed, control.named(f"run {i + 1}: "), i == 0)
        for i, seed in enumerate(seeds)
    )
    try:
        results = Parallel(n_jobs, prefer="threads")(jobs)
    except BaseException:
        control.cancel()
        raise
    return best_of(problem, found + [result for result in results if result is not None])


def _run_if_time(
    problem: Problem,
    start: Clustering | None,
    effort: float,
    seed: Any,
    control: Control,
    first: bool,
) -> Clustering | None:
    return _run(problem, start, effort, seed, control) if first or not control.expired else None
