"""Settle the number of clusters for "max" and "min", before the cost is looked at."""

import contextlib
from dataclasses import replace

import numpy as np

from .._core.clustering import Clustering, score
from .._core.control import Control
from .._core.problem import Problem
from . import search, subsets
from .dispatch import Options


def ideal_count(problem: Problem, *, most: bool) -> int:
    """The number of clusters that the components' totals would allow."""
    fewest, highest = replace(problem, k=problem.n).cluster_counts()
    return int(min(np.maximum(fewest, highest * most).sum(), problem.n))


def settle(
    problem: Problem, options: Options, control: Control, *, most: bool
) -> tuple[Clustering, bool]:
    """A clustering with the `most` or the fewest clusters that was found within the limits.

    ``problem.k`` is the `ideal_count`.
    """
    sign = -1 if most else 1

    def rank(clustering: Clustering) -> tuple[float, int]:
        k = len(clustering.centers)
        return score(replace(problem, k=k), clustering).excess, sign * k

    free = replace(problem, k=problem.n)
    found = [search.find_count(free, options.effort, options.seed, control, most=most)]
    fewest = int(free.cluster_counts()[0].sum())
    if options.init is not None and fewest <= (k := len(np.unique(options.init))):
        found.append(search.repair(replace(problem, k=k), options.init, control))
    best = min(found, key=rank)
    if options.solver != "search" and subsets.takes(problem):
        with contextlib.suppress(TimeoutError):
            for k in range(problem.k, fewest - 1 if most else problem.n + 1, sign):
                if rank(best) <= (0, sign * k):
                    break
                best = subsets.solve(replace(problem, k=k), control) or best
    return best, len(best.centers) == problem.k
