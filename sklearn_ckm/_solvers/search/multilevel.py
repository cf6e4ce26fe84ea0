"""The multilevel scheme: coarsen the problem, solve the smaller one, and refine its solution.

Local search moves borders one node at a time, so on a large graph it cannot carry a cluster far
within its budget. On a coarse level, whose nodes are groups of similar neighbors, it can.
"""

from collections.abc import Callable
from dataclasses import dataclass, field

from ..._core.clustering import Clustering
from ..._core.control import Control
from ..._core.problem import Problem
from .allocation import fix_allocation
from .budget import distance_factor
from .coarsening import CoarseProblem, coarsen, needs_table, table_operations
from .covering import CoverParameters, bring_within_reach
from .local_search import LocalSearch, SearchContext

# A function that solves a problem without coarsening it, from an optional start, within a number of
# operations and a time limit.
DirectSolver = Callable[[Problem, Clustering | None, float, Control], Clustering]


@dataclass(frozen=True)
class LevelParameters:
    """When to coarsen, by how much, and how to divide the budget between the levels."""

    # With fewer operations per node than this, good centers are found faster on a coarser level.
    min_operations_per_node: float = 40_000.0
    # Number of nodes above which that threshold rises, because borders have farther to move.
    growth_n_nodes: int = 3000
    # The threshold rises with this power of the number of nodes.
    growth_exponent: float = 0.8
    # Number of nodes on a coarser level, as a fraction of those on the level before.
    reduction: float = 0.3
    # A level with fewer nodes than this is small enough, and is not coarsened further.
    min_n_nodes: int = 300
    # Nor is a level with fewer nodes per cluster, since the next one could not place the clusters.
    min_nodes_per_cluster: int = 9
    # Operations for the coarser level, within the two fractions below. It gets a large part of the
    # budget because it decides where the clusters lie.
    coarse_operations: float = 1.2e9
    # Minimum fraction of the budget for the coarser level, which applies to large budgets.
    min_coarse_fraction: float = 0.4
    # Maximum fraction of the budget for the coarser level, which leaves enough for refinement.
    max_coarse_fraction: float = 0.75
    # Maximum number of nodes on a level that needs a table of costs, which then takes 32 MB.
    max_table_nodes: int = 2000
    # Maximum fraction of the budget that computing such a table may take.
    max_table_fraction: float = 0.25
    # Starting temperature of the refinement, in temperature units. It is high enough to improve
    # the borders, and low enough to preserve the clusters.
    refinement_temperature: float = 0.4
    # The swaps that repair a refinement's start under a maximum distance.
    cover: CoverParameters = field(default_factory=CoverParameters)


def is_budget_too_small(problem: Problem, operations: float, parameters: LevelParameters) -> bool:
    """Return whether `operations` are too few to find good centers without coarsening."""
    growth = max(1, problem.n / parameters.growth_n_nodes) ** parameters.growth_exponent
    needed = parameters.min_operations_per_node * growth * distance_factor(problem) * problem.n
    return bool(operations < needed)


def solve(
    problem: Problem,
    start: Clustering | None,
    operations: float,
    control: Control,
    context: SearchContext,
    parameters: LevelParameters,
    solve_directly: DirectSolver,
) -> Clustering:
    """Return a partition of `problem`, found on as many levels as the budget requires.

    The problem is coarsened until the budget is large enough for it, which may be at once.
    `solve_directly` solves that level.
    """
    coarse = None
    if operations > 0 and is_budget_too_small(problem, operations, parameters):
        coarse = _next_level(problem, start, operations, control, parameters)
    if coarse is None:
        return solve_directly(problem, start, operations, control)

    fraction = parameters.coarse_operations / operations
    fraction = min(max(fraction, parameters.min_coarse_fraction), parameters.max_coarse_fraction)
    coarse_solution = solve(
        coarse.problem,
        None if start is None else coarse.restrict(start),
        fraction * operations,
        control.share(fraction),
        context,
        parameters,
        solve_directly,
    )
    solution = fix_allocation(problem, coarse.expand(coarse_solution), context)
    del coarse  # frees its memory before the refinement allocates more
    return refine(problem, solution, (1 - fraction) * operations, control, context, parameters)


def refine(
    problem: Problem,
    start: Clustering,
    operations: float,
    control: Control,
    context: SearchContext,
    parameters: LevelParameters,
) -> Clustering:
    """Improve the borders and centers of a good partition by annealing at a low temperature."""
    if control.expired or operations == 0:
        return start
    control.report(f"refining on {problem.n} nodes")
    if problem.rules.restricts_reach:
        budget = context.counter.budget(operations, control)
        start = bring_within_reach(problem, start, budget, context, parameters.cover)
    search = LocalSearch(problem, start, context)
    budget = context.counter.budget(operations, control)
    search.update_centers(budget)
    search.calibrate_temperature()
    search.anneal(parameters.refinement_temperature, budget)
    return search.finish(budget)


def _next_level(
    problem: Problem,
    start: Clustering | None,
    operations: float,
    control: Control,
    parameters: LevelParameters,
) -> CoarseProblem | None:
    """Return the next coarser level, or None if there is no useful one or time is up."""
    n_groups = int(parameters.reduction * problem.n)
    if needs_table(problem):
        affordable = parameters.max_table_fraction * operations / table_operations(problem, 1)
        n_groups = min(n_groups, parameters.max_table_nodes, int(affordable))
    min_n_nodes = max(parameters.min_n_nodes, parameters.min_nodes_per_cluster * problem.k)
    if n_groups < parameters.reduction * min_n_nodes or control.expired:
        return None
    return coarsen(problem, n_groups, start, control)
