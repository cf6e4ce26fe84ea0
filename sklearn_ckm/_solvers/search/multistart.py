"""Multi-start local search: improve several starts briefly, and then the best one at length."""

from dataclasses import dataclass, field

import numpy as np

from ..._core.budget import Budget
from ..._core.clustering import Clustering
from ..._core.jit import Floats
from ..._core.numbering import match_numbers
from ..._core.problem import Problem
from .budget import OPERATIONS_PER_CALL, OPERATIONS_PER_STEP, distance_factor
from .covering import CoverParameters, CoverSearch, clusters_around
from .kmedoids import SwapParameters, find_medoid_start
from .local_search import PERFECT_SCORE, LocalSearch, SearchContext, Snapshot
from .starts.guided import Guide, guided_start
from .starts.seeds import seed_centers, singleton_clusters


@dataclass(frozen=True)
class StartParameters:
    """How many starts to try, and how to improve them."""

    # Fraction of the budget for all starts together. The rest goes to the best of them.
    budget_fraction: float = 0.27
    # Operations per node that a start needs before its objective predicts where it will end.
    operations_per_node: float = 33_000.0
    # The fixed overhead of a start, in nodes. It limits the number of starts on tiny problems.
    overhead_nodes: int = 60
    # Maximum number of starts. A larger budget makes each of them longer.
    max_starts: int = 40
    # Fraction of a start's budget for each of its two annealings, before and after perturbing.
    annealing_fraction: float = 0.12
    # Starting temperature of those annealings, in temperature units. They are too short for more.
    start_temperature: float = 0.7
    # Starting temperature for the best start, in temperature units. Interlocked borders untangle
    # only near the temperature at which the clusters dissolve.
    best_start_temperature: float = 1.2
    # The k-medoids search that provides one of the starts.
    swaps: SwapParameters = field(default_factory=SwapParameters)
    # The swaps that provide the starts under a maximum distance.
    cover: CoverParameters = field(default_factory=CoverParameters)


def solve(
    problem: Problem,
    start: Clustering | None,
    budget: Budget,
    context: SearchContext,
    parameters: StartParameters,
    guide: Guide | None = None,
) -> Clustering:
    """Return the best partition of `problem` that is found within `budget`.

    The starts are, in this order: `start` if it is given, a k-medoids solution if that is cheap,
    and then combinations of the clusters in `guide` or, without those, random centers. Under a
    maximum distance, the random centers are first swapped until they have all nodes within reach.
    """
    search = LocalSearch(problem, start or _random_start(problem, context), context)
    prepared = [] if start is None else [search.return_to_best()]
    if budget.work == 0 or problem.k == problem.n:
        return search.clustering()
    covers = None
    if problem.rules.restricts_reach and problem.centers is None:
        covers = CoverSearch(problem, search.centers.copy(), context, parameters.cover)

    # The setup above is not charged to the budget.
    budget = context.counter.budget(budget.work, budget.control)
    prepared += find_medoid_start(search, budget, parameters.swaps)
    remaining = budget.part(1)
    for_starts = remaining.part(parameters.budget_fraction)
    n_starts = _count_starts(problem, for_starts.work, parameters)
    if not problem.rules.are_costs_plain:
        # The local search cannot bring a given start within reach, or make two of its clusters
        # trade their numbers. So try at least one other start.
        n_starts = max(n_starts, len(prepared) + 1)

    demand = None if guide is None else guide.demand
    results = list(prepared)
    for i in range(n_starts):
        if i < len(prepared):
            search.restore(prepared[i])
        else:
            _load_new_start(search, covers, guide, for_starts.part(1 / (n_starts - i)))
        results.append(
            _improve_briefly(search, for_starts.part(1 / (n_starts - i)), demand, parameters)
        )
        if remaining.fraction_used >= 1 or results[-1].score == PERFECT_SCORE:
            break

    search.restore(min(results, key=lambda snapshot: snapshot.score))
    search.calibrate_temperature()
    if search.return_to_best().score > PERFECT_SCORE:
        search.anneal_and_perturb(parameters.best_start_temperature, remaining, demand)
    return search.finish(budget)


def _count_starts(problem: Problem, operations: float, parameters: StartParameters) -> int:
    """Return how many starts fit in `operations`, which is at least one."""
    n_nodes = problem.n + parameters.overhead_nodes
    per_start = parameters.operations_per_node * distance_factor(problem) * n_nodes
    return int(np.clip(operations / per_start, 1, parameters.max_starts))


def _load_new_start(
    search: LocalSearch, covers: CoverSearch | None, guide: Guide | None, budget: Budget
) -> None:
    """Load a start from `guide` if there is one, and otherwise a random one."""
    problem, context = search.problem, search.context
    start = None if guide is None else guided_start(problem, guide, context.rng)
    if start is None and covers is not None:
        for_swaps = budget.part(covers.parameters.budget_fraction)
        start = clusters_around(problem, covers.improve(covers.random_centers(), for_swaps))
    search.load(start or _random_start(problem, context))
    if problem.rules.home is not None:
        search.load(match_numbers(problem, search.clustering(), problem.rules.home))


def _random_start(problem: Problem, context: SearchContext) -> Clustering:
    """Return clusters that consist of random centers, and count the operations of drawing them."""
    per_center = OPERATIONS_PER_CALL + problem.n * problem.space.distance_work
    context.counter.operations += OPERATIONS_PER_STEP + problem.k * per_center
    return singleton_clusters(problem, seed_centers(problem, context.rng))


def _improve_briefly(
    search: LocalSearch, budget: Budget, demand: Floats | None, parameters: StartParameters
) -> Snapshot:
    """Anneal the current start, relocate its clusters, anneal again, and return the best result."""
    fraction = parameters.annealing_fraction
    search.update_centers(budget)
    search.calibrate_temperature()
    search.anneal(parameters.start_temperature, budget.part(fraction))
    # `part` takes a fraction of what is left. This one leaves `fraction` of the whole.
    search.perturb(budget.part(1 - fraction / (1 - fraction)), demand)
    search.anneal(parameters.start_temperature, budget.part(1))
    return search.return_to_best()
