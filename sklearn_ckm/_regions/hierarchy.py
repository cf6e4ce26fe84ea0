"""Merge neighboring regions, one pair at a time, by Ward's criterion.

Each step merges the two touching regions a and b with the lowest loss

    w_a w_b / (w_a + w_b) |m_a - m_b|^2

where w is a region's total weight and m its mean (Ward 1963). Unlike `_core.merging`, which merges
many pairs in each round, this gives the exact order, and so a partition for every number.

A hub can touch thousands of regions, and each of its merges changes the losses of all those pairs.
So the queue holds one entry for each region, not for each pair. Each pair is the responsibility of
whichever region changed last, and a region's entry is the cheapest of its own pairs.
"""

from typing import NamedTuple

import numpy as np

from .._core.graph import Graph, components, contract, find_root, from_edges
from .._core.heap import Heap, pop, push
from .._core.jit import Floats, Ints, helper, kernel
from .._core.struct import Struct

# The kernel returns to Python after about this many operations, a tenth of a second's work, so
# that Ctrl-C is seen.
_OPERATIONS_PER_CALL = 50_000_000

# The time of visiting an arc, in operations. Each feature of a distance takes one more.
_OPERATIONS_PER_ARC = 10


class Merges(NamedTuple):
    """A sequence of merges. Each array has an entry for each merge, in order."""

    pairs: Ints  # one of the original regions from each of the two sides
    losses: Floats  # the increase in the sum of squares within the regions
    borders: Floats  # the total weight of the edges between the two sides

    def groups(self, n_regions: int, n_groups: int) -> Ints:
        """Return the group of each of the `n_regions` regions, once `n_groups` groups are left."""
        first, second = self.pairs[: n_regions - n_groups].T
        return components(from_edges(first, second, n_regions))


class _State(Struct):
    """The regions during the merges. A merged region keeps the number of one of its two parts."""

    # By region.
    means: Floats
    weight: Floats
    parent: Ints  # the region that it was merged into, or itself
    changed_at: Ints  # the number of the last merge that it took part in, or 0
    first_arc: Ints  # the start of a linked list of its arcs, or -1
    last_arc: Ints
    best_arc: Ints  # the arc of its entry in the queue
    arc_to: Ints  # while another region's list is scanned: that one's arc to this region, or -1
    queue: Heap
    # By arc.
    target: Ints
    border: Floats
    next_arc: Ints  # or -1
    # By merge.
    pairs: Ints
    losses: Floats
    borders: Floats
    n_merges: int = 0


@helper
def _clean_arcs(state: _State, region: int) -> None:
    """Leave one arc to each neighbor in the list of `region`, and none to the region itself."""
    arc, last = state.first_arc[region], -1
    state.first_arc[region] = -1
    while arc >= 0:
        following = state.next_arc[arc]
        neighbor = find_root(state.parent, state.target[arc])
        if state.arc_to[neighbor] >= 0:
            state.border[state.arc_to[neighbor]] += state.border[arc]
        elif neighbor != region:
            state.arc_to[neighbor] = arc
            state.target[arc] = neighbor
            state.next_arc[arc] = -1
            if last < 0:
                state.first_arc[region] = arc
            else:
                state.next_arc[last] = arc
            last = arc
        arc = following
    state.last_arc[region] = last


@helper
def _queue_cheapest_pair(state: _State, region: int) -> int:
    """Queue the cheapest pair that `region` is responsible for, and return its number of arcs."""
    _clean_arcs(state, region)
    means, weight = state.means, state.weight
    arc, n_arcs, lowest = state.first_arc[region], 0, np.inf
    while arc >= 0:
        neighbor = state.target[arc]
        state.arc_to[neighbor] = -1
        if state.changed_at[neighbor] <= state.changed_at[region]:
            squared_distance = 0.0
            for feature in range(means.shape[1]):
                difference = means[region, feature] - means[neighbor, feature]
                squared_distance += difference * difference
            loss = squared_distance / (1 / weight[region] + 1 / weight[neighbor])
            if loss < lowest:
                lowest = loss
                state.best_arc[region] = arc
        arc = state.next_arc[arc]
        n_arcs += 1
    if lowest < np.inf:
        push(state.queue, region, lowest)
    return n_arcs


@helper
def _merge_along(state: _State, region: int, arc: int) -> None:
    """Merge the region at the other end of `arc` into `region`, and record the merge."""
    other, step = state.target[arc], state.n_merges
    state.pairs[step, 0] = region
    state.pairs[step, 1] = other
    state.losses[step] = state.queue.key[region]
    state.borders[step] = state.border[arc]
    state.n_merges = step + 1

    state.parent[other] = region
    state.changed_at[region] = state.changed_at[other] = step + 1
    state.next_arc[state.last_arc[region]] = state.first_arc[other]
    state.weight[region] += state.weight[other]
    fraction, means = state.weight[other] / state.weight[region], state.means
    for feature in range(means.shape[1]):
        means[region, feature] += fraction * (means[other, feature] - means[region, feature])


@kernel
def _merge_some(state: _State, max_arcs: int) -> None:
    """Merge until the queue is empty, or until about `max_arcs` arcs have been visited."""
    while state.queue.length > 0 and max_arcs > 0:
        region = pop(state.queue)
        if state.parent[region] != region:
            continue
        arc = state.best_arc[region]
        # If the neighbor has changed since the entry was made, the entry is only renewed.
        if arc >= 0 and state.changed_at[state.target[arc]] <= state.changed_at[region]:
            _merge_along(state, region, arc)
        max_arcs -= _queue_cheapest_pair(state, region)


def build_region_graph(graph: Graph, labels: Ints) -> Graph:
    """Return the graph of the regions, weighted by the number of edges between each two.

    Samples with the label -1 belong to no region.
    """
    counted = graph._replace(weights=np.ones(len(graph.indices)))
    return contract(counted, labels, labels.max() + 1)


def ward_merges(regions: Graph, means: Floats, weight: Floats) -> Merges:
    """Merge the two neighbors with the lowest loss, again and again, until no two regions touch.

    `regions` is a weighted graph with a node for each region. `means` and `weight` have each
    region's mean and its total weight, which must be positive.
    """
    assert regions.weights is not None
    n, has_arcs = len(weight), np.diff(regions.indptr) > 0
    next_arc = np.arange(1, len(regions.indices) + 1)
    next_arc[regions.indptr[1:][has_arcs] - 1] = -1
    # Every region starts with an entry below any loss and without an arc, so it is scanned first.
    queue = Heap(key=np.full(n, -1.0), node=np.arange(n), position=np.arange(n), length=n)
    state = _State(
        means=means.copy(),
        weight=weight.copy(),
        parent=np.arange(n),
        changed_at=np.zeros(n, np.int64),
        first_arc=np.where(has_arcs, regions.indptr[:-1], -1),
        last_arc=np.full(n, -1),
        best_arc=np.full(n, -1),
        arc_to=np.full(n, -1),
        queue=queue,
        target=regions.indices.copy(),
        border=regions.weights.copy(),
        next_arc=next_arc,
        pairs=np.zeros((n, 2), np.int64),
        losses=np.zeros(n),
        borders=np.zeros(n),
    )
    while queue.length > 0:
        _merge_some(state, _OPERATIONS_PER_CALL // (_OPERATIONS_PER_ARC + means.shape[1]))
    done = slice(state.n_merges)
    return Merges(state.pairs[done], state.losses[done], state.borders[done])
