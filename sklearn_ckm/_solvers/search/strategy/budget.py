"""How much work a search gets."""

import math

from ..._core.problem import Problem
from .swap import swap_work


def budget(problem: Problem, effort: float) -> float:
    """The work for a partition: a base, which small inputs need less of, and a linear part."""
    n = problem.n
    per_node = (
        1100 * (1 + min(math.sqrt(problem.k) / 5, 5)) * (1 + min(problem.space.effort, 200) / 4)
    )
    base = 1.4e8 * min(1.0, 0.05 + (n / 120) ** 1.5)
    base *= min(1.0, effort) ** 0.2  # a low effort asks for speed above all
    if problem.limits is not None:
        base *= 1 + min(n / 300, 6)  # limits block most moves
    # Between a few thousand nodes and 20,000, nobody expects an answer within a second.
    extra_nodes = 1e5 * min(1.0, n / 20_000) ** 2 + min(n, 3000)
    return effort * (base + per_node * (n + extra_nodes))


def swap_budget(problem: Problem, effort: float) -> float:
    """The work without a graph. Up to 12,000 nodes, it affords some passes over all swaps."""
    one_pass = problem.n * swap_work(problem)
    annealing = min(2 * budget(problem, 1), 1500 * one_pass) + min(80 * one_pass, 1.5e9)
    return effort * (annealing + 4 * one_pass * min(1.0, 12_000 / problem.n) ** 2)
