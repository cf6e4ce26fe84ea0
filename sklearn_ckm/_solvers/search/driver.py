"""The driver of the search. `run_search` shows which algorithm runs in which case."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ..._core.clustering import Clustering, assign_nearest, best_of, nodes_out_of_reach, score
from ..._core.control import Control
from ..._core.parallel import in_parallel
from ..._core.problem import Problem
from . import kmedoids, multilevel, multistart, vcycle
from .budget import BudgetParameters, operation_budget
from .covering import CoverParameters, reach_all_nodes
from .local_search import LocalSearch, SearchContext
from .rescue import RescueParameters, meet_size_limits
from .starts.guided import Guide
from .state.parameters import MoveParameters


@dataclass(frozen=True)
class OverlapParameters:
    """The stage that turns a partition into overlapping clusters."""

    # Operations for this stage, as a multiple of those for the partition.
    budget_ratio: float = 0.45
    # Starting temperature, in temperature units. More would destroy the partition's thin paths.
    temperature: float = 0.2
    # With size limits or an edge penalty, the best overlapping clusters can be far from any
    # partition. The stage then first anneals from this higher temperature.
    high_temperature: float = 1.2
    # Fraction of the stage's budget for that first annealing.
    high_temperature_fraction: float = 0.5


@dataclass(frozen=True)
class SearchParameters:
    """The tuning parameters of each part of the search. None affects whether a result is valid."""

    budget: BudgetParameters = field(default_factory=BudgetParameters)
    swaps: kmedoids.SwapParameters = field(default_factory=kmedoids.SwapParameters)
    cycles: vcycle.CycleParameters = field(default_factory=vcycle.CycleParameters)
    levels: multilevel.LevelParameters = field(default_factory=multilevel.LevelParameters)
    starts: multistart.StartParameters = field(default_factory=multistart.StartParameters)
    overlap: OverlapParameters = field(default_factory=OverlapParameters)
    rescue: RescueParameters = field(default_factory=RescueParameters)
    cover: CoverParameters = field(default_factory=CoverParameters)
    moves: MoveParameters = field(default_factory=MoveParameters)


DEFAULT_PARAMETERS = SearchParameters()


def run_search(
    problem: Problem,
    start: Clustering | None,
    effort: float,
    rng: np.random.Generator,
    control: Control,
    *,
    guide: Guide | None = None,
    rescue: bool = True,
) -> Clustering:
    """Search for a good clustering of `problem`, beginning with `start` if one is given.

    The clusters of the result are connected, but they may violate the size limits or the maximum
    distance. The centers are always candidates. With overlap, the search first finds the partition
    that it would find without, so its result is no worse.

    `guide` suggests centers and clusters to try. If `rescue` is true and the constraints were not
    met, the search continues with the sole aim of meeting them.
    """
    parameters = DEFAULT_PARAMETERS
    context = SearchContext(rng, moves=parameters.moves)
    operations = operation_budget(problem, effort, parameters.budget)

    is_unconstrained = problem.graph is None and problem.limits is None
    if is_unconstrained and (problem.rules.are_costs_plain or problem.centers is not None):
        return kmedoids.solve(problem, start, effort, context, control, parameters.swaps)

    # Under `max_time`, each stage leaves time for the later ones.
    may_rescue = rescue and problem.limits is not None and operations > 0
    main_control = control.share(parameters.rescue.main_time_fraction) if may_rescue else control
    partition_control, disjoint = main_control, problem
    if problem.overlap:
        partition_control = main_control.share(1 / (1 + parameters.overlap.budget_ratio))
        disjoint = replace(problem, overlap=False)

    def solve_directly(
        level: Problem, start: Clustering | None, amount: float, until: Control
    ) -> Clustering:
        level_guide = guide if level is disjoint else None
        budget = context.counter.budget(amount, until)
        return multistart.solve(level, start, budget, context, parameters.starts, level_guide)

    # Stage 1: find a partition.
    if start is not None and (operations == 0 or not _is_partition(start)):
        best = start
    elif not vcycle.applies_to(problem):
        best = multilevel.solve(
            disjoint,
            start,
            operations,
            partition_control,
            context,
            parameters.levels,
            solve_directly,
        )
    elif vcycle.is_exact_for(problem):
        best = vcycle.solve(disjoint, start, effort, rng, partition_control, parameters.cycles)
    else:
        # The V-cycles only approximate this metric, so the local search continues from them.
        cycle_control = main_control.share(parameters.cycles.time_fraction)
        best = vcycle.solve(disjoint, start, effort, rng, cycle_control, parameters.cycles)
        if multilevel.is_budget_too_small(problem, operations, parameters.levels):
            amount = parameters.cycles.refinement_fraction * operations
            best = multilevel.refine(
                disjoint, best, amount, partition_control, context, parameters.levels
            )
        else:
            best = solve_directly(disjoint, best, operations, partition_control)

    # Stage 2: let the clusters overlap. That never helps without a graph or size limits, where
    # each node can simply go to its cheapest center.
    if is_unconstrained:
        best = assign_nearest(problem, best.centers)
    elif problem.overlap and problem.k > 1 and operations > 0 and not main_control.expired:
        shared = _allow_overlap(
            problem, best, operations, main_control, context, parameters.overlap, guide
        )
        # The kernels count a center as not moved if it is also in its home cluster. By its label
        # it has moved, so the true objective has to decide.
        best = shared if problem.rules.home is None else best_of(problem, [shared, best])

    # Stage 3: the costs hold the centers in place, which can keep tight constraints from being met.
    # So meet them while ignoring the costs, and then repeat the first two stages.
    if rescue and len(nodes_out_of_reach(problem, best)) > 0:
        rescued = reach_all_nodes(problem, best, operations, control, context, parameters.cover)
        if len(nodes_out_of_reach(problem, rescued)) == 0:
            improved = run_search(problem, rescued, effort, rng, control, guide=guide, rescue=False)
            rescued = best_of(problem, [improved, rescued])
        best = best_of(problem, [best, rescued])
    if may_rescue and score(problem, best).excess > 0:
        rescued = meet_size_limits(problem, best, operations, control, context, parameters.rescue)
        if score(problem, rescued).excess == 0:
            rescued = run_search(problem, rescued, effort, rng, control, guide=guide, rescue=False)
        best = best_of(problem, [best, rescued])
    return best


def _is_partition(clustering: Clustering) -> bool:
    """Return whether a clustering that covers all nodes has each of them in only one cluster."""
    return bool(clustering.members.nnz == clustering.members.shape[0])


def _allow_overlap(
    problem: Problem,
    start: Clustering,
    partition_operations: float,
    control: Control,
    context: SearchContext,
    parameters: OverlapParameters,
    guide: Guide | None,
) -> Clustering:
    """Improve `start` by a local search in which clusters may share nodes."""
    budget = context.counter.budget(parameters.budget_ratio * partition_operations, control)
    search = LocalSearch(problem, start, context)
    search.calibrate_temperature()
    demand = None if guide is None else guide.demand
    if problem.limits is not None or problem.arc_penalty is not None:
        first_part = budget.part(parameters.high_temperature_fraction)
        search.anneal_and_perturb(parameters.high_temperature, first_part, demand)
    search.anneal_and_perturb(parameters.temperature, budget, demand)
    return search.finish(budget)


def _run_restart(
    problem: Problem,
    start: Clustering | None,
    effort: float,
    seed: Any,
    index: int,
    control: Control,
) -> Clustering | None:
    """Run the search for one seed. Return None if time is up, except for the first seed."""
    if index > 0 and control.expired:
        return None
    result = run_search(problem, start, effort, np.random.default_rng(seed), control)
    if control.verbose:
        control.report(f"search done: objective {score(problem, result).objective:.8g}")
    return result


def run_restarts(
    problem: Problem, start: Clustering | None, effort: float, seeds: list[Any], control: Control
) -> Clustering:
    """Run one search for each of `seeds` through joblib, and return the best result or `start`."""
    jobs = [(problem, start, effort, seed, index) for index, seed in enumerate(seeds)]
    candidates = [start, *in_parallel(_run_restart, jobs, control)]
    return best_of(problem, [found for found in candidates if found is not None])
