"""Refuse the problems that plainly have no valid clustering."""

import math
from typing import Any

import numpy as np

from .._core.clustering import Clustering
from .._core.jit import Ints
from .._core.problem import Limits, Problem
from .messages import some
from .rows import check_amounts


def check_components(component: Ints, k: int, centers: Ints | None) -> None:
    """Each component must hold a center."""
    sizes = np.bincount(component)
    if centers is not None:
        bare = np.setdiff1d(np.arange(len(sizes)), component[centers])
        if len(bare):
            rows = np.flatnonzero(np.isin(component, bare))
            raise ValueError(
                f"The graph has {len(sizes)} connected components, and {len(bare)} of them hold "
                f"none of the centers (rows {some(rows)}). Add a center in each, or set "
                "islands='link' to join the components by their cheapest edges."
            )
    elif len(sizes) > k:
        raise ValueError(
            f"The graph has {len(sizes)} connected components ({(sizes == 1).sum()} of them single "
            f"rows), more than n_clusters={k}, and a cluster cannot span two. Raise n_clusters to "
            f"at least {len(sizes)}, or set islands='link' to join them by their cheapest edges."
        )


def make_limits(floor: float | None, ceiling: float | None, size: Any, n: int) -> Limits | None:
    """The size limits, or None if every set of rows keeps to them."""
    size = check_amounts(size, "sample_size", n)
    low, high = float(floor or 0), math.inf if ceiling is None else float(ceiling)
    if low > high:
        raise ValueError(
            f"min_cluster_size={floor} is above max_cluster_size={ceiling}. Swap or widen them."
        )
    if (size == np.round(size)).all():
        # Sums of whole numbers are whole, so this changes nothing but shows more as impossible.
        low, high = Limits(size, low, high).interval
        low, high = float(np.ceil(low)), float(np.floor(high))
    return None if low <= size.min() and high >= size.sum() else Limits(size, low, high)


def check_limits(problem: Problem) -> None:
    """The limits must fit the rows, the totals and each component."""
    if problem.limits is None:
        return
    limits, k = problem.limits, problem.k
    size, (floor, ceiling) = limits.size, limits.interval
    low, high = f"min_cluster_size={limits.floor:.10g}", f"max_cluster_size={limits.ceiling:.10g}"
    totals = np.bincount(problem.component, size)
    fewest, most = problem.cluster_counts()
    whole = f"The total size is {size.sum():.10g}"
    if floor > ceiling:
        cause = f"Sizes are whole numbers, and none is both {low} or more and {high} or less"
        remedy = "Widen the limits"
    elif size.max() > ceiling:
        cause = f"Row {size.argmax()} alone has size {size.max():.10g}, above {high}"
        remedy = "Raise max_cluster_size"
    elif k * ceiling < size.sum():
        cause = f"{whole}, but {k} clusters of {high} hold only {k * limits.ceiling:.10g}"
        remedy = "Raise max_cluster_size or n_clusters"
    elif (1 if problem.overlap else k) * floor > size.sum():
        cause = f"{whole}, too little for {k} clusters of {low} ({k * limits.floor:.10g} together)"
        remedy = "Lower min_cluster_size" + ("" if problem.overlap else " or n_clusters")
    elif (fewest > most).any():
        part = (fewest > most).argmax()
        rows = some(np.flatnonzero(problem.component == part))
        cause = f"The component (island) of rows {rows} has size {totals[part]:.10g}, " + (
            f"below {low}" if totals[part] < floor else f"which cannot be split by {low} and {high}"
        )
        remedy = "Widen the limits, or set islands='link'"
    elif not fewest.sum() <= k <= most.sum():
        cause = (
            f"With {low} and {high}, the {len(totals)} components take from {fewest.sum()} to "
            f"{most.sum()} clusters, not {k}"
        )
        remedy = "Change n_clusters or the limits, or set islands='link'"
    else:
        return
    raise ValueError(f"The size limits are impossible to meet. {cause}. {remedy}.")


def check_limits_met(problem: Problem, clustering: Clustering, *, proven: bool) -> None:
    """Say how near the best clustering came, if it misses the limits.

    `proven` is whether the exact solver showed that none meets them.
    """
    limits = problem.limits
    if limits is None:
        return
    loads = clustering.loads(limits.size)
    excess = limits.excess(loads)
    if not excess.any():
        return
    goal = f"{problem.k} connected clusters of size {limits.floor:.10g} to {limits.ceiling:.10g}"
    nearest = (
        f"The nearest attempt had sizes from {loads.min():.10g} to {loads.max():.10g}, with "
        f"{np.count_nonzero(excess)} outside the limits, by at most {excess.max():.10g}."
    )
    if proven:
        raise ValueError(
            f"The size limits are impossible to meet: the exact solver proved that the graph has "
            f"no {goal}. {nearest} Widen the limits or change n_clusters."
        )
    raise ValueError(
        f"The search did not find {goal}, though they may exist. {nearest} Try a higher effort, "
        "n_init or max_time, wider limits, or on a small input solver='exact'."
    )
