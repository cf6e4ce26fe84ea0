"""Raise an error that explains why a problem has no valid clustering, or why none was found.

`check_components` and `check_limits` run before the solvers. They only compare counts and total
sizes, and count the parts that a forest needs. Each of their errors is a proof, but they do not
detect every infeasible problem.
`check_limits_met` runs afterwards, on the best clustering that the solvers found.

Each `_explain_*` function returns the cause and the remedy as text, or None if it finds no cause.
"""

from collections.abc import Callable, Iterable

import numpy as np

from .._core import clustering as clusterings
from .._core.clustering import Clustering
from .._core.forest_partition import fewest_clusters_in_trees
from .._core.graph import argmin_by_group
from .._core.jit import Floats, Ints
from .._core.problem import Problem, SizeLimits
from ..exceptions import ConstraintError
from .messages import format_count, format_number, format_numbers, format_values
from .rows import Rows

# Added to an error about a minimum size that may have been meant in another unit.
_COUNTS_SAMPLES = (
    " The limits count samples. To limit something else, such as population, pass sample_size to "
    "fit."
)


def check_components(problem: Problem, rows: Rows) -> None:
    """Raise a ValueError unless each connected component of the graph can get a center."""
    component, k, fixed = problem.component, problem.k, problem.fixed
    sizes = np.bincount(component)
    without_center = np.setdiff1d(np.arange(len(sizes)), component[fixed])
    if len(without_center) <= k - len(fixed):
        return
    smallest_first = without_center[np.argsort(sizes[without_center], kind="stable")]
    examples = argmin_by_group(component, component)[smallest_first]  # one sample of each
    set_islands = (
        "set islands='link' to join the components by their shortest edges, or islands='drop' to "
        "leave the small ones out"
    )
    if len(fixed):
        remedy = "Add a center in each such component, "
        if len(fixed) < k:
            remedy += f"raise n_clusters to {len(fixed) + len(without_center)}, "
        raise ValueError(
            f"The graph has {len(sizes)} connected components, and a cluster cannot span two. "
            "Components that hold none of the centers cannot be clustered, as happens to "
            f"{rows.describe(examples)}. {remedy}or {set_islands}."
        )
    n_isolated = int((sizes == 1).sum())
    isolated = f" ({format_count(n_isolated, 'sample')} without neighbors)" if n_isolated else ""
    raise ValueError(
        f"The graph has {len(sizes)} connected components{isolated}, more than n_clusters={k}, "
        f"and a cluster cannot span two. Look at {rows.describe(examples[:-1])}, outside the "
        f"largest component. Raise n_clusters to at least {len(sizes)}, or {set_islands}."
    )


def _name_column(limits: SizeLimits, column: int) -> str:
    """Return the words that name a column of sample_size, or "" if there is only one."""
    if limits.size.shape[1] == 1:
        return ""
    name = limits.names[column] if limits.names else column
    return f" in column {format_values([name])} of sample_size"


def _format_limits(
    min_size: Floats, max_size: Floats, compared_with: Iterable[float] = ()
) -> tuple[str, str]:
    """Return the texts "min_cluster_size=..." and "max_cluster_size=..."."""
    others = [*compared_with, min_size.max(), max_size.min()]
    return (
        f"min_cluster_size={format_numbers(min_size, others)}",
        f"max_cluster_size={format_numbers(max_size, others)}",
    )


def _format_active_limits(
    min_size: Floats, max_size: Floats, compared_with: Iterable[float] = ()
) -> str:
    """Return the text of both limits, or of only one if the other restricts nothing."""
    min_text, max_text = _format_limits(min_size, max_size, compared_with)
    if np.isinf(max_size).all():
        return min_text
    return f"{min_text} and {max_text}" if min_size.any() else max_text


def _given_limits(limits: SizeLimits) -> tuple[Floats, Floats]:
    """Return the limits as the user gave them, before they were rounded to whole numbers."""
    return limits.given or (limits.min_size, limits.max_size)


def _explain_samples(problem: Problem, limits: SizeLimits, column: int, rows: Rows) -> str | None:
    """Explain why the limits on one size column are impossible for any number of clusters."""
    size, fixed, in_column = limits.size[:, column], problem.fixed, _name_column(limits, column)
    min_size, max_size = (np.broadcast_to(side[:, column], problem.k) for side in limits.interval)
    given_min, given_max = (side[:, column] for side in _given_limits(limits))
    if (min_size > max_size).any():
        min_text, max_text = _format_limits(given_min, given_max, np.round(given_min))
        return (
            f"The sizes{in_column} are whole numbers, and there is no whole number between "
            f"{min_text} and {max_text}. Widen the limits."
        )
    if size.max() > max_size.max():
        max_text = _format_limits(given_min, given_max, [size.max()])[1]
        note = ", which is a size and not a fraction" if max_size.max() < 1 else ""
        return (
            f"Row {rows.names([size.argmax()])} alone has size "
            f"{format_number(size.max(), given_max)}{in_column}, above {max_text}. Raise "
            f"max_cluster_size{note}."
        )
    too_large = np.flatnonzero(size[fixed] > max_size[: len(fixed)])
    if len(too_large):
        cluster = too_large[0]
        center_size, limit = size[fixed[cluster]], max_size[cluster]
        return (
            f"The center of cluster {cluster}, row {rows.names([fixed[cluster]])}, alone has size "
            f"{format_number(center_size, [limit])}{in_column}, above that cluster's "
            f"max_cluster_size of {format_number(limit, [center_size])}. Raise that limit."
        )
    return None


