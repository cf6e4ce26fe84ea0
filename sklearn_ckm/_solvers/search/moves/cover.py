"""Swap centers until every node is covered by one, and then lower the cost.

This solves the p-median problem with a maximum distance, on the lists of `_core.coverage`. Each
node is served by the cheapest center that covers it, and a node that none covers costs a penalty.

A swap is evaluated as in FasterPAM (Schubert and Rousseeuw 2021), but only the nodes in the new
center's list are visited. While nodes are uncovered, the best swap that covers one of them is made
even if it raises the cost, and their penalties grow. Such growing weights are the usual way out of
local optima in set cover problems. The nodes that are hard to cover soon dominate the choice.
"""

import math

import numpy as np
from numpy.typing import NDArray

from ...._core.jit import Floats, Ints, helper, kernel
from ...._core.random import Stream, random_index, uniform
from ...._core.struct import Struct

# The number of sites that are compared for covering one node. Hard nodes have fewer options than
# this, and for the others a sample is enough.
_SITES_PER_STEP = 12

# A site that was opened or closed stays so for a random number of swaps from 1 to this. That keeps
# the search from undoing its last swap.
_MAX_TABU_SWAPS = 3

# Operations for reading one entry of a list.
_OPERATIONS_PER_ENTRY = 3

# Operations for updating one node after a swap.
_OPERATIONS_PER_UPDATE = 25

# Operations for the rest of a step.
_OPERATIONS_PER_STEP = 100


class Cover(Struct):
    """The open sites, and for each node the two cheapest of them that cover it.

    An *entry* is a pair of a site and a node that it covers.
    """

    # The entries, grouped by site.
    starts: Ints
    entry_node: NDArray[np.int32]
    entry_cost: Floats
    # The sites that cover each node.
    option_starts: Ints
    options: NDArray[np.int32]

    n_fixed: int  # the first clusters keep their sites
    site: Ints  # for each cluster, its site, or -1 if it is closed
    cluster_of_site: Ints  # -1 for a site that is not open
    tabu_until: Ints  # for each site, the swap before which it may not be opened or closed
    n_swaps: int = 0

    # For each node, a linked list of its entries at open sites. -1 ends a list.
    first_entry: Ints
    next_entry: NDArray[np.int32]
    entry_cluster: NDArray[np.int32]

    # For each node, its cheapest cluster or -1, and its cost there and at the second cheapest. A
    # cost is infinite if there is no such cluster.
    nearest: Ints
    nearest_cost: Floats
    second_cost: Floats
    penalty: Floats  # for each node, its cost while it is uncovered
    penalty_step: float  # added to the penalty of each uncovered node after a swap
    temperature: float  # for the swaps that are tried while all nodes are covered

    uncovered: Ints  # the first `n_uncovered` entries are the uncovered nodes
    position: Ints  # for each uncovered node, its index in `uncovered`
    n_uncovered: int
    cost: float = 0.0  # of the covered nodes
    closing_cost: Floats  # for each cluster, by how much closing it would raise cost and penalties

    # Scratch space of `_best_swap`.
    refund: Floats  # zeros between calls
    touched: Ints

    # The best sites so far: with the fewest uncovered nodes, and then with the lowest cost.
    best_site: Ints
    best_n_uncovered: int
    best_cost: float = np.inf

    stream: Stream
    operations: int = 0  # the total so far


