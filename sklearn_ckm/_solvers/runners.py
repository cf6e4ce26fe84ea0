"""Run one solver, with the steps that it needs before and after, and return an `Outcome`.

`start` is a clustering to start from or to compare with, or None. The LP is run by `lp_rounding`.
"""

from dataclasses import replace

import numpy as np

from .._core.clustering import Clustering, best_of, cost
from .._core.control import Control
from .._core.problem import Problem
from . import bound, exact, kcenter, search, subsets, tree
from .certifying import compute_certificate
from .records import Options, Outcome, describe_failure, is_proven

# The fraction of `max_time` for k-center. The search has the rest, to improve its result.
_KCENTER_TIME_FRACTION = 0.5

# The fraction of `max_time` for the search that gives the exact solver its first clustering.
_EXACT_SEARCH_TIME_FRACTION = 0.3

# The fraction of the remaining time for the exact solver's first bound. Branching has the rest.
_EXACT_BOUND_TIME_FRACTION = 0.8

_EXACT_TIMEOUT_WARNING = (
    "solver='exact' reached max_time before it proved that its clustering is optimal. The result "
    "is the best clustering found, and gap_ says how far from optimal it can be. Increase max_time "
    "to let the solver finish."
)


def run_search(
    problem: Problem, start: Clustering | None, options: Options, control: Control
) -> Outcome:
    """Return the best of ``options.n_init`` runs of the search, which proves no bound."""
    seeds = [[options.seed, run] for run in range(options.n_init)]
    best = search.restarts(problem, start, options.effort, seeds, control)
    return Outcome(best, 0.0, "search")


def improve_by_search(
    problem: Problem,
    outcome: Outcome,
    alternatives: list[Clustering | None],
    options: Options,
    control: Control,
) -> Outcome:
    """Improve the clustering of `outcome` by the search, or replace it by a better alternative."""
    best = outcome.clustering
    if options.effort > 0 and not is_proven(problem, outcome):
        best = run_search(problem, best, options, control).clustering
    return outcome._replace(clustering=best_of(problem, [best, *filter(None, alternatives)]))


def run_tree(problem: Problem, control: Control) -> Outcome:
    """Return the optimal partition of a forest. Raises `TimeoutError` if `control` expires."""
    optimum, cost_curve = tree.solve(replace(problem, overlap=False), control)
    return Outcome(optimum, cost(problem, optimum), "tree", cost_curve=cost_curve)


def run_kcenter(
    problem: Problem, start: Clustering | None, options: Options, control: Control
) -> Outcome:
    """Find a partition by k-center, add centers until there are k, and improve the result."""
    disjoint = replace(problem, overlap=False)
    partition = kcenter.solve(disjoint, control.share(_KCENTER_TIME_FRACTION))
    outcome = Outcome(search.complete(disjoint, partition, control), 0.0, "kcenter")
    return improve_by_search(problem, outcome, [start], options, control)


def run_subsets(problem: Problem, known: Outcome, control: Control) -> Outcome:
    """Return the optimum of a tiny problem, or `known` with an infinite bound if there is none.

    Raises `TimeoutError` if `control` expires.
    """
    optimum = subsets.solve(problem, control)
    if optimum is None:
        return known._replace(bound=np.inf)
    if problem.arc_penalty is not None:
        # The clustering with the lowest objective need not have the lowest cost.
        return known._replace(clustering=optimum)
    return Outcome(optimum, cost(problem, optimum), "exact")


def run_exact(
    problem: Problem, start: Clustering | None, options: Options, control: Control
) -> Outcome:
    """Find a good clustering by the search, and then the optimum by subsets or by branching."""
    search_control = control.share(_EXACT_SEARCH_TIME_FRACTION)
    known = run_search(problem, start, options, search_control).clustering
    if problem.limits is not None and subsets.is_small_enough(problem):
        try:
            return run_subsets(problem, Outcome(known, 0.0, "exact"), control)
        except TimeoutError:
            return Outcome(known, 0.0, "exact", _EXACT_TIMEOUT_WARNING)

    if control.max_time is None:
        certificate = bound.estimate_multipliers(problem, known, control, directed=True)
    else:  # if the time runs out, the bound should be as good as that of certify=True
        certificate = compute_certificate(problem, known, control.share(_EXACT_BOUND_TIME_FRACTION))
    result = exact.solve(problem, known, certificate, control)
    warning = None
    if result.failure is not None:
        warning = describe_failure(result.failure)
    elif not result.finished:
        warning = _EXACT_TIMEOUT_WARNING
    return Outcome(result.clustering, result.bound, "exact", warning)
