"""The unit of `smoothness`, which is defined here for all estimators.

The objective is ``cost + smoothness * unit * cut``, where the cut is the total weight of the edges
between clusters. The unit is read off a reference clustering, Ward's with the same k:

    unit = 0.25 * (cost with one cluster for each component - cost of Ward's) / (cut of Ward's)

So at a smoothness of 1, the borders of the reference clustering cost a quarter of what they save.
The unit scales with the distances and the sample weights, and inversely with the edge weights. It
does not depend on the seed.

Ward's merges ignore the edge weights on purpose. Merges that favor heavy borders end with one large
cluster and a few single samples that hang on light edges, or on the rim of a network with hubs.
Such a clustering cuts almost nothing, so it would give a huge unit.
"""

import numpy as np

from .._core.control import Control
from .._core.jit import Floats, Ints
from .._core.landmarks import landmark_embedding, representatives
from .._core.merging import make_level, merge_nodes, normalize_weights
from .._core.problem import Problem
from .._core.space import pairs

# The penalty on the reference clustering's borders at a smoothness of 1, as a fraction of the cost
# that they save. With much less, clusters interlace. With much more, single samples are cut off in
# place of regions.
_PENALTY_FRACTION = 0.25

# The saving is capped at this multiple of the cost that remains. Data with little noise need only
# a low penalty, and that lets their faint borders survive.
_MAX_SAVING_OVER_COST = 3.0

# By default, the cap leaves at least this fraction of the saving, so that data without noise still
# have a penalty.
MIN_SAVING_FRACTION = 0.25

# The reference clustering's borders count as at least this fraction of the mean edge weight. A
# Gaussian kernel gives true borders a weight of almost 0, and would otherwise make the unit huge.
_MIN_BORDER_WEIGHT = 0.25

# A saving below this fraction of the total cost is rounding error.
_NEGLIGIBLE_SAVING = 1e-9


def smoothness_unit(
    problem: Problem, cut_weights: Floats, min_saving_fraction: float, control: Control
) -> float:
    """Return the penalty for cutting an edge of weight 1, at a smoothness of 1.

    `cut_weights` has a weight for each arc of the problem's graph. The saving is capped in data
    with little noise, but not below `min_saving_fraction` of itself. The unit is 1 if all samples
    are equal.
    """
    assert problem.graph is not None
    graph, weight = problem.graph, problem.weight
    points = landmark_embedding(problem.space, problem.n)

    def compute_cost(labels: Ints) -> float:
        centers = representatives(points, weight, labels)
        return float(weight @ pairs(problem.space, np.arange(problem.n), centers[labels]))

    # The reference needs a border, so it splits at least one component.
    n_components = problem.component.max() + 1
    level = make_level(graph._replace(weights=None), points, normalize_weights(weight))
    reference = merge_nodes(level, max(problem.k, n_components + 1), control)
    is_cut = np.repeat(reference, np.diff(graph.indptr)) != reference[graph.indices]
    mean_weight = float(cut_weights.mean()) if len(cut_weights) else 1.0
    lightest_cut = _MIN_BORDER_WEIGHT * mean_weight * np.count_nonzero(is_cut)
    cut = max(float(cut_weights[is_cut].sum()), lightest_cut) / 2  # each edge has two arcs

    total_cost, remaining_cost = compute_cost(problem.component), compute_cost(reference)
    saving = total_cost - remaining_cost
    if cut > 0 and saving > _NEGLIGIBLE_SAVING * total_cost:
        cap = max(_MAX_SAVING_OVER_COST * remaining_cost, min_saving_fraction * saving)
        return _PENALTY_FRACTION * min(saving, cap) / cut

    # The reference saves nothing, so compare a mean edge with the mean cost of a sample instead.
    mean_cost = compute_cost(np.zeros(problem.n, np.int64)) / problem.n
    return _PENALTY_FRACTION * mean_cost / mean_weight or 1.0
