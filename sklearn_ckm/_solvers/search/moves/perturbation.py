"""Iterated local search, which moves whole clusters to other parts of the graph.

One perturbation closes a cluster, reopens it at another site, and lets the nodes around the change
adapt. The result is kept if it is better or only slightly worse, and is undone otherwise.
"""

import numpy as np

from ...._core.jit import Ints, compact
from ...._core.random import random_index, uniform
from ..state.checkpoints import is_better_than, keep_if_best, restore_checkpoint, save_checkpoint
from ..state.evaluation import violates_size_limits
from ..state.layout import State
from ..state.memberships import is_center, new_stamp
from ..state.operations import arcs_of, counted_range
from .medoid import update_center
from .paths import extend_cluster, path_node_limit
from .relocate import dissolve_cluster, estimate_saving, merge_cluster, open_cluster, split_cluster
from .sweep import draw_max_delta, sweep


@compact
def _list_affected_nodes(state: State, site: int) -> int:
    """List `site`, the nodes that have moved, and about as many nodes around them.

    Write the list to ``scratch.region``, and return its length.
    """
    region, seen, stamp = state.scratch.region, state.scratch.seen, new_stamp(state)
    # In a solution, the labels follow the k centers.
    k, old_solution = len(state.center), state.before_perturbation.solution
    count = 0
    for v in counted_range(state, len(state.weight)):
        if v == site or state.cluster[v] != old_solution[k + v]:
            region[count], seen[v] = v, stamp
            count += 1
    max_count = 2 * count + state.parameters.perturbation.min_region_nodes
    head = 0
    while head < count < max_count:
        for arc in arcs_of(state, region[head]):
            u = state.indices[arc]
            if seen[u] != stamp and count < max_count:
                region[count], seen[u] = u, stamp
                count += 1
        head += 1
    return count


@compact
def _adapt_region(state: State, count: int) -> None:
    """Sweep ``scratch.region[:count]`` until it has settled, and update the changed centers."""
    parameters, annealing = state.parameters.perturbation, state.parameters.annealing
    region = state.scratch.region[:count]
    for i in range(count):
        state.sweeps_to_skip[region[i]] = 0
    if state.has_size_limits:
        for j in counted_range(state, len(state.center)):
            for column in range(len(state.size_unit)):
                state.penalty_weight[j, column] = state.temperature_unit

    temperature = state.temperature_unit * annealing.final_temperature
    for _ in range(parameters.n_sweeps):
        sweep(state, region, temperature)
    for _ in range(annealing.n_greedy_sweeps):
        sweep(state, region, 0.0)
    for _ in range(parameters.max_repair_sweeps):
        if not violates_size_limits(state):
            break
        sweep(state, region, temperature)

    for j in counted_range(state, len(state.center)):
        if state.is_changed[j]:
            update_center(state, j, 1)


@compact
def _choose_cluster(state: State) -> int:
    """Draw some clusters with free centers, and return the one recently cheapest to relocate."""
    n_free = len(state.center) - state.n_fixed
    chosen = state.n_fixed + random_index(state.stream, n_free)
    for _ in range(1 + int(state.parameters.perturbation.candidate_fraction * n_free)):
        j = state.n_fixed + random_index(state.stream, n_free)
        if state.relocation_loss[j] < state.relocation_loss[chosen]:
            chosen = j
    return chosen


@compact
def _relocate_cluster(state: State, j: int, sites: Ints) -> int:
    """Close cluster `j`, and reopen it at one of `sites`.

    Return that site, or -1 on failure, in which case the caller must restore a checkpoint.
    """
    parameters, paths = state.parameters.perturbation, state.parameters.paths
    merge_split_probability = 0.0
    if state.has_edge_penalty or state.has_size_limits:
        merge_split_probability = parameters.merge_split_probability

    if uniform(state.stream) < merge_split_probability:
        is_closed = merge_cluster(state, j)
    else:
        is_closed = dissolve_cluster(state, j)
    if not is_closed:
        return -1

    n_sites = parameters.n_sites
    if state.has_edge_penalty and uniform(state.stream) < parameters.random_site_probability:
        n_sites = 1
    max_nodes = path_node_limit(state, paths.perturbation_extent)
    max_estimate_nodes = max_nodes - paths.extra_nodes + parameters.min_region_nodes
    site, best_saving = -1, -np.inf
    for _ in range(n_sites):
        v = sites[random_index(state.stream, len(sites))]
        if not is_center(state, v):
            saving = estimate_saving(state, j, v, max_estimate_nodes)
            if saving > best_saving:
                site, best_saving = v, saving
    if site < 0:
        return -1

    if uniform(state.stream) < merge_split_probability:
        split_cluster(state, j, site)
    else:
        open_cluster(state, j, site, max_nodes)
    update_center(state, j, 1)
    extend_cluster(state, j, max_nodes)
    return site


@compact
def perturb(state: State, sites: Ints, stop_at: int) -> None:
    """Relocate clusters to random `sites` until ``state.operations`` reaches `stop_at`.

    At least one center must not be fixed.
    """
    before = state.before_perturbation
    temperature = state.parameters.perturbation.temperature * state.temperature_unit
    keep_if_best(state)
    save_checkpoint(state, before)
    while state.operations < stop_at:
        j = _choose_cluster(state)
        site = _relocate_cluster(state, j, sites)
        if site >= 0:
            _adapt_region(state, _list_affected_nodes(state, site))
            loss = state.objective - before.objective
        else:
            loss = before.objective  # a high value, so that the cluster is not chosen again soon
        state.relocation_loss[j] += (loss - state.relocation_loss[j]) / 2

        max_delta = draw_max_delta(state, temperature)
        is_accepted = False
        if site >= 0 and (before.excess > 0 or loss < max_delta):
            keep_if_best(state)  # also computes the excess, which the comparison needs
            is_accepted = is_better_than(state, before, max_delta)
        if is_accepted:
            save_checkpoint(state, before)
        else:
            restore_checkpoint(state, before)
