"""Iterated local search: move a cluster elsewhere, let its surroundings adapt, and keep that if it
is about as good or better.
"""

import numpy as np

from ...._core.jit import Ints, helper
from ...._core.random import below, uniform
from ..state.evaluation import any_outside
from ..state.layout import State
from ..state.memberships import is_center, new_stamp
from ..state.record import beats, copy_state, record
from ..state.work import arcs_of, scan
from .anneal import sweep, threshold
from .medoid import recenter
from .reach import reach, reach_limit
from .relocate import close_cluster, estimated_saving, merge, open_cluster, split


@helper
def _surround(state: State, site: int) -> int:
    """List in ``scratch.region`` `site`, the nodes that moved, and about as many around them."""
    region, seen, stamp = state.scratch.region, state.scratch.seen, new_stamp(state)
    k, before, count = len(state.center), state.before_perturbation.solution, 0
    for v in scan(state, len(state.weight)):
        if v == site or state.cluster[v] != before[k + v]:
            region[count], seen[v] = v, stamp
            count += 1
    limit, done = 2 * count + state.tuning.least_region, 0
    while done < count < limit:
        for e in arcs_of(state, region[done]):
            u = state.indices[e]
            if seen[u] != stamp and count < limit:
                region[count], seen[u] = u, stamp
                count += 1
        done += 1
    return count


@helper
def _adapt(state: State, count: int) -> None:
    """Sweep the region until it has settled, and move the centers that this concerns."""
    tuning, region = state.tuning, state.scratch.region[:count]
    for i in range(count):
        state.sleep[region[i]] = 0
    for j in scan(state, len(state.penalty_weight) if state.limited else 0):
        for column in range(state.penalty_weight.shape[1]):
            state.penalty_weight[j, column] = state.unit
    cold, quenched = state.unit * tuning.cold, tuning.adapting_sweeps + tuning.quench
    for step in range(quenched + tuning.stages):
        if step >= quenched and not any_outside(state):
            break
        sweep(state, region, 0.0 if tuning.adapting_sweeps <= step < quenched else cold)
    for j in scan(state, len(state.center)):
        if state.changed[j]:
            recenter(state, j, 1)


@helper
def _choose_cluster(state: State) -> int:
    """Of some clusters with a free center, the one that was cheapest to relocate of late."""
    free = len(state.center) - state.n_fixed
    j = state.n_fixed + below(state.stream, free)
    for _ in range(1 + int(state.tuning.rival_share * free)):
        rival = state.n_fixed + below(state.stream, free)
        j = rival if state.regret[rival] < state.regret[j] else j
    return j


@helper
def _relocate(state: State, j: int, sites: Ints) -> int:
    """Close cluster `j`, and open it at one of `sites`. Returns that, or -1 if it failed."""
    tuning, limit = state.tuning, reach_limit(state, state.tuning.perturbing_reach)
    whole_share = tuning.whole_share if state.priced or state.limited else 0.0
    if not (merge(state, j) if uniform(state.stream) < whole_share else close_cluster(state, j)):
        return -1
    site, most = -1, -np.inf
    # The estimate ignores borders, so under edge prices it is often not asked.
    for _ in range(
        1 if state.priced and uniform(state.stream) < tuning.blind_share else tuning.sites
    ):
        v = sites[below(state.stream, len(sites))]
        if not is_center(state, v):
            saving = estimated_saving(state, j, v, limit - tuning.least_reach + tuning.least_region)
            site, most = (v, saving) if saving > most else (site, most)
    if site >= 0:
        if uniform(state.stream) < whole_share:
            split(state, j, site)
        else:
            open_cluster(state, j, site, limit)
        recenter(state, j, 1)
        reach(state, j, limit)
    return site


@helper
def perturb(state: State, sites: Ints, until: int) -> None:
    """Relocate one cluster after another, up to the work `until`. Some center must be free."""
    base = state.before_perturbation
    record(state)
    copy_state(state, base, False)
    while state.work < until:
        j = _choose_cluster(state)
        site = _relocate(state, j, sites)
        if site >= 0:
            _adapt(state, _surround(state, site))
        loss = state.objective - base.objective if site >= 0 else base.objective
        state.regret[j] += (loss - state.regret[j]) / 2
        slack = threshold(state, state.tuning.accepting_temperature * state.unit)
        hopeful = site >= 0 and (base.excess > 0 or loss < slack)
        if hopeful:
            record(state)
        copy_state(state, base, not (hopeful and beats(state, base, slack)))
