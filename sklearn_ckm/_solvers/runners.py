"""Run one solver, with the steps that it needs before and after, and return an `Outcome`.

`start` is a clustering to start from or to compare with, or None. The LP is run by `lp_rounding`.
"""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from .._core.clustering import Clustering, best_of, cost, score
from .._core.control import Control
from .._core.forest_partition import is_forest_with_max_size, partition_forest
from .._core.problem import Problem
from . import bound, exact, kcenter, search, subsets, tree
from .certifying import compute_certificate
from .records import Options, Outcome, describe_failure, has_penalties, is_proven, without_penalties

# The fraction of `max_time` for k-center. The search has the rest, to improve its result.
_KCENTER_TIME_FRACTION = 0.5

# The fraction of `max_time` for the search that gives the exact solver its first clustering.
_EXACT_SEARCH_TIME_FRACTION = 0.3

# The fraction of the remaining time for the exact solver's first bound. Branching has the rest.
_EXACT_BOUND_TIME_FRACTION = 0.8

# The text of the ConvergenceWarning for an exact solver that ran out of time.
_EXACT_TIMEOUT_WARNING = (
    "solver='exact' reached max_time before it proved that its clustering is optimal. The result "
    "is the best clustering found, and gap_ says how far from optimal it can be. Increase max_time "
    "to let the solver finish."
)


def run_search(
    problem: Problem, start: Clustering | None, options: Options, control: Control
) -> Outcome:
    """Return the best of ``options.n_init`` runs of the search, which proves no bound.

    On a forest, the greedy partition meets the maximum size whenever that is possible. It ignores
    the costs, so it is only used as a start if there is no cluster to spare or the search fails.
    """
    seeds = [[options.seed, run] for run in range(options.n_init)]

    def search_from(first: Clustering | None) -> Clustering:
        return search.run_restarts(problem, first, options.effort, seeds, control)

    if not is_forest_with_max_size(problem):
        return Outcome(search_from(start), 0.0, "search")
    parts = partition_forest(problem)
    n_parts = parts.max() + 1
    if start is None and n_parts == problem.k:
        greedy = search.repair(problem, parts, control)
        if score(problem, greedy).excess == 0:
            return Outcome(search_from(greedy), 0.0, "search")
    best = search_from(start)
    if n_parts <= problem.k and score(problem, best).excess > 0:
        best = best_of(problem, [best, search_from(search.repair(problem, parts, control))])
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


def run_tree(problem: Problem, control: Control, *, needs_bound: bool = True) -> Outcome:
    """Return the optimal partition of a forest. Raises `TimeoutError` if `control` expires.

    The partition with the lowest objective need not have the lowest cost. So if there are
    penalties, a bound takes a second run without them, which is only done if `needs_bound`.
    """
    problem = replace(problem, overlap=False)
    optimum, is_valid, curve = tree.solve(problem, control)
    if not is_valid:
        return Outcome(optimum, np.inf, "tree")
    if not has_penalties(problem):
        return Outcome(optimum, cost(problem, optimum), "tree", cost_curve=curve)
    lower_bound = 0.0
    if needs_bound:
        with suppress(TimeoutError):
            lower_bound = run_tree(without_penalties(problem), control).bound
    return Outcome(optimum, lower_bound, "tree")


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
    # The clustering with the lowest objective need not have the lowest cost.
    cheapest = (
        subsets.solve(without_penalties(problem), control) if has_penalties(problem) else optimum
    )
    assert cheapest is not None
    return Outcome(optimum, cost(problem, cheapest), "exact")


def run_exact(
    problem: Problem, start: Clustering | None, options: Options, control: Control
) -> Outcome:
    """Find a good clustering by the search, and then the optimum by subsets or by branching."""
    exact.check_size(problem)
    search_control = control.share(_EXACT_SEARCH_TIME_FRACTION)
    known = run_search(problem, start, options, search_control).clustering
    has_rules = problem.limits is not None or problem.rules.is_active
    if has_rules and subsets.is_small_enough(problem):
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
    lower_bound = result.bound
    if has_penalties(problem) and lower_bound < np.inf:
        # That is a bound on the objective, and a clustering with more moves may cost less.
        lower_bound = certificate.bound
    return Outcome(result.clustering, lower_bound, "exact", warning)
