"""Random numbers for kernels, from Marsaglia's 64-bit xorshift generator.

The generator's state is an array of one integer that is passed as an argument. Numba's own
generator has a global state, which parallel runs and the user's code would share.
"""

import numpy as np
from numpy.typing import NDArray

from .jit import inline

Stream = NDArray[np.uint64]


def new_stream(rng: np.random.Generator) -> Stream:
    """Return a new generator state for `uniform` and `random_index`, seeded from `rng`."""
    return rng.integers(1, 2**63, size=1, dtype=np.uint64)


@inline
def uniform(stream: Stream) -> float:
    """Draw a number uniformly from the open interval (0, 1), and advance the state."""
    state = stream[0]
    state ^= state << np.uint64(13)
    state ^= state >> np.uint64(7)
    state ^= state << np.uint64(17)
    stream[0] = state
    # Use the top 52 bits, which a float holds exactly. Adding 0.5 excludes both 0 and 1.
    return (np.int64(state >> np.uint64(12)) + 0.5) * 2.0**-52


@inline
def random_index(stream: Stream, stop: int) -> int:
    """Draw an integer uniformly from ``range(stop)``, and advance the state."""
    return int(uniform(stream) * stop)
