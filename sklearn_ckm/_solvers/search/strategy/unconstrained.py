"""Search when there is no graph."""

import numpy as np

from ..._core.clustering import Clustering, assign_nearest
from ..._core.control import Control
from ..._core.jit import Ints
from ..._core.pace import Pace
from ..._core.problem import Problem
from .start import seed_centers
from .swap import Swapper


def k_medoids(
    problem: Problem,
    centers: Ints | None,
    work: float,
    rng: np.random.Generator,
    control: Control,
) -> Clustering:
    """Ordinary k-medoids, from `centers` if given."""
    centers = seed_centers(problem, rng) if centers is None else centers
    if problem.centers is not None or work == 0 or control.expired:
        return assign_nearest(problem, centers)
    swapper = Swapper(problem, centers, rng)
    pace = Pace(lambda: swapper.work, work, control)
    while work < 3 * problem.n * swapper.step and pace.done < 1:
        swapper.descend(pace.part(0.3))
        swapper.alternate(control)
    swapper.descend(pace)
    swapper.anneal(pace.part(0.7))
    swapper.descend(pace)
    return assign_nearest(problem, swapper.centers)
