"""Step 2: pick the centers that may be closed, and a successor for each (the paper's Algorithm 3).

The successor of a center takes over its nodes if it is closed. Centers are indices into
``HalfOpen.centers``. ``center_distances[i, j]`` is the distance from center i to center j, and
``costs[j, v]`` is the weighted cost of node v at center j.
"""

import numpy as np

from ..._core.jit import Floats, Ints
from .half_open import HalfOpen
from .tolerance import SLACK, is_at_least


def replacement_costs(
    half: HalfOpen, center_distances: Floats, costs: Floats, weight: Floats, k: int
) -> Floats:
    """Return upper bounds on the cost of replacing center i by center j (the paper's R(i, j)).

    The nodes of i have to move to j. If less than 1/(16k) of i is assigned to j, the cluster of j
    also has to be scaled up, so that the two stay connected.
    """
    assigned = half.center_assignment
    cluster_costs = (half.assignment * costs).sum(axis=1)
    scaling_costs = np.full_like(assigned, np.inf)
    np.divide(cluster_costs, 16 * k * assigned, out=scaling_costs, where=assigned > 0)
    scaling_costs[is_at_least(assigned, 1 / (16 * k))] = 0
    np.fill_diagonal(scaling_costs, np.inf)
    return (half.assignment @ weight)[:, None] * center_distances + scaling_costs


def potentials(half: HalfOpen, costs: Floats, weight: Floats, k: int) -> Floats:
    """Return each center's potential (the paper's Phi_c), which bounds the cost of closing it."""
    cluster_weights = half.assignment @ weight
    return 3 * cluster_weights * half.radius + (half.assignment * costs).sum() / (16 * k)


def _end_of_path(successor: Ints, center: int) -> int:
    """Follow the successors from `center` to a center that has none, or to one on a cycle."""
    for _ in range(len(successor)):
        if successor[center] < 0:
            break
        center = successor[center]
    return center


def find_successors(
    half: HalfOpen, center_distances: Floats, costs: Floats, weight: Floats, k: int
) -> Ints:
    """Return the successor of each center, or -1 if it must stay open (the paper's C_1).

    The centers without a successor, plus half of those with one, number at most k.
    """
    # A center that is not mostly open gets the nearest center that has at least 1/(16k) of it.
    is_eligible = is_at_least(half.center_assignment, 1 / (16 * k))
    np.fill_diagonal(is_eligible, False)
    nearest = np.where(is_eligible, center_distances, np.inf).argmin(axis=1)
    successor = np.where(half.mostly_open, -1, nearest)

    # Mostly open centers get one only while there are too many centers, the cheapest first.
    is_undecided = half.mostly_open  # the paper's O'
    closed_fraction = 1 - half.center_assignment.diagonal()  # the paper's a_c
    ratio = np.full(len(successor), np.inf)
    potential = potentials(half, costs, weight, k)
    np.divide(potential, closed_fraction, out=ratio, where=closed_fraction > SLACK)
    replacement = replacement_costs(half, center_distances, costs, weight, k)
    while len(successor) - (successor >= 0).sum() / 2 > k:
        center = np.flatnonzero(is_undecided)[ratio[is_undecided].argmin()]
        successor[center] = replacement[center].argmin()
        # The end of the path stays open, so that no cycle gets a second mostly open center.
        is_undecided[[center, _end_of_path(successor, center)]] = False
    return successor
