"""Move the center of a cluster to a better member, found by successive halving.

The exact medoid of m members takes m^2 distances. Instead, a few candidates are scored on a small
random sample of the members. The better half of them is scored on a larger sample, and so on, until
the last candidates are scored on all members. The center changes only if that lowers the cost.
"""

from ...._core.jit import Floats, Ints, compact, helper
from ...._core.random import random_index
from ...._core.space import SQEUCLIDEAN, TABLE
from ..state.layout import State
from ..state.memberships import is_center, list_members
from ..state.operations import counted_distance, counted_range
from ..state.rule_costs import reach_penalty


@compact
def _rank_by_distance_to_mean(state: State, nodes: Ints, values: Floats) -> None:
    """Replace the weights in `values` by scores that order `nodes` by distance to their mean.

    With the total weight W and the weighted sum s of the samples, the score of a sample x is
    ``x . (W x - 2 s)``. That is W times its squared distance to the mean, minus a constant, and
    it needs only the nonzero entries of x.
    """
    space, weighted_sum = state.space, state.scratch.mean
    is_sparse = len(space.indptr) > 0

    total_weight = 0.0
    for i in range(len(nodes)):
        v = nodes[i]
        total_weight += values[i]
        if is_sparse:
            for entry in range(space.indptr[v], space.indptr[v + 1]):
                weighted_sum[space.indices[entry]] += values[i] * space.data[entry]
            state.operations += 3 * (space.indptr[v + 1] - space.indptr[v])  # for all passes
        else:
            for feature in range(space.width):
                weighted_sum[feature] += values[i] * space.dense[v, feature]
            state.operations += 2 * space.width

    for i in range(len(nodes)):
        v, score = nodes[i], 0.0
        if is_sparse:
            for entry in range(space.indptr[v], space.indptr[v + 1]):
                x = space.data[entry]
                score += x * (x * total_weight - 2 * weighted_sum[space.indices[entry]])
        else:
            for feature in range(space.width):
                x = space.dense[v, feature]
                score += x * (x * total_weight - 2 * weighted_sum[feature])
        values[i] = score

    # Leave the sum at zero for the next call, without a pass over all features of sparse samples.
    if is_sparse:
        for i in range(len(nodes)):
            for entry in range(space.indptr[nodes[i]], space.indptr[nodes[i] + 1]):
                weighted_sum[space.indices[entry]] = 0.0
    else:
        for feature in counted_range(state, space.width):
            weighted_sum[feature] = 0.0


@compact
def _drop_worse_candidates(state: State, count: int, max_count: int) -> int:
    """Drop the candidates that score above the mean until at most `max_count` of `count` are left.

    Return the number that are left, which is at least 1 unless `count` is 0.
    """
    candidates, scores = state.scratch.candidates, state.scratch.scores
    while count > max_count:
        # Relative to the first score, the mean of equal scores is exactly 0. Otherwise, a rounding
        # error could put all of them below the mean, and each round would drop only one.
        reference, mean = scores[0], 0.0
        for i in counted_range(state, count):
            mean += (scores[i] - reference) / count
        n_kept = 0
        for i in range(count):
            margin = mean - (scores[i] - reference)
            is_better = margin > 0 or (margin == 0 and i % 2 == 0)
            if is_better and n_kept < count - 1:
                candidates[n_kept], scores[n_kept] = candidates[i], scores[i]
                n_kept += 1
        count = max(n_kept, 1)
    return count


@helper
def cost_of_members(state: State, start: int, stop: int, center: int) -> float:
    """Return the cost of assigning ``scratch.members[start:stop]`` to `center`."""
    members, cost = state.scratch.members, 0.0
    for i in range(start, stop):
        distance = counted_distance(state, members[i], center)
        cost += state.weight[members[i]] * distance
        if state.rules.restricts_reach:
            cost += reach_penalty(state.rules, members[i], center, distance)
    return cost


@compact
def update_center(state: State, j: int, sample_factor: int) -> None:
    """Give cluster `j` a center of lower cost, if one is found and the center is not fixed.

    The candidates are the members nearest to the mean or, if the distances are in a table, random
    members. `sample_factor` multiplies the number of candidates and the size of the first sample.
    With a factor of at least the cluster's size, the result is the exact medoid.
    """
    state.is_changed[j] = False
    if j < state.n_fixed:
        return
    parameters, center, scratch = state.parameters.medoid, state.center[j], state.scratch
    members, candidates, scores = scratch.members, scratch.candidates, scratch.scores
    n_members = list_members(state, j)

    # Shuffle the members, so that any prefix is a random sample. `scores` gets their distances.
    total_weight = current_cost = 0.0
    for i in counted_range(state, n_members):
        v, other = members[i], random_index(state.stream, i + 1)
        members[i], scores[i] = members[other], scores[other]
        members[other], scores[other] = v, counted_distance(state, v, center)
        total_weight += state.weight[v]
        current_cost += state.weight[v] * scores[other]
    weighted_distance = current_cost
    if state.rules.restricts_reach:
        current_cost = cost_of_members(state, 0, n_members, center)
    if current_cost == 0:
        return

    first_candidate = 0
    if state.space.kind == TABLE:
        max_count = n_members
        if not state.rules.restricts_centers:
            first_candidate = max(0, n_members - parameters.n_table_candidates * sample_factor)
    else:
        # For squared distances, the best center is the one nearest to the mean. For other metrics,
        # reweight the mean as in one step of Weiszfeld's algorithm for the geometric median.
        damping = 0.0
        if state.space.kind != SQEUCLIDEAN and weighted_distance > 0:
            damping = parameters.damping * total_weight / weighted_distance
        for i in range(n_members):
            scores[i] = state.weight[members[i]] / (1 + damping * scores[i])
        _rank_by_distance_to_mean(state, members[:n_members], scores)
        max_count = parameters.n_finalists * sample_factor
    count = 0
    for i in range(first_candidate, n_members):
        v = members[i]
        if (
            v != center
            and state.rules.is_candidate[v]
            and not (state.overlap and is_center(state, v))
        ):
            candidates[count], scores[count] = v, scores[i]
            count += 1

    # From here on, `scores` holds each candidate's cost on the first `n_scored` members.
    n_scored = 0
    while n_scored < n_members:
        count = _drop_worse_candidates(state, count, max_count)
        stop = n_members
        if count > parameters.n_finalists:
            first_sample = parameters.n_finalists * sample_factor
            stop = min(n_members, max(parameters.sample_growth * n_scored, first_sample))
        for i in range(count):
            previous = scores[i] if n_scored > 0 else 0.0
            scores[i] = previous + cost_of_members(state, n_scored, stop, candidates[i])
        max_count = max(parameters.n_finalists, count // 2)
        n_scored = stop

    best_cost = current_cost
    for i in range(count):
        if scores[i] < best_cost * (1 - 1e-12):
            state.center[j], best_cost = candidates[i], scores[i]
    state.objective += best_cost - current_cost
