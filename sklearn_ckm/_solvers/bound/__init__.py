"""A lower bound that uses the graph and needs no LP solver."""

import numpy as np

from ..._core.clustering import Clustering
from ..._core.control import Control
from ..._core.problem import Problem
from .climb import Certificate, climb
from .pricing import Appraiser

__all__ = ["Certificate", "certify", "check_size", "estimate"]

# A proof looks at each pair of a candidate center and a node of its component.
MAX_PAIRS = 1e10
_MANY_PAIRS = 3e7


def _pairs(problem: Problem) -> float:
    return float(np.bincount(problem.component)[problem.component[problem.candidates]].sum())


def check_size(problem: Problem) -> None:
    """Refuse a problem past the stated limit."""
    if _pairs(problem) > MAX_PAIRS:
        raise ValueError(
            f"certify=True compares every row with every possible center in its component, here "
            f"{_pairs(problem):.1e} pairs; the limit is {MAX_PAIRS:.0e}, as for 100,000 connected "
            "rows. Set certify=False, or certify a part of the graph."
        )


def certify(problem: Problem, known: Clustering, control: Control) -> Certificate:
    """A strong bound, in seconds for hundreds of nodes and half a minute for thousands."""
    work = (
        min(3e6 * problem.n * max(1, problem.n / 2500), 1e10) + 5e8 * min(1, problem.n / 100) ** 2
    )
    found = []
    if control.max_time is not None and problem.graph is not None and _pairs(problem) > _MANY_PAIRS:
        # The time may not suffice for one pass with the graph, so first make sure of a bound.
        loose = Appraiser(problem, directed=True, loose=True)
        found.append(
            climb(loose, known, (3 * problem.space.effort + 20) * _pairs(problem), control)
        )
    work = max(work, 150 * _pairs(problem))
    found.append(climb(Appraiser(problem, directed=True), known, work, control))
    return max(found, key=lambda certificate: certificate.bound)


def estimate(
    problem: Problem, known: Clustering, control: Control, *, directed: bool
) -> Certificate:
    """Rough prices, from which an LP picks its first columns."""
    work = problem.n * min(problem.n, 120) ** 3
    return climb(Appraiser(problem, directed=directed), known, work, control)