def _explain_total(problem: Problem, limits: SizeLimits, column: int) -> str | None:
    """Explain why the total of one size column cannot be divided among the k clusters."""
    k, size = problem.k, limits.size[:, column]
    min_size, max_size = (np.broadcast_to(side[:, column], k) for side in limits.interval)
    given_min, given_max = (side[:, column] for side in _given_limits(limits))
    total = size.sum()
    min_text, max_text = _format_limits(given_min, given_max, [total])
    total_text = format_number(total, [max_size.sum(), min_size.sum(), min_size.max()])
    cause = f"The total size{_name_column(limits, column)} is {total_text}"
    if max_size.sum() < total:
        more_clusters = "n_clusters" if problem.centers is None else "add centers"
        return (
            f"{cause}, but {format_count(k, 'cluster')} with {max_text} can hold only "
            f"{format_number(max_size.sum(), [total])}. Raise max_cluster_size or {more_clusters}."
        )
    note = _COUNTS_SAMPLES if (size == 1).all() else ""
    if min_size.max() > total:
        return f"{cause}, which is less than {min_text}. Lower min_cluster_size.{note}"
    if min_size.sum() > total and not problem.overlap:
        return (
            f"{cause}, too little for {min_text} in each of {k} clusters "
            f"({format_number(min_size.sum(), [total])} together). Lower min_cluster_size or the "
            f"number of clusters.{note}"
        )
    return None


def _explain_given_centers(problem: Problem, limits: SizeLimits, column: int) -> str | None:
    """Explain why a component cannot be divided among its centers, if all centers are given."""
    if problem.centers is None:
        return None
    min_size, max_size = (np.broadcast_to(side[:, column], problem.k) for side in limits.interval)
    totals = np.bincount(problem.component, limits.size[:, column])
    component = problem.component[problem.centers]  # of each cluster
    needed = min_size if problem.overlap else np.bincount(component, min_size)[component]
    capacity = np.bincount(component, max_size)[component]
    infeasible = np.flatnonzero((needed > totals[component]) | (capacity < totals[component]))
    if len(infeasible) == 0:
        return None
    first = infeasible[0]
    clusters, total = np.flatnonzero(component == component[first]), totals[component[first]]
    if len(clusters) == 1:
        subject = f"Cluster {first} is the only cluster in"
    else:
        subject = f"Clusters {format_values(clusters)} share"
    if needed[first] > total:
        bound = needed[first]
        conflict = f"min_cluster_size requires {format_number(bound, [total])}"
    else:
        bound = capacity[first]
        conflict = f"max_cluster_size allows only {format_number(bound, [total])}"
    return (
        f"{subject} a connected component (island) of size {format_number(total, [bound])}"
        f"{_name_column(limits, column)}, but {conflict} there. Widen the limits, or set "
        "islands='link'."
    )


def _explain_components(
    problem: Problem, limits: SizeLimits, rows: Rows, *, chooses_k: bool
) -> str | None:
    """Explain why a component fits no number of clusters, or why all together do not fit k."""
    fewest, most = problem.cluster_counts()
    given_min, given_max = _given_limits(limits)
    min_size, max_size = given_min.min(axis=0), given_max.max(axis=0)
    has_islands = len(fewest) > 1
    or_set_islands = ", or set islands='link' or 'drop'" if has_islands else ""
    infeasible = np.flatnonzero(fewest > most)
    if len(infeasible):
        component = infeasible[0]
        totals = problem.component_sizes(limits.size)[component]
        min_text = _format_limits(min_size, max_size, totals)[0]
        if has_islands:
            members = rows.describe(np.flatnonzero(problem.component == component))
            cause = f"The connected component (island) of {members} has size "
        else:
            cause = "The total size is "
        cause += format_numbers(totals, [*min_size, *max_size])
        note = ""
        if (totals < min_size).any():
            cause += f", below {min_text}"
            if (limits.size == 1).all() and not has_islands:
                note = _COUNTS_SAMPLES
        else:
            limits_text = _format_active_limits(min_size, max_size, totals)
            cause += f", which cannot be split within {limits_text}"
            n_centers = (problem.component[problem.fixed] == component).sum()
            if n_centers > 1:
                cause += f" among its {n_centers} given centers"
        return f"{cause}. Widen the limits{or_set_islands}.{note}"
    if not chooses_k and not fewest.sum() <= problem.k <= most.sum():
        limits_text = _format_active_limits(min_size, max_size)
        graph = f"the graph's {len(fewest)} connected components" if has_islands else "the samples"
        if fewest.sum() == most.sum():
            allowed = f"exactly {format_count(most.sum(), 'cluster')}"
        else:
            allowed = f"from {fewest.sum()} to {most.sum()} clusters"
        return (
            f"With {limits_text}, {graph} need {allowed}, not {problem.k}. Change "
            f"n_clusters or the limits{or_set_islands}."
        )
    return None


