"""Find an optimal clustering by branch and bound on the cut LP.

The proof never relies on a status or an objective value that CBC reports. A branch is closed only
by a Lagrangian bound, which is computed here from the duals and is true whatever they are.
"""

from typing import NamedTuple

import numpy as np

from ..._core.clustering import PRECISION, Clustering, score
from ..._core.control import Control
from ..._core.problem import Problem
from ...exceptions import SolverError
from ..bound import Certificate
from ..lp.candidates import make_candidates
from ..lp.cbc import LinearProgram
from ..lp.relaxation import Relaxation
from ..scope import MAX_LP_SAMPLES
from .branch_and_bound import BranchAndBound
from .presolve import oversized_pairs, redundant_pairs

# The LP is scaled by the cost of the first clustering. If one is found that is cheaper by this
# factor, the tolerances of CBC are too coarse for it, and the solver starts again at a new scale.
_RESCALE_FACTOR = 100


class ExactResult(NamedTuple):
    """The best clustering that `solve` found, and what it proved."""

    clustering: Clustering
    bound: float  # on the objective; infinite if no valid clustering exists
    finished: bool
    failure: SolverError | None = None  # the error that stopped the solver, if any


def check_size(problem: Problem) -> None:
    """Raise a ValueError if the cost of moving makes the LP too large."""
    if problem.rules.home is None:
        return
    n_free = problem.k - len(problem.fixed)
    n_pairs = problem.n * (len(problem.fixed) + n_free * len(problem.candidates))
    if n_pairs > MAX_LP_SAMPLES**2:
        raise ValueError(
            "The input is too large for solver='exact' with move_cost. It needs a variable for "
            f"each sample, cluster and possible center, which makes {n_pairs:,} here, and the "
            f"limit is {MAX_LP_SAMPLES**2:,}. Use solver='search', or reduce the possible centers "
            "with candidate_centers, fixed_centers or centers."
        )


def solve(
    problem: Problem, known: Clustering, certificate: Certificate, control: Control
) -> ExactResult:
    """Search for the optimum, starting from the clustering `known` and the bound `certificate`.

    `known` may break the rules. It is returned if no valid clustering is found.
    """
    excess, upper_bound = score(problem, known)
    if excess > 0:
        # No clustering can cost as much as this, even if each cluster contains every node.
        costs = problem.costs(problem.candidates)
        highest_costs = costs.max(axis=0, initial=0, where=np.isfinite(costs))
        all_moves = problem.rules.move_cost * problem.weight.sum()
        upper_bound = 2 * (problem.k * highest_costs.sum() + all_moves) or 1.0
    if certificate.bound >= upper_bound * (1 - PRECISION):
        return ExactResult(known, np.inf if excess > 0 else certificate.bound, finished=True)
    with LinearProgram(control) as program:
        candidates = make_candidates(problem, upper_bound)
        relaxation = Relaxation(candidates, upper_bound, program, for_branching=True)
        relaxation.master.allowed &= ~redundant_pairs(problem, candidates.centers)
        relaxation.master.allowed &= ~oversized_pairs(problem, candidates.centers)
        unit, rescale_below = relaxation.unit, relaxation.upper_bound / _RESCALE_FACTOR
        tree = BranchAndBound(relaxation, known, certificate.bound / unit, control)
        tree.tighten(relaxation.add_first_columns(certificate.multipliers, known))
        try:
            while tree.open_branches and tree.best_cost > rescale_below:
                tree.explore()
        except TimeoutError:
            return ExactResult(tree.best, tree.bound * unit, finished=False)
        except SolverError as error:
            if not program.has_answered:
                raise
            return ExactResult(tree.best, tree.bound * unit, finished=False, failure=error)
    if tree.best_cost <= rescale_below:
        return solve(problem, tree.best, certificate, control)
    is_infeasible = excess > 0 and tree.best is known
    return ExactResult(tree.best, np.inf if is_infeasible else tree.bound * unit, finished=True)
