"""Run the solvers that the options ask for, and combine their answers."""

import contextlib
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from .._core.clustering import PRECISION, Clustering, best_of, cost, score
from .._core.control import Control
from .._core.graph import first_of_each, is_forest
from .._core.jit import Floats, Ints
from .._core.problem import Problem
from ..exceptions import SolverError
from . import bound, exact, kcenter, lp, search, subsets, tree
from .certifying import certificate_for, guided_search

# "auto" adds the LP, the tree program and the subsets up to these sizes, where they are quick.
# The LP stops once the rows of its rounds add up to the row_budget.
_AUTO_LP_ROWS = 60
_AUTO_LP_ROW_BUDGET = 13_000
_AUTO_TREE_STEPS = 6e8
_AUTO_TREE_ROWS = 10_000
_AUTO_SUBSET_ROWS = 12

# "lp" solves the LP to its optimum up to this many rows, and up to `_MOST_CUT_LP_ROWS` if no
# mixture of sets is within 1% of the bound. That bound needs all its work from `_FULL_BOUND_ROWS`.
_WHOLE_LP_ROWS = 100
_MOST_CUT_LP_ROWS = 300
_FULL_BOUND_ROWS = 500

_KEPT = "The clustering is the best so far. No guarantee applies to it, but gap_ is still proven."


@dataclass(frozen=True)
class Options:
    """The estimator's parameters that say how to solve, rather than what."""

    solver: str
    effort: float
    certify: bool
    init: Ints | None
    n_init: int
    seed: int


class Outcome(NamedTuple):
    """The best clustering, a proven bound, the solver that found it, and any warning."""

    clustering: Clustering
    bound: float
    solver: str
    warning: str | None = None
    failure: SolverError | None = None  # why there is no bound from the LP
    cost_curve: Floats | None = None  # of the tree program


def solve(
    problem: Problem, options: Options, control: Control, found: Clustering | None = None
) -> Outcome:
    """The best clustering that the chosen solver finds. It may break the size limits.

    `found` is a clustering to start from, unless `options` has a better one.
    """
    if options.solver == "tree":
        return _tree(problem, control)
    problem = search.tabulated(problem, options.effort)
    repaired = None if options.init is None else search.repair(problem, options.init, control)
    start = best_of(problem, [repaired, found]) if repaired and found else repaired or found
    solver = {"auto": _auto, "search": _search, "lp": _lp, "kcenter": _kcenter, "exact": _exact}
    first = control.share(0.4) if options.certify and options.solver != "exact" else control
    outcome = solver[options.solver](problem, start, options, first)
    if options.certify and not _is_proven(problem, outcome):
        return _certify(problem, outcome, options, control)
    return outcome


def _is_proven(problem: Problem, outcome: Outcome) -> bool:
    """Whether no clustering has a lower objective, or none is valid."""
    excess, objective = score(problem, outcome.clustering)
    return outcome.bound == np.inf or (excess == 0 and outcome.bound >= objective * (1 - PRECISION))


def _search(
    problem: Problem, start: Clustering | None, options: Options, control: Control
) -> Outcome:
    seeds = [[options.seed, run] for run in range(options.n_init)]
    best = search.restarts(problem, start, options.effort, seeds, control)
    return Outcome(best, 0.0, "search")


def _polish(
    problem: Problem,
    own: Outcome,
    others: list[Clustering | None],
    options: Options,
    control: Control,
) -> Outcome:
    """A solver's `own` answer, improved by the search, or one of `others` if that is better."""
    best = own.clustering
    if options.effort > 0 and not _is_proven(problem, own):
        best = _search(problem, best, options, control).clustering
    return own._replace(clustering=best_of(problem, [best, *filter(None, others)]))


def _tree(problem: Problem, control: Control) -> Outcome:
    """The optimal partition of a forest."""
    optimum, curve = tree.solve(replace(problem, overlap=False), control)
    return Outcome(optimum, cost(problem, optimum), "tree", cost_curve=curve)


