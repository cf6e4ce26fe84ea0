"""Step 4: hand the closed centers' assignments to their successors."""

import numpy as np

from ..._core.jit import Bools, Floats, Ints
from .half_open import HalfOpen


def hand_over(half: HalfOpen, kept: Bools, successor: Ints, k: int) -> Floats:
    """The paper's z, with a row for each kept center.

    It is 1/(16k)-connected, and in a metric costs at most 196k times the LP solution.
    """
    closed = np.flatnonzero(~kept)
    weak = closed[half.mostly_open[closed]]
    scale = np.ones(len(kept))  # alpha_c
    np.maximum.at(scale, successor[weak], 1 / (16 * k * half.links[weak, successor[weak]]))
    assignment = half.assignment * scale[:, None]
    assignment[np.arange(len(kept)), half.centers] = 1
    np.add.at(assignment, successor[closed], half.assignment[closed])
    return np.minimum(assignment[kept], 1)