@helper
def _update_node(cover: Cover, v: int) -> None:
    """Find the two cheapest clusters of node `v` again, and update the totals."""
    old = cover.nearest[v]
    if old >= 0:
        cover.cost -= cover.nearest_cost[v]
        fallback = min(cover.second_cost[v], cover.penalty[v])
        cover.closing_cost[old] -= fallback - cover.nearest_cost[v]

    new, lowest, second = -1, np.inf, np.inf
    entry = cover.first_entry[v]
    while entry >= 0:
        cost = cover.entry_cost[entry]
        if cost < lowest:
            new, lowest, second = int(cover.entry_cluster[entry]), cost, lowest
        elif cost < second:
            second = cost
        entry = int(cover.next_entry[entry])
        cover.operations += _OPERATIONS_PER_ENTRY
    cover.nearest[v], cover.nearest_cost[v], cover.second_cost[v] = new, lowest, second

    if new >= 0:
        cover.cost += lowest
        cover.closing_cost[new] += min(second, cover.penalty[v]) - lowest
    if old < 0 <= new:
        cover.n_uncovered -= 1
        last = cover.uncovered[cover.n_uncovered]
        cover.uncovered[cover.position[v]], cover.position[last] = last, cover.position[v]
    elif new < 0 <= old:
        cover.uncovered[cover.n_uncovered], cover.position[v] = v, cover.n_uncovered
        cover.n_uncovered += 1
    cover.operations += _OPERATIONS_PER_UPDATE


@helper
def _replace_site(cover: Cover, j: int, site: int) -> None:
    """Close the site of cluster `j` if it has one, and open `site` for it unless that is -1."""
    old = cover.site[j]
    cover.site[j] = site
    if old >= 0:
        cover.cluster_of_site[old] = -1
        for entry in range(cover.starts[old], cover.starts[old + 1]):
            v = int(cover.entry_node[entry])
            previous = cover.first_entry[v]
            if previous == entry:
                cover.first_entry[v] = cover.next_entry[entry]
            else:
                while cover.next_entry[previous] != entry:
                    previous = int(cover.next_entry[previous])
                cover.next_entry[previous] = cover.next_entry[entry]
            _update_node(cover, v)
    if site >= 0:
        cover.cluster_of_site[site] = j
        for entry in range(cover.starts[site], cover.starts[site + 1]):
            v = int(cover.entry_node[entry])
            cover.next_entry[entry], cover.entry_cluster[entry] = cover.first_entry[v], j
            cover.first_entry[v] = entry
            _update_node(cover, v)


@helper
def _may_close(cover: Cover, j: int, ignore_tabu: bool) -> bool:
    """Return whether the site of cluster `j` may be swapped for another."""
    return j >= cover.n_fixed and (ignore_tabu or cover.tabu_until[cover.site[j]] <= cover.n_swaps)


@helper
def _best_swap(cover: Cover, site: int, cheapest: int, ignore_tabu: bool) -> tuple[float, int]:
    """Return the lowest change in cost from swapping `site` in, and the cluster that gives it.

    `cheapest` is the cluster with the lowest `closing_cost`. Only the clusters that share nodes
    with `site` can do better than it.
    """
    gain, n_touched = 0.0, 0
    for entry in range(cover.starts[site], cover.starts[site + 1]):
        v, cost = cover.entry_node[entry], cover.entry_cost[entry]
        j = cover.nearest[v]
        if j < 0:
            gain += cover.penalty[v] - cost
            continue
        gain += max(cover.nearest_cost[v] - cost, 0.0)
        # If cluster j closes, v can move to the new site instead of to its fallback.
        refund = min(cover.second_cost[v], cover.penalty[v]) - max(cost, cover.nearest_cost[v])
        if refund > 0:
            if cover.refund[j] == 0:
                cover.touched[n_touched] = j
                n_touched += 1
            cover.refund[j] += refund
    cover.operations += _OPERATIONS_PER_STEP + _OPERATIONS_PER_ENTRY * (
        cover.starts[site + 1] - cover.starts[site]
    )

    best, lowest = cheapest, cover.closing_cost[cheapest]
    for i in range(n_touched):
        j = cover.touched[i]
        loss = cover.closing_cost[j] - cover.refund[j]
        cover.refund[j] = 0.0
        if loss < lowest and _may_close(cover, j, ignore_tabu):
            best, lowest = j, loss
    return lowest - gain, best


