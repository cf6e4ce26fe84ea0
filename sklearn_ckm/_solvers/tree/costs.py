"""The functions that the dynamic program can minimize.

Each takes a problem and three arguments that are broadcast against each other: nodes, centers and
the distances between them. It returns the cost of each node at its center.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..._core.jit import Floats
from ..._core.problem import Problem

CostFunction = Callable[[Problem, Any, Any, Floats], Floats]


def weighted_distances(problem: Problem, nodes: Any, centers: Any, distances: Floats) -> Floats:
    """Return the k-median costs, which are infinite where a node is out of reach."""
    costs = problem.weight[nodes] * distances
    if problem.rules.restricts_reach:
        costs[problem.rules.is_out_of_reach(nodes, centers, distances)] = np.inf
    return costs


def count_out_of_reach(problem: Problem, nodes: Any, centers: Any, distances: Floats) -> Floats:
    """Return 1 where a node is out of reach of its center, and 0 elsewhere."""
    return problem.rules.is_out_of_reach(nodes, centers, distances).astype(np.float64)