def _kcenter(
    problem: Problem, start: Clustering | None, options: Options, control: Control
) -> Outcome:
    disjoint = replace(problem, overlap=False)
    own = search.complete(disjoint, kcenter.solve(disjoint, control.share(0.5)), control)
    return _polish(problem, Outcome(own, 0.0, "kcenter"), [start], options, control)


def relax(
    problem: Problem, known: Clustering, control: Control, row_budget: float = np.inf
) -> lp.FractionalSolution:
    """Solve the paper's LP, starting from columns that rough multipliers and `known` suggest."""
    overlapping = problem.relaxed()
    certificate = bound.estimate_multipliers(overlapping, known, control.share(0.2), directed=False)
    return lp.solve_relaxation(overlapping, known, certificate, control, row_budget)


def relax_afresh(
    problem: Problem, control: Control, known: Clustering | None = None
) -> tuple[Clustering, lp.FractionalSolution]:
    """A clustering, and a solution of the LP to round. The seed is fixed, so that both are too."""
    lp.start_worker_early()
    known = known or search.restarts(problem, None, 0.5, [0], control.share(0.1))
    is_small, is_timed = problem.n <= _WHOLE_LP_ROWS, control.max_time is not None
    if is_small and not is_timed:
        return known, relax(problem, known, control)
    share = 1.0 if is_timed else min(1.0, problem.n / _FULL_BOUND_ROWS)
    certificate = bound.certify_without_limits(problem, known, control.share(0.8), share)
    has_fallback = problem.n <= _MOST_CUT_LP_ROWS
    mixing, to_deadline = control.share(0.5 if has_fallback else 0.9), is_timed and not has_fallback
    mixed = lp.solve_set_cover(
        problem, known, certificate, share, mixing, until_deadline=to_deadline
    )
    if is_small or (not mixed.finished and has_fallback and not mixed.failure):
        whole = lp.solve_relaxation(
            problem, known, certificate._replace(bound=0), control.share(0.8)
        )
        proven = max(whole.bound, mixed.bound)
        return known, (whole if whole.finished or whole.failure else mixed)._replace(bound=proven)
    return known, mixed


def _round(problem: Problem, fractional: lp.FractionalSolution, control: Control) -> Clustering:
    # Imported late, because it needs NetworkX, which is slow to load.
    from .rounding import round_solution  # noqa: PLC0415

    if 0 < len(problem.fixed) < problem.k:
        # The paper's rounding could close a fixed center, so the most open ones are fixed too.
        opening = np.where(problem.forced, np.inf, fractional.x.diagonal())
        opening[first_of_each(problem.component, -opening)] += 2
        free = np.argsort(-opening, kind="stable")[len(problem.fixed) : problem.k]
        problem = replace(problem, fixed=np.r_[problem.fixed, free])
        fractional = relax_afresh(problem, control)[1]
    return search.complete(problem, round_solution(problem, fractional.x), control)


def _lp(problem: Problem, start: Clustering | None, options: Options, control: Control) -> Outcome:
    # Under `max_time` the bound starts from the clustering that it starts from with `certify`.
    is_timed = control.max_time is not None
    found = _search(problem, start, options, control.share(0.2)).clustering if is_timed else None
    known, fractional = relax_afresh(problem, control, found)
    warning = None
    if fractional.failure is not None:
        warning = f"{fractional.failure} {_KEPT}"
    elif not fractional.finished:
        value = float((fractional.x * problem.costs(problem.candidates)).sum())
        # Under `max_time` the LP goes on for as long as it may.
        cause = "was ended by max_time" if is_timed else "made no more progress"
        warning = (
            f"The LP {cause}. The fractional solution that was rounded costs {value:.6g}, over 1% "
            f"above the bound of {fractional.bound:.6g}, and the paper's guarantee is weaker by "
            "that ratio. gap_ is still proven." + " Raise max_time to go on." * is_timed
        )
    own = Outcome(_round(problem, fractional, control), fractional.bound, "lp", warning)
    return _polish(problem, own, [start, known if options.effort > 0 else None], options, control)


def _by_subsets(problem: Problem, known: Outcome, control: Control) -> Outcome:
    """The optimum, or `known` with an infinite bound if there is none."""
    best = subsets.solve(problem, control)
    if best is None:
        return known._replace(bound=np.inf)
    if problem.arc_penalty is not None:  # the least objective says nothing about the least cost
        return known._replace(clustering=best)
    return Outcome(best, cost(problem, best), "exact")


