"""The linear programming relaxation of Eube et al. (2025), solved with python-mip.

The variable ``x[i, v]`` is the fraction of node v that is assigned to the candidate center i. The
fraction of a center that is assigned to itself is its *opening*. The constraints are:

- Each node is assigned at least once in total.
- The openings sum to at most k.
- No node is assigned to a center that is out of reach.
- Cut constraints: if a set of nodes separates v from a center, at least as much of that set as of v
  is assigned to the center. This is the fractional form of connectivity.

There are exponentially many cut constraints, so `relaxation` generates rows and columns as they are
needed. For larger inputs, `column_generation` finds a nearly optimal solution much faster.
"""

import numpy as np

from ..._core.clustering import PRECISION, Clustering, cost
from ..._core.control import Control
from ..._core.problem import Problem
from ...exceptions import SolverError
from ..bound import Certificate
from .candidates import Candidates
from .cbc import LinearProgram
from .column_generation import solve_set_cover
from .relaxation import FractionalSolution, Relaxation
from .workers import start_worker_early

__all__ = ["FractionalSolution", "solve_relaxation", "solve_set_cover", "start_worker_early"]


def solve_relaxation(
    problem: Problem,
    known: Clustering,
    certificate: Certificate,
    control: Control,
    row_budget: float = np.inf,
) -> FractionalSolution:
    """Solve the LP for overlapping clusters to optimality.

    The valid clustering `known` and the multipliers of `certificate` determine the first columns.

    The solver stops early if `control` expires, or if the number of rows of the master, summed over
    all rounds, exceeds `row_budget`. It then returns `known`, with the bound that is proven so far.
    """
    problem = problem.relax()
    candidates = Candidates(problem)
    known_x, known_cost = candidates.to_lp_values(known), cost(problem, known)
    bound = min(certificate.bound, known_cost)
    if bound >= known_cost * (1 - PRECISION):
        return FractionalSolution(known_x, bound, finished=True)
    with LinearProgram(control) as program:
        relaxation = Relaxation(candidates, known_cost, program, for_branching=False)
        relaxation.add_first_columns(certificate.multipliers, known)
        relaxation.master.open_fixed_centers()
        try:
            for solution, pricing in relaxation.iterate(control):  # noqa: B007
                if pricing is not None:
                    bound = max(bound, pricing.bound * relaxation.unit)
                if bound >= known_cost * (1 - PRECISION):
                    return FractionalSolution(known_x, bound, finished=True)
                control.progress(f"LP: at least {bound:.8g}")
                row_budget -= relaxation.master.n_rows
                if row_budget < 0:
                    return FractionalSolution(known_x, bound, finished=False)
        except TimeoutError:
            return FractionalSolution(known_x, bound, finished=False)
        except SolverError as error:
            if not program.has_answered:
                raise
            return FractionalSolution(known_x, bound, finished=False, failure=error)
    return FractionalSolution(solution.x, bound, finished=True)
