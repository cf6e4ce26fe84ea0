"""Large changes, each kept only if the clustering is about as good once it has adapted."""

import numpy as np

from ...._core.jit import Ints, helper
from ...._core.random import below, uniform
from ..state.layout import State
from ..state.meter import arcs_of, scan
from ..state.pricing import any_outside
from ..state.record import beats, copy_state, record
from ..state.seats import gather, is_center, new_stamp
from .anneal import allowance, sweep
from .medoid import paid_at, recenter
from .reach import reach
from .relocate import dissolve, merge, promise, split, sprout


@helper
def _surround(state: State, seed: int, extra: int) -> int:
    """List in ``scratch.region`` `seed`, the nodes that moved, and as many and `extra` more."""
    region, seen, stamp = state.scratch.region, state.scratch.seen, new_stamp(state)
    k, before, count = len(state.center), state.before_trial.seats, 0
    for v in scan(state, len(state.weight)):
        if v == seed or state.cluster[v] != before[k + v]:
            region[count], seen[v] = v, stamp
            count += 1
    limit, done = 2 * count + extra, 0
    while done < count < limit:
        for e in arcs_of(state, region[done]):
            u = state.indices[e]
            if seen[u] != stamp and count < limit:
                region[count], seen[u] = u, stamp
                count += 1
        done += 1
    return count


@helper
def _adapt(state: State, count: int, hot: float, unit: float, sweeps: int) -> None:
    """Anneal the region from `hot` to a halt, and move the centers that this concerns."""
    tuning, region = state.tuning, state.scratch.region[:count]
    for i in range(count):
        state.sleep[region[i]] = 0
    for j in scan(state, len(state.pressure) if state.limited else 0):
        for column in range(state.pressure.shape[1]):
            state.pressure[j, column] = unit
    for step in range(sweeps + tuning.quench):
        heat = hot * (tuning.cold / hot) ** (step / sweeps) if step < sweeps else 0.0
        sweep(state, region, unit * heat)
    for _ in range(tuning.trial_repair):
        if any_outside(state):
            sweep(state, region, unit * tuning.cold)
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
def _nudge(state: State, j: int, limit: int) -> int:
    """Give cluster `j` another good member as its center. Returns that, or -1 if it has none."""
    count, site, least = gather(state, j), -1, np.inf
    for _ in range(state.tuning.nudge_picks):
        v = state.scratch.members[below(state.stream, count)]
        paid = np.inf if is_center(state, v) else paid_at(state, 0, count, v)
        site, least = (v, paid) if paid < least else (site, least)
    if site >= 0:
        state.objective += least - paid_at(state, 0, count, state.center[j])
        state.center[j] = site
        reach(state, j, limit)
    return site


@helper
def _relocate(state: State, j: int, sites: Ints, limit: int) -> int:
    """Close cluster `j`, and open it at one of `sites`. Returns that, or -1 if it failed."""
    tuning = state.tuning
    whole = state.priced or state.limited
    merging = whole and uniform(state.stream) < tuning.merge_share
    if not (merge(state, j) if merging else dissolve(state, j)):
        return -1
    splitting = whole and uniform(state.stream) < tuning.split_share
    site, most = -1, -np.inf
    glance = int(tuning.glance * len(state.weight) / len(state.center)) + tuning.least_glance
    for _ in range(tuning.sites):
        v = sites[below(state.stream, len(sites))]
        if not is_center(state, v):
            gain = promise(state, j, v, glance)
            site, most = (v, gain) if gain > most else (site, most)
    if site >= 0:
        if splitting:
            split(state, j, site)
        else:
            sprout(state, j, site, limit)
        recenter(state, j, 1)
        reach(state, j, limit)
    return site


@helper
def run_trials(state: State, sites: Ints, unit: float, until: int) -> None:
    """An iterated local search, up to the work `until`. `unit` is that of temperature."""
    tuning, base, n, k = state.tuning, state.before_trial, len(state.weight), len(state.center)
    limit = int(tuning.trial_reach * n / k) + tuning.least_reach
    record(state)
    copy_state(state, base, False)
    while state.work < until:
        if state.n_fixed < k < n and uniform(state.stream) > tuning.reheat_share:
            if uniform(state.stream) < tuning.nudge_share:
                nudged = state.n_fixed + below(state.stream, k - state.n_fixed)
                j, seed = -1, _nudge(state, nudged, limit)
            else:
                j = _choose_cluster(state)
                seed = _relocate(state, j, sites, limit)
            extra, hot, sweeps = tuning.least_region, tuning.trial_heat, tuning.trial_sweeps
        else:
            j, seed = -1, below(state.stream, n)
            extra = tuning.least_region + below(state.stream, tuning.reheat_region)
            hot = tuning.trial_heat / max(uniform(state.stream), tuning.rarest_heat)
            sweeps = tuning.reheat_sweeps
        if seed >= 0:
            _adapt(state, _surround(state, seed, extra), hot, unit, sweeps)
            if j < 0:
                reach(state, state.cluster[seed], limit)
        if j >= 0:
            loss = state.objective - base.objective if seed >= 0 else base.objective
            state.regret[j] += (loss - state.regret[j]) / 2
        slack = allowance(state, tuning.trial_slack * unit)
        hopeful = seed >= 0 and (base.excess > 0 or state.objective < base.objective + slack)
        if hopeful:
            record(state)
        copy_state(state, base, not (hopeful and beats(state, base, slack)))
