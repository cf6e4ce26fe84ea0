"""Compute an upper bound on the value of a center, which is the pricing problem of the bound.

The exact value is a maximum-weight connected subgraph, which is NP-hard to find. `dual_ascent`
bounds it from above. Size limits enter through `knapsack`, which adjusts the profits beforehand.
"""

import numpy as np

from ..._core.graph import indices_by_group
from ..._core.jit import Bools, Floats, Ints, as_ints
from ..._core.problem import Problem
from ..._core.space import distance_block
from . import dual_ascent, knapsack

# Because of the graph, the best set of a center is larger or smaller than its knapsack predicts.
# The estimate of that difference moves by this fraction toward each new observation.
_LEARNING_RATE = 0.2

# The number of extra attempts to lower the value of a center that affects the bound. Each attempt
# uses the latest estimate of the difference in size.
_N_REFINEMENTS = 3

# The work of one call from Python, in the operations of `Budget`.
_CALL_WORK = 2e4

# Estimates of the further work, in the same unit.
_WORK_PER_NODE = 5  # for a pass over the nodes in NumPy
_WORK_PER_KNAPSACK_ITEM = 20  # for each node and size column
_WORK_PER_ASCENT_VISIT = 15  # for a visit to a node in the dual ascent, without its arcs
_WORK_PER_ASCENT_ARC = 2  # for each arc of such a visit
_VISITS_PER_ASCENT_STEP = 3  # a step takes as long as this number of visits
_WORK_PER_REACHED_NODE = 50  # for adding a node to the tree of `best_set`, without its arcs
_WORK_PER_REACHED_ARC = 3  # for each arc of such a node


class PricingOracle:
    """Compute upper bounds on the values of centers, one at a time and in O(n) memory.

    All arrays that the methods take and return refer to `component_nodes` of the center.

    Parameters
    ----------
    problem : Problem
        The problem whose candidate centers are evaluated.
    directed : bool
        True gives the stronger bounds. False gives bounds that also hold for the fractional
        clusters of the paper's LP.
    ignore_edges : bool, default=False
        Whether to count every set within a component as connected, which is quick but weak.
    """

    def __init__(self, problem: Problem, *, directed: bool, ignore_edges: bool = False) -> None:
        self.problem = problem
        self.directed = directed
        self.work = 0.0  # the operations counted so far
        n_components = problem.component.max() + 1
        self._components = [
            as_ints(nodes) for nodes in indices_by_group(problem.component, n_components)
        ]
        self._profit = np.zeros(problem.n)

        self._knapsack = None if problem.limits is None else knapsack.make_knapsack(problem)
        if self._knapsack is not None:
            self._profit = self._knapsack.profit
            self._size_corrections = np.zeros(self._knapsack.size_multiplier.shape)
            self._candidate_index = np.zeros(problem.n, np.int64)
            self._candidate_index[problem.candidates] = np.arange(len(problem.candidates))

        self._graph = None if ignore_edges else problem.graph
        if self._graph is not None:
            self._moats = dual_ascent.make_moats(self._graph)
            self._status = np.zeros(problem.n, np.int64)
            self._reverse_arc = np.argsort(self._graph.indices, kind="stable")
            self._mean_degree = len(self._reverse_arc) / problem.n

    def component_nodes(self, center: int) -> Ints:
        """Return the nodes of the connected component of `center`."""
        return self._components[self.problem.component[center]]

    def profits(self, center: int, multipliers: Floats) -> Floats:
        """Return each node's multiplier minus its cost, or a huge loss if it is out of reach."""
        nodes, problem = self.component_nodes(center), self.problem
        self.work += _CALL_WORK + len(nodes) * (problem.space.distance_work + _WORK_PER_NODE)
        distances = distance_block(problem.space, nodes, [center])[0]
        profits = multipliers[nodes] - problem.weight[nodes] * distances
        if problem.rules.restricts_reach:
            profits[problem.rules.is_out_of_reach(nodes, center, distances)] = (
                knapsack.FORBIDDEN_PROFIT
            )
        return profits

    def value(self, center: int, profits: Floats, cutoff: float = -np.inf) -> float:
        """Return an upper bound on the value of `center`. Stop early once it is below `cutoff`."""
        nodes = self.component_nodes(center)
        self._profit[nodes] = profits
        constant = 0.0
        if self._knapsack is not None:
            index = self._candidate_index[center]
            self._knapsack.size_correction[:] = self._size_corrections[index]
            constant = knapsack.adjust_profits(self._knapsack, nodes, index, center)
            self.work += _CALL_WORK / 2 + _WORK_PER_KNAPSACK_ITEM * len(nodes) * len(
                self._knapsack.size
            )
        if self._graph is None or cutoff > -np.inf:
            # Without the graph, the best set is the center and every node with a positive profit.
            value = float(np.maximum(self._profit[nodes], 0).sum() + min(self._profit[center], 0))
            if self._graph is None or value + constant < cutoff:
                return value + constant
        value, n_steps = dual_ascent.bound_best_set(
            nodes, self._profit, center, cutoff - constant, self.directed, self._moats
        )
        work_per_visit = _WORK_PER_ASCENT_VISIT + _WORK_PER_ASCENT_ARC * self._mean_degree
        self.work += _CALL_WORK + (len(nodes) + _VISITS_PER_ASCENT_STEP * n_steps) * work_per_visit
        return value + constant

    def update_size_correction(self, center: int, members: Bools) -> None:
        """Learn how much the sizes of `members`, from `best_set`, differ from the knapsack's."""
        if self._knapsack is not None and self._graph is not None:
            nodes = self.component_nodes(center)
            difference = self._knapsack.size[:, nodes] @ (members - self._knapsack.packed[nodes])
            correction = self._size_corrections[self._candidate_index[center]]
            correction += _LEARNING_RATE * (difference - correction)

    def refined_value(self, center: int, profits: Floats, cutoff: float) -> float:
        """Like `value`, but under size limits return the lowest of several attempts."""
        value = self.value(center, profits, cutoff)
        if self._knapsack is None or self._graph is None:
            return value
        for _ in range(_N_REFINEMENTS):
            if value < cutoff:
                break
            self.update_size_correction(center, self.best_set(center)[0])
            value = min(value, self.value(center, profits, cutoff))
        return value

    def best_set(self, center: int) -> tuple[Bools, Bools]:
        """Return masks of a profitable connected set, and of all nodes that such a set might use.

        The last call of `value` must have been for `center`, and must not have stopped early.
        """
        nodes = self.component_nodes(center)
        if self._graph is None:
            members = (self._profit[nodes] >= 0) | (nodes == center)
            return members, members
        dual_ascent.find_best_set(
            self._reverse_arc, nodes, self._profit, center, self._moats, self._status
        )
        status = self._status[nodes]
        is_reached = status != dual_ascent.NOT_REACHED
        work_per_reached = _WORK_PER_REACHED_NODE + _WORK_PER_REACHED_ARC * self._mean_degree
        self.work += _CALL_WORK + _WORK_PER_NODE * len(nodes)
        self.work += np.count_nonzero(is_reached) * work_per_reached
        return status == dual_ascent.IN_SET, is_reached

    def reduced_costs(self, center: int) -> Floats:
        """Return by how much the upper bound falls for the sets that contain each node.

        The last call of `value` must have been for `center`, and must not have stopped early.
        """
        nodes = self.component_nodes(center)
        if self._graph is None:
            return np.where(nodes == center, 0, np.maximum(-self._profit[nodes], 0))
        dual_ascent.compute_reduced_distances(self._reverse_arc, center, self._moats)
        return self._moats.heap.key[nodes]