def _explain_trees(
    problem: Problem, limits: SizeLimits, rows: Rows, *, chooses_k: bool
) -> str | None:
    """Explain why a forest needs more clusters to meet the maximum size than it can have."""
    needed = fewest_clusters_in_trees(problem)
    if needed.max() == 1:
        return None
    fewest, most = problem.cluster_counts()
    given_min, given_max = _given_limits(limits)
    max_text = _format_limits(given_min.min(axis=0), given_max.max(axis=0))[1]
    n_needed = np.maximum(fewest, needed).sum()
    if not chooses_k and n_needed > problem.k:
        more = "raise n_clusters" if problem.centers is None else "add centers"
        return (
            f"The graph has no cycles, and splitting it into connected clusters within {max_text} "
            f"takes at least {n_needed} clusters, not {problem.k}. Raise max_cluster_size, {more}, "
            "or add edges to the graph."
        )
    if (needed > most).any():
        component = np.argmax(needed > most)
        members = rows.describe(np.flatnonzero(problem.component == component))
        return (
            f"The graph has no cycles, and splitting the tree of {members} into connected clusters "
            f"within {max_text} takes at least {needed[component]} clusters. But min_cluster_size "
            f"or the possible centers allow at most {most[component]} there. Widen the limits, or "
            "add edges to the graph."
        )
    return None


def check_limits(problem: Problem, rows: Rows, *, chooses_k: bool) -> None:
    """Raise a ConstraintError if single samples, total sizes or a forest rule out the size limits.

    `chooses_k` is True if the fit chooses the number of clusters, so that `problem.k` is not a
    possible cause.
    """
    limits = problem.limits
    if limits is None:
        return
    columns = range(limits.size.shape[1])
    explanations = [_explain_samples(problem, limits, column, rows) for column in columns]
    if not chooses_k:
        explanations += [_explain_total(problem, limits, column) for column in columns]
        explanations += [_explain_given_centers(problem, limits, column) for column in columns]
    explanations.append(_explain_components(problem, limits, rows, chooses_k=chooses_k))
    explanations.append(_explain_trees(problem, limits, rows, chooses_k=chooses_k))
    for explanation in explanations:
        if explanation is not None:
            raise ConstraintError(
                f"The size limits are impossible to meet. {explanation}", proven=True
            )


def _describe_attempt(limits: SizeLimits, sizes: Floats) -> str:
    """Describe the cluster `sizes` of a failed attempt, and its worst violation of the limits."""
    excess = limits.excess(sizes)
    cluster, column = np.unravel_index((excess / limits.unit).argmax(), excess.shape)
    size = sizes[cluster, column]
    min_size, max_size = (
        np.broadcast_to(side, sizes.shape)[cluster, column] for side in _given_limits(limits)
    )
    if size < min_size:
        violation = f"below min_cluster_size={format_number(min_size, [size])}"
    else:
        violation = f"above max_cluster_size={format_number(max_size, [size])}"
    smallest, largest, worst = (
        format_number(value, [min_size, max_size])
        for value in (sizes[:, column].min(), sizes[:, column].max(), size)
    )
    n_outside = int(excess.any(axis=1).sum())
    return (
        f"The nearest attempt had sizes from {smallest} to {largest}"
        f"{_name_column(limits, int(column))}, with {format_count(n_outside, 'cluster')} outside "
        f"the limits: cluster {cluster} had size {worst}, {violation}. The labels attribute of "
        "this error holds that attempt."
    )


def check_limits_met(
    problem: Problem,
    clustering: Clustering,
    expand_labels: Callable[[Ints], Ints],
    *,
    proven: bool,
    chooses_k: bool,
) -> None:
    """Raise a ConstraintError if the best clustering that was found violates the size limits.

    `expand_labels` extends the labels of the problem's samples to all rows of the user's X.
    `proven` is True if the exact solver showed that no clustering satisfies the limits. `chooses_k`
    is True if the fit chooses the number of clusters, and the proof then covers every number.
    """
    limits = problem.limits
    if limits is None:
        return
    sizes = clustering.cluster_sizes(limits.size)
    if not limits.excess(sizes).any():
        return
    goal = "connected clusters" if chooses_k else format_count(problem.k, "connected cluster")
    attempt = _describe_attempt(limits, sizes)
    if proven:
        remedy = "Widen the limits." if chooses_k else "Widen the limits or change n_clusters."
        message = (
            "The size limits are impossible to meet. The exact solver proved that the graph "
            f"cannot be divided into {goal} within them. {attempt} {remedy}"
        )
    else:
        message = (
            f"The search did not find {goal} within the size limits, though they may exist. "
            f"{attempt} Try a higher effort, n_init or max_time, wider limits, or on a small "
            "input solver='exact'."
        )
    labels = expand_labels(clusterings.labels(problem, clustering))
    raise ConstraintError(message, proven=bool(proven), labels=labels)
