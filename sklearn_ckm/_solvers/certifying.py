"""Implement ``certify=True``: prove a lower bound, and use it to look for a better clustering.

The centers and sets that the bound relies on most are often those of a good clustering, so the
search is run again from them.
"""

from dataclasses import replace

import numpy as np

from .._core.clustering import Clustering, best_of, cost, labels
from .._core.control import Control
from .._core.problem import Problem
from . import bound, search
from .records import Options, Outcome, is_proven

# The `effort` of a search whose result only helps to compute a bound.
_QUICK_EFFORT = 0.5

# The fraction of the remaining `max_time` for such a search.
_QUICK_TIME_FRACTION = 0.1

# The fraction of the remaining `max_time` for the bound. The guided search has the rest.
_BOUND_TIME_FRACTION = 0.8

# The operation budget of the guided search, about two seconds. The bound takes longer.
_GUIDED_WORK = 1.8e9

# The highest `effort` that this budget may amount to.
_MAX_GUIDED_EFFORT = 40

# Small inputs need less, so the effort is also at most 1, plus 1 for each such number of samples.
_SAMPLES_PER_EFFORT = 12

# Up to this number of samples, size limits leave few valid clusterings. Many short searches then
# find the best of them more reliably than one long search.
_SHORT_RUNS_MAX_SAMPLES = 150

# The largest number of those short searches.
_MAX_SHORT_RUNS = 40

# The operation budget of a short search, per sample.
_SHORT_RUN_WORK_PER_SAMPLE = 1.5e6

# The highest `effort` of a short search.
_MAX_SHORT_RUN_EFFORT = 0.25


def quick_search(problem: Problem, start: Clustering | None, control: Control) -> Clustering:
    """Return the result of a short search with a fixed seed."""
    return search.run_restarts(
        problem, start, _QUICK_EFFORT, [0], control.share(_QUICK_TIME_FRACTION)
    )


def compute_certificate(problem: Problem, known: Clustering, control: Control) -> bound.Certificate:
    """Return the strongest bound that is available without branching."""
    without_limits = known
    if problem.limits is not None:
        without_limits = quick_search(
            replace(problem, limits=None, arc_penalty=None), known, control
        )
    return bound.certify(problem, known, cost(problem, without_limits), control)


def _guided_search(
    problem: Problem, best: Clustering, certificate: bound.Certificate, seed: int, control: Control
) -> Clustering:
    """Search from the centers and sets of `certificate`. Return `best` if nothing is better."""
    guide = search.Guide(certificate.demand, certificate.clusters)
    rng = np.random.default_rng(seed)
    work_per_effort = search.operation_budget(problem, 1)
    if problem.limits is not None and problem.n <= _SHORT_RUNS_MAX_SAMPLES:
        work = _SHORT_RUN_WORK_PER_SAMPLE * problem.n
        effort = min(work / work_per_effort, _MAX_SHORT_RUN_EFFORT)
        for _ in range(min(_MAX_SHORT_RUNS, problem.n)):
            if control.expired:
                break
            found = search.run_search(
                problem, None, effort, rng, control, guide=guide, rescue=False
            )
            best = best_of(problem, [best, found])
    max_effort = min(_MAX_GUIDED_EFFORT, 1 + problem.n / _SAMPLES_PER_EFFORT)
    effort = float(np.clip(_GUIDED_WORK / work_per_effort, 1, max_effort))
    start = search.repair(problem, labels(problem, best), control)
    found = search.run_search(problem, start, effort, rng, control, guide=guide)
    return best_of(problem, [best, found])


def certify_and_improve(
    problem: Problem, outcome: Outcome, options: Options, control: Control
) -> Outcome:
    """Return `outcome` with a strong lower bound, and with a better clustering if one is found."""
    bound_control = control.share(_BOUND_TIME_FRACTION)
    certificate = compute_certificate(problem, outcome.clustering, bound_control)
    outcome = outcome._replace(bound=max(outcome.bound, certificate.bound))
    if options.effort == 0 or is_proven(problem, outcome):
        return outcome
    best = _guided_search(problem, outcome.clustering, certificate, options.seed, control)
    return outcome._replace(clustering=best)
