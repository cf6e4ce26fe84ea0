"""The unit of `smoothness`: what a border is worth in these data."""

import numpy as np

from .._core.graph import edge_weights, edges
from .._core.jit import Ints
from .._core.problem import Problem
from .._core.space import pairs
from .search.starts.merging import merge_neighbours
from .search.starts.sketch import masses, representatives, sketch

# The share of what borders save that they cost at a smoothness of 1. Much less lets clusters
# interlace, and much more cuts off single rows in place of regions.
_SHARE = 0.25

# In clean data a lower price is enough, and lets faint borders survive. So the saving counts only
# up to this many times the cost that is left, but always for at least this share of itself.
_GAIN_OVER_NOISE = 3.0
_LEAST_COUNTED = 0.25


def edge_unit(problem: Problem, k: int) -> float:
    """A share of the cost that a greedy merge into k clusters saves, for each edge that it cuts.

    If the graph has weights, an edge counts as its weight.

    It scales with the distances and the weights, and draws on no seed. It is 1 if all rows are
    equal.
    """
    assert problem.graph is not None
    space, weight, nodes = problem.space, problem.weight, np.arange(problem.n)
    points, (heads, tails) = sketch(space, problem.n), edges(problem.graph)

    def cost(group: Ints) -> float:
        return float(weight @ pairs(space, nodes, representatives(points, weight, group)[group]))

    count = max(k, problem.component.max() + 2)
    rng = np.random.default_rng(0)
    group = merge_neighbours(problem.graph, points, masses(weight), count, rng, exact=True)
    lengths = edge_weights(problem.graph)
    lengths = np.ones(len(heads)) if lengths is None else lengths
    cut, whole = float(lengths[group[heads] != group[tails]].sum()), cost(problem.component)
    left = cost(group)
    saved = whole - left
    if cut and saved > 1e-9 * whole:
        return _SHARE * float(np.clip(_GAIN_OVER_NOISE * left, _LEAST_COUNTED * saved, saved)) / cut
    # Where the merge saves nothing, a border is worth that share of a row's mean cost.
    mean_length = float(lengths.mean()) if len(lengths) else 1.0
    return _SHARE * cost(np.zeros(problem.n, np.int64)) / problem.n / mean_length or 1.0
