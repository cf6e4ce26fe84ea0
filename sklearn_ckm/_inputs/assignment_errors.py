"""Explain why the candidate centers or the maximum distance cannot be satisfied."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from .._core import clustering as clusterings
from .._core.clustering import Clustering
from .._core.coverage import find_separated_nodes, find_uncoverable_nodes
from .._core.jit import Ints
from .._core.problem import Problem
from ..exceptions import ConstraintError
from .fit_data import FitData
from .messages import format_count, format_number
from .rows import Rows

# The exact solver is suggested up to this number of samples, where it usually finishes soon.
_MAX_SAMPLES_FOR_EXACT = 100


def _end_with_rows(rows: Rows, samples: Ints) -> str:
    """Name `samples` at the end of a sentence. A list that ends in "..." needs no period."""
    text = rows.describe(samples)
    return text if text.endswith("...") else f"{text}."


def _name_reach_rules(problem: Problem) -> str:
    """Return the user's name for the rules that put samples out of reach."""
    names = []
    if problem.rules.max_distance < np.inf:
        names.append(f"max_distance={problem.rules.max_distance:.10g}")
    if problem.rules.forbidden is not None:
        names.append("the pairs that inf in X forbids")
    return " and ".join(names)


def _suggest_longer_reach(problem: Problem) -> str:
    """Return the first half of a remedy: how to bring more samples within reach."""
    return "Raise max_distance" if problem.rules.max_distance < np.inf else "Forbid fewer pairs"


def check_enough_candidates(problem: Problem, rows: Rows, *, chooses_k: bool) -> None:
    """Raise a ValueError unless there are k candidates, with at least one in each component.

    `chooses_k` is True if the fit chooses the number of clusters, so that `problem.k` is not used.
    """
    is_candidate = problem.rules.is_candidate
    if is_candidate is None or (problem.centers is not None and not chooses_k):
        return
    count = int(is_candidate.sum())
    if count == 0 or (not chooses_k and count < problem.k):
        needed = "at least one" if chooses_k else f"n_clusters={problem.k}"
        raise ValueError(
            f"Only {format_count(count, 'sample')} may be a center, but the fit needs {needed}. "
            "That counts the candidate_centers and fixed_centers that are in X (or in this fold) "
            "and were not dropped. Add candidate_centers, or lower n_clusters."
        )
    stranded = np.flatnonzero(~np.isin(problem.component, problem.component[is_candidate]))
    if len(stranded):
        n_components = len(np.unique(problem.component[stranded]))
        raise ValueError(
            f"The graph has {format_count(n_components, 'connected component')} without any of "
            f"the candidate_centers, with {_end_with_rows(rows, stranded)} A cluster cannot span "
            "two components. Add a candidate in each, set islands='link' to join the components, "
            "or set islands='drop' to leave them out."
        )


def check_all_reachable(problem: Problem, rows: Rows) -> None:
    """Raise a ConstraintError if some sample is out of reach of every possible center."""
    if not problem.rules.restricts_reach:
        return
    uncoverable = find_uncoverable_nodes(problem)
    if len(uncoverable) == 0:
        return
    centers = "candidate_centers" if problem.rules.is_candidate is not None else "centers"
    if problem.centers is not None:
        centers = "centers"
    path = ""
    if problem.graph is not None:
        path = " A center reaches a sample only along a path of samples that are all within reach."
    raise ConstraintError(
        f"It is impossible to satisfy {_name_reach_rules(problem)}. At least "
        f"{format_count(len(uncoverable), 'sample')} would be out of reach of all {centers}: "
        f"{_end_with_rows(rows, uncoverable)}{path} {_suggest_longer_reach(problem)}, add "
        f"{centers} nearby, or remove those samples.",
        proven=True,
    )


def check_reach_met(
    problem: Problem, clustering: Clustering, data: FitData, *, proven: bool
) -> None:
    """Raise a ConstraintError if the best clustering that was found has samples out of reach.

    `proven` is True if a solver showed that no clustering satisfies all constraints.
    """
    too_far = np.unique(clusterings.nodes_out_of_reach(problem, clustering))
    if len(too_far) == 0:
        return
    rules, rows = _name_reach_rules(problem), data.rows
    goal = "connected clusters" if data.k is None else format_count(data.k, "connected cluster")
    farthest = ""
    if problem.rules.forbidden is None:
        distance = clusterings.largest_distance(problem, clustering)
        farthest = f" The largest distance was {format_number(distance, [problem.rules.radius])}."
    attempt = (
        f"The nearest attempt left {format_count(len(too_far), 'sample')} out of reach: "
        f"{_end_with_rows(rows, too_far)}{farthest} The labels attribute of this error holds that "
        "attempt."
    )
    remedy = _suggest_longer_reach(problem)
    if data.k is not None and problem.centers is None:
        remedy += ", or raise n_clusters (n_clusters='min' of ConnectedKMedian finds how many)"
    with_limits = "" if problem.limits is None else " together with the size limits"

    separated = np.zeros(0, np.int64) if data.k is None else find_separated_nodes(problem)
    n_needed = len(problem.fixed) + len(separated)
    if n_needed > problem.k:
        proven = True
        besides = " besides the given ones" if len(problem.fixed) else ""
        cause = (
            f"It is impossible to satisfy {rules} with {goal}. At least {n_needed} are needed, "
            f"because each of {rows.describe(separated)} needs a center of its own{besides}."
        )
    elif proven:
        cause = f"It is impossible to satisfy {rules}{with_limits} with {goal}."
    else:
        cause = (
            f"The search did not find {goal} that satisfy {rules}{with_limits}, though they may "
            "exist."
        )
        remedy += ". A higher effort, n_init or max_time may help too"
        if problem.n <= _MAX_SAMPLES_FOR_EXACT:
            remedy += ", and solver='exact' gives a definite answer"
    labels = data.expand_labels(clusterings.labels(problem, clustering))
    raise ConstraintError(f"{cause} {attempt} {remedy}.", proven=bool(proven), labels=labels)


@contextmanager
def mention_assignment_rules(problem: Problem) -> Iterator[None]:
    """Add to an error about the size limits that the assignment rules may be part of the cause."""
    try:
        yield
    except ConstraintError as error:
        names = [] if problem.rules.is_candidate is None else ["candidate_centers"]
        if problem.rules.restricts_reach:
            names.append(_name_reach_rules(problem))
        if names:
            error.args = (f"{error} The clusters also had to satisfy {' and '.join(names)}.",)
        raise
