"""Apply the `islands` parameter, which says what to do with a graph that is not connected.

The graph may have been given that way, or dropping the samples with missing values may have split
it. Either can decide the result in place of the features, so the user is warned when it does.
"""

from dataclasses import replace

import numpy as np

from .._core.graph import edges, restrict, with_edges
from .._core.jit import Bools, Floats
from .fit_data import MIN_COMPONENT_SAMPLES, FitData
from .geometry.linking import link_components
from .messages import format_count, warn

# A component is too small for a cluster of its own if it has less than this fraction of the samples
# of an average cluster. Otherwise a few tiny components could use up most of the clusters.
MIN_FRACTION_OF_CLUSTER = 0.1
# Fraction of the samples that islands="drop" may leave out without a warning. Real social and
# citation networks have up to about 8% of their nodes in tiny components.
_MAX_DROPPED_FRACTION = 0.1


def _cluster_capacities(data: FitData, n_candidates: Floats) -> Floats:
    """Return the most clusters that each component can hold, given its candidates for centers."""
    totals = np.transpose([np.bincount(data.component, size) for size in data.limits.size.T])
    min_size = data.limits.interval[0].min(axis=0)
    is_limited = min_size > 0
    by_size = (totals[:, is_limited] // min_size[is_limited]).min(axis=1, initial=data.rows.n)
    return np.minimum(by_size, n_candidates)


def _choose_components(data: FitData) -> tuple[Bools, Bools]:
    """Return masks of the components that are kept, and of those large enough for a cluster.

    Components that hold a given center are kept. Of the others, those that are large enough for a
    cluster are kept, from the largest down, as long as there are clusters for them.
    """
    component = data.component
    n_samples = np.bincount(component)
    n_candidates = np.bincount(component, data.rules.is_candidate).astype(np.float64)
    capacity = _cluster_capacities(data, n_candidates)
    is_large_enough = capacity > 0
    if data.goal != "max":  # for "max", the minimum size alone decides
        average = data.rows.n / data.expected_count()
        min_samples = max(MIN_COMPONENT_SAMPLES, MIN_FRACTION_OF_CLUSTER * average)
        # A component of the average size always qualifies, and so does the largest.
        largest = n_samples[n_candidates > 0].max(initial=0)
        is_large_enough &= n_samples >= min(min_samples, average, largest)

    is_kept = np.isin(np.arange(len(n_samples)), component[data.fixed])
    others = np.flatnonzero(~is_kept & (capacity > 0))
    others = others[np.argsort(-n_samples[others], kind="stable")]
    n_added = is_large_enough[others].sum()
    if data.k is not None:
        # Small components stay too, for as long as the larger ones cannot hold k clusters.
        capacity_of_larger = (
            capacity[is_kept].sum() + np.cumsum(capacity[others]) - capacity[others]
        )
        n_needed = (capacity_of_larger < data.k).sum()
        n_added = min(max(n_added, n_needed), data.k - len(data.fixed))
    is_kept[others[:n_added]] = True
    if not is_kept.any():
        # Even the largest is below the minimum size. The check of the limits explains that better.
        is_kept[:] = True
    return is_kept, is_large_enough


def _drop_small_islands(data: FitData) -> FitData:
    """Apply ``islands="drop"``, with a warning if it leaves out more than a few tiny components."""
    is_kept, is_large_enough = _choose_components(data)
    is_dropped = ~is_kept[data.component]
    remaining = data.drop_samples(is_dropped, "islands='drop'")
    n_large = int((is_large_enough & ~is_kept).sum())
    if n_large:
        remedy = f"raise n_clusters to {remaining.expected_count() + n_large}"
        if data.request.centers is not None:
            remedy = "add a center in it"
        cause = (
            f"That includes {format_count(n_large, 'connected component')} large enough for a "
            "cluster, because each component needs a cluster of its own. To keep every such "
            f"component, {remedy}"
        )
    elif is_dropped.mean() > _MAX_DROPPED_FRACTION:
        cause = (
            "They are in connected components that cannot have a cluster of their own. To keep "
            "them, add edges to the graph"
        )
    else:
        return remaining
    warn(
        f"islands='drop' left out {is_dropped.sum():,} of the {data.rows.n:,} samples, which get "
        f"the label -1. {cause}, or set islands='link' to join the components."
    )
    return remaining


def _reconnect_across_dropped_samples(data: FitData, whole: FitData) -> FitData:
    """Add edges between the components that only dropped samples separate.

    Each dropped sample is merged into the nearest remaining one, so a path stays a path.
    """
    assert data.graph is not None
    assert whole.graph is not None
    heads, tails = edges(restrict(whole.graph, data.kept))
    is_link = data.component[heads] != data.component[tails]
    return replace(data, graph=with_edges(data.graph, heads[is_link], tails[is_link]))


def _warn_if_split(data: FitData, whole: FitData) -> None:
    """Warn if several components of `data` were one component of `whole`."""
    first_samples = np.unique(data.component, return_index=True)[1]
    n_pieces = np.bincount(whole.component[data.kept[first_samples]], minlength=whole.rows.n)
    is_split = n_pieces > 1
    if not is_split.any():
        return
    assert whole.rows.dropped is not None
    dropped = np.flatnonzero(whole.rows.dropped & is_split[whole.component])
    missing = data.request.missing
    fill = " To cluster them too, set missing='fill'." if missing == "drop" else ""
    warn(
        f"missing={missing!r} left out {whole.rows.describe(dropped)}, which split the graph into "
        f"{n_pieces[is_split].sum():,} pieces where it was connected. A cluster cannot span two "
        "pieces, so the splits become borders between clusters, whatever the features say. To let "
        f"clusters continue across those rows, set islands='link'.{fill} If they are meant as "
        "barriers, remove their edges from the graph."
    )


def handle_islands(data: FitData, whole: FitData) -> FitData:
    """Return `data` with its small components dropped, or with links between its components.

    `whole` is the same data before the samples with missing values were dropped. Components that
    are left under ``islands="link"`` are joined by the engine, which knows the distances.
    """
    if data.graph is None:
        return data
    has_dropped_samples = data.rows.n < whole.rows.n
    if data.request.islands == "link":
        if data.geometry is not None:
            return replace(data, graph=link_components(data.graph, data.geometry.take(data.kept)))
        return _reconnect_across_dropped_samples(data, whole) if has_dropped_samples else data
    if data.request.islands == "drop":
        data = _drop_small_islands(data)
    if has_dropped_samples:
        _warn_if_split(data, whole)
    return data
