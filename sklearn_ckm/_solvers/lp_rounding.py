"""Solve the LP and round its solution, for ``solver="lp"`` and for small inputs of "auto"."""

from dataclasses import replace

import numpy as np

from .._core.clustering import Clustering, best_of, score
from .._core.control import Control
from .._core.graph import argmin_by_group
from .._core.problem import Problem
from ..exceptions import SolverError
from . import bound, lp, search
from .certifying import quick_search
from .lp import FractionalSolution
from .records import Options, Outcome, describe_failure, has_penalties, is_proven
from .runners import improve_by_search, run_search

# Up to this number of samples, "lp" solves the cut LP to optimality. Above it, that is slow, and a
# set cover within 1% of the lower bound is used instead.
_FULL_LP_MAX_SAMPLES = 100

# Up to this number of samples, "lp" falls back on the cut LP if the set cover does not get there.
_FALLBACK_MAX_SAMPLES = 300

# From this number of samples, the bound for the set cover gets its full work. Smaller inputs start
# with a proportional fraction of it, which is usually enough.
_FULL_BOUND_MIN_SAMPLES = 500

# "auto" stops the LP once its rows, summed over all rounds, exceed this number (about a second).
_AUTO_ROW_BUDGET = 13_000

# The fraction of the remaining time for a step that only prepares the LP.
_PREPARATION_TIME_FRACTION = 0.2

# The fraction of the remaining time for the bound, and for the cut LP after a set cover.
_MAIN_TIME_FRACTION = 0.8

# The fraction of the remaining time for the set cover, if only the rounding follows it.
_COVER_TIME_FRACTION = 0.9

# The fraction of the remaining time for the set cover, if the cut LP may follow it.
_COVER_TIME_FRACTION_WITH_FALLBACK = 0.5


def _solve_cut_lp(
    problem: Problem, known: Clustering, control: Control, row_budget: float = np.inf
) -> FractionalSolution:
    """Solve the cut LP, starting with the columns that `known` and rough multipliers suggest."""
    relaxed = problem.relax()
    preparation = control.share(_PREPARATION_TIME_FRACTION)
    certificate = bound.estimate_multipliers(relaxed, known, preparation, directed=False)
    return lp.solve_relaxation(relaxed, known, certificate, control, row_budget)


def find_fractional_solution(
    problem: Problem, control: Control, known: Clustering | None = None
) -> tuple[Clustering, FractionalSolution]:
    """Return a good clustering, and a feasible solution of the LP that is worth rounding.

    Unless it is `known`, the clustering is found with a fixed seed, so neither result is random.
    """
    lp.start_worker_early()
    known = known or quick_search(problem, None, control)
    is_small, has_deadline = problem.n <= _FULL_LP_MAX_SAMPLES, control.max_time is not None
    if is_small and not has_deadline:
        return known, _solve_cut_lp(problem, known, control)

    # The time may run out, so under a deadline the full bound is secured first.
    work_fraction = 1.0 if has_deadline else min(1.0, problem.n / _FULL_BOUND_MIN_SAMPLES)
    certificate = bound.certify_without_limits(
        problem, known, control.share(_MAIN_TIME_FRACTION), work_fraction
    )
    has_fallback = problem.n <= _FALLBACK_MAX_SAMPLES
    time_fraction = _COVER_TIME_FRACTION_WITH_FALLBACK if has_fallback else _COVER_TIME_FRACTION
    cover = lp.solve_set_cover(
        problem,
        known,
        certificate,
        work_fraction,
        control.share(time_fraction),
        until_deadline=has_deadline and not has_fallback,
    )
    has_stalled = not cover.finished and cover.failure is None
    if not (is_small or (has_stalled and has_fallback)):
        return known, cover

    # The certificate can exceed the value of the cut LP, so only its multipliers are used.
    full = lp.solve_relaxation(
        problem, known, certificate._replace(bound=0), control.share(_MAIN_TIME_FRACTION)
    )
    solution = full if full.finished or full.failure is not None else cover
    return known, solution._replace(bound=max(full.bound, cover.bound))


