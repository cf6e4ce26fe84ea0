"""The unit of `smoothness`, which is defined here for all estimators.

The objective is ``cost + smoothness * unit * cut``, where the cut is the total weight of the edges
between clusters. The unit is read off a reference clustering, Ward's with the same k:

    unit = 0.25 * (cost with one cluster for each component - cost of Ward's) / (cut of Ward's)

So at a smoothness of 1, the borders of the reference clustering cost a quarter of what they save.
The unit scales with the distances and the sample weights, and inversely with the edge weights. It
does not depend on the seed.

Ward's merges ignore the user's edge weights on purpose. Merges that favor heavy borders end with
one large cluster and a few single samples that hang on light edges, or on the rim of a network with
hubs. Such a clustering cuts almost nothing, so it would give a huge unit.

The unit reflects the average border. Where some borders are far stronger than others, it can be so
high that the faint ones are lost. `ConnectedRegions` therefore asks for it to be capped by the
faintest border of the reference. Its merges then take the length and the contrast of each border
into account. Otherwise one ragged border through noise would bring the cap close to 0.
"""

import numpy as np
import scipy.sparse as sp

from .._core.control import Control
from .._core.jit import Floats, Ints
from .._core.landmarks import landmark_embedding, representatives
from .._core.merging import contract_level, make_level, merge_nodes, normalize_weights
from .._core.problem import Problem
from .._core.space import paired_distances, vectors

# The penalty on the reference clustering's borders at a smoothness of 1, as a fraction of the cost
# that they save. With much less, clusters interlace. With much more, single samples are cut off in
# place of regions.
_PENALTY_FRACTION = 0.25

# The saving is capped at this multiple of the cost that remains. Data with little noise need only
# a low penalty, and that lets their faint borders survive.
_MAX_SAVING_OVER_COST = 3.0

# The cap leaves at least this fraction of the saving, so that data without noise have a penalty.
_MIN_SAVING_FRACTION = 0.25

# The reference clustering's borders count as at least this fraction of the mean edge weight. A
# Gaussian kernel gives true borders a weight of almost 0, and would otherwise make the unit huge.
_MIN_BORDER_WEIGHT = 0.25

# With `keep_faint_borders`, the penalty on the reference's faintest border is at most this fraction
# of what that border saves. With much more, faint borders are lost, and with much less, noise forms
# regions.
_FAINTEST_BORDER_FRACTION = 0.2

# A saving below this fraction of the total cost is rounding error.
_NEGLIGIBLE_SAVING = 1e-9


def smoothness_unit(
    problem: Problem, cut_weights: Floats, control: Control, *, keep_faint_borders: bool
) -> float:
    """Return the penalty for cutting an edge of weight 1, at a smoothness of 1.

    `cut_weights` has a weight for each arc of the problem's graph. With `keep_faint_borders`,
    which needs squared distances, the unit is low enough for every border of the reference to be
    worth its penalty. The unit is 1 if all samples are equal.
    """
    assert problem.graph is not None
    graph, weight = problem.graph, problem.weight
    points = landmark_embedding(problem.space, problem.n)

    def compute_cost(labels: Ints) -> float:
        centers = representatives(points, weight, labels)
        return float(
            weight @ paired_distances(problem.space, np.arange(problem.n), centers[labels])
        )

    # The reference needs a border, so it splits at least one component.
    n_components = problem.component.max() + 1
    merge_weights = None
    if keep_faint_borders:
        # Divide out the user's edge weights, which leaves only the factor for each edge's contrast.
        merge_weights = cut_weights if graph.weights is None else cut_weights / graph.weights
    level = make_level(graph._replace(weights=merge_weights), points, normalize_weights(weight))
    reference = merge_nodes(level, max(problem.k, n_components + 1), control)
    is_cut = np.repeat(reference, np.diff(graph.indptr)) != reference[graph.indices]
    mean_weight = float(cut_weights.mean()) if len(cut_weights) else 1.0
    lightest_cut = _MIN_BORDER_WEIGHT * mean_weight * np.count_nonzero(is_cut)
    cut = max(float(cut_weights[is_cut].sum()), lightest_cut) / 2  # each edge has two arcs

    total_cost, remaining_cost = compute_cost(problem.component), compute_cost(reference)
    saving = total_cost - remaining_cost
    if cut > 0 and saving > _NEGLIGIBLE_SAVING * total_cost:
        cap = max(_MAX_SAVING_OVER_COST * remaining_cost, _MIN_SAVING_FRACTION * saving)
        unit = _PENALTY_FRACTION * min(saving, cap) / cut
        if keep_faint_borders:
            faintest = _find_lowest_saving_per_cut(problem, cut_weights, reference, control)
            # It is 0 if two neighboring clusters are equal, and then there is no border to keep.
            unit = min(unit, _FAINTEST_BORDER_FRACTION * faintest) or unit
        return unit

    # The reference saves nothing, so compare a mean edge with the mean cost of a sample instead.
    mean_cost = compute_cost(np.zeros(problem.n, np.int64)) / problem.n
    return _PENALTY_FRACTION * mean_cost / mean_weight or 1.0


def _find_lowest_saving_per_cut(
    problem: Problem, cut_weights: Floats, labels: Ints, control: Control
) -> float:
    """Return the lowest edge penalty at which merging two neighboring clusters is better.

    That is Ward's loss of the merge, divided by the weight of the border between the two.
    """
    assert problem.graph is not None
    graph, weight = problem.graph._replace(weights=cut_weights), normalize_weights(problem.weight)
    points = vectors(problem.space)
    points = points.toarray() if sp.issparse(points) else points
    clusters = contract_level(make_level(graph, points, weight), labels, control)
    first = np.repeat(np.arange(len(clusters.weight)), np.diff(clusters.indptr))
    second = clusters.indices
    squares = np.square(clusters.points[first] - clusters.points[second]).sum(axis=1)
    losses = squares / (1 / clusters.weight[first] + 1 / clusters.weight[second])
    # A border of almost no weight can give inf, which is never the lowest that matters.
    with np.errstate(over="ignore"):
        lowest = np.min(losses / np.maximum(clusters.edge_weight, np.finfo(float).tiny))
    # The weights were normalized to a mean of 1, so scale the result back.
    return float(lowest) * float(problem.weight.mean())