@helper
def _cheapest_to_close(cover: Cover, ignore_tabu: bool) -> int:
    """Return the cluster that may close and has the lowest `closing_cost`, or -1 if none may."""
    best = -1
    for j in range(len(cover.site)):
        is_cheaper = best < 0 or cover.closing_cost[j] < cover.closing_cost[best]
        if is_cheaper and cover.site[j] >= 0 and _may_close(cover, j, ignore_tabu):
            best = j
    cover.operations += _OPERATIONS_PER_STEP + len(cover.site)
    return best


@helper
def _keep_if_best(cover: Cover) -> None:
    """Remember the open sites if they are the best so far."""
    is_cheaper = cover.n_uncovered == cover.best_n_uncovered and cover.cost < cover.best_cost
    if cover.n_uncovered < cover.best_n_uncovered or is_cheaper:
        cover.best_n_uncovered, cover.best_cost = cover.n_uncovered, cover.cost
        for j in range(len(cover.site)):
            cover.best_site[j] = cover.site[j]


@helper
def _swap(cover: Cover, j: int, site: int) -> None:
    """Give cluster `j` a new site, and make both the old and the new one tabu."""
    cover.n_swaps += 1
    cover.tabu_until[site] = cover.n_swaps + 1 + random_index(cover.stream, _MAX_TABU_SWAPS)
    cover.tabu_until[cover.site[j]] = (
        cover.n_swaps + 1 + random_index(cover.stream, _MAX_TABU_SWAPS)
    )
    _replace_site(cover, j, site)
    _keep_if_best(cover)


@helper
def _cover_a_node(cover: Cover) -> None:
    """Make the best swap that covers a random uncovered node, and raise the penalties."""
    v = cover.uncovered[random_index(cover.stream, cover.n_uncovered)]
    start, n_options = cover.option_starts[v], cover.option_starts[v + 1] - cover.option_starts[v]
    cheapest = _cheapest_to_close(cover, ignore_tabu=False)
    best_site, best_cluster, lowest = -1, -1, np.inf
    if cheapest >= 0:
        for i in range(min(n_options, _SITES_PER_STEP)):
            option = i if n_options <= _SITES_PER_STEP else random_index(cover.stream, n_options)
            site = int(cover.options[start + option])
            if cover.tabu_until[site] <= cover.n_swaps:
                change, j = _best_swap(cover, site, cheapest, ignore_tabu=False)
                if change < lowest:
                    best_site, best_cluster, lowest = site, j, change
    if best_site >= 0:
        _swap(cover, best_cluster, best_site)
    else:
        cover.n_swaps += 1  # all swaps are tabu, so let time pass
    for i in range(cover.n_uncovered):
        cover.penalty[cover.uncovered[i]] += cover.penalty_step
    cover.operations += _OPERATIONS_PER_ENTRY * cover.n_uncovered


@kernel
def search_cover(cover: Cover, stop_at: int, stop_if_covered: bool) -> None:
    """Swap sites until ``cover.operations`` reaches `stop_at`. Some open site must not be fixed.

    While all nodes are covered, random sites are swapped in by the Metropolis rule, unless
    `stop_if_covered` is set. Such a swap may uncover nodes if that saves more than their penalties.
    """
    _keep_if_best(cover)
    while cover.operations < stop_at and not (stop_if_covered and cover.n_uncovered == 0):
        if cover.n_uncovered > 0:
            _cover_a_node(cover)
            continue
        cheapest = _cheapest_to_close(cover, ignore_tabu=True)
        for _ in range(_SITES_PER_STEP):
            site = random_index(cover.stream, len(cover.cluster_of_site))
            if cover.cluster_of_site[site] < 0:
                change, j = _best_swap(cover, site, cheapest, ignore_tabu=True)
                if change < -cover.temperature * math.log(uniform(cover.stream)):
                    _swap(cover, j, site)
                    break


@kernel
def set_sites(cover: Cover, clusters: Ints, sites: Ints) -> None:
    """Give each of `clusters` one of `sites`, which must not be open. -1 closes a cluster."""
    for i in range(len(clusters)):
        _replace_site(cover, clusters[i], sites[i])
