"""How much work a search gets, and the counter of what it has used."""

import math
from dataclasses import replace

import numpy as np

from ...._core.budget import Budget
from ...._core.control import Control
from ...._core.problem import Problem
from ...._core.space import TABLE, tabulate
from ..tuning import TUNING
from .cycles import applies_to, is_exact

# The shares of a move's work that grow neither with the width of a row nor with k. Their growth
# with k ends at `_MOST_DOUBLINGS` times ``TUNING.doubling_clusters``.
_BESIDE_DISTANCES, _BESIDE_CLUSTERS = 0.85, 0.8
_MOST_DOUBLINGS = 10

# From this effort, swaps of centers look at every pair of rows anyway.
_ALL_PAIRS_EFFORT = 0.5

# From this `distance_factor`, a look-up outside the processor's cache is quicker than a distance.
_DEAR_DISTANCES = 1.5

# In bulk, a distance takes this share of its usual work, and an arc this share of a node's.
_BULK_DISTANCE, _BULK_ARC = 1 / 3, 1 / 4


def distance_factor(problem: Problem) -> float:
    """How much dearer the moves are than with a few columns."""
    return _BESIDE_DISTANCES + min(problem.space.distance_work / TUNING.doubling_distance, 1)


def allowed_work(problem: Problem, effort: float) -> float:
    """The work for a partition."""
    tuning, n = TUNING, problem.n
    work = math.exp(np.interp(math.log(n), np.log(tuning.rows), np.log(tuning.work)))
    work *= max(1, n / tuning.rows[-1]) * distance_factor(problem)
    work *= _BESIDE_CLUSTERS + math.sqrt(min(problem.k / tuning.doubling_clusters, _MOST_DOUBLINGS))
    if problem.limits is not None:
        work += min(tuning.limited_work * work, tuning.most_limited_work)
    work += tuning.least_work * (1 / effort - 1) if 0 < effort < 1 else 0
    return effort * work * (1 if problem.arc_penalty is None else tuning.priced_work)


def tabulated(problem: Problem, effort: float) -> Problem:
    """The same problem with its distances in a table, if that saves work."""
    n, space = problem.n, problem.space
    if space.kind == TABLE or n > TUNING.tabulated_rows or problem.centers is not None:
        return problem
    if applies_to(problem) and is_exact(problem):
        return problem
    all_pairs_needed = (
        problem.graph is None and problem.limits is None and effort >= _ALL_PAIRS_EFFORT
    )
    faster = n <= TUNING.cached_rows or distance_factor(problem) > _DEAR_DISTANCES
    is_quick = n**2 * _BULK_DISTANCE * space.distance_work <= allowed_work(problem, effort)
    if all_pairs_needed or (faster and is_quick):
        return replace(problem, space=tabulate(space, n))
    return problem


class WorkCounter:
    """The work of one run, summed over its kernels and its Python."""

    def __init__(self) -> None:
        self.work = 0.0

    def charge_pass(self, problem: Problem) -> None:
        """Count Python's work for a pass over the nodes and edges of `problem`."""
        items = problem.n + (0 if problem.graph is None else len(problem.graph.indices) * _BULK_ARC)
        self.work += TUNING.setup_work + TUNING.item_work * items

    def budget(self, work: float, control: Control) -> Budget:
        """A stage that lasts for `work` more."""
        return Budget(lambda: self.work, work, control)
