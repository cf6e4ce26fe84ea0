"""The Python interface to the local search, which schedules the kernels in `moves`.

Each kernel call is short. The loops here repeat the calls until a budget is used up, so that Ctrl-C
and `max_time` take effect in between.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from ..._core.budget import Budget
from ..._core.clustering import Clustering, Score
from ..._core.graph import Graph, arcs, count_pieces, from_edges
from ..._core.jit import Floats, Ints, as_ints
from ..._core.problem import Problem
from ..._core.space import distance_block, paired_distances, slices
from .budget import MAX_OPERATIONS_PER_CALL, OPERATIONS_PER_CALL, OperationCounter
from .moves import tasks
from .moves.balance import balance
from .moves.paths import path_node_limit
from .starts.seeds import draw_weighted
from .state.layout import new_state
from .state.parameters import MoveParameters

# No clustering is better than one that meets the size limits at no cost.
PERFECT_SCORE = Score(0.0, 0.0)

# Maximum number of border arcs from which the temperature unit is estimated.
_MAX_SAMPLED_ARCS = 2000

# Fraction of the cost of moving a node that counts toward the temperature unit. Without it, a high
# cost freezes the annealing before it finds the chains of moves that restore the size limits.
_MOVE_COST_FRACTION = 0.5

# Maximum number of sites that are drawn from each distribution, for one call of perturbations.
_MAX_SAMPLED_SITES = 2000

# Number of nodes that region growing assigns before it returns to Python.
_NODES_PER_GROWTH_CALL = 100_000

# Without a graph, moves are proposed from each node to this number of its nearest centers.
_N_PROPOSED_CENTERS = 3

# Approximate number of distances per member that updating a center takes, at a sample factor of 1.
_DISTANCES_PER_MEMBER = 10

# While the limits are violated after annealing, they are checked this many times per stage.
_CHECKS_PER_STAGE = 3


@dataclass(frozen=True)
class SearchContext:
    """What all the local searches of one run share."""

    rng: np.random.Generator
    counter: OperationCounter = field(default_factory=OperationCounter)
    moves: MoveParameters = field(default_factory=MoveParameters)


class Snapshot(NamedTuple):
    """A copy of a clustering, which `LocalSearch.restore` can return to."""

    score: Score
    solution: Ints


def _proposal_graph(problem: Problem, centers: Ints, rng: np.random.Generator) -> Graph:
    """Return a graph that proposes moves for a problem that has no graph of its own.

    It joins each node to its nearest `centers`, and all nodes in a random cycle.
    """
    nodes, n_nearest = np.arange(problem.n), min(_N_PROPOSED_CENTERS, len(centers))
    nearest = [
        np.argsort(distance_block(problem.space, nodes[part], centers), axis=0)[:n_nearest].T
        for part in slices(problem.n, len(centers) * problem.space.distance_work)
    ]
    cycle = rng.permutation(problem.n)
    heads = np.concatenate([np.repeat(nodes, n_nearest), cycle])
    tails = np.concatenate([centers[np.concatenate(nearest)].ravel(), np.roll(cycle, 1)])
    return from_edges(heads, tails, problem.n)


def _invalid_start(reason: str) -> RuntimeError:
    """Return the error for a start that the package itself should never have produced."""
    return RuntimeError(
        f"The search got an invalid start: {reason}. This is a bug; please report it."
    )


def _check_start(problem: Problem, centers: Ints, nodes: Ints, clusters: Ints) -> None:
    """Check the centers of a start in which cluster ``clusters[i]`` contains ``nodes[i]``."""
    if len(centers) > problem.k or len(np.unique(centers)) < len(centers):
        raise _invalid_start(f"it does not have at most {problem.k} distinct centers")
    if np.count_nonzero(centers[clusters] == nodes) < len(centers):
        raise _invalid_start("a cluster does not contain its center")
    if not problem.overlap and (np.diff(nodes) == 0).any():
        raise _invalid_start("clusters overlap")


class LocalSearch:
    """A current clustering of `problem`, and the best one since the last `load` or `restore`.

    `start` is the first clustering, as for `load`.
    """

    def __init__(self, problem: Problem, start: Clustering, context: SearchContext) -> None:
        self.problem, self.context = problem, context
        self.rng, self.counter, self.parameters = context.rng, context.counter, context.moves
        self.graph = problem.graph or _proposal_graph(problem, start.centers, self.rng)
        self.state = new_state(problem, self.graph, start.members.nnz, self.rng, self.parameters)
        self.nodes = np.arange(problem.n, dtype=np.int64)
        # These two are views of the state. A node's label is the first of its clusters.
        self.labels, self.centers = self.state.cluster[: problem.n], self.state.center
        self.load(start)

    # Calling the kernels.

    def _call(self, kernel: Callable[..., Any], *arguments: Any) -> None:
        """Call `kernel` on the state, and count its operations."""
        before = self.state.operations
        kernel(self.state, *arguments)
        self.counter.operations += OPERATIONS_PER_CALL + self.state.operations - before

    def _run(self, task: int, items: Ints, *, temperature: float = 0.0, amount: int = 0) -> None:
        """Run one of the tasks that `tasks.run_task` describes."""
        self._call(tasks.run_task, task, as_ints(items), float(temperature), amount)

    def _check_all_open(self) -> None:
        """Raise RuntimeError if a cluster is closed. Most moves assume that each has a center."""
        if self.centers.min() < 0:
            raise _invalid_start(f"it has fewer than {self.problem.k} clusters")

    def _stop_after(self, operations: float) -> int:
        """Return the operation count at which a kernel should stop, to spend up to `operations`."""
        return self.state.operations + int(min(operations, MAX_OPERATIONS_PER_CALL)) + 1

    # Setting and getting the clustering.

    def load(self, clustering: Clustering) -> None:
        """Start from the connected clusters of `clustering`, grown over any unassigned nodes.

        If `clustering` has fewer than k clusters, the others are closed. Raise RuntimeError if the
        start is invalid, because the kernels would loop forever or access the wrong memory.
        """
        state, n = self.state, self.problem.n
        nodes, clusters = clustering.pairs()
        _check_start(self.problem, clustering.centers, nodes, clusters)
        self.counter.count_pass(self.problem)

        # A node's first membership has the node's own number. Further ones are numbered from n.
        is_further = np.diff(nodes, prepend=-1) == 0
        memberships = np.where(is_further, n + np.cumsum(is_further) - 1, nodes)
        unused = np.arange(n + is_further.sum(), len(state.cluster))
        state.cluster[:] = state.next_membership[:] = state.center[:] = -1
        state.cluster[memberships], state.node[memberships] = clusters, nodes
        state.next_membership[memberships[:-1][is_further[1:]]] = memberships[is_further]
        state.next_membership[unused[1:]] = unused[:-1]
        state.center[: len(clustering.centers)] = clustering.centers

        unassigned = np.flatnonzero(self.labels < 0)
        if len(unassigned) > 0:
            self._run(tasks.GROW, unassigned, amount=_NODES_PER_GROWTH_CALL)
        while state.scratch.heap.length > 0:
            self._run(tasks.GROW, unassigned[:0], amount=_NODES_PER_GROWTH_CALL)
        if (self.labels < 0).any():
            raise _invalid_start("a component of the graph has no cluster")
        k = len(clustering.centers)
        if state.requires_connectivity and count_pieces(self.graph, self._copy().members) > k:
            raise _invalid_start("a cluster is not connected")
        self.reset_best()

    def restore(self, snapshot: Snapshot) -> None:
        """Start from a clustering that `return_to_best` returned earlier."""
        self.state.solution[:] = snapshot.solution
        self.reset_best()

    def reset_best(self) -> None:
        """Make the current clustering the best one, and forget what the moves have learned."""
        self.state.is_changed[:] = self.centers >= 0
        self.state.relocation_loss[:] = self.state.branch_loss[:] = 0
        self.state.best.excess = self.state.best.objective = np.inf
        self._run(tasks.KEEP_IF_BEST, self.nodes)

    def return_to_best(self) -> Snapshot:
        """Make the best clustering the current one, and return a snapshot of it."""
        state, best = self.state, self.state.best
        self._run(tasks.KEEP_IF_BEST, self.nodes)
        state.solution[:], state.cluster_size[:] = best.solution, best.cluster_size
        state.excess, state.objective = best.excess, best.objective
        return Snapshot(Score(best.excess, best.objective), best.solution.copy())

    def clustering(self) -> Clustering:
        """Return a copy of the current clustering."""
        self.counter.count_pass(self.problem)
        return self._copy()

    def _copy(self) -> Clustering:
        """Return a copy of the current clustering, without counting the operations."""
        state = self.state
        memberships = np.flatnonzero(state.cluster >= 0)
        return Clustering.from_pairs(
            self.centers, state.node[memberships], state.cluster[memberships], self.problem.n
        )

    def node_costs(self) -> Floats:
        """Return the cost of each node in its first cluster."""
        problem = self.problem
        self.counter.operations += OPERATIONS_PER_CALL + problem.n * problem.space.distance_work
        return problem.weight * paired_distances(
            problem.space, self.nodes, self.centers[self.labels]
        )

    # Single steps.

    def calibrate_temperature(self) -> None:
        """Set the temperature unit to the typical delta of moving a node across a border."""
        problem, (heads, tails) = self.problem, arcs(self.graph)
        self.counter.count_pass(problem)
        border = np.flatnonzero(self.labels[heads] != self.labels[tails])
        border = border[:: len(border) // _MAX_SAMPLED_ARCS + 1]
        nodes = heads[border]
        own_distance = paired_distances(problem.space, nodes, self.centers[self.labels[nodes]])
        other_distance = paired_distances(
            problem.space, nodes, self.centers[self.labels[tails[border]]]
        )
        deltas = np.abs(other_distance - own_distance) * problem.weight[nodes]
        if problem.arc_penalty is not None:
            deltas += problem.arc_penalty[border]
        if problem.rules.home is not None:
            weight_at_risk = np.where(problem.rules.home[nodes] >= 0, problem.weight[nodes], 0)
            deltas += _MOVE_COST_FRACTION * problem.rules.move_cost * weight_at_risk
        deltas = np.sort(deltas[deltas > 0])
        if len(deltas) > 0:
            # Use the mean with the highest tenth capped. The median is unsuitable, because most
            # deltas can be tiny.
            self.state.temperature_unit = np.minimum(deltas, deltas[9 * len(deltas) // 10]).mean()
        else:
            self.state.temperature_unit = self.state.objective / problem.n or 1.0

    def sweep(self, temperature: float, n_sweeps: int = 1) -> None:
        """Sweep all nodes `n_sweeps` times. `temperature` is in the objective's own unit."""
        self._check_all_open()
        self.state.sweeps_to_skip[:] = 0
        for _ in range(n_sweeps):
            self._run(tasks.SWEEP, self.nodes, temperature=temperature)

    def update_centers(self, budget: Budget, sample_factor: int = 1) -> None:
        """Improve the centers of the changed clusters, unless the time of `budget` is up.

        A higher `sample_factor` tries more candidates. See `moves.medoid.update_center`.
        """
        self._check_all_open()
        clusters, size = np.flatnonzero(self.state.is_changed), self.problem.n / self.problem.k
        n_distances = size * min(_DISTANCES_PER_MEMBER * sample_factor, size)
        for part in slices(len(clusters), n_distances * self.problem.space.distance_work):
            if not budget.control.expired:
                self._run(tasks.UPDATE_CENTERS, clusters[part], amount=sample_factor)

    def open_cluster(self, j: int, site: int) -> None:
        """Open the closed cluster `j` at `site`, and let it take the nodes that prefer it."""
        max_nodes = path_node_limit(self.state, self.parameters.paths.annealing_extent)
        self._run(tasks.OPEN, np.array([j, site]), amount=max_nodes)

    def split(self, clusters: Ints, sites: Ints) -> None:
        """Open each of the closed `clusters` by splitting the cluster that contains its site."""
        for j, site in zip(clusters, sites, strict=True):
            self._run(tasks.SPLIT, np.array([j, site]))
        self.reset_best()

    # Annealing and perturbation.

    def _reset_size_penalty(self, weight: float) -> None:
        """Give the size penalty of every cluster the same `weight`."""
        self.state.penalty_weight[:] = weight
        self.state.penalty_decay = self.parameters.size_penalty.decay / self.problem.k

    def _anneal_at(self, temperature: float, operations: float, balance_fraction: float) -> None:
        """Anneal at one temperature for about `operations`.

        For a partition with size limits, `balance_fraction` of them go to `moves.balance`.
        """
        self._check_all_open()
        if not self.state.has_size_limits or self.problem.overlap:
            balance_fraction = 0
        if balance_fraction < 1:
            stop_at = self._stop_after(operations * (1 - balance_fraction))
            self._run(tasks.ANNEAL, self.nodes, temperature=temperature, amount=stop_at)
        if balance_fraction > 0:
            stop_at = self._stop_after(operations * balance_fraction)
            self._call(balance, self.nodes, float(temperature), stop_at)

    def anneal(self, temperature: float, budget: Budget) -> None:
        """Cool geometrically from `temperature`, in temperature units, then sweep greedily."""
        state, problem, parameters = self.state, self.problem, self.parameters.annealing
        final = parameters.final_temperature
        if state.has_size_limits and not state.has_edge_penalty:
            final = parameters.final_temperature_with_limits
        initial, final = temperature * state.temperature_unit, final * state.temperature_unit
        self._reset_size_penalty(max(final, 1e-100))
        state.operations_by_move[:] = state.sweeps_to_skip[:] = 0
        is_large = problem.n > parameters.large_n_nodes and not problem.overlap
        state.move_ratio_factor = parameters.large_problem_factor if is_large else 1.0

        while (progress := budget.fraction_used) < 1:
            # Under `max_time`, fewer operations may fit than were planned.
            operations = budget.expected_work / parameters.n_stages
            current = initial * (final / initial) ** progress
            self._anneal_at(current, operations, self.parameters.balancing.budget_fraction)
            budget.control.progress(
                f"annealing, {progress:.0%} done: objective {state.objective:.8g}"
            )
        if not budget.control.expired:
            self.sweep(0.0, parameters.n_greedy_sweeps)
            self._repair_sizes(final, self.counter.budget(budget.work, budget.control))
            self.update_centers(budget)

    def _repair_sizes(self, temperature: float, budget: Budget) -> None:
        """Keep annealing with a fast-rising size penalty while a cluster violates the limits."""
        state = self.state
        operations = budget.work / self.parameters.annealing.n_stages / _CHECKS_PER_STAGE
        state.penalty_growth = self.parameters.size_penalty.urgent_growth
        while state.has_size_limits and budget.fraction_used < 1:
            size = state.cluster_size
            if ((state.min_size <= size) & (size <= state.max_size)).all():
                break
            self._anneal_at(temperature, operations, balance_fraction=1.0)
        state.penalty_growth = self.parameters.size_penalty.growth

    def anneal_until_feasible(self, temperature: float, budget: Budget) -> None:
        """Anneal with a fast-rising size penalty until the limits are met or `budget` is used up.

        `temperature` is constant, and in the objective's own unit. End at the best clustering.
        """
        self._reset_size_penalty(temperature)
        self.state.penalty_growth = self.parameters.size_penalty.urgent_growth
        while self.state.best.excess > 0 and budget.fraction_used < 1:
            operations = budget.expected_work / self.parameters.annealing.n_stages
            self._anneal_at(temperature, operations, balance_fraction=1.0)
            self._run(tasks.KEEP_IF_BEST, self.nodes)
        self.return_to_best()

    def _draw_sites(self, demand: Floats | None) -> Ints:
        """Draw candidates to try as new centers: expensive ones, and those with high `demand`."""
        distributions = [np.sqrt(self.node_costs())]
        if demand is not None:
            distributions.append(demand)
        if self.state.has_edge_penalty:
            # Even a node that costs nothing can be where a cluster has the shortest border.
            distributions.append(np.ones(self.problem.n))
        size, candidates = min(self.problem.n, _MAX_SAMPLED_SITES), self.problem.candidates
        drawn = [draw_weighted(self.rng, weights[candidates], size) for weights in distributions]
        return candidates[np.concatenate(drawn)]

    def perturb(self, budget: Budget, demand: Floats | None = None) -> None:
        """Relocate clusters of the best clustering until `budget` is used up, and end at the best.

        `demand` has a weight for each node, and makes nodes of high weight more likely as centers.
        """
        best, problem = self.state.best, self.problem
        self.return_to_best()
        self._check_all_open()
        can_relocate = len(problem.fixed) < problem.k < len(problem.candidates)
        while (
            can_relocate
            and budget.fraction_used < 1
            and (best.excess, best.objective) > PERFECT_SCORE
        ):
            sites = self._draw_sites(demand)
            operations = min(budget.work - budget.spent, budget.expected_work)
            self._run(tasks.PERTURB, sites, amount=self._stop_after(operations))
            budget.control.progress(f"relocating centers: objective {best.objective:.8g}")
        self.return_to_best()

    def anneal_and_perturb(self, temperature: float, budget: Budget, demand: Floats | None) -> None:
        """Divide `budget` between `anneal` and `perturb`."""
        problem, parameters = self.problem, self.parameters.perturbation
        is_too_large = problem.overlap and problem.n > self.parameters.annealing.large_n_nodes
        annealing_fraction = 1.0
        if problem.centers is None and not is_too_large:
            annealing_fraction = 1 - parameters.budget_fraction
            annealing_fraction /= 1 + parameters.small_n_nodes / problem.n
        self.anneal(temperature, budget.part(annealing_fraction))
        self.perturb(budget, demand)

    def finish(self, budget: Budget) -> Clustering:
        """Return the best clustering, after a thorough update of its centers and greedy sweeps."""
        problem, medoid, annealing = self.problem, self.parameters.medoid, self.parameters.annealing
        self.return_to_best()
        sizes = np.bincount(self.labels).astype(float)
        exact_operations = sizes @ sizes * problem.space.distance_work
        can_be_exact = exact_operations <= medoid.exact_budget_fraction * budget.work
        sample_factor = problem.n if can_be_exact else medoid.final_sample_factor
        self.state.is_changed[:] = True
        self.update_centers(budget, sample_factor)
        if problem.limits is None and not budget.control.expired:
            n_sweeps = annealing.n_final_sweeps
            if problem.overlap and problem.n <= annealing.large_n_nodes:
                n_sweeps = annealing.n_final_sweeps_with_overlap
            self.sweep(0.0, n_sweeps)
            self.update_centers(budget, sample_factor)
        self.return_to_best()
        return self.clustering()
