"""The options that the solvers take, and the outcome that they return."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from .._core.clustering import PRECISION, Clustering, score
from .._core.jit import Floats, Ints
from .._core.problem import Problem
from ..exceptions import SolverError


@dataclass(frozen=True)
class Options:
    """The parameters of an estimator that say how to solve a problem, not what the problem is."""

    solver: str
    effort: float
    certify: bool
    init: Ints | None
    n_init: int
    seed: int
    means_suffice: bool = False  # see `search.tabulate_if_faster`


class Outcome(NamedTuple):
    """The result of a solver.

    Attributes
    ----------
    clustering : Clustering
        The best clustering that was found. It may break the rules of the problem.
    bound : float
        A proven lower bound on the k-median cost of every valid clustering. It is infinite if no
        valid clustering exists.
    solver : str
        The name of the solver that found the clustering.
    warning : str or None
        The text of a `ConvergenceWarning`, if the solver did not finish.
    failure : SolverError or None
        The reason why ``solver="auto"`` has no bound from the LP.
    cost_curve : ndarray or None
        The optimal cost for 1 to k clusters, from the dynamic program for trees.
    """

    clustering: Clustering
    bound: float
    solver: str
    warning: str | None = None
    failure: SolverError | None = None
    cost_curve: Floats | None = None


def has_penalties(problem: Problem) -> bool:
    """Return whether the objective has other terms than the k-median cost."""
    return problem.arc_penalty is not None or problem.rules.home is not None


def without_penalties(problem: Problem) -> Problem:
    """Return the problem with the same valid clusterings whose objective is the k-median cost."""
    return replace(problem, arc_penalty=None, rules=problem.rules.without_moves())


def is_proven(problem: Problem, outcome: Outcome) -> bool:
    """Return whether `outcome` proves that its clustering is optimal, or that none is valid."""
    excess, objective = score(problem, outcome.clustering)
    return outcome.bound == np.inf or (excess == 0 and outcome.bound >= objective * (1 - PRECISION))


def describe_failure(failure: SolverError) -> str:
    """Return the warning for a fit that went on after the LP solver had failed."""
    return (
        f"{failure} The result is the best clustering found until then. The solver's guarantee "
        "does not apply to it, but lower_bound_ and gap_ are still valid."
    )
