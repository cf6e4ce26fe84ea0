"""What goes into the engine beside the sample, and what comes out."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import scipy.sparse as sp
from sklearn.utils import check_random_state

from .._core.control import Control
from .._core.jit import Floats, Ints
from .._core.problem import Problem

# From the problem, its arcs' weights and about its number of clusters, to the weights at which the
# arcs are priced, and the unit of `smoothness` or None for the usual one.
Pricing = Callable[[Problem, Floats, int, Control], tuple[Floats, float | None]]


def draw_seed(random_state: Any) -> int:
    """The one number that a fit takes from `random_state`."""
    return int(check_random_state(random_state).randint(2**31 - 1))


@dataclass(frozen=True, kw_only=True)
class Settings:
    """The objective, and how to solve for it. Most fields are parameters of `ConnectedKMedian`."""

    metric: Any
    solver: str  # "tree" solves on the graph's minimum spanning forest
    overlap: bool = False
    smoothness: float = 0.0
    pricing: Pricing | None = None
    effort: float = 1.0
    certify: bool = False
    n_init: int = 1
    seed: int = 0


@dataclass(frozen=True, kw_only=True)
class Result:
    """A valid clustering of all of the user's rows, with those that were left out put back."""

    memberships: sp.csr_array
    labels: Ints
    center_indices: Ints
    centers: Floats | None  # those rows of the sample's table, unless it holds distances
    cost: float
    lower_bound: float
    edge_penalty: float
    objective: float
    connectivity: sp.csr_array | None
    solver: str
    is_count_proven: bool
    whitening: Floats | None  # what the metric has learnt from the rows
    cost_curve: Floats | None  # of the tree program
