"""The paper's cut LP, through python-mip."""

import numpy as np

from ..._core.clustering import PRECISION, Clustering, cost
from ..._core.control import Control
from ..._core.problem import Problem
from ...exceptions import SolverError
from ..bound import Certificate
from .cbc import LinearProgram
from .columns import mix_sets
from .relaxation import Fractional, Relaxation, as_lp_values
from .workers import start_early

__all__ = ["Fractional", "mix_sets", "solve_relaxation", "start_early"]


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
    If it is not finished, its solution is `known`.
    """
    problem = problem.relaxed()
    best, upper = as_lp_values(problem, known), cost(problem, known)
    bound = min(certificate.bound, upper)
    if bound >= upper * (1 - PRECISION):
        return Fractional(best, bound, finished=True)
    with LinearProgram(control) as program:
        relaxation = Relaxation(problem, upper, program, integral=False)
        relaxation.seed(certificate.multipliers, known)
        relaxation.master.require_fixed()
        try:
            for step in relaxation.steps(control):
                if step.pricing is not None:
                    bound = max(bound, step.pricing.bound * relaxation.unit)
                if bound >= upper * (1 - PRECISION):
                    return Fractional(as_lp_values(problem, known), bound, finished=True)
                control.progress(f"LP: at least {bound:.8g}")
                row_budget -= relaxation.master.n_rows
                if row_budget < 0:
                    return Fractional(best, bound, finished=False)
        except TimeoutError:
            return Fractional(best, bound, finished=False)
        except SolverError as error:
            if not program.answered:
                raise
            return Fractional(best, bound, finished=False, failure=error)
    return Fractional(step.solution.x, bound, finished=True)
