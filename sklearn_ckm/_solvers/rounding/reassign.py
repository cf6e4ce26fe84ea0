"""Step 4: give the nodes of each closed center to its successor."""

import numpy as np

from ..._core.jit import Bools, Floats, Ints
from .half_open import HalfOpen


def reassign_to_successors(half: HalfOpen, is_kept: Bools, successor: Ints, k: int) -> Floats:
    """Return the assignment to the kept centers (the paper's z), with a row for each of them.

    It is 1/(16k)-connected. If the distances are a metric, it costs at most 196k times as much as
    the solution of the LP.
    """
    closed = np.flatnonzero(~is_kept)
    # A mostly open center may be assigned to its successor by less than 1/(16k). The successor's
    # whole assignment is then scaled up until it reaches that level (the paper's alpha_c).
    mostly_open = closed[half.mostly_open[closed]]
    to_successor = half.center_assignment[mostly_open, successor[mostly_open]]
    scale = np.ones(len(is_kept))
    np.maximum.at(scale, successor[mostly_open], 1 / (16 * k * to_successor))

    assignment = half.assignment * scale[:, None]
    assignment[np.arange(len(is_kept)), half.centers] = 1
    np.add.at(assignment, successor[closed], half.assignment[closed])
    return np.minimum(assignment[is_kept], 1)
