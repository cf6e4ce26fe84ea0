"""Exact answers for a handful of rows, by a dynamic program over their subsets.

Size limits make the LP's bound weak, but here they only rule sets out.
"""

from typing import Any

import numpy as np

from .._core.clustering import Clustering
from .._core.control import Control
from .._core.graph import edges, to_sparse
from .._core.jit import Floats, Ints, kernel
from .._core.problem import Problem

# It takes up to 3^n n k steps. Limits rule out most of a partition's, but not of an overlap's.
MAX_ROWS = 16
_FEWER_WITH_OVERLAP = 2


def takes(problem: Problem) -> bool:
    """Whether `solve` would be done in a second or so."""
    return problem.n <= MAX_ROWS - _FEWER_WITH_OVERLAP * problem.overlap


@kernel
def _add_center(objective: Floats, before: Floats, after: Floats, taken: Ints) -> None:
    """Lower ``after[s]`` to ``objective[t] + before[s - t]`` for the best t in s, and note t."""
    for part in range(len(objective)):
        if objective[part] < np.inf:
            others = rest = (len(objective) - 1) ^ part
            while rest >= 0:
                if before[rest] + objective[part] < after[rest | part]:
                    after[rest | part], taken[rest | part] = before[rest] + objective[part], part
                rest = (rest - 1) & others if rest else -1


def _connected(problem: Problem, holds: Floats) -> Any:
    """Which of the sets, given as rows of zeros and ones, are connected."""
    if problem.graph is None:
        return holds.any(axis=1)
    step = to_sparse(problem.graph).toarray() + np.eye(problem.n)
    reached = holds * (holds.cumsum(axis=1) == 1)
    for _ in range(problem.n):
        reached = np.minimum(reached @ step, holds)
    return (reached == holds).all(axis=1)


def _cheapest_supersets(objective: Floats, n: int) -> Ints:
    """For each set the cheapest one that holds it, whose objective it gets in `objective`."""
    chosen = np.arange(len(objective))
    for v in range(n):
        values, sets = objective.reshape(-1, 2, 1 << v), chosen.reshape(-1, 2, 1 << v)
        cheaper = values[:, 1] < values[:, 0]
        values[:, 0][cheaper], sets[:, 0][cheaper] = values[:, 1][cheaper], sets[:, 1][cheaper]
    return chosen


def solve(problem: Problem, control: Control) -> Clustering | None:
    """A clustering of least objective, or None if none keeps to the limits.

    Raises `TimeoutError` if `control` expires.
    """
    n, k, limits, fixed = problem.n, problem.k, problem.limits, problem.fixed
    holds = (np.arange(1 << n)[:, None] >> np.arange(n) & 1).astype(float)
    base = np.where(_connected(problem, holds), 0.0, np.inf)
    if problem.graph is not None and problem.arc_penalty is not None:
        heads, tails = edges(problem.graph)
        prices = to_sparse(problem.graph, problem.arc_penalty).toarray()[heads, tails]
        base += (holds[:, heads] != holds[:, tails]) @ prices / 2

    # best[j, s]: the least objective of j clusters, around the centers so far, that answer for s.
    best = np.full((k + 1, 1 << n), np.inf)
    best[0, 0], steps = 0, []
    for place, center in enumerate(np.r_[fixed, np.setdiff1d(problem.candidates, fixed)]):
        if control.expired:
            raise TimeoutError
        objective = base + holds @ problem.costs(np.array([center]))[0]
        objective[holds[:, center] == 0] = np.inf
        if limits is not None:
            min_size, max_size = (side[place % len(side)] for side in limits.interval)
            loads = holds @ limits.size
            objective[((loads < min_size) | (loads > max_size)).any(axis=1)] = np.inf
        cluster = _cheapest_supersets(objective, n) if problem.overlap else np.arange(1 << n)
        after = np.full_like(best, np.inf) if place < len(fixed) else best.copy()
        taken = np.full(best.shape, -1, np.int64)
        for j in range(min(place, len(fixed)), min(place + 1, k)):
            _add_center(objective, best[j], after[j + 1], taken[j + 1])
        best = after
        steps.append((center, taken, cluster))
    if np.isinf(best[k, -1]):
        return None

    centers: list[int] = []
    sets: list[Ints] = []
    left = (1 << n) - 1
    for center, taken, cluster in reversed(steps):
        part = taken[k - len(centers), left]
        if part >= 0:
            centers, sets = [center, *centers], [np.flatnonzero(holds[cluster[part]]), *sets]
            left ^= part
    return Clustering.from_sets(centers, sets, n)
