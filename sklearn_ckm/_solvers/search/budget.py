"""Decide how many operations a search gets, and count how many it has used.

One operation takes about a nanosecond. The search counts operations instead of reading the clock,
so that its result does not depend on the speed of the machine.
"""

import math
from dataclasses import dataclass

import numpy as np

from ..._core.budget import Budget
from ..._core.control import Control
from ..._core.problem import Problem

# Operations for calling a kernel from Python.
OPERATIONS_PER_CALL = 4000.0

# Operations for the fixed overhead of one step that is written in NumPy.
OPERATIONS_PER_STEP = 2e5

# Operations for each array element that such a step processes.
OPERATIONS_PER_ELEMENT = 40.0

# Operations after which a kernel returns to Python, where Ctrl-C and `max_time` take effect.
MAX_OPERATIONS_PER_CALL = 5e7

# In a NumPy pass over the graph, an arc takes this fraction of the operations of a node.
_ARC_FRACTION = 1 / 4

# The part of a move's time that does not depend on the number of features, as a fraction of the
# time with a few features.
_FRACTION_WITHOUT_DISTANCES = 0.85

# Operations per distance at which a move takes about twice as long. The budget grows no further
# beyond that, so that very wide data does not make a fit arbitrarily slow.
_DOUBLING_DISTANCE_OPERATIONS = 60.0


@dataclass(frozen=True)
class BudgetParameters:
    """The number of operations that the search for a partition gets at ``effort=1``."""

    # Pairs of a number of nodes and its budget. Small inputs should finish at once, while users
    # expect to wait for large ones. The budget follows a power law between the pairs, and is
    # proportional to the number of nodes after the last.
    operations_by_n_nodes: tuple[tuple[float, float], ...] = (
        (1, 1e6),
        (30, 1e7),
        (60, 2.2e7),
        (100, 5e7),
        (600, 1.1e8),
        (1000, 1.4e8),
        (3000, 2.3e8),
        (20_000, 1e9),
        (100_000, 1.2e9),
        (1_000_000, 5.5e9),
    )
    # Operations that are not scaled down by an effort below 1, because the setup takes that long.
    min_operations: float = 3e6
    # Factor on the budget for very few clusters. More clusters have longer borders, so the square
    # root of k / `doubling_n_clusters` is added to it.
    base_cluster_factor: float = 0.8
    # Number of clusters at which the budget has about doubled.
    doubling_n_clusters: float = 300.0
    # Number of clusters beyond which the budget stops growing, to keep such fits fast.
    max_n_clusters: float = 3000.0
    # Size limits block most moves, so they add this multiple of the budget.
    size_limits_factor: float = 20.0
    # Maximum number of operations that size limits add, which keeps large fits fast.
    max_size_limits_operations: float = 1.5e9
    # Factor on the budget under an edge penalty, which makes each move slower.
    edge_penalty_factor: float = 1.4


def distance_factor(problem: Problem) -> float:
    """Return how many times slower a move is than with a few dense features."""
    growth = problem.space.distance_work / _DOUBLING_DISTANCE_OPERATIONS
    return _FRACTION_WITHOUT_DISTANCES + min(growth, 1)


def operation_budget(
    problem: Problem, effort: float, parameters: BudgetParameters | None = None
) -> float:
    """Return the number of operations that the search for a partition of `problem` may use."""
    parameters = parameters or BudgetParameters()
    log_n_nodes, log_operations = np.log(parameters.operations_by_n_nodes).T
    operations = math.exp(np.interp(math.log(problem.n), log_n_nodes, log_operations))
    largest_n_nodes = parameters.operations_by_n_nodes[-1][0]
    operations *= max(1, problem.n / largest_n_nodes) * distance_factor(problem)

    k = min(problem.k, parameters.max_n_clusters)
    operations *= parameters.base_cluster_factor + math.sqrt(k / parameters.doubling_n_clusters)
    if problem.limits is not None:
        extra = parameters.size_limits_factor * operations
        operations += min(extra, parameters.max_size_limits_operations)
    if 0 < effort < 1:
        operations += parameters.min_operations * (1 / effort - 1)
    operations *= effort
    if problem.arc_penalty is not None:
        operations *= parameters.edge_penalty_factor
    return operations


class OperationCounter:
    """The total operations of one search, in kernels and in Python."""

    def __init__(self) -> None:
        self.operations = 0.0

    def count_pass(self, problem: Problem) -> None:
        """Count one pass in NumPy over the nodes and edges of `problem`."""
        n_arcs = 0 if problem.graph is None else len(problem.graph.indices)
        n_elements = problem.n + n_arcs * _ARC_FRACTION
        self.operations += OPERATIONS_PER_STEP + OPERATIONS_PER_ELEMENT * n_elements

    def budget(self, operations: float, control: Control) -> Budget:
        """Return a budget that ends after `operations` more operations, or when `control` does."""
        return Budget(lambda: self.operations, operations, control)
