"""Optimal partitions of a forest, by the dynamic program of Eube et al. (2025).

The distances need not be a metric, or even symmetric. Beyond the paper, the program also handles
edge penalties, fixed and candidate centers, and pairs that are out of reach.
"""

from typing import NamedTuple

from ..._core.clustering import Clustering
from ..._core.control import Control
from ..._core.jit import Floats
from ..._core.problem import Problem
from ..records import without_penalties
from . import free_centers, given_centers
from .costs import CostFunction, count_out_of_reach, weighted_distances

# The largest number of steps that is accepted. It takes a few minutes.
MAX_STEPS = 1e11

# The largest number of table entries that is accepted. They take less than 2 GB.
MAX_TABLE_ENTRIES = 1e8


class TreeResult(NamedTuple):
    """The result of `solve`."""

    # An optimal partition or, if none is valid, one with the fewest nodes out of reach.
    clustering: Clustering
    is_valid: bool
    # The optimal objective for each of 1 to k clusters, or None if all centers are given.
    curve: Floats | None


def supports(problem: Problem) -> bool:
    """Return whether `solve` can take all rules of `problem` into account, given a forest.

    The cost of moving depends on the number of a cluster, which is only known for given centers.
    """
    return problem.limits is None and (problem.rules.home is None or problem.centers is not None)


def estimate_size(problem: Problem) -> tuple[float, float]:
    """Return the number of steps that `solve` takes and of table entries that it stores."""
    if problem.centers is None:
        return free_centers.estimate_size(problem)
    return given_centers.estimate_size(problem)


def check_size(n_steps: float, n_entries: float) -> None:
    """Raise a ValueError if a result of `estimate_size` exceeds the documented limits."""
    if n_steps > MAX_STEPS or n_entries > MAX_TABLE_ENTRIES:
        raise ValueError(
            f"The input is too large for TreeConnectedKMedian. It would take {n_steps:.1e} steps "
            "(n_samples^2 * n_clusters, or n_samples * n_clusters if centers is given) and store "
            f"{n_entries:.1e} numbers (n_samples * n_clusters). The limits are {MAX_STEPS:.0e} "
            f"steps and {MAX_TABLE_ENTRIES:.0e} numbers. Use ConnectedKMedian(overlap=False), "
            "which has no such limit."
        )


def _minimize(
    problem: Problem, cost_of: CostFunction, control: Control
) -> tuple[Clustering | None, Floats | None]:
    """Return the partition of the lowest finite objective, if there is one, and the curve."""
    if problem.centers is None:
        return free_centers.solve(problem, cost_of, control)
    return given_centers.solve(problem, cost_of, control), None


def solve(problem: Problem, control: Control) -> TreeResult:
    """Find the partition with the lowest objective, for a problem that `supports` accepts.

    The dynamic program has no answer until it is finished, so it raises `TimeoutError` if `control`
    expires.
    """
    check_size(*estimate_size(problem))
    optimum, curve = _minimize(problem, weighted_distances, control)
    if optimum is not None:
        return TreeResult(optimum, is_valid=True, curve=curve)
    nearest_attempt, _ = _minimize(without_penalties(problem), count_out_of_reach, control)
    assert nearest_attempt is not None  # there are k candidates, with one in each tree
    return TreeResult(nearest_attempt, is_valid=False, curve=curve)