def _can_round_directly(problem: Problem) -> bool:
    """Return whether the paper's rounding applies, which may open or close any free center."""
    is_unrestricted = len(problem.fixed) == 0 and len(problem.candidates) == problem.n
    return is_unrestricted or problem.centers is not None


def _round(problem: Problem, fractional: FractionalSolution, control: Control) -> Clustering:
    """Round a solution of the LP to a clustering with exactly k centers."""
    # Imported here because it needs NetworkX, which is slow to load.
    from .rounding import round_solution  # noqa: PLC0415

    if not _can_round_directly(problem):
        # The most open candidates are fixed, starting with one in each component, and the LP is
        # solved again for given centers.
        candidates = problem.candidates
        openings = fractional.x[np.arange(len(candidates)), candidates]
        priority = np.where(problem.candidate_is_fixed, np.inf, openings)
        priority[argmin_by_group(problem.component[candidates], -priority)] += (
            2  # above any opening
        )
        others = candidates[np.argsort(-priority, kind="stable")[len(problem.fixed) : problem.k]]
        problem = replace(problem, fixed=np.r_[problem.fixed, others])
        fractional = find_fractional_solution(problem, control)[1]
    return search.complete(problem, round_solution(problem, fractional.x), control)


def _describe_shortfall(
    problem: Problem, fractional: FractionalSolution, *, has_deadline: bool
) -> str | None:
    """Return a warning if `fractional` is not good enough for the guarantee, or else None."""
    if fractional.failure is not None:
        return describe_failure(fractional.failure)
    if fractional.finished:
        return None
    value = float((fractional.x * problem.costs(problem.candidates)).sum())
    # Under a deadline, the LP does not give up before it.
    cause = "reached max_time" if has_deadline else "stopped making progress"
    remedy = " Increase max_time to let it continue." if has_deadline else ""
    return (
        f"The linear program of solver='lp' {cause}. Its solution costs {value:.6g}, which is more "
        f"than 1% above the lower bound of {fractional.bound:.6g}, so the solver's guarantee is "
        f"weaker by that ratio. lower_bound_ and gap_ are still valid.{remedy}"
    )


def run_lp(
    problem: Problem, start: Clustering | None, options: Options, control: Control
) -> Outcome:
    """Solve the LP, round its solution, and improve the result by the search."""
    has_deadline, known = control.max_time is not None, None
    if has_deadline:
        # The bound then starts from the same clustering as with certify=True, and so is as good.
        preparation = control.share(_PREPARATION_TIME_FRACTION)
        known = run_search(problem, start, options, preparation).clustering
    known, fractional = find_fractional_solution(problem, control, known)
    warning = _describe_shortfall(problem, fractional, has_deadline=has_deadline)
    outcome = Outcome(_round(problem, fractional, control), fractional.bound, "lp", warning)
    # effort=0 asks for the result of the rounding itself.
    alternatives = [start, known] if options.effort > 0 else [start]
    return improve_by_search(problem, outcome, alternatives, options, control)


def add_lp_bound(problem: Problem, outcome: Outcome, control: Control) -> Outcome:
    """Add the bound of the LP to `outcome`, and use the rounded solution if that is better."""
    # The LP needs a valid clustering for its first columns.
    is_valid = score(problem, outcome.clustering).excess == 0
    if not is_valid or control.expired or is_proven(problem, outcome):
        return outcome
    try:
        fractional = _solve_cut_lp(problem, outcome.clustering, control, _AUTO_ROW_BUDGET)
    except SolverError as error:
        return outcome._replace(failure=error)
    outcome = outcome._replace(bound=fractional.bound, failure=fractional.failure)
    can_round = (
        problem.overlap
        and not has_penalties(problem)
        and not problem.rules.restricts_reach
        and _can_round_directly(problem)
    )
    if not can_round or is_proven(problem, outcome) or control.expired:
        return outcome
    rounded = _round(problem, fractional, control)
    if best_of(problem, [outcome.clustering, rounded]) is rounded:
        return outcome._replace(clustering=rounded, solver="lp")
    return outcome
