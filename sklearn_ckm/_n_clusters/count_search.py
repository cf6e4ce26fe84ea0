"""Search for a number of clusters that meets the size limits: the most, the fewest or the nearest.

Finding the most regions with a minimum size is known as the max-p problem. The number is settled
first, and the cost is minimized afterwards by `_engine.solve`. The steps are:

1. Pack regions greedily, and add or remove some with no regard to cost (`search.find_count`).
2. On a tiny input, solve exactly for each better number.
3. If no clustering is valid yet, run the ordinary search for a few numbers with much slack.
4. Where step 1 is weak, run the ordinary search for better numbers, by bisection.

On a forest, the fewest parts within a maximum size come from `_core.forest_partition` first. Unless
another rule interferes, that settles the number.

Packing knows nothing of candidate centers or a maximum distance. Under those rules, step 1 only
suggests a number, together with a set cover (`search.find_fewest_centers`). The ordinary search
then tries that number and ever worse ones until one fits, and bisects back.
"""

from dataclasses import replace

import numpy as np

from .._core.assignment import AssignmentRules
from .._core.clustering import Clustering, score
from .._core.control import Control
from .._core.coverage import find_separated_nodes
from .._core.forest_partition import is_forest_with_max_size, partition_forest
from .._core.jit import Ints, as_ints
from .._engine import Choice, Task
from .._solvers import dispatch, search, subsets

# The fraction of the remaining `max_time` that goes to the number. The rest goes to the cost.
_TIME_FRACTION = 0.6

# How many numbers with much slack step 3 tries. Each takes as long as a whole fit.
_MAX_FIRST_ATTEMPTS = 3

# The fraction of `effort` that "max" spends on a small input with only a minimum size. More
# improves neither the number nor the cost there.
_SMALL_INPUT_EFFORT = 0.25

# The number of samples up to which an input is small. Above it, that fraction grows with the
# square of the number of samples, until it is 1.
_SMALL_INPUT_SAMPLES = 200


def has_both_limits(task: Task) -> bool:
    """Return whether the task has both a minimum and a maximum size."""
    limits = task.data.limits
    return bool(limits.min_size.any() and np.isfinite(limits.max_size).any())


def find_extreme_count(task: Task, allowed: range, control: Control, *, maximize: bool) -> Choice:
    """Choose the most or the fewest clusters for which the size limits could be met."""
    counts = _CountSearch(task, allowed, control.share(_TIME_FRACTION), maximize=maximize)
    is_proven = counts.run()
    return counts.make_choice(is_proven=is_proven)


def find_nearest_count(task: Task, allowed: range, target: int, control: Control) -> Choice:
    """Choose the number nearest to `target` for which the size limits could be met.

    The search for `target` itself has already failed.
    """
    # Guess whether the target is too high or too low. If it is too high, then the most clusters
    # that fit are also the nearest number.
    if has_both_limits(task):
        is_too_high = target**2 > allowed[0] * allowed[-1]
    else:
        is_too_high = bool(task.data.limits.min_size.any())
    counts = _CountSearch(task, allowed, control.share(_TIME_FRACTION), maximize=is_too_high)
    is_proven = counts.run()
    if not counts.is_valid:
        return counts.make_choice(is_proven=is_proven)
    if (counts.best_count > target) == is_too_high:
        # The guess was wrong, and the search has run past the target. Go back towards it.
        counts.target = target
        counts.bisect()
    return counts.make_choice(is_proven=True)


def _raise_start(counts: range, start: int) -> range:
    """Return the `counts` from `start` on, or only the last one if they are all lower."""
    return range(min(max(counts.start, start), counts[-1]), counts.stop)


