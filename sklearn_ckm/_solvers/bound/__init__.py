"""A Lagrangian lower bound on the cost, which needs no LP solver.

Each node gets a *multiplier*. Its *profit* at a center is its multiplier minus its cost there. The
*value* of a center is the highest total profit of a cluster around it that is connected, within
the size limits and within reach of the center. Only candidate centers have a value. Since a
clustering covers every node,

    cost of any clustering >= (sum of the multipliers) - (sum of the k highest values)

This holds for any multipliers, except that with overlap they must not be negative. It stays true if
the values are replaced by upper bounds on them.

`pricing` computes such upper bounds, with `dual_ascent` for the graph and `knapsack` for the size
limits. `gradient_ascent` and `lbfgs` look for the multipliers that give the highest bound.

All "work" is counted in the operations of `Budget`, which take about a nanosecond each.
"""

from dataclasses import replace

import numpy as np

from ..._core.clustering import Clustering
from ..._core.control import Control
from ..._core.problem import Problem
from .certificate import Certificate
from .gradient_ascent import maximize_bound
from .lbfgs import maximize_knapsack_bound
from .pricing import PricingOracle

__all__ = ["Certificate", "certify", "certify_without_limits", "check_size", "estimate_multipliers"]

# The largest accepted number of pairs of a candidate center and a node in its component. A proof
# has to look at every such pair.
MAX_PAIRS = 1e10

# Above this number of pairs, `max_time` may end before one pass that uses the graph is complete.
_MANY_PAIRS = 3e7

# The work per pair, apart from its distances, that is allowed for a bound that ignores the edges.
_WORK_PER_PAIR_WITHOUT_EDGES = 20

# The work per node of a full bound, up to _LINEAR_WORK_NODES nodes.
_WORK_PER_NODE = 3e6

# Above this number of nodes, the work of a full bound grows quadratically.
_LINEAR_WORK_NODES = 2500

# The growth of the work with the number of nodes stops here, at about half a minute.
_MAX_GROWING_WORK = 1e10

# Extra work for every problem, since the bound of a small one takes as many steps to converge.
_BASE_WORK = 5e8

# Below this number of nodes, the extra work shrinks quadratically, to keep tiny fits quick.
_BASE_WORK_NODES = 100

# The least work per pair, which lets the largest problems have a few passes over all pairs.
_MIN_WORK_PER_PAIR = 150

# Under size limits, L-BFGS finds most of the bound, so it gets this multiple of the usual work.
_KNAPSACK_WORK_FACTOR = 1.5

# Under size limits, gradient ascent gets its full work only if using the graph raises the bound of
# L-BFGS by at least this fraction. Otherwise it cannot improve on L-BFGS.
_MIN_GAIN_FROM_GRAPH = 0.002

# If the graph does not matter, gradient ascent gets this fraction of its work, which is enough to
# produce connected sets for the search to start from.
_WORK_FRACTION_FOR_STARTS = 0.05

# The work per node for rough multipliers is the cube of the number of nodes, up to this number.
_ESTIMATE_CUBIC_NODES = 120


def _count_pairs(problem: Problem) -> float:
    """Return the number of pairs of a candidate center and a node in its component."""
    component_sizes = np.bincount(problem.component)
    return float(component_sizes[problem.component[problem.candidates]].sum())


def check_size(problem: Problem) -> None:
    """Raise a ValueError if the problem exceeds the documented limit of ``certify=True``."""
    n_pairs = _count_pairs(problem)
    if n_pairs > MAX_PAIRS:
        raise ValueError(
            "The input is too large for certify=True, which compares every sample with every "
            f"possible center in its connected component. That makes {n_pairs:.1e} pairs here, and "
            f"the limit is {MAX_PAIRS:.0e} (100,000 connected samples). Set certify=False, or "
            "certify a part of the graph."
        )


def _full_work(problem: Problem) -> float:
    """Return the work for a full bound: seconds for hundreds of nodes, and more for thousands."""
    n = problem.n
    work = min(_WORK_PER_NODE * n * max(1, n / _LINEAR_WORK_NODES), _MAX_GROWING_WORK)
    work += _BASE_WORK * min(1, n / _BASE_WORK_NODES) ** 2
    return max(work, _MIN_WORK_PER_PAIR * _count_pairs(problem))


def _highest(*certificates: Certificate) -> Certificate:
    """Return the first of the certificates with the highest bound."""
    return max(certificates, key=lambda certificate: certificate.bound)


def certify_without_limits(
    problem: Problem,
    known: Clustering,
    control: Control,
    work_fraction: float = 1.0,
    start: Certificate | None = None,
) -> Certificate:
    """Return a bound that ignores the size limits, using `work_fraction` of the full work.

    The multipliers start from those of `start`, or else from the costs in the clustering `known`.
    """
    problem, n_pairs = replace(problem, limits=None), _count_pairs(problem)
    certificates = []
    if control.max_time is not None and problem.graph is not None and n_pairs > _MANY_PAIRS:
        # Secure a weak bound first, in case the time runs out. It gets about three passes.
        oracle = PricingOracle(problem, directed=True, ignore_edges=True)
        work = (3 * problem.space.distance_work + _WORK_PER_PAIR_WITHOUT_EDGES) * n_pairs
        certificates.append(maximize_bound(oracle, known, work, control))
    oracle, work = PricingOracle(problem, directed=True), work_fraction * _full_work(problem)
    certificates.append(maximize_bound(oracle, known, work, control, start))
    return _highest(*certificates)


def certify(
    problem: Problem, known: Clustering, cost_without_limits: float, control: Control
) -> Certificate:
    """Return the strongest bound that this package finds without branching.

    `known` is a good clustering. `cost_without_limits` is the cost of a good clustering that may
    break the size limits, and so no bound that ignores them can be higher.
    """
    if problem.limits is None:
        return certify_without_limits(problem, known, control)
    work = _full_work(problem)
    without_graph = maximize_knapsack_bound(
        problem, known, _KNAPSACK_WORK_FACTOR * work, control.share(1 / 2)
    )
    # One pass at the same multipliers shows how much the graph adds.
    oracle = PricingOracle(problem, directed=True)
    best = maximize_bound(oracle, known, 0, control.share(1 / 4), without_graph)
    if best.bound < without_graph.bound * (1 + _MIN_GAIN_FROM_GRAPH):
        work *= _WORK_FRACTION_FOR_STARTS
    if best.bound < cost_without_limits:
        best = _highest(best, certify_without_limits(problem, known, control.share(2 / 3)))
    return maximize_bound(oracle, known, work, control, best)


def estimate_multipliers(
    problem: Problem, known: Clustering, control: Control, *, directed: bool
) -> Certificate:
    """Return a quick bound, whose multipliers tell an LP which columns to start with.

    `directed` is passed to `PricingOracle`.
    """
    if problem.limits is not None:
        return maximize_knapsack_bound(problem, known, _full_work(problem), control)
    work = problem.n * min(problem.n, _ESTIMATE_CUBIC_NODES) ** 3
    return maximize_bound(PricingOracle(problem, directed=directed), known, work, control)
