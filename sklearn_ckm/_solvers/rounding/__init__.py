"""The paper's rounding of a fractional solution, one module for each step.

A fractional solution is an array with the paper's x_v^c at ``[c, v]``, and
``distances[c, v]`` is d(v, c). Every bound of the paper holds node by node, so it
holds with weights too.
"""

import numpy as np

from ..._core.clustering import Clustering
from ..._core.jit import Floats
from ..._core.problem import Problem
from .bipartition import choose_centers
from .half_open import open_halfway
from .reassign import hand_over
from .steiner import connect_terminals
from .successors import find_successors
from .tolerance import clean


def round_solution(problem: Problem, solution: Floats) -> Clustering:
    """Round a feasible solution of the cut LP, with a row for each of ``problem.candidates``.

    The result has at most k centers. Its cost is within O(k log n) of the solution's for
    given centers and any distances, and within O(k^2 log n) for free centers in a metric.
    """
    solution = clean(solution)
    if problem.centers is not None:
        return connect_terminals(problem, problem.centers, solution)
    distances = problem.distances(np.arange(problem.n))
    half = open_halfway(problem.graph, distances, solution, problem.k)
    between = distances[np.ix_(half.centers, half.centers)].T
    costs = distances[half.centers] * problem.weight
    successor = find_successors(half, between, costs, problem.weight, problem.k)
    kept, successor = choose_centers(successor, half.mostly_open, between)
    return connect_terminals(
        problem, half.centers[kept], hand_over(half, kept, successor, problem.k)
    )