class _CountSearch:
    """Keeps the best clustering so far, while several methods try to improve its number.

    A clustering is better if it misses the size limits by less or, if that is equal, if its number
    of clusters is nearer to `target`.
    """

    def __init__(self, task: Task, allowed: range, control: Control, *, maximize: bool) -> None:
        self.task, self.allowed, self.control, self.maximize = task, allowed, control, maximize
        self.target = allowed[-1] if maximize else allowed[0]
        self.effort_fraction = 1.0
        if maximize and not has_both_limits(task):
            growth = max(1.0, task.template.n / _SMALL_INPUT_SAMPLES) ** 2
            self.effort_fraction = min(1.0, _SMALL_INPUT_EFFORT * growth)
        self.options = task.make_options(self.effort_fraction)
        self.best: Clustering | None = None

    @property
    def is_valid(self) -> bool:
        """Whether a clustering that meets the size limits has been found."""
        return self.best is not None and self._measure_excess(self.best) == 0

    @property
    def best_count(self) -> int:
        """The number of clusters of the best clustering."""
        assert self.best is not None
        return len(self.best.centers)

    def run(self) -> bool:
        """Take the steps that the module describes, and return whether the result is proven.

        It is proven if no better number is possible or, without a valid clustering, none at all.
        """
        task, options = self.task, self.options
        if not self.maximize and is_forest_with_max_size(task.template):
            self._repair(partition_forest(task.template))
            if self.is_valid and not self._list_better_counts() and options.init is None:
                return True
        # The template has no home clusters, so a cost of moving does not count as a rule here.
        has_rules = task.template.rules.is_active
        if not has_rules:
            self._pack_and_improve(start=None)
        if options.init is not None:
            self._repair(options.init)
        if options.solver != "search" and subsets.is_small_enough(task.template) and self._prove():
            return True
        if has_rules:
            self._search_under_rules()
        else:
            if not self.is_valid:
                self._find_any_valid()
            # Packing does well for a partition under one limit. It can neither share samples
            # between clusters nor trade one limit against the other.
            if self.is_valid and (has_both_limits(task) or task.template.overlap):
                self.bisect()
        # Branch and bound for every number can take very long, so it is the last resort.
        if options.solver == "exact" and not self.is_valid:
            return self._prove()
        return not self._list_better_counts()

    def make_choice(self, *, is_proven: bool) -> Choice:
        """Return the best number, with its clustering as the start for the solvers."""
        if self.best is None:
            self._search_with(self.allowed[0])
        assert self.best is not None
        if is_proven and not self.is_valid:
            # An infinite lower bound tells the engine that the limits are impossible.
            return Choice(self.best_count, outcome=dispatch.Outcome(self.best, np.inf, "exact"))
        return Choice(
            self.best_count,
            is_proven=is_proven or len(self.allowed) == 1,
            start=self.best,
            effort_fraction=self.effort_fraction,
        )

    def bisect(self) -> None:
        """Run the search for better numbers, in doubling steps and then by halving the rest."""
        counts, step = self._list_better_counts(), 1
        while counts and not self.control.expired:
            position = min(step - 1, len(counts) // 2)
            fits = self._search_with(counts[position])
            counts = counts[position + 1 :] if fits else counts[:position]
            step *= 2

    def _list_better_counts(self) -> range:
        """Return the numbers that would improve on the best so far, ending with the target."""
        if not self.is_valid:
            return self.allowed if self.maximize else self.allowed[::-1]
        step = 1 if self.target > self.best_count else -1
        return range(self.best_count + step, self.target + step, step)

    def _measure_excess(self, clustering: Clustering) -> float:
        """Return by how much `clustering` misses the size limits."""
        problem = self.task.make_unpenalized_problem(len(clustering.centers))
        return score(problem, clustering).excess

    def _keep_if_better(self, clustering: Clustering) -> None:
        def rank(candidate: Clustering) -> tuple[float, int]:
            return self._measure_excess(candidate), abs(len(candidate.centers) - self.target)

        if len(clustering.centers) not in self.allowed:
            return
        if self.best is None or rank(clustering) < rank(self.best):
            self.best = clustering

    def _pack_and_improve(self, start: Clustering | None) -> None:
        """Add or remove clusters with no regard to cost, from `start` or from a greedy packing."""
        problem = self.task.make_unpenalized_problem(self.target)
        effort, seed = self.options.effort, self.options.seed
        found = search.find_count(
            problem, start, effort, seed, self.control, maximize=self.maximize
        )
        self._keep_if_better(found)

    def _repair(self, labels: Ints) -> None:
        """Try the clustering with the given labels, of which -1 is no cluster."""
        if (k := len(np.unique(labels[labels >= 0]))) in self.allowed:
            problem = self.task.make_problem(k, self.control)
            self._keep_if_better(search.repair(problem, labels, self.control))

    def _search_under_rules(self) -> None:
        """Find the number under candidate centers or a maximum distance."""
        problem, options = self.task.template, self.options
        counts, cover = self.allowed, None
        if problem.limits is not None:
            plain = replace(problem, k=self.target, rules=AssignmentRules())
            packed = search.find_count(
                plain, None, options.effort, options.seed, self.control, maximize=self.maximize
            )
            self._repair(as_ints(packed.members.indices))
            k = int(np.clip(len(packed.centers), counts[0], counts[-1]))
            if self.maximize and not has_both_limits(self.task):
                counts = range(counts.start, k + 1)
        if problem.rules.restricts_reach:
            proven_fewest = len(problem.fixed) + len(find_separated_nodes(problem))
            self.allowed = _raise_start(self.allowed, proven_fewest)
            cover = search.find_fewest_centers(
                problem, self.allowed[0], options.effort, options.seed, self.control
            )
            counts = _raise_start(counts, max(len(cover.centers), self.allowed[0]))
            self.target = self.allowed[-1] if self.maximize else self.allowed[0]
            self._keep_if_better(cover)

        # The best number comes first. Those before `n_failed` are taken to be impossible.
        counts = counts[::-1] if self.maximize else counts
        n_failed, step = 0, 1
        while counts := self._keep_better_counts(counts[n_failed:]):
            position = min(step - 1, len(counts) // 2)
            k = counts[position]
            start = cover if cover is not None and len(cover.centers) == k else None
            n_failed = 0 if self._search_with(k, start) else position + 1
            step *= 2
            if self.control.expired:
                break

    def _keep_better_counts(self, counts: range) -> range:
        """Return those of `counts`, which begin with the best, that beat the best valid number."""
        if not self.is_valid:
            return counts
        return counts[: max(0, (self.best_count - counts.start) * counts.step)]

    def _search_with(self, k: int, start: Clustering | None = None) -> bool:
        """Run the ordinary search for `k` clusters, and return whether it met the size limits."""
        problem, options = self.task.make_problem(k, self.control), self.options
        seeds = [[options.seed, run] for run in range(options.n_init)]
        found = search.run_restarts(problem, start, options.effort, seeds, self.control)
        self._keep_if_better(found)
        return self._measure_excess(found) == 0

    def _find_any_valid(self) -> None:
        """Try the numbers whose mean cluster size lies midway between the limits.

        On some graphs those are far from any that fit, so the last try is the number of the
        clustering that has come nearest to the limits.
        """
        harmonic_mean = 2 / (1 / self.allowed[0] + 1 / self.allowed[-1])
        counts = sorted(self.allowed, key=lambda k: abs(k - harmonic_mean))
        counts = counts[:_MAX_FIRST_ATTEMPTS]
        if self.best is not None and self.best_count not in counts:
            counts.append(self.best_count)
        for k in counts:
            if self._search_with(k):
                self._pack_and_improve(self.best)
                return

    def _prove(self) -> bool:
        """Solve exactly for each better number, the best first. Return False if time ran out."""
        try:
            for k in reversed(self._list_better_counts()):
                optimum = self._solve_exactly(k)
                if optimum is not None:
                    self._keep_if_better(optimum)
                    break
        except TimeoutError:
            return False
        return True

    def _solve_exactly(self, k: int) -> Clustering | None:
        """Return the best valid clustering with `k` clusters, or None if there provably is none.

        Raises `TimeoutError` if the proof was not finished.
        """
        problem = self.task.make_problem(k, self.control)
        if subsets.is_small_enough(problem):
            return subsets.solve(problem, self.control)
        outcome = dispatch.solve(problem, replace(self.options, certify=False), self.control)
        if self._measure_excess(outcome.clustering) == 0:
            return outcome.clustering
        if outcome.bound < np.inf:
            raise TimeoutError
        return None
