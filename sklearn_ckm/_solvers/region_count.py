"""Settle the number of clusters for "max" and "min", before the cost is looked at."""

import contextlib
from dataclasses import replace

import numpy as np

from .._core.clustering import Clustering, score
from .._core.control import Control
from .._core.problem import Problem
from . import dispatch, search, subsets
from .dispatch import Options, Outcome

# The share of `max_time` that may go to the number of regions.
_COUNTING_SHARE = 0.6

# Where no number has given a valid clustering yet, at most this many are tried.
_FIRST_NUMBERS = 3

# Up to this many rows, a quarter of the work settles the number and the cost as well as all of it.
# The share then grows with the rows.
_FEW_ROWS = 200
_LEAST_SHARE = 0.25


def _has_window(problem: Problem) -> bool:
    """Whether there are both a floor and a ceiling."""
    assert problem.limits is not None
    return bool(problem.limits.min_size.any() and np.isfinite(problem.limits.max_size).any())


def _suited(options: Options, problem: Problem, *, most: bool) -> Options:
    """`options`, with the effort that this problem needs."""
    if not most or _has_window(problem):
        return options
    share = min(1.0, _LEAST_SHARE * max(1.0, problem.n / _FEW_ROWS) ** 2)
    return replace(options, effort=share * options.effort)


class _Settler:
    """Holds the best clustering so far: valid if one is, and then of the best number."""

    def __init__(self, problem: Problem, options: Options, control: Control, most: bool) -> None:
        self.problem, self.options, self.control = problem, options, control
        self.sign = 1 if most else -1
        fewest, highest = (int(counts.sum()) for counts in self.problem.cluster_counts())
        self.numbers = range(fewest, min(highest, problem.n) + 1)  # which the totals allow
        self.best: Clustering | None = None

    def _rank(self, clustering: Clustering) -> tuple[float, int]:
        k = len(clustering.centers)
        return score(replace(self.problem, k=k), clustering).excess, -self.sign * k

    @property
    def is_valid(self) -> bool:
        return self.best is not None and self._rank(self.best)[0] == 0

    def better_numbers(self) -> range:
        """The numbers that would be better than the best so far, the nearest first."""
        numbers = self.numbers[:: self.sign]
        if self.best is None or not self.is_valid:
            return numbers
        return numbers[numbers.index(len(self.best.centers)) + 1 :]

    def offer(self, clustering: Clustering) -> None:
        if len(clustering.centers) in self.numbers:
            self.best = min(filter(None, [self.best, clustering]), key=self._rank)

    def count_from(self, start: Clustering | None) -> None:
        """Add or remove regions, with no regard to cost."""
        effort, seed, most = self.options.effort, self.options.seed, self.sign > 0
        self.offer(search.find_count(self.problem, start, effort, seed, self.control, most=most))

    def search_with(self, k: int) -> bool:
        """Run the search that a user gets who asks for `k` clusters. True if it met the limits."""
        options, problem = self.options, replace(self.problem, k=k)
        seeds = [[options.seed, run] for run in range(options.n_init)]
        found = search.restarts(problem, None, options.effort, seeds, self.control)
        self.offer(found)
        return self._rank(found)[0] == 0

    def find_valid(self) -> None:
        """Try the numbers nearest to the middle of the totals' range, where there is most slack."""
        middle = 2 / (1 / self.numbers[0] + 1 / self.numbers[-1])
        for k in sorted(self.numbers, key=lambda k: abs(k - middle))[:_FIRST_NUMBERS]:
            if self.search_with(k):
                self.count_from(self.best)
                return

    def optimum_with(self, k: int) -> Clustering | None:
        """The best valid clustering of `k` clusters, or None if it is proven that there is none.

        Raises `TimeoutError` if the proof was not finished.
        """
        problem = replace(self.problem, k=k)
        if subsets.takes(problem):
            return subsets.solve(problem, self.control)
        outcome = dispatch.solve(problem, replace(self.options, certify=False), self.control)
        if self._rank(outcome.clustering)[0] == 0:
            return outcome.clustering
        if outcome.bound < np.inf:
            raise TimeoutError
        return None

    def prove(self) -> bool:
        """Solve exactly for each better number, the best first. False if time ran out."""
        with contextlib.suppress(TimeoutError):
            for k in reversed(self.better_numbers()):
                if (optimum := self.optimum_with(k)) is not None:
                    self.offer(optimum)
                    break
            return True
        return False

    def bisect(self) -> None:
        """Search with better numbers: in growing steps, and then by halving what is left."""
        numbers, step = self.better_numbers(), 1
        while numbers and not self.control.expired:
            place = min(step - 1, len(numbers) // 2)
            numbers = numbers[place + 1 :] if self.search_with(numbers[place]) else numbers[:place]
            step *= 2


def _settle(settler: _Settler) -> bool:
    """Find the best number. True if no better one is left, or none at all if none was valid."""
    problem, options, control = settler.problem, settler.options, settler.control
    settler.count_from(None)
    if options.init is not None and (k := len(np.unique(options.init))) in settler.numbers:
        settler.offer(search.repair(replace(problem, k=k), options.init, control))
    if options.solver != "search" and subsets.takes(problem) and settler.prove():
        return True
    if not settler.is_valid:
        settler.find_valid()
    # Counting settles a partition under one limit. It cannot share rows, or trade between limits.
    if settler.is_valid and (_has_window(problem) or problem.overlap):
        settler.bisect()
    # Branching over all numbers can take very long, so it is the last resort.
    if options.solver == "exact" and not settler.is_valid:
        return settler.prove()
    return not settler.better_numbers()


def solve(
    problem: Problem, options: Options, control: Control, *, most: bool
) -> tuple[Outcome, bool]:
    """The best clustering of the `most` or the fewest clusters that was found within the limits.

    `problem` has k = n. Also returns whether it is proven that no other number is better.
    """
    options = _suited(options, problem, most=most)
    settler = _Settler(problem, options, control.share(_COUNTING_SHARE), most)
    is_proven = _settle(settler)
    if settler.best is None:
        settler.search_with(settler.numbers[0])
    assert settler.best is not None
    if is_proven and not settler.is_valid:
        return Outcome(settler.best, np.inf, "exact"), True
    problem = replace(problem, k=len(settler.best.centers))
    outcome = dispatch.solve(problem, options, control, settler.best)
    return outcome, is_proven or len(settler.numbers) == 1
