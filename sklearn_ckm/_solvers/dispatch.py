"""Decide which solvers run, in which order, and with what share of the time."""

from contextlib import suppress

from .._core.clustering import Clustering, best_of, score
from .._core.control import Control
from .._core.graph import is_forest
from .._core.problem import Problem
from . import lp, search, subsets, tree
from .certifying import certify_and_improve
from .lp_rounding import add_lp_bound, run_lp
from .records import Options, Outcome, is_proven
from .runners import run_exact, run_kcenter, run_search, run_subsets, run_tree

__all__ = ["Options", "Outcome", "solve"]

# "auto" also solves the LP up to this number of samples, where that takes under a second.
_AUTO_LP_MAX_SAMPLES = 60

# "auto" enumerates all subsets up to this number of samples, where that takes milliseconds.
_AUTO_SUBSETS_MAX_SAMPLES = 12

# "auto" uses the dynamic program for trees up to this number of steps, or about two seconds. On
# series of thousands of samples, the search alone is faster but up to 20% worse. The limit is the
# same with overlap, so that allowing overlap never gives a higher cost than a partition.
_AUTO_TREE_MAX_STEPS = 3e9

# It is used only up to this number of samples, because each also takes some time in Python.
_AUTO_TREE_MAX_SAMPLES = 10_000

# The fraction of `max_time` for the dynamic program. If it times out, the search has the rest.
_TREE_TIME_FRACTION = 0.7

# The fraction of `max_time` for the solver if ``certify=True``. The bound has the rest.
_SOLVER_TIME_FRACTION = 0.4


def solve(
    problem: Problem, options: Options, control: Control, start: Clustering | None = None
) -> Outcome:
    """Run the solver that `options` names. The caller must check that the result is valid.

    The solver starts from the better of `start` and ``options.init``, if there is either.
    """
    if options.solver == "tree":
        return run_tree(problem, control)
    problem = search.tabulate_if_faster(
        problem, options.effort, means_suffice=options.means_suffice
    )
    if options.init is not None:
        repaired = search.repair(problem, options.init, control)
        start = repaired if start is None else best_of(problem, [repaired, start])

    run = {
        "auto": _run_auto,
        "search": run_search,
        "lp": run_lp,
        "kcenter": run_kcenter,
        "exact": run_exact,
    }[options.solver]
    # The exact solver proves its own bound, so it keeps all of the time.
    shares_time = options.certify and options.solver != "exact"
    solver_control = control.share(_SOLVER_TIME_FRACTION) if shares_time else control
    outcome = run(problem, start, options, solver_control)
    # The bound of the dynamic program for trees is the lowest possible cost.
    if options.certify and outcome.solver != "tree" and not is_proven(problem, outcome):
        return certify_and_improve(problem, outcome, options, control)
    return outcome


def _run_auto(
    problem: Problem, start: Clustering | None, options: Options, control: Control
) -> Outcome:
    """Run the search, together with each exact method or bound that is quick for this problem."""
    if problem.limits is not None:
        return _try_subsets(problem, run_search(problem, start, options, control), control)
    is_small = problem.n <= _AUTO_LP_MAX_SAMPLES
    if _suits_tree_solver(problem):
        with suppress(TimeoutError):
            needs_bound = not problem.overlap and (is_small or options.certify)
            outcome = run_tree(problem, control.share(_TREE_TIME_FRACTION), needs_bound=needs_bound)
            if not problem.overlap:
                return outcome
            # Overlapping clusters can do better than the best partition.
            start = best_of(problem, filter(None, [outcome.clustering, start]))
    if not is_small:
        return run_search(problem, start, options, control)
    lp.start_worker_early()
    outcome = run_search(problem, start, options, control)
    if problem.arc_penalty is not None or problem.rules.is_active:
        outcome = _try_subsets(problem, outcome, control)
    return outcome if outcome.solver == "exact" else add_lp_bound(problem, outcome, control)


def _try_subsets(problem: Problem, outcome: Outcome, control: Control) -> Outcome:
    """Solve exactly by subsets if that is very quick, or if it is possible and `outcome` failed."""
    has_failed = score(problem, outcome.clustering).excess > 0
    if subsets.is_small_enough(problem) and (has_failed or problem.n <= _AUTO_SUBSETS_MAX_SAMPLES):
        with suppress(TimeoutError):
            return run_subsets(problem, outcome, control)
    return outcome


def _suits_tree_solver(problem: Problem) -> bool:
    """Return whether the dynamic program for trees supports the problem and is quick enough."""
    if problem.graph is None or problem.n > _AUTO_TREE_MAX_SAMPLES or not tree.supports(problem):
        return False
    # One distance is computed for every k steps.
    n_steps = tree.estimate_size(problem)[0] * (1 + problem.space.distance_work / problem.k)
    return n_steps <= _AUTO_TREE_MAX_STEPS and is_forest(problem.graph)
