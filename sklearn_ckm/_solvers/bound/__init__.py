"""A lower bound that uses the graph and needs no LP solver."""

from dataclasses import replace

import numpy as np

from ..._core.clustering import Clustering
from ..._core.control import Control
from ..._core.problem import Problem
from .multipliers import Certificate, maximize_bound
from .pricing import PricingOracle
from .smoothing import bound_by_knapsacks

__all__ = ["Certificate", "certify", "check_size", "estimate", "without_limits"]

# A proof looks at each pair of a candidate center and a node of its component.
MAX_PAIRS = 1e10
_MANY_PAIRS = 3e7

# Under size limits, the graph is worth more work if a first pass raises the bound by this share.
_WORTHWHILE = 0.002
_FOR_STARTS = 0.05


def _pairs(problem: Problem) -> float:
    return float(np.bincount(problem.component)[problem.component[problem.candidates]].sum())


def check_size(problem: Problem) -> None:
    """Refuse a problem past the stated limit."""
    if _pairs(problem) > MAX_PAIRS:
        raise ValueError(
            f"certify=True compares every row with every possible center in its component, here "
            f"{_pairs(problem):.1e} pairs; the limit is {MAX_PAIRS:.0e}, as for 100,000 connected "
            "rows. Set certify=False, or certify a part of the graph."
        )


def _work(problem: Problem) -> float:
    """Seconds for hundreds of nodes, and half a minute for thousands."""
    work = min(3e6 * problem.n * max(1, problem.n / 2500), 1e10)
    return max(work + 5e8 * min(1, problem.n / 100) ** 2, 150 * _pairs(problem))


def without_limits(
    problem: Problem,
    known: Clustering,
    control: Control,
    share: float = 1.0,
    start: Certificate | None = None,
) -> Certificate:
    """The bound that ignores size limits, after that `share` of the usual work from `start`."""
    problem, found = replace(problem, limits=None), []
    if control.max_time is not None and problem.graph is not None and _pairs(problem) > _MANY_PAIRS:
        # The time may not suffice for one pass with the graph, so first make sure of a bound.
        loose = PricingOracle(problem, directed=True, loose=True)
        work = (3 * problem.space.distance_work + 20) * _pairs(problem)
        found.append(maximize_bound(loose, known, work, control))
    oracle = PricingOracle(problem, directed=True)
    found.append(maximize_bound(oracle, known, share * _work(problem), control, start))
    return max(found, key=lambda certificate: certificate.bound)


def certify(problem: Problem, known: Clustering, free_cost: float, control: Control) -> Certificate:
    """A strong bound. `free_cost` is the cost of some clustering that may break the size limits."""
    if problem.limits is None:
        return without_limits(problem, known, control)
    best = bound_by_knapsacks(problem, known, 1.5 * _work(problem), control.share(1 / 2))
    oracle = PricingOracle(problem, directed=True)
    with_graph = maximize_bound(oracle, known, 0, control.share(1 / 4), best)
    # Gradient steps cannot improve on L-BFGS where the graph makes next to no difference.
    graph_matters = with_graph.bound >= best.bound * (1 + _WORTHWHILE)
    if with_graph.bound < free_cost:  # otherwise no bound that ignores the limits can be higher
        unlimited = without_limits(problem, known, control.share(2 / 3))
        with_graph = max(with_graph, unlimited, key=lambda certificate: certificate.bound)
    # Otherwise, a few steps give the search some connected sets to start from.
    work = _work(problem) * (1 if graph_matters else _FOR_STARTS)
    return maximize_bound(oracle, known, work, control, with_graph)


def estimate(
    problem: Problem, known: Clustering, control: Control, *, directed: bool
) -> Certificate:
    """Rough multipliers, from which an LP picks its first columns."""
    work = problem.n * min(problem.n, 120) ** 3
    if problem.limits is not None:
        return bound_by_knapsacks(problem, known, _work(problem), control)
    return maximize_bound(PricingOracle(problem, directed=directed), known, work, control)
