"""The records that the engine takes and returns."""

from dataclasses import dataclass
from typing import Any

import scipy.sparse as sp
from sklearn.utils import check_random_state

from .._core.clustering import Clustering
from .._core.jit import Floats, Ints
from .._solvers.dispatch import Outcome


def draw_seed(random_state: Any) -> int:
    """Draw the one integer from which all of a fit's random numbers are derived."""
    return int(check_random_state(random_state).randint(2**31 - 1))


@dataclass(frozen=True, kw_only=True)
class Settings:
    """The objective, and how to minimize it.

    Most fields mean the same as the parameter of `ConnectedKMedian` with their name.
    """

    metric: Any
    # This can also be "tree", which solves exactly on the graph's minimum spanning forest.
    solver: str
    overlap: bool = False
    smoothness: float = 0.0
    # Whether the unit of `smoothness` is capped by the faintest border; see `smoothness_unit`.
    keep_faint_borders: bool = False
    # Whether the search may measure clusters from their means even on small inputs, where the
    # medoids differ noticeably from those. It then does not compile or run the local search.
    means_suffice: bool = False
    effort: float = 1.0
    certify: bool = False
    n_init: int = 1
    seed: int = 0


@dataclass(frozen=True)
class Choice:
    """The number of clusters to solve for, and what was learned while choosing it."""

    n_clusters: int
    # For "max" and "min", whether no better number is possible. It is True for any other goal.
    is_proven: bool = True
    # For "auto", the score of each number that was tried.
    scores: dict[int, float] | None = None
    # A clustering with this many clusters, from which the solvers start.
    start: Clustering | None = None
    # The fraction of the user's `effort` that the solvers should spend.
    effort_fraction: float = 1.0
    # The solvers' final answer, if they already had to run in order to choose the number.
    outcome: Outcome | None = None


@dataclass(frozen=True, kw_only=True)
class Result:
    """A valid clustering, with an entry for each of the user's samples, even the dropped ones."""

    memberships: sp.csr_array
    labels: Ints
    center_indices: Ints
    # The centers' rows of the clustered table. None if that holds precomputed distances.
    centers: Floats | None
    cost: float
    lower_bound: float
    # The penalty for cutting an edge of weight 1.
    edge_penalty: float
    objective: float
    connectivity: sp.csr_array | None
    solver: str
    is_count_proven: bool
    # The scaling that "seuclidean" and "mahalanobis" learned from the samples.
    whitening: Floats | None
    # The optimal cost for each number of clusters, if the tree solver ran.
    cost_curve: Floats | None
