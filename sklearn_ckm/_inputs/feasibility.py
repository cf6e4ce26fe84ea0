"""Refuse the problems that plainly have no valid clustering."""

import numpy as np

from .._core.clustering import Clustering
from .._core.graph import first_of_each
from .._core.jit import Floats
from .._core.problem import Problem, SizeLimits
from .messages import some
from .rows import Rows

# A cause and a remedy.
_Obstacle = tuple[str, str] | None


class SizeLimitError(ValueError):
    """No clustering within the size limits was found, or there is none."""


def check_components(problem: Problem, rows: Rows) -> None:
    """Each component must hold a center."""
    component, k, fixed = problem.component, problem.k, problem.fixed
    sizes = np.bincount(component)
    bare = np.setdiff1d(np.arange(len(sizes)), component[fixed])
    if len(bare) <= k - len(fixed):
        return
    # One row of each island, the smallest islands first.
    first = first_of_each(component, component)[bare[np.argsort(sizes[bare], kind="stable")]]
    link = (
        "set islands='link' to join the components by their cheapest edges, or islands='drop' to "
        "leave the small ones out"
    )
    if len(fixed):
        more = "" if len(fixed) == k else f"raise n_clusters to {len(fixed) + len(bare)}, "
        raise ValueError(
            f"The graph has {len(sizes)} connected components, and {len(bare)} of them hold none "
            f"of the centers: those of the rows {rows.names(first)}. Add a center in each, {more}"
            f"or {link}."
        )
    raise ValueError(
        f"The graph has {len(sizes)} connected components ({(sizes == 1).sum()} of them single "
        f"rows), more than n_clusters={k}, and a cluster cannot span two. The smallest hold the "
        f"rows {rows.names(first[:-1])}. Raise n_clusters to at least {len(sizes)}, or {link}."
    )


def _variable(limits: SizeLimits, column: int) -> str:
    """Which size is meant, if there are several."""
    if limits.size.shape[1] == 1:
        return ""
    return f" in column {some([limits.names[column] if limits.names else column])} of sample_size"


def _limit(name: str, values: Floats) -> str:
    return (
        f"{name}="
        + ", ".join(f"{value:.10g}" for value in values[:8])
        + ", ..." * (len(values) > 8)
    )


def _limits_as_given(limits: SizeLimits, column: int) -> tuple[str, str]:
    min_size, max_size = limits.given or (limits.min_size, limits.max_size)
    low = _limit("min_cluster_size", min_size[:, column])
    return low, _limit("max_cluster_size", max_size[:, column])


def _in_single_rows(problem: Problem, limits: SizeLimits, column: int, rows: Rows) -> _Obstacle:
    """What makes the limits on one size impossible, whatever the number of clusters."""
    size, fixed, where = limits.size[:, column], problem.fixed, _variable(limits, column)
    min_size, max_size = (np.broadcast_to(side[:, column], problem.k) for side in limits.interval)
    low, high = _limits_as_given(limits, column)
    if (min_size > max_size).any():
        cause = f"Sizes{where} are whole numbers, and none is both {low} or more and {high} or less"
        return cause, "Widen the limits"
    if size.max() > max_size.max():
        cause = f"Row {rows.names([size.argmax()])} alone has size {size.max():.10g}{where}"
        share = ", which is a size and not a share" * bool(max_size.max() < 1)
        return f"{cause}, above {high}", f"Raise max_cluster_size{share}"
    for j in np.flatnonzero(size[fixed] > max_size[: len(fixed)]):
        cause = f"The center of cluster {j}, row {rows.names([fixed[j]])}, alone has size"
        return f"{cause} {size[fixed[j]]:.10g}{where}, above its {max_size[j]:.10g}", "Raise that"
    return None


def _in_totals(problem: Problem, limits: SizeLimits, column: int) -> _Obstacle:
    """What keeps k clusters from sharing out one size, whatever the edges."""
    k, size, fixed = problem.k, limits.size[:, column], problem.fixed
    min_size, max_size = (np.broadcast_to(side[:, column], k) for side in limits.interval)
    low, high = _limits_as_given(limits, column)
    where, total = _variable(limits, column), size.sum()
    whole = f"The total size{where} is {total:.10g}"
    if max_size.sum() < total:
        cause = f"{whole}, but {k} clusters of {high} hold only {max_size.sum():.10g}"
        more = "n_clusters" if problem.centers is None else "add centers"
        return cause, f"Raise max_cluster_size or {more}"
    if (min_size.max() if problem.overlap else min_size.sum()) > total:
        cause, remedy = f"{whole}, too little for {low}", "Lower min_cluster_size"
        if min_size.max() <= total:
            cause += f" in each of {k} clusters ({min_size.sum():.10g} together)"
            remedy += " or the number of clusters"
        counted = " (it counts rows; to count something else, pass sample_size)"
        return cause, remedy + (counted if (size == 1).all() else "")
    if problem.centers is not None:
        totals, home = np.bincount(problem.component, size), problem.component[fixed]
        needed = min_size if problem.overlap else np.bincount(home, min_size)[home]
        short = (needed > totals[home]) | (np.bincount(home, max_size) < totals)[home]
        for j in np.flatnonzero(short):
            cause = (
                f"The clusters {some(np.flatnonzero(home == home[j]))} share a component (island) "
                f"of size {totals[home[j]]:.10g}{where}, which does not fit {low} and {high}"
            )
            return cause, "Widen the limits, or set islands='link'"
    return None


