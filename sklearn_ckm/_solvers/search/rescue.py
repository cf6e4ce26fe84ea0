"""Try to meet the size limits without regard to cost, after the main search has failed to."""

from dataclasses import dataclass

from ..._core.clustering import Clustering, best_of, score
from ..._core.control import Control
from ..._core.problem import Problem
from .allocation import fix_allocation, vary_allocation
from .cluster_count import without_costs
from .local_search import LocalSearch, SearchContext


@dataclass(frozen=True)
class RescueParameters:
    """The budget and the temperatures of the attempt."""

    # Fraction of `max_time` that the main search may take, so that time is left for this attempt.
    main_time_fraction: float = 0.8
    # Operations for the attempt, as a multiple of those for the main search.
    budget_ratio: float = 6.0
    # Maximum operations, unless the main search had more. It makes impossible limits fail soon.
    max_operations: float = 1.5e9
    # Temperature for the first half of the attempt, in cut edges. It keeps the regions compact.
    first_temperature: float = 0.5
    # Temperature for the second half, in cut edges. The only valid regions may not be compact.
    second_temperature: float = 3.0
    # Maximum number of further attempts with other numbers of clusters in the graph's components.
    max_reallocations: int = 2
    # Operations for each of those, as a fraction of the first attempt's. With the right numbers,
    # the limits are usually met soon.
    reallocation_fraction: float = 0.5


def meet_size_limits(
    problem: Problem,
    start: Clustering,
    main_operations: float,
    control: Control,
    context: SearchContext,
    parameters: RescueParameters,
) -> Clustering:
    """Anneal `start` without regard to cost, and return the clustering nearest to the size limits.

    `main_operations` is the budget that the main search had.
    """
    problem = without_costs(problem)

    def anneal(clustering: Clustering, operations: float) -> Clustering:
        search = LocalSearch(problem, clustering, context)
        budget = context.counter.budget(operations, control)
        search.anneal_until_feasible(parameters.first_temperature, budget.part(0.5))
        search.anneal_until_feasible(parameters.second_temperature, budget)
        return search.clustering()

    max_operations = max(main_operations, parameters.max_operations)
    operations = min(parameters.budget_ratio * main_operations, max_operations)
    best = anneal(fix_allocation(problem, start, context), operations)
    for _ in range(parameters.max_reallocations):
        if control.expired or score(problem, best).excess == 0:
            break
        varied = vary_allocation(problem, best, context)
        if varied is best:
            break
        best = best_of(
            problem, [best, anneal(varied, parameters.reallocation_fraction * operations)]
        )
    return best
