"""How much work a search gets."""

import math

from ..._core.problem import Problem


def budget(problem: Problem, effort: float) -> float:
    """The work for a partition: a fixed part, which small inputs need less of, and a linear one."""
    per_node = 2000 * (1 + min(math.sqrt(problem.k) / 5, 5)) * (1 + min(problem.space.effort, 200) / 4)
    fixed = 1.4e8 * min(1.0, problem.n / 120)
    return effort * (fixed + per_node * problem.n)
