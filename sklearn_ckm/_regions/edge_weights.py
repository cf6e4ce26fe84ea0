"""What a border between regions costs."""

import numpy as np

from .._core.control import Control
from .._core.jit import Floats
from .._core.merging import contract_level, make_level, merge_nodes, next_price, normalize_weights
from .._core.problem import Problem
from .._core.space import dense_rows
from .averaging import arc_lengths, typical_square

# A smoothness of 1 is this share of the price at which two of the k regions would merge. Much more
# swallows thin layers, and much less lets noise form regions.
_SHARE = 0.2


def by_contrast(
    problem: Problem, weights: Floats, k: int, control: Control
) -> tuple[Floats, float | None]:
    """Each arc's weight over 1 + d^2 / (2 mean d^2), so that a sharp border is cheap; and the unit.

    There is no unit if two of the `k` regions are equal, or none touch.
    """
    assert problem.graph is not None
    squares = arc_lengths(problem.graph, problem.space, control)
    squares /= 2 * typical_square(squares, problem.graph) or 1
    squares += 1
    border = np.divide(weights, squares, out=squares)
    layer = make_level(
        problem.graph._replace(weights=border),
        dense_rows(problem.space),
        normalize_weights(problem.weight),
    )
    regions = contract_level(
        layer, merge_nodes(layer, max(k, problem.component.max() + 2), control), control
    )
    return border, _SHARE * next_price(regions) * problem.weight.mean() or None
