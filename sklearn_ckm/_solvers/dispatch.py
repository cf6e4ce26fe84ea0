"""Run the solvers that the options ask for, and combine their answers."""

import contextlib
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from .._core.clustering import PRECISION, Clustering, best_of, labels, score
from .._core.control import Control
from .._core.graph import is_forest
from .._core.jit import Ints
from .._core.problem import Problem
from . import bound, exact, kcenter, lp, search, tree

# The stated limits of "lp" and "exact".
MAX_LP_ROWS = 600
MAX_LP_ROWS_WITH_CENTERS = 2000

# "auto" adds the LP and the tree program up to these sizes, where they take under a second.
_AUTO_LP_ROWS = 60
_AUTO_LP_ALLOWANCE = 13_000
_AUTO_TREE_STEPS = 6e8
_AUTO_TREE_ROWS = 10_000


@dataclass(frozen=True)
class Options:
    """The estimator's parameters that say how to solve, rather than what."""

    solver: str
    effort: float
    certify: bool
    init: Ints | None
    n_init: int
    n_jobs: int | None
    seed: int


class Outcome(NamedTuple):
    """The best clustering, a proven bound, the solver that found it, and any warning."""

    clustering: Clustering
    bound: float
    solver: str
    warning: str | None = None


def check_solver(
    solver: str, n: int, centers: Ints | None, *, overlap: bool, limited: bool
) -> None:
    """Refuse what `solver` cannot do."""
    if solver == "lp" and not overlap:
        raise ValueError(
            "solver='lp' rounds to overlapping clusters, so it needs overlap=True. For a "
            "partition, use solver='search', 'kcenter' or 'exact'."
        )
    if solver in ("lp", "kcenter") and limited:
        raise ValueError(
            f"solver={solver!r} cannot keep to min_cluster_size or max_cluster_size. Use "
            "solver='search' or 'exact'."
        )
    fits = n <= MAX_LP_ROWS or (
        centers is not None and n <= MAX_LP_ROWS_WITH_CENTERS and n * len(centers) <= MAX_LP_ROWS**2
    )
    if solver in ("lp", "exact") and not fits:
        raise ValueError(
            f"solver={solver!r} takes at most {MAX_LP_ROWS} rows, or {MAX_LP_ROWS_WITH_CENTERS:,} "
            f"with given centers and n k up to {MAX_LP_ROWS**2:,}; X has {n:,}. Use "
            "solver='search', with certify=True for a lower bound."
        )


def solve(problem: Problem, options: Options, control: Control) -> Outcome:
    """The best clustering that the chosen solver finds. It may break the size limits."""
    if options.certify:
        bound.check_size(problem)
    problem = search.tabulated(problem, options.effort)
    start = None if options.init is None else search.repair(problem, options.init, control)
    solver = {"auto": _auto, "search": _search, "lp": _lp, "kcenter": _kcenter, "exact": _exact}
    first = control.share(0.4) if options.certify and options.solver != "exact" else control
    outcome = solver[options.solver](problem, start, options, first)
    if options.certify and not _is_proven(problem, outcome):
        return _certify(problem, outcome, options, control)
    return outcome


def _is_proven(problem: Problem, outcome: Outcome) -> bool:
    excess, cost = score(problem, outcome.clustering)
    return excess == 0 and outcome.bound >= cost * (1 - PRECISION)


def _search(
    problem: Problem, start: Clustering | None, options: Options, control: Control
) -> Outcome:
    seeds = [[options.seed, run] for run in range(options.n_init)]
    best = search.restarts(problem, start, options.effort, seeds, options.n_jobs, control)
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


def _kcenter(
    problem: Problem, start: Clustering | None, options: Options, control: Control
) -> Outcome:
    disjoint = replace(problem, overlap=False)
    own = search.complete(disjoint, kcenter.solve(disjoint, control.share(0.5)), control)
    return _polish(problem, Outcome(own, 0.0, "kcenter"), [start], options, control)


