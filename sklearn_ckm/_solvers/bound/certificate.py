"""A proven bound with the multipliers behind it, and the formula that gives the bound."""

from typing import NamedTuple

import numpy as np

from ..._core.clustering import Clustering
from ..._core.graph import argmin_by_group
from ..._core.jit import Floats, Ints
from ..._core.problem import Problem
from ..._core.space import paired_distances

# The relative rounding error that is assumed of a sum. Bounds are weakened by it to remain proofs.
SUM_ERROR = 1e-13

# Stands in for an infinite threshold, because callers add thresholds to other numbers.
_UNREACHABLE_THRESHOLD = 1e200


class Certificate(NamedTuple):
    """A proven lower bound, with by-products that other solvers can start from."""

    bound: float
    multipliers: Floats  # for each node
    values: Floats  # for each candidate center, at these multipliers
    demand: Floats  # for each node, how often it was among the k best centers
    clusters: Clustering  # the most profitable sets that were found last; they may overlap
    # The sets that were used most, each as the index of its candidate center and its nodes.
    used_sets: tuple[tuple[int, Ints], ...] = ()


def trivial_certificate(problem: Problem, known: Clustering) -> Certificate:
    """Return a bound of 0, with the cost of each node in `known` as its first multiplier."""
    nodes, clusters = known.pairs()
    distances = paired_distances(problem.space, nodes, known.centers[clusters])
    multipliers = problem.weight * np.bincount(nodes, distances)
    values, demand = np.zeros(len(problem.candidates)), np.zeros(problem.n)
    return Certificate(0.0, multipliers, values, demand, known)


def select_centers(problem: Problem, values: Floats) -> tuple[Ints, Floats]:
    """Select the k candidates with the highest `values`, subject to the rules for centers.

    The selection includes all fixed centers, and at least one candidate in each component.

    Returns the selected indices into ``problem.candidates`` and, for each candidate, the threshold
    that its value has to exceed for it to be selected.
    """
    if len(problem.fixed) == 0 and not problem.component.any():  # a shortcut for the usual case
        selected = np.argpartition(-values, problem.k - 1)[: problem.k]
        return selected, np.full(len(values), values[selected].min())
    component, is_fixed = problem.component[problem.candidates], problem.candidate_is_fixed
    best_in_component = argmin_by_group(component, np.where(is_fixed, -np.inf, -values))
    is_required = is_fixed.copy()
    is_required[best_in_component] = True
    others = np.flatnonzero(~is_required)
    others = others[np.argsort(-values[others], kind="stable")[: problem.k - is_required.sum()]]

    # A candidate is selected if it beats the best of its component or the worst of the others.
    to_be_best = np.where(is_fixed, np.inf, values)[best_in_component][component]
    threshold = np.minimum(to_be_best, values[others].min(initial=_UNREACHABLE_THRESHOLD))
    threshold = np.where(is_fixed, np.minimum(values, threshold), threshold)
    return np.r_[np.flatnonzero(is_required), others], threshold


def selection_thresholds(problem: Problem, values: Floats) -> Floats:
    """Return the value that each candidate has to exceed for `select_centers` to select it."""
    return select_centers(problem, values)[1]


def lagrangian_bound(problem: Problem, multipliers: Floats, values: Floats) -> float:
    """Return the lower bound, given the `multipliers` and upper bounds on all `values`."""
    return bound_from_selection(multipliers, values, select_centers(problem, values)[0])


def bound_from_selection(multipliers: Floats, values: Floats, selected: Ints) -> float:
    """Return the lower bound, given also the best candidates that can be opened together.

    A value of -inf means that the candidate cannot be a center. If one had to be `selected`, no
    valid clustering exists and the bound is infinite. NaN or any other infinity comes from an
    overflow and proves nothing, so the bound is then 0.
    """
    if not (np.isfinite(multipliers).all() and (values < np.inf).all()):
        return 0.0
    selected_values = values[selected]
    if selected_values.min() == -np.inf:
        return np.inf
    error = SUM_ERROR * (len(selected) * np.abs(multipliers).sum() + np.abs(selected_values).sum())
    bound = float(multipliers.sum() - selected_values.sum() - error)
    return bound if np.isfinite(bound) else 0.0