def _exact(
    problem: Problem, start: Clustering | None, options: Options, control: Control
) -> Outcome:
    known = _search(problem, start, options, control.share(0.3)).clustering
    warning = (
        "max_time ended the exact solver before it proved the optimum. The clustering is the "
        "best so far, and gap_ says how far from optimal it can be. Raise max_time to go on."
    )
    if problem.limits is not None and subsets.is_small_enough(problem):
        try:
            return _by_subsets(problem, Outcome(known, 0.0, "exact"), control)
        except TimeoutError:
            return Outcome(known, 0.0, "exact", warning)
    if control.max_time is None:
        certificate = bound.estimate_multipliers(problem, known, control, directed=True)
    else:  # the time may run out, and the bound should then be as good as with `certify`
        certificate = certificate_for(problem, known, control.share(0.8))
    best, proven, finished, failure = exact.solve(problem, known, certificate, control)
    if failure is not None:
        warning = f"{failure} {_KEPT}"
    return Outcome(best, proven, "exact", None if finished else warning)


def _auto(
    problem: Problem, start: Clustering | None, options: Options, control: Control
) -> Outcome:
    if problem.limits is not None:
        return _with_subsets(problem, _search(problem, start, options, control), control)
    if problem.arc_penalty is None and _is_small_forest(problem):
        with contextlib.suppress(TimeoutError):
            optimum = _tree(problem, control.share(0.7))
            if not problem.overlap:
                return optimum
            start = optimum.clustering
    if problem.n > _AUTO_LP_ROWS:
        return _search(problem, start, options, control)
    lp.start_worker_early()
    outcome = _search(problem, start, options, control)
    if problem.arc_penalty is not None:
        outcome = _with_subsets(problem, outcome, control)
    return _with_lp(problem, outcome, control)


def _with_subsets(problem: Problem, outcome: Outcome, control: Control) -> Outcome:
    """The optimum if that is quick to find, or worth a wait since `outcome` is not valid."""
    failed = score(problem, outcome.clustering).excess > 0
    if subsets.is_small_enough(problem) and (failed or problem.n <= _AUTO_SUBSET_ROWS):
        with contextlib.suppress(TimeoutError):
            return _by_subsets(problem, outcome, control)
    return outcome


def _with_lp(problem: Problem, outcome: Outcome, control: Control) -> Outcome:
    """`outcome` with the LP's bound, or the LP's own clustering if that is better."""
    if control.expired or _is_proven(problem, outcome):
        return outcome
    try:
        fractional = relax(problem, outcome.clustering, control, _AUTO_LP_ROW_BUDGET)
    except SolverError as error:
        return outcome._replace(failure=error)
    outcome = outcome._replace(bound=fractional.bound, failure=fractional.failure)
    roundable = (
        problem.overlap and problem.arc_penalty is None and len(problem.fixed) in (0, problem.k)
    )
    if not roundable or _is_proven(problem, outcome) or control.expired:
        return outcome
    rounded = _round(problem, fractional, control)
    if best_of(problem, [outcome.clustering, rounded]) is rounded:
        return outcome._replace(clustering=rounded, solver="lp")
    return outcome


def _is_small_forest(problem: Problem) -> bool:
    if problem.graph is None or problem.n > _AUTO_TREE_ROWS or not is_forest(problem.graph):
        return False
    return (
        tree.estimate_size(problem)[0] * (1 + problem.space.distance_work / problem.k)
        <= _AUTO_TREE_STEPS
    )


def _certify(problem: Problem, outcome: Outcome, options: Options, control: Control) -> Outcome:
    certificate = certificate_for(problem, outcome.clustering, control.share(0.8))
    outcome = outcome._replace(bound=max(outcome.bound, certificate.bound))
    if options.effort == 0 or _is_proven(problem, outcome):
        return outcome
    best = guided_search(problem, outcome.clustering, certificate, options.seed, control)
    return outcome._replace(clustering=best)
