"""Tolerances for the rounding. The paper computes exactly, but an LP solver returns floats."""

from typing import Any

import numpy as np

from ..._core.jit import Floats

# Fractions up to NOISE are treated as 0.
NOISE = 1e-9

# A fraction meets a threshold if it is at most SLACK below it. That is more than the LP solver's
# tolerance plus all the noise that one node can lose. It is also small enough for the paper's
# counting arguments: for any k that the LP accepts, at most 2k centers can be open by 1/2 - SLACK.
SLACK = 1e-6


def remove_noise(fractions: Floats) -> Floats:
    """Return a copy of `fractions` in which the values up to `NOISE` are 0."""
    return np.where(fractions > NOISE, fractions, 0.0)


def is_at_least(fraction: Any, threshold: float) -> Any:
    """Return whether `fraction` is at least `threshold`, allowing for `SLACK`."""
    return fraction >= threshold - SLACK
