"""The unit of `smoothness`: what a border is worth in these data."""

import numpy as np

from .._core.control import Control
from .._core.jit import Floats, Ints
from .._core.landmarks import landmark_embedding, representatives
from .._core.merging import make_level, merge_nodes, normalize_weights
from .._core.problem import Problem
from .._core.space import pairs

# The share of what borders save that they cost at a smoothness of 1. Much less lets clusters
# interlace, and much more cuts off single rows in place of regions.
_SHARE = 0.25

# In clean data a lower price is enough, and lets faint borders survive. So the saving counts only
# up to this many times the cost that is left, but always for at least this share of itself.
_GAIN_OVER_NOISE = 3.0
_LEAST_COUNTED = 0.25


def edge_unit(problem: Problem, border: Floats, k: int, control: Control) -> float:
    """A share of the cost that Ward's merges into `k` clusters save, for each unit of cut `border`.

    The merges do not see the borders. Those that do leave only specks beside one large cluster in a
    network with hubs, and so cut next to nothing.

    It scales with the distances and the weights, and draws on no seed. It is 1 if all rows are
    equal.
    """
    assert problem.graph is not None
    space, weight, nodes = problem.space, problem.weight, np.arange(problem.n)
    graph, points = problem.graph, landmark_embedding(space, problem.n)

    def cost(group: Ints) -> float:
        return float(weight @ pairs(space, nodes, representatives(points, weight, group)[group]))

    count = max(k, problem.component.max() + 2)
    group = merge_nodes(
        make_level(graph._replace(weights=None), points, normalize_weights(weight)), count, control
    )
    is_cut = np.repeat(group, np.diff(graph.indptr)) != group[graph.indices]
    cut, whole = float(border[is_cut].sum()) / 2, cost(problem.component)
    left = cost(group)
    saved = whole - left
    if cut and saved > 1e-9 * whole:
        return _SHARE * float(np.clip(_GAIN_OVER_NOISE * left, _LEAST_COUNTED * saved, saved)) / cut
    # Where the merge saves nothing, a border is worth that share of a row's mean cost.
    mean_length = float(border.mean()) if len(border) else 1.0
    return _SHARE * cost(np.zeros(problem.n, np.int64)) / problem.n / mean_length or 1.0
