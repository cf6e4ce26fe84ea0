"""The paper's dynamic program: optimal partitions of a forest, for any distances."""

from ..._core.clustering import Clustering
from ..._core.control import Control
from ..._core.jit import Floats
from ..._core.problem import Problem
from . import free, given

# Stated limits: at most some minutes, and under 2 GB.
MAX_STEPS = 1e11
MAX_CELLS = 1e8


def demands(problem: Problem) -> tuple[float, float]:
    """The steps that `solve` takes, and the numbers that it keeps."""
    return (free if problem.centers is None else given).demands(problem)


def check_size(steps: float, cells: float) -> None:
    """Refuse `demands` past the stated limits."""
    if steps > MAX_STEPS or cells > MAX_CELLS:
        raise ValueError(
            f"The tree program would take {steps:.1e} steps (n^2 k, or n k with given centers) "
            f"and keep {cells:.1e} numbers (n k); its limits are {MAX_STEPS:.0e} and "
            f"{MAX_CELLS:.0e}. Use ConnectedKMedian(overlap=False), which has no such limit."
        )


def solve(problem: Problem, control: Control) -> tuple[Clustering, Floats | None]:
    """An optimal partition and, for free centers, the optimum for 1 to k clusters.

    Raises `TimeoutError` if `control` expires, since there is no answer before the end.
    """
    check_size(*demands(problem))
    if problem.centers is None:
        return free.solve(problem, control)
    return given.solve(problem, control), None
