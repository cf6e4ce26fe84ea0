"""Ordinary k-medoids by swapping centers, as in PAM, with annealing.

This is the whole search for a problem without a graph or size limits. For a problem with a graph,
it provides one start of the local search.
"""

from dataclasses import dataclass

import numpy as np

from ..._core.budget import Budget
from ..._core.clustering import PRECISION, Clustering, assign_nearest
from ..._core.control import Control
from ..._core.graph import indices_by_group
from ..._core.jit import Floats, Ints, as_ints
from ..._core.problem import Problem
from ..._core.space import TABLE, distance_block, medoid, slices
from .budget import (
    MAX_OPERATIONS_PER_CALL,
    OPERATIONS_PER_CALL,
    OPERATIONS_PER_ELEMENT,
    OPERATIONS_PER_STEP,
    operation_budget,
)
from .local_search import LocalSearch, SearchContext, Snapshot
from .moves.swap import Medoids, try_swaps
from .starts.seeds import seed_centers, singleton_clusters
from .tabulation import MAX_TABLE_NODES

# Operations for reading one distance from a row of a table.
_OPERATIONS_PER_LOOKUP = 1.5

# Making a swap takes as long as evaluating this number of candidates.
_EVALUATIONS_PER_SWAP = 6.0

# Assigning all nodes from scratch takes as long as this number of evaluations for each center.
_EVALUATIONS_PER_CENTER = 3

# Fraction of a kernel call's operations that is planned for evaluations. The rest allows for swaps.
_EVALUATION_FRACTION = 0.25


@dataclass(frozen=True)
class SwapParameters:
    """The budget and the annealing schedule of k-medoids. A pass tries each node as a center."""

    # Number of passes in the budget at ``effort=1``, for few clusters.
    n_passes: float = 9.0
    # The budget has one more pass for each this number of clusters, which need more swaps.
    clusters_per_pass: float = 5.0
    # Minimum operations at ``effort=1``. A small problem can afford many more passes.
    min_operations: float = 1.8e7
    # Number of passes that a descent usually needs. With a smaller budget, swaps take turns with
    # the alternating method, which improves all centers at once.
    passes_per_descent: int = 3
    # Fraction of the budget left after the first descent that goes to annealing.
    annealing_fraction: float = 2 / 3
    # Number of candidates per center in annealing and in the alternating method. Only the most
    # promising nodes are tried, since the others are almost never accepted.
    candidates_per_center: int = 15
    # Number of times that one annealing tries each candidate, plus half the number of centers.
    min_tries: int = 3
    # Maximum number of tries that the centers add, so that several annealings fit in the budget.
    max_extra_tries: int = 15
    # Final temperature, as a multiple of cost / sqrt(n k). That is the typical delta of a swap,
    # which moves about n / k nodes whose changes in cost partly cancel.
    final_temperature: float = 0.03
    # Lowest starting temperature, as a multiple of the final one.
    min_temperature_ratio: float = 1.7
    # Each annealing multiplies that by a random factor up to this, since the best one is unknown.
    temperature_range: float = 8.0
    # This number divided by k is added to the range, because few centers have higher barriers.
    few_centers_range: float = 100.0
    # As a start for the local search, k-medoids runs only if `n_passes` take at most this fraction
    # of that search's budget.
    max_start_fraction: float = 1 / 3
    # Maximum number of annealings for such a start. They run only while connectivity adds no cost.
    max_start_annealings: int = 3


def _evaluation_operations(problem: Problem) -> float:
    """Return the number of operations for evaluating one candidate."""
    space = problem.space
    per_node = _OPERATIONS_PER_LOOKUP if space.kind == TABLE else space.distance_work
    return problem.n * per_node + 2 * problem.k


def _swap_budget(problem: Problem, effort: float, parameters: SwapParameters) -> float:
    """Return the operations for k-medoids: some passes or, for large inputs, the usual budget."""
    if problem.n > MAX_TABLE_NODES:
        return operation_budget(problem, effort)
    n_passes = parameters.n_passes + problem.k / parameters.clusters_per_pass
    operations = n_passes * problem.n * _evaluation_operations(problem)
    max_operations = parameters.n_passes * operation_budget(problem, 1)
    return effort * max(min(operations, max_operations), parameters.min_operations)


