"""Optimal partitions of a forest, by the dynamic program of Eube et al. (2025).

The distances need not be a metric, or even symmetric.
"""

from ..._core.clustering import Clustering
from ..._core.control import Control
from ..._core.jit import Floats
from ..._core.problem import Problem
from . import free_centers, given_centers

# The largest number of steps that is accepted. It takes a few minutes.
MAX_STEPS = 1e11

# The largest number of table entries that is accepted. They take less than 2 GB.
MAX_TABLE_ENTRIES = 1e8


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


def solve(problem: Problem, control: Control) -> tuple[Clustering, Floats | None]:
    """Return an optimal partition and the optimal cost for each of 1 to k clusters.

    The costs are None if all centers are given. The dynamic program has no answer until it is
    finished, so it raises `TimeoutError` if `control` expires.
    """
    check_size(*estimate_size(problem))
    if problem.centers is None:
        return free_centers.solve(problem, control)
    return given_centers.solve(problem, control), None
