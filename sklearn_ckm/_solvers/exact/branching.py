"""Split a branch into two that both exclude its fractional solution.

A *pair* (i, v) is the assignment of node v to the candidate center i. All matrices have a row for
each candidate and a column for each node.
"""

from typing import NamedTuple

import numpy as np

from ..._core.jit import Bools, Floats, Ints
from ..lp.candidates import Candidates

# A value of the LP within this distance of 0 or 1 counts as an integer.
INTEGER_TOLERANCE = 1e-6

# A node is only branched on if at least this fraction of it lies on each side of the split.
_MIN_SPLIT_FRACTION = 1e-3


class Branch(NamedTuple):
    """The clusterings that use only `allowed` pairs and all of the `required` ones."""

    bound: float
    allowed: Bools
    required: tuple[tuple[int, int], ...]

    def required_mask(self) -> Bools:
        """Return the required pairs as a mask."""
        mask = np.zeros_like(self.allowed)
        for pair in self.required:
            mask[pair] = True
        return mask


def forbid_closed_centers(candidates: Candidates, allowed: Bools) -> None:
    """Forbid, in place, all pairs of each center that may not be assigned to itself."""
    allowed[~allowed[candidates.openings]] = False


def split_on_large_node(
    candidates: Candidates, branch: Branch, x: Floats, nearest_first: Ints
) -> list[Branch]:
    """Split `branch` by whether the center of one node is among its nearest candidates.

    The LP meets size limits by dividing large nodes among several centers, so this picks the node
    with the largest divided size. Column v of `nearest_first` orders the candidates by their cost
    for node v. The more likely branch comes last. The list is empty if no node qualifies.
    """
    limits = candidates.problem.limits
    if limits is None or candidates.problem.overlap:
        return []
    cumulative = np.cumsum(np.take_along_axis(x, nearest_first, axis=0), axis=0)
    smaller_side = np.minimum(cumulative, cumulative[-1] - cumulative)
    divided_size = smaller_side * (limits.size / limits.unit).sum(axis=1)
    last_near, v = np.unravel_index(divided_size.argmax(), divided_size.shape)
    if smaller_side[last_near, v] < _MIN_SPLIT_FRACTION:
        return []
    near, far = branch.allowed.copy(), branch.allowed.copy()
    near[nearest_first[last_near + 1 :, v], v] = False
    far[nearest_first[: last_near + 1, v], v] = False
    if (near == branch.allowed).all() or (far == branch.allowed).all():
        return []
    forbid_closed_centers(candidates, near)
    forbid_closed_centers(candidates, far)
    halves = (far, near) if cumulative[last_near, v] > 0.5 else (near, far)
    return [branch._replace(allowed=allowed) for allowed in halves]


def _choose_pair(
    candidates: Candidates, x: Floats, costs: Floats, undecided: Bools
) -> tuple[int, int]:
    """Return the `undecided` pair to branch on.

    Fractional openings come first, weighted by the cost of their clusters. If there are none, it is
    the most fractional pair. If `x` is integral, it is a pair that `x` uses, and preferably an
    opening.
    """
    fractionality = np.where(undecided, np.minimum(x, 1 - x) + INTEGER_TOLERANCE / 2 * x, -1)
    openings = candidates.openings
    is_fractional = fractionality[openings] > INTEGER_TOLERANCE
    if not is_fractional.any():
        if fractionality.max() < INTEGER_TOLERANCE:
            fractionality[openings] *= 2
        i, v = np.unravel_index(fractionality.argmax(), fractionality.shape)
        return int(i), int(v)
    cluster_costs = (x * costs).sum(axis=1) / np.maximum(x[openings], INTEGER_TOLERANCE)
    i = np.where(is_fractional, fractionality[openings] * (1 + cluster_costs), 0).argmax()
    return int(i), int(candidates.centers[i])


def split_on_pair(candidates: Candidates, branch: Branch, x: Floats, costs: Floats) -> list[Branch]:
    """Split `branch` into one that forbids a pair and one that requires it, in that order."""
    i, v = _choose_pair(candidates, x, costs, branch.allowed & ~branch.required_mask())
    center = int(candidates.centers[i])
    without_pair, with_pair = branch.allowed.copy(), branch.allowed.copy()
    if v == center:
        without_pair[i] = False
    else:
        without_pair[i, v] = False
    is_other = np.arange(len(x)) != i
    with_pair[is_other & (candidates.centers == center)] = False
    if not candidates.problem.overlap:
        # Neither of the two nodes can be in another cluster, or be the center of one.
        with_pair[np.ix_(is_other, [v, center])] = False
        with_pair[is_other & (candidates.centers == v)] = False
    return [
        branch._replace(allowed=without_pair),
        Branch(branch.bound, with_pair, (*branch.required, (i, v), (i, center))),
    ]
