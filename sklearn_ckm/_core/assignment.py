"""The rules that change the cost of a node at a center.

Candidate centers, a maximum distance, forbidden pairs and a cost for moving are all cases of one
formula. The cost of node v in cluster j, whose center is c, is

- infinite if c is not a candidate, or if v is out of reach of c;
- ``weight[v] * d(v, c)`` otherwise.

In addition, a node that does not end in its home cluster costs ``weight[v] * move_cost``. That
term depends on the number of the cluster and not on its center, and is counted once for a node even
if it is in several clusters.

The rules take memory in proportion to the number of nodes. The exception is `forbidden`, which
comes from a precomputed matrix of the same shape.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .jit import Bools, Floats, Ints

# Relative rounding error allowed in a distance. A user who computes a distance with NumPy and
# passes it as the maximum must not see it rejected because of its last digit.
_DISTANCE_TOLERANCE = 1e-12


@dataclass(frozen=True)
class AssignmentRules:
    """Which node may be assigned to which center, and what it costs to leave its home cluster.

    The default values impose no rule.

    Attributes
    ----------
    is_candidate : ndarray of shape (n,) or None
        Marks the nodes that may be centers, including all fixed centers. None allows every node.
    max_distance : float
        A node is out of reach of any center that is farther away than this.
    forbidden : ndarray of shape (n, n) or None
        Node v is also out of reach of center c if ``forbidden[c, v]`` is True. No candidate is
        out of its own reach. The distances of such pairs are finite estimates, so that code which
        only needs to know what is near to what can ignore this rule.
    home : ndarray of shape (n,) or None
        The cluster in which each node stays for free, or -1 if it may be in any cluster for free.
        A number of k or more names a cluster that closes. It is None if moving costs nothing.
    move_cost : float
        The cost, per unit of weight, of a node that does not end in its home cluster.
    """

    is_candidate: Bools | None = None
    max_distance: float = np.inf
    forbidden: Bools | None = None
    home: Ints | None = None
    move_cost: float = 0.0

    @property
    def restricts_reach(self) -> bool:
        """Whether a node can be out of reach of a center."""
        return self.max_distance < np.inf or self.forbidden is not None

    @property
    def are_costs_plain(self) -> bool:
        """Whether the cost of a node at any candidate is just its weighted distance."""
        return not self.restricts_reach and self.home is None

    @property
    def is_active(self) -> bool:
        """Whether any rule is in force."""
        return self.is_candidate is not None or not self.are_costs_plain

    @property
    def radius(self) -> float:
        """`max_distance`, widened by the rounding error that a distance can have."""
        return self.max_distance * (1 + _DISTANCE_TOLERANCE)

    def is_out_of_reach(self, nodes: Any, centers: Any, distances: Floats) -> Bools:
        """Return whether each node is out of reach of its center.

        The three arguments are broadcast against each other. `distances` holds d(node, center).
        """
        is_too_far = distances > self.radius
        return is_too_far if self.forbidden is None else is_too_far | self.forbidden[centers, nodes]

    def is_moved(self, nodes: Any, clusters: Any) -> Bools:
        """Return whether each node has a home other than its cluster. The two are broadcast."""
        assert self.home is not None
        return (self.home[nodes] >= 0) & (self.home[nodes] != clusters)

    def take(self, nodes: Ints) -> "AssignmentRules":
        """Return the rules for a problem that consists of `nodes`, in that order."""
        return replace(
            self,
            is_candidate=None if self.is_candidate is None else self.is_candidate[nodes],
            forbidden=None if self.forbidden is None else self.forbidden[np.ix_(nodes, nodes)],
            home=None if self.home is None else self.home[nodes],
        )

    def without_moves(self) -> "AssignmentRules":
        """Return the same rules, except that moving costs nothing."""
        return replace(self, home=None, move_cost=0.0)
