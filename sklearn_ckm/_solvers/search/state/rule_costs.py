"""The assignment rules of `_core.assignment` in the form that the kernels use.

A node that is out of reach costs a finite penalty in place of infinity, so that the search can
compare two invalid clusterings. The penalty is higher than the whole objective of a valid one, and
it grows with the distance, which draws a center toward the nodes that it does not reach yet.
"""

import numpy as np

from ...._core.jit import Bools, Floats, Ints, helper
from ...._core.problem import Problem
from ...._core.space import TABLE
from ...._core.struct import Struct

# The penalty for a node out of reach, as a multiple of a bound on the objective of a valid
# partition. Anything above 2 tells the two kinds of cost apart. Much more would lose precision.
_PENALTY_FACTOR = 4.0

# No distance exceeds this multiple of the largest distance to one fixed node. By the triangle
# inequality it is 2 for a metric, and so 4 for a squared one.
_DIAMETER_FACTOR = 4.0


class RuleCosts(Struct, frozen=True):
    """Which nodes may be centers, and what the other rules add to the cost of a node."""

    restricts_centers: bool
    is_candidate: Bools

    restricts_reach: bool
    radius: float
    forbidden: Bools  # empty if no pair is forbidden
    penalty: float  # for a node that is out of reach
    penalty_slope: float  # what each unit of its distance adds to that
    max_valid_cost: float  # only a node that is out of reach costs more than this

    has_move_cost: bool
    home: Ints  # empty if there is no cost of moving
    cost_at_home: float  # per unit of weight, for a membership in the home cluster
    cost_away: float  # per unit of weight, for a membership in any other cluster
    constant_cost: float  # added once to the objective


@helper
def reach_penalty(rules: RuleCosts, v: int, center: int, distance: float) -> float:
    """Return the penalty for node `v` at `center`, which is 0 if it is within reach."""
    if distance > rules.radius or (len(rules.forbidden) > 0 and rules.forbidden[center, v]):
        return rules.penalty + rules.penalty_slope * distance
    return 0.0


def _longest_valid_distance(problem: Problem) -> float:
    """Return a positive bound on the distance of any node that is within reach of its center."""
    if problem.space.kind == TABLE:
        diameter = problem.space.dense.max()
    else:
        diameter = _DIAMETER_FACTOR * problem.distances(np.array([0])).max()
    return float(min(problem.rules.radius, diameter) or diameter or 1.0)


def new_rule_costs(problem: Problem) -> RuleCosts:
    """Convert the assignment rules of `problem`."""
    rules = problem.rules
    penalty, penalty_slope = np.inf, 0.0
    if rules.restricts_reach:
        longest = _longest_valid_distance(problem)
        edge_penalties: Floats = np.zeros(0) if problem.arc_penalty is None else problem.arc_penalty
        highest = problem.weight.sum() * (longest + rules.move_cost) + edge_penalties.sum()
        penalty = _PENALTY_FACTOR * float(highest or 1.0)
        penalty_slope = penalty / longest

    cost_at_home, cost_away, constant_cost = 0.0, rules.move_cost, 0.0
    if rules.home is not None and problem.overlap:
        # A move counts only once, however many clusters the node is in. So charge every node in
        # advance, and refund the membership in the home cluster.
        cost_at_home, cost_away = -rules.move_cost, 0.0
        constant_cost = rules.move_cost * float(problem.weight[rules.home >= 0].sum())

    return RuleCosts(
        restricts_centers=rules.is_candidate is not None,
        is_candidate=problem.is_candidate,
        restricts_reach=rules.restricts_reach,
        radius=rules.radius,
        forbidden=np.zeros((0, 0), bool) if rules.forbidden is None else rules.forbidden,
        penalty=penalty,
        penalty_slope=penalty_slope,
        max_valid_cost=penalty / 2,
        has_move_cost=rules.home is not None,
        home=np.zeros(0, np.int64) if rules.home is None else rules.home,
        cost_at_home=cost_at_home,
        cost_away=cost_away,
        constant_cost=constant_cost,
    )
