"""Decide whether to compute all pairwise distances before the search starts."""

from dataclasses import replace

from ..._core.problem import Problem
from ..._core.space import TABLE, tabulate
from . import vcycle
from .budget import distance_factor, operation_budget

# Maximum number of nodes for a table of all distances, which then takes 200 MB.
MAX_TABLE_NODES = 5000

# Up to this number of nodes, the table fits in the processor's cache and is always faster.
_MAX_CACHED_NODES = 600

# Above this `distance_factor`, even a lookup that misses the cache is faster than a distance.
_SLOW_DISTANCE_FACTOR = 1.5

# From this effort, k-medoids computes the distance of every pair of nodes anyway.
_ALL_PAIRS_EFFORT = 0.5

# Fraction of its usual operations that a distance takes when the whole table is computed at once.
_BULK_FRACTION = 1 / 3


def tabulate_if_faster(problem: Problem, effort: float, *, means_suffice: bool = False) -> Problem:
    """Return `problem` with its distances in a table if that saves time, or else unchanged.

    On a table, the local search always follows the V-cycles. For small inputs that lowers the
    objective by several percent, because their medoids are far from the means that the cycles use.
    If `means_suffice`, no table is built for a problem that the cycles can solve alone.
    """
    n, space = problem.n, problem.space
    if space.kind == TABLE or n > MAX_TABLE_NODES or problem.centers is not None:
        return problem
    if means_suffice and vcycle.applies_to(problem) and vcycle.is_exact_for(problem):
        return problem  # the V-cycles work on the features themselves
    is_k_medoids = problem.graph is None and problem.limits is None
    needs_all_pairs = is_k_medoids and effort >= _ALL_PAIRS_EFFORT
    is_faster = n <= _MAX_CACHED_NODES or distance_factor(problem) > _SLOW_DISTANCE_FACTOR
    is_affordable = n**2 * _BULK_FRACTION * space.distance_work <= operation_budget(problem, effort)
    if needs_all_pairs or (is_faster and is_affordable):
        return replace(problem, space=tabulate(space, n))
    return problem
