"""Round a fractional solution of the LP to a clustering, as Eube et al. (2025) describe.

There is one module for each step:

1. `half_open` moves all openings to at most 2k centers that are at least half open.
2. `successors` picks the centers that may be closed, and a replacement for each.
3. `bipartition` closes enough of them to leave at most k.
4. `reassign` gives the nodes of the closed centers to their replacements.
5. `steiner` makes each cluster connected. With given centers, this is the only step.

A fractional solution is an array whose entry ``[c, v]`` is the paper's x_v^c, the fraction of node
v that is assigned to center c. The *opening* of c is the fraction of c that is assigned to itself.
``distances[c, v]`` is d(v, c). The paper proves each of its bounds for every node separately, so
they also hold with sample weights.
"""

from typing import NamedTuple

import numpy as np

from ..._core.clustering import Clustering
from ..._core.jit import Floats, Ints
from ..._core.problem import Problem
from .bipartition import choose_centers
from .half_open import open_halfway
from .reassign import reassign_to_successors
from .steiner import connect_terminals
from .successors import find_successors
from .tolerance import remove_noise


class Stage(NamedTuple):
    """A fractional clustering between two steps of the rounding."""

    centers: Ints
    assignment: Floats  # at [j, v], the fraction of node v that is assigned to centers[j]


def _open_centers(problem: Problem, solution: Floats) -> tuple[Stage, Stage]:
    """Run steps 1 to 4, and return the results of the first and the last (the paper's y and z)."""
    distances = problem.distances(np.arange(problem.n))
    half = open_halfway(problem.graph, distances, solution, problem.k)
    center_distances = distances[np.ix_(half.centers, half.centers)].T
    costs = distances[half.centers] * problem.weight
    successor = find_successors(half, center_distances, costs, problem.weight, problem.k)
    is_kept, successor = choose_centers(successor, half.mostly_open, center_distances)
    assignment = reassign_to_successors(half, is_kept, successor, problem.k)
    return Stage(half.centers, half.assignment), Stage(half.centers[is_kept], assignment)


def round_solution(problem: Problem, solution: Floats) -> Clustering:
    """Round a feasible `solution` of the LP, which has a row for each of ``problem.candidates``.

    The result has at most k centers. Its cost exceeds that of `solution` by at most a factor of

    - O(k log n) if the centers are given, for any distances;
    - O(k^2 log n) if they are not, provided that the distances are a metric.

    On a planar graph, both factors hold without the logarithm.
    """
    solution = remove_noise(solution)
    if problem.centers is not None:
        return connect_terminals(problem, problem.centers, solution)
    _, fully_open = _open_centers(problem, solution)
    return connect_terminals(problem, *fully_open)


def rounding_stages(problem: Problem, solution: Floats) -> dict[str, Stage]:
    """Return the stages of `round_solution` by name, for a problem without given centers."""
    solution = remove_noise(solution)
    opened = np.flatnonzero(solution.diagonal())
    half_open, fully_open = _open_centers(problem, solution)
    rounded = connect_terminals(problem, *fully_open)
    memberships = rounded.members.T.toarray().astype(np.float64)
    return {
        "The LP's optimum": Stage(opened, solution[opened]),
        "Centers at least half open": half_open,
        "At most k centers": fully_open,
        "Connected by Steiner trees": Stage(rounded.centers, memberships),
    }