def _in_components(problem: Problem, limits: SizeLimits, rows: Rows, is_open: bool) -> _Obstacle:
    """What keeps the components from sharing out k clusters."""
    fewest, most = problem.cluster_counts()
    given = limits.given or (limits.min_size, limits.max_size)
    min_size, max_size = given[0].min(axis=0), given[1].max(axis=0)
    low, high = _limit("min_cluster_size", min_size), _limit("max_cluster_size", max_size)
    link = ", or set islands='link' or 'drop'" * (len(fewest) > 1)
    for part in np.flatnonzero(fewest > most):
        totals = problem.component_sizes(limits.size)[part]
        names = rows.names(np.flatnonzero(problem.component == part))
        sizes = ", ".join(f"{total:.10g}" for total in totals)
        fault = (
            f"below {low}"
            if (totals < min_size).any()
            else f"which cannot be split by {low} and {high}"
        )
        if (limits.size == 1).all() and (totals < min_size).any() and not link:
            fault += " (it counts rows; to count something else, pass sample_size)"
        held = (problem.component[problem.fixed] == part).sum()
        fault += f" among its {held} given centers" if held > 1 else ""
        whole = f"The component (island) of rows {names} has size" if link else "The total size is"
        cause = f"{whole} {sizes}, {fault}"
        return cause, f"Widen the limits{link}"
    if not is_open and not fewest.sum() <= problem.k <= most.sum():
        cause = (
            f"With {low} and {high}, the graph's {len(fewest)} component(s) take from "
            f"{fewest.sum()} to {most.sum()} clusters, not {problem.k}"
        )
        return cause, f"Change n_clusters or the limits{link}"
    return None


def check_limits(problem: Problem, rows: Rows, *, is_open: bool) -> None:
    """The limits must fit the rows, the totals and each component.

    If the number of clusters `is_open`, the user did not choose it, so it is never the cause.
    """
    limits = problem.limits
    if limits is None:
        return
    columns = range(limits.size.shape[1])
    in_sizes = [_in_single_rows(problem, limits, column, rows) for column in columns]
    in_totals = [] if is_open else [_in_totals(problem, limits, column) for column in columns]
    causes = [*in_sizes, *in_totals, _in_components(problem, limits, rows, is_open)]
    obstacle = next(filter(None, causes), None)
    if obstacle is not None:
        raise SizeLimitError("The size limits are impossible to meet. {}. {}.".format(*obstacle))


def check_limits_met(
    problem: Problem, clustering: Clustering, *, proven: bool, is_open: bool
) -> None:
    """Say how near the best clustering came, if it misses the limits.

    `proven` is whether the exact solver showed that none meets them, with any number of clusters
    if that `is_open`.
    """
    limits = problem.limits
    if limits is None:
        return
    loads = clustering.loads(limits.size)
    excess = limits.excess(loads)
    if not excess.any():
        return
    j, column = np.unravel_index((excess / limits.unit).argmax(), excess.shape)
    min_size, max_size = (
        side[j % len(side), column] for side in (limits.min_size, limits.max_size)
    )
    goal = f"{'' if is_open else f'{problem.k} '}connected clusters within the size limits"
    nearest = (
        f"The nearest attempt had sizes from {loads[:, column].min():.10g} to "
        f"{loads[:, column].max():.10g}{_variable(limits, int(column))}, with "
        f"{excess.any(axis=1).sum()} clusters outside the limits; cluster {j} missed "
        f"{min_size:.10g} "
        f"to {max_size:.10g} by {excess[j, column]:.10g}."
    )
    if proven:
        raise SizeLimitError(
            f"The size limits are impossible to meet: the exact solver proved that the graph has "
            f"no {goal}. {nearest} Widen the limits{' or change n_clusters' * (not is_open)}."
        )
    raise SizeLimitError(
        f"The search did not find {goal}, though they may exist. {nearest} Try a higher effort, "
        "n_init or max_time, wider limits, or on a small input solver='exact'."
    )