class SwapSearch:
    """Improves `centers` by swaps, ignoring the graph and the size limits of `problem`."""

    def __init__(
        self, problem: Problem, centers: Ints, context: SearchContext, parameters: SwapParameters
    ) -> None:
        self.problem, self.parameters = problem, parameters
        self.rng, self.counter = context.rng, context.counter
        self.evaluation_operations = _evaluation_operations(problem)
        self._last_delta = np.where(problem.is_candidate, 0.0, np.inf)
        self._restart_from(centers)

    def _restart_from(self, centers: Ints) -> None:
        """Make `centers` the current and the best centers, and assign all nodes to them."""
        problem, n, k = self.problem, self.problem.n, self.problem.k
        nearest, nearest_distance = np.full((2, n), -1), np.full((2, n), np.inf)
        for part in slices(n, k * problem.space.distance_work):
            distances = distance_block(problem.space, np.arange(n)[part], centers)
            for rank in range(min(2, k)):
                nearest[rank, part] = distances.argmin(axis=0)
                nearest_distance[rank, part] = distances.min(axis=0)
                distances[nearest[rank, part], np.arange(distances.shape[1])] = np.inf
        assignment_operations = _EVALUATIONS_PER_CENTER * self.evaluation_operations * k
        self.counter.operations += OPERATIONS_PER_STEP + assignment_operations

        detour = nearest_distance[1] - nearest_distance[0] if k > 1 else 0
        cost = (problem.weight * nearest_distance[0]).sum()
        self._medoids = Medoids(
            space=problem.space,
            weight=problem.weight,
            n_fixed=len(problem.fixed),
            centers=centers.copy(),
            cost=cost,
            nearest=nearest,
            nearest_distance=nearest_distance,
            removal_cost=np.bincount(nearest[0], problem.weight * detour, k).astype(float),
            last_delta=self._last_delta,
            best_centers=centers.copy(),
            best_cost=cost,
            candidate_distance=np.empty(n),
            swap_cost=np.empty(k),
        )

    @property
    def centers(self) -> Ints:
        """The best centers so far."""
        return self._medoids.best_centers.copy()

    @property
    def cost(self) -> float:
        """The cost of the best centers so far."""
        return self._medoids.best_cost

    def _try_candidates(self, candidates: Ints, max_deltas: Floats, budget: Budget) -> int:
        """Run `try_swaps` in short calls while `budget` lasts, and return the number of swaps."""
        operations = min(MAX_OPERATIONS_PER_CALL, budget.work)
        per_call = max(1, int(operations / self.evaluation_operations * _EVALUATION_FRACTION))
        total_swaps = 0
        for start in range(0, len(candidates), per_call):
            if budget.fraction_used >= 1:
                break
            part = slice(start, start + per_call)
            n_swaps = try_swaps(self._medoids, as_ints(candidates[part]), max_deltas[part])
            evaluations = len(candidates[part]) + _EVALUATIONS_PER_SWAP * n_swaps
            self.counter.operations += (
                OPERATIONS_PER_CALL + self.evaluation_operations * evaluations
            )
            total_swaps += n_swaps
            budget.control.progress(f"swapping centers: cost {self.cost:.8g} without the graph")
        return total_swaps

    def _candidate_order(self, budget: Budget) -> Ints:
        """Return all candidates in a random order.

        If `budget` is too small for a whole pass, distant nodes are favored, as in k-means++.
        """
        candidates = self.problem.candidates
        if budget.work >= len(candidates) * self.evaluation_operations:
            return self.rng.permutation(candidates)
        distances = self._medoids.nearest_distance[0]
        distances = distances / (distances.max() or 1)
        costs = (self.problem.weight * distances**2)[candidates]
        return candidates[np.argsort(-costs / self.rng.exponential(size=len(candidates)))]

    def descend(self, budget: Budget) -> None:
        """Make improving swaps from the best centers, until none is left or `budget` is used up."""
        if self._medoids.cost > self.cost:
            self._restart_from(self.centers)
        while True:
            max_deltas = np.full(len(self.problem.candidates), -1e-12 * self.cost)
            if self._try_candidates(self._candidate_order(budget), max_deltas, budget) == 0:
                return

    def anneal(self, budget: Budget) -> None:
        """Anneal repeatedly, from random starting temperatures, until `budget` is used up."""
        n, k, parameters = self.problem.n, self.problem.k, self.parameters
        n_tries = parameters.min_tries + min(k / 2, parameters.max_extra_tries)
        temperature_range = parameters.temperature_range + parameters.few_centers_range / k
        n_promising = min(parameters.candidates_per_center * k, len(self.problem.candidates))
        while budget.fraction_used < 1 and self.cost > 0:
            promising = np.argsort(self._last_delta)[:n_promising]
            # Half of the remaining operations are reserved for the swaps that are made.
            affordable = (budget.work - budget.spent) / self.evaluation_operations / 2
            length = int(min(n_tries * len(promising), affordable)) + 1
            final = parameters.final_temperature * self.cost / np.sqrt(n * k)
            initial = parameters.min_temperature_ratio * final
            initial *= temperature_range ** self.rng.random()
            max_deltas = np.geomspace(initial, final, length) * self.rng.exponential(size=length)
            self.counter.operations += OPERATIONS_PER_ELEMENT * length
            candidates = np.resize(self.rng.permutation(promising), length)
            self._try_candidates(candidates, max_deltas, budget)

    def alternate(self, budget: Budget) -> None:
        """Take one step of the alternating method, which improves each center within its cluster.

        This is much faster than a pass of swaps.
        """
        problem, n_candidates = self.problem, self.parameters.candidates_per_center
        self._restart_from(self.centers)
        centers, labels = self.centers, self._medoids.nearest[0].copy()
        labels[centers] = np.arange(problem.k)
        for j, members in enumerate(indices_by_group(labels, problem.k)):
            if j >= len(problem.fixed) and not budget.control.expired:
                by_distance = members[np.argsort(self._medoids.nearest_distance[0, members])]
                by_distance = by_distance[problem.is_candidate[by_distance]]
                near_center = by_distance[: n_candidates + len(by_distance) // n_candidates]
                candidates = np.r_[centers[j], self.rng.permutation(near_center)[:n_candidates]]
                centers[j] = medoid(problem.space, problem.weight, members, candidates)[0]
        self.counter.operations += n_candidates * self.evaluation_operations
        self._restart_from(centers)


def solve(
    problem: Problem,
    start: Clustering | None,
    effort: float,
    context: SearchContext,
    control: Control,
    parameters: SwapParameters,
) -> Clustering:
    """Solve ordinary k-medoids, beginning with the centers of `start` if it is given."""
    budget = context.counter.budget(_swap_budget(problem, effort, parameters), control)
    centers = seed_centers(problem, context.rng) if start is None else start.centers
    if problem.centers is not None or budget.fraction_used >= 1:
        return assign_nearest(problem, centers)
    search = SwapSearch(problem, centers, context, parameters)
    pass_operations = len(problem.candidates) * search.evaluation_operations
    if budget.work < parameters.passes_per_descent * pass_operations:
        while budget.fraction_used < 1:
            search.descend(budget.part(1 / parameters.passes_per_descent))
            search.alternate(budget)
    search.descend(budget)
    search.anneal(budget.part(parameters.annealing_fraction))
    search.descend(budget)
    return assign_nearest(problem, search.centers)


def find_medoid_start(
    search: LocalSearch, budget: Budget, parameters: SwapParameters
) -> list[Snapshot]:
    """Return a list with one start for `search`, grown from k-medoids centers, or an empty list.

    There is no start if k-medoids would be too slow, or if the problem has size limits, an edge
    penalty, only fixed centers, or rules that change the costs.

    If the connected clusters cost no more than the k-medoids solution, the graph is no obstacle and
    swaps are the better moves. They then continue, each time with as many operations as `budget`.
    """
    problem, context = search.problem, search.context
    if problem.centers is not None or problem.limits is not None or problem.arc_penalty is not None:
        return []
    if not problem.rules.are_costs_plain:
        return []
    needed = parameters.n_passes * len(problem.candidates) * _evaluation_operations(problem)
    if needed > parameters.max_start_fraction * budget.work:
        return []
    swaps = SwapSearch(problem, seed_centers(problem, context.rng), context, parameters)
    swaps.descend(budget.part(1 / 2))
    starts: list[Snapshot] = []
    for attempt in range(1 + parameters.max_start_annealings):
        if attempt > 0:
            swaps.anneal(context.counter.budget(budget.work, budget.control.share(1 / 2)))
        if not problem.covers_all_components(swaps.centers):
            break
        search.load(singleton_clusters(problem, swaps.centers))
        starts.append(search.return_to_best())
        if starts[-1].score.objective > swaps.cost * (1 + PRECISION):
            break
    return sorted(starts, key=lambda snapshot: snapshot.score)[:1]