def relax(
    problem: Problem, known: Clustering, control: Control, allowance: float = np.inf
) -> lp.Fractional:
    """Solve the paper's LP, starting from columns that rough prices and `known` suggest."""
    overlapping = replace(problem, overlap=True, limits=None)
    certificate = bound.estimate(overlapping, known, control.share(0.2), directed=False)
    return lp.solve_relaxation(overlapping, known, certificate, control, allowance)


def _round(problem: Problem, fractional: lp.Fractional, control: Control) -> Clustering:
    # Imported late, because it needs NetworkX, which is slow to load.
    from .rounding import round_solution  # noqa: PLC0415

    return search.complete(problem, round_solution(problem, fractional.amounts), control)


def _lp(problem: Problem, start: Clustering | None, options: Options, control: Control) -> Outcome:
    lp.start_early()
    # This only picks the first columns. Its seed is fixed, so that the LP's answer is too.
    known = search.restarts(problem, None, 0.3, [0], None, control.share(0.1))
    fractional = relax(problem, known, control.share(0.95))
    warning = None
    if not fractional.optimal:
        warning = (
            "max_time ended the LP before its optimum, so the best feasible fractional solution "
            "so far was rounded. The paper's guarantee does not apply; gap_ is still proven."
        )
    own = Outcome(_round(problem, fractional, control), fractional.bound, "lp", warning)
    return _polish(problem, own, [start, known if options.effort > 0 else None], options, control)


def _exact(
    problem: Problem, start: Clustering | None, options: Options, control: Control
) -> Outcome:
    known = _search(problem, start, options, control.share(0.3)).clustering
    certificate = bound.estimate(problem, known, control.share(0.3), directed=True)
    best, proven, finished = exact.solve(problem, known, certificate, control)
    warning = (
        "max_time ended the exact solver before it proved the optimum. The clustering is the "
        "best so far, and gap_ says how far from optimal it can be. Raise max_time to go on."
    )
    return Outcome(best, proven, "exact", None if finished else warning)


def _auto(
    problem: Problem, start: Clustering | None, options: Options, control: Control
) -> Outcome:
    if problem.limits is None and _is_small_forest(problem):
        with contextlib.suppress(TimeoutError):
            optimum = tree.solve(replace(problem, overlap=False), control.share(0.7))[0]
            if not problem.overlap:
                return Outcome(optimum, score(problem, optimum).cost, "tree")
            start = optimum
    small = problem.n <= _AUTO_LP_ROWS and problem.limits is None
    if small:
        with contextlib.suppress(lp.SolverError):
            lp.start_early()
    outcome = _search(problem, start, options, control)
    if not small or control.expired or _is_proven(problem, outcome):
        return outcome
    try:
        fractional = relax(problem, outcome.clustering, control, _AUTO_LP_ALLOWANCE)
    except lp.SolverError:
        return outcome
    outcome = outcome._replace(bound=fractional.bound)
    if not problem.overlap or _is_proven(problem, outcome) or control.expired:
        return outcome
    rounded = _round(problem, fractional, control)
    if best_of(problem, [outcome.clustering, rounded]) is rounded:
        return Outcome(rounded, fractional.bound, "lp")
    return outcome


def _is_small_forest(problem: Problem) -> bool:
    if problem.graph is None or problem.n > _AUTO_TREE_ROWS or not is_forest(problem.graph):
        return False
    return tree.demands(problem)[0] * (1 + problem.space.effort / problem.k) <= _AUTO_TREE_STEPS


def _certify(problem: Problem, outcome: Outcome, options: Options, control: Control) -> Outcome:
    """Raise the bound, then search on among the centers that it points to."""
    certificate = bound.certify(problem, outcome.clustering, control.share(0.8))
    outcome = outcome._replace(bound=max(outcome.bound, certificate.bound))
    if options.effort == 0 or _is_proven(problem, outcome):
        return outcome
    run = search.Run(np.random.default_rng(options.seed), control, certificate.demand)
    effort = min(1 + problem.n / 200, max(1, 3.5e9 / search.budget(problem, 1)))
    start = search.repair(problem, labels(problem, outcome.clustering), control)
    better = run.search(problem, start, effort)
    return outcome._replace(clustering=best_of(problem, [outcome.clustering, better]))
