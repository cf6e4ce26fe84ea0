"""Random numbers for kernels: a xorshift generator whose state is an argument."""

import numpy as np
from numpy.typing import NDArray

from .jit import inline

Stream = NDArray[np.uint64]


def new_stream(rng: np.random.Generator) -> Stream:
    """A state for `uniform` and `below`, seeded from `rng`."""
    return rng.integers(1, 2**63, size=1, dtype=np.uint64)


@inline
def uniform(stream: Stream) -> float:
    """A number strictly between 0 and 1."""
    state = stream[0]
    state ^= state << np.uint64(13)
    state ^= state >> np.uint64(7)
    state ^= state << np.uint64(17)
    stream[0] = state
    return (np.int64(state >> np.uint64(12)) + 0.5) * 2.0**-52


@inline
def below(stream: Stream, stop: int) -> int:
    """An integer in ``range(stop)``."""
    return int(uniform(stream) * stop)
