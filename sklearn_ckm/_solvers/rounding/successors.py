"""Step 2: pick the centers that may close, and a successor for each (Algorithm 3)."""

import numpy as np

from ..._core.jit import Floats, Ints
from .half_open import HalfOpen
from .tolerance import at_least


def replacement_costs(
    half: HalfOpen, between: Floats, costs: Floats, weight: Floats, k: int
) -> Floats:
    """The paper's bound R(i, j) on what it costs to replace center i by center j."""
    links, cluster_cost = half.links, (half.assignment * costs).sum(axis=1)
    scaling = np.divide(cluster_cost, 16 * k * links, np.full_like(links, np.inf), where=links > 0)
    scaling[at_least(links, 1 / (16 * k))] = 0
    np.fill_diagonal(scaling, np.inf)
    return (half.assignment @ weight)[:, None] * between + scaling


def potentials(half: HalfOpen, costs: Floats, weight: Floats, k: int) -> Floats:
    """The paper's Phi_c."""
    mass = half.assignment @ weight
    return 3 * mass * half.radius + (half.assignment * costs).sum() / (16 * k)


def end_of_path(successor: Ints, start: int) -> int:
    """Follow successors from `start` to a center without one, or to one on a cycle."""
    for _ in successor:
        start = start if successor[start] < 0 else successor[start]
    return start


def find_successors(half: HalfOpen, between: Floats, costs: Floats, weight: Floats, k: int) -> Ints:
    """Each center's successor, as a place in ``half.centers``; -1 for those that stay.

    Those that stay are the paper's C_1, and they plus half of the others are at most k.
    ``between[i, j]`` is the distance from center i to center j, and ``costs[j, v]`` is
    what v pays at center j.
    """
    strong = at_least(half.links, 1 / (16 * k))
    np.fill_diagonal(strong, False)
    undecided = half.mostly_open  # O'
    successor = np.where(undecided, -1, np.where(strong, between, np.inf).argmin(axis=1))

    unopened = 1 - half.links.diagonal()  # a_c
    ratio = np.full(len(successor), np.inf)
    np.divide(potentials(half, costs, weight, k), unopened, ratio, where=~at_least(-unopened, 0))
    replacement = replacement_costs(half, between, costs, weight, k)
    while len(successor) - (successor >= 0).sum() / 2 > k:
        center = np.flatnonzero(undecided)[ratio[undecided].argmin()]
        successor[center] = replacement[center].argmin()
        # Keeping the path's end open stops a second center of O from closing a cycle.
        undecided[[center, end_of_path(successor, center)]] = False
    return successor
