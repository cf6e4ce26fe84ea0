"""The paper's rounding of a fractional solution, one module for each step.

A fractional solution is an array with the paper's x_v^c at ``[c, v]``, and
``distances[c, v]`` is d(v, c). Every bound of the paper holds node by node, so it
holds with weights too.
"""

from typing import NamedTuple

import numpy as np

from ..._core.clustering import Clustering
from ..._core.jit import Floats, Ints
from ..._core.problem import Problem
from .bipartition import choose_centers
from .half_open import open_halfway
from .reassign import hand_over
from .steiner import connect_terminals
from .successors import find_successors
from .tolerance import clean


class Stage(NamedTuple):
    """Centers, and a row for each with how much of every node it holds."""

    centers: Ints
    values: Floats


def _open_centers(problem: Problem, solution: Floats) -> list[Stage]:
    """The paper's y and z, for a cleaned `solution` with free centers."""
    distances = problem.distances(np.arange(problem.n))
    half = open_halfway(problem.graph, distances, solution, problem.k)
    between = distances[np.ix_(half.centers, half.centers)].T
    costs = distances[half.centers] * problem.weight
    successor = find_successors(half, between, costs, problem.weight, problem.k)
    kept, successor = choose_centers(successor, half.mostly_open, between)
    whole = Stage(half.centers[kept], hand_over(half, kept, successor, problem.k))
    return [Stage(half.centers, half.assignment), whole]


def round_solution(problem: Problem, solution: Floats) -> Clustering:
    """Round a feasible solution of the cut LP, with a row for each of ``problem.candidates``.

    The result has at most k centers. Its cost is within O(k log n) of the solution's for
    given centers and any distances, and within O(k^2 log n) for free centers in a metric.
    On a planar graph, both hold without the logarithm.
    """
    solution = clean(solution)
    if problem.centers is not None:
        return connect_terminals(problem, problem.centers, solution)
    return connect_terminals(problem, *_open_centers(problem, solution)[-1])


def all_stages(problem: Problem, solution: Floats) -> dict[str, Stage]:
    """Each stage that `round_solution` passes with free centers, by name."""
    solution = clean(solution)
    opened, (half, whole) = np.flatnonzero(solution.diagonal()), _open_centers(problem, solution)
    rounded = connect_terminals(problem, *whole)
    return {
        "The LP's optimum": Stage(opened, solution[opened]),
        "Centers at least half open": half,
        "At most k centers": whole,
        "Connected by Steiner trees": Stage(rounded.centers, rounded.members.T.toarray() * 1.0),
    }
