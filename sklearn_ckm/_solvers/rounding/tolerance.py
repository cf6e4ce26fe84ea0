"""How the rounding, which the paper does exactly, copes with floating point.

LP values below `NOISE` are zero. A threshold is met by a value that is short of it by
at most `SLACK`, which is above the LP solver's tolerance and all the noise that a node
can lose. Each counting argument of the paper has room for that: at most 2k centers
can be open by 1/2 - `SLACK`, for any k within the LP's size limit.
"""

from typing import Any

import numpy as np

from ..._core.jit import Floats

NOISE = 1e-9
SLACK = 1e-6


def clean(values: Floats) -> Floats:
    """A copy of `values` without the noise."""
    return np.where(values > NOISE, values, 0.0)


def at_least(value: Any, threshold: float) -> Any:
    """Whether `value` meets `threshold`."""
    return value >= threshold - SLACK
