"""The paper's cut LP, through python-mip."""

from typing import NamedTuple

import numpy as np

from ..._core.clustering import PRECISION, Clustering, cost
from ..._core.control import Control
from ..._core.jit import Floats
from ..._core.problem import Problem
from ...exceptions import SolverError
from ..bound import Certificate
from .cbc import LinearProgram
from .relaxation import Relaxation, as_lp_values
from .workers import start_early

__all__ = ["Fractional", "solve_relaxation", "start_early"]


class Fractional(NamedTuple):
    """A feasible solution of the LP, with a row for each candidate center."""

    x: Floats
    bound: float  # proven; the LP's value if `optimal`
    optimal: bool
    failure: SolverError | None = None  # what ended it, if the solver failed on the way


def _feasible(relaxation: Relaxation, x: Floats) -> Floats | None:
    """`x` with its broken cuts repaired, unless mending uncovers a node."""
    x = x.copy()
    for i in np.flatnonzero(x.any(axis=1)):
        center = relaxation.problem.candidates[i]
        x[i] = relaxation.separator.repaired(x[i], relaxation.costs[i], center)
    return x if x.sum(axis=0).min() > 1 - 1e-5 else None


def solve_relaxation(
    problem: Problem,
    known: Clustering,
    certificate: Certificate,
    control: Control,
    row_budget: float = np.inf,
) -> Fractional:
    """Solve the LP for overlapping clusters, or as much of it as `control` allows.

    It also stops once the master's rows, summed over the rounds, exceed `row_budget`.
    A `known` clustering and the multipliers of a `certificate` say which columns to start with.
    """
    problem = problem.relaxed()
    best, upper = as_lp_values(problem, known), cost(problem, known)
    bound = min(certificate.bound, upper)
    if bound >= upper * (1 - PRECISION):
        return Fractional(best, bound, optimal=True)
    with LinearProgram(control) as program:
        relaxation = Relaxation(problem, upper, program, integral=False)
        relaxation.seed(certificate.multipliers, known)
        relaxation.master.require_fixed()
        costs = relaxation.costs
        try:
            for solution, pricing in relaxation.steps(control):
                if pricing is not None:
                    bound = max(bound, pricing.bound * relaxation.unit)
                if bound >= upper * (1 - PRECISION):
                    return Fractional(as_lp_values(problem, known), bound, optimal=True)
                control.progress(f"LP: at least {bound:.8g}")
                if control.max_time is not None:
                    x = _feasible(relaxation, solution.x)
                    if x is not None and (x * costs).sum() < (best * costs).sum():
                        best = x
                row_budget -= relaxation.master.n_rows
                if row_budget < 0:
                    return Fractional(best, bound, optimal=False)
        except TimeoutError:
            return Fractional(best, bound, optimal=False)
        except SolverError as error:
            if not program.answered:
                raise
            return Fractional(best, bound, optimal=False, failure=error)
    return Fractional(solution.x, bound, optimal=True)
