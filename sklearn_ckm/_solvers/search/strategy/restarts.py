"""Restarts: independent runs of the whole search, through joblib."""

from typing import Any

import numpy as np

from ...._core.clustering import Clustering, best_of, score
from ...._core.control import Control
from ...._core.parallel import in_parallel
from ...._core.problem import Problem
from .run import Run


def _run(
    problem: Problem, start: Clustering | None, effort: float, seed: Any, i: int, control: Control
) -> Clustering | None:
    if i > 0 and control.expired:
        return None
    result = Run(np.random.default_rng(seed), control).search(problem, start, effort)
    if control.verbose:
        control.report(f"search done: objective {score(problem, result).objective:.8g}")
    return result


def restarts(
    problem: Problem,
    start: Clustering | None,
    effort: float,
    seeds: list[Any],
    control: Control,
) -> Clustering:
    """The best of `start` and one run of the search for each of `seeds`."""
    jobs = [(problem, start, effort, seed, i) for i, seed in enumerate(seeds)]
    return best_of(problem, filter(None, [start, *in_parallel(_run, jobs, control)]))
