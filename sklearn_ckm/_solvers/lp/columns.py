"""A feasible point of the LP that is a mixture of connected sets, by column generation.

The rounding costs at most its factor times the cost of any feasible point. So a point within 1% of
a lower bound on the optimum costs the guarantee only that 1%, and is found far sooner than the LP's
own optimum, which lies some percent lower.
"""

import numpy as np

from ..._core.clustering import Clustering, cost
from ..._core.control import Control
from ..._core.graph import split_by
from ..._core.jit import Floats, Ints
from ..._core.problem import Problem
from ...exceptions import SolverError
from ..bound import Certificate
from ..bound.pricing import PricingOracle, best_centers
from .cbc import LinearProgram
from .relaxation import SCALED_NODE_COST, Fractional, as_lp_values

TOLERANCE = 0.01

# Sets are sought at the certificate's multipliers, moved by each of these shares towards the
# master's duals in turn, as in Wentges's smoothing. The duals alone swing too much.
_TOWARDS_DUALS = 0.1, 0.25, 0.5

# The best candidates get sets: so many, and so many more for each cluster.
_CANDIDATES = 30
_CANDIDATES_PER_CLUSTER = 3

# It gives up when so many rounds have not closed this share of what is left to do.
_ROUNDS = 10
_PROGRESS = 0.1


class _SetCover:
    """The LP that covers the nodes by at most k connected sets, with one for each fixed center."""

    def __init__(self, problem: Problem, unit: float, program: LinearProgram) -> None:
        self.problem, self.unit, self.program = problem, unit, program
        self.sets: dict[tuple[int, bytes], tuple[int, Ints, float]] = {}
        self._row_of = {c: problem.n + 1 + j for j, c in enumerate(problem.fixed.tolist())}
        program.send("prefer_primal")
        program.send("add_columns", [0], [0], ([0, 0], [], []))  # a row needs some column
        for count, sense, right in [
            (problem.n, ">", 1),
            (1, "<", problem.k),
            (len(self._row_of), ">", 1),
        ]:
            program.send(
                "add_rows", (list(range(count + 1)), [0] * count, [1] * count), sense, right
            )

    def add(self, place: int, nodes: Ints) -> None:
        center = int(self.problem.candidates[place])
        if (key := (place, nodes.tobytes())) not in self.sets:
            paid = float(self.problem.costs(np.array([center]))[0, nodes].sum())
            rows = [*nodes.tolist(), self.problem.n, *filter(None, [self._row_of.get(center)])]
            self.sets[key] = place, nodes, paid
            entries = [0, len(rows)], rows, [1] * len(rows)
            self.program.send("add_columns", [paid / self.unit], [np.inf], entries)

    def solve(self) -> tuple[Floats, float, Floats]:
        """The optimal x, its cost, and the duals of the nodes."""
        shares, duals = self.program.solve()
        x, total = np.zeros((len(self.problem.candidates), self.problem.n)), 0.0
        for share, (place, nodes, paid) in zip(shares[1:], self.sets.values(), strict=True):
            if share > 1e-9:
                x[place, nodes] += share
                total += share * paid
        return np.minimum(x, 1), total, np.maximum(duals[: self.problem.n], 0) * self.unit


def mix_sets(
    problem: Problem, known: Clustering, certificate: Certificate, control: Control
) -> Fractional:
    """A feasible solution, within 1% of the certificate's bound unless time or progress ran out."""
    x, totals = as_lp_values(problem, known), [cost(problem, known)]
    goal, failure = (1 + TOLERANCE) * certificate.bound, None
    if totals[0] <= goal or control.expired:
        return Fractional(x, certificate.bound, finished=totals[0] <= goal)
    oracle, multipliers = PricingOracle(problem, directed=True), certificate.multipliers
    lead = certificate.values - best_centers(problem, certificate.values)[1]
    places = np.argsort(-lead, kind="stable")[: _CANDIDATES + _CANDIDATES_PER_CLUSTER * problem.k]
    with LinearProgram(control) as program:
        cover = _SetCover(problem, totals[0] / (SCALED_NODE_COST * problem.n), program)
        nodes, clusters = known.pairs()
        own = known.centers if problem.centers is None else range(problem.k)
        for place, positions in zip(own, split_by(clusters, problem.k), strict=True):
            cover.add(int(place), nodes[positions])
        for place, nodes in certificate.used_sets:
            cover.add(place, nodes)
        while totals[-1] > goal:
            for place in places.tolist():
                center = problem.candidates[place]
                oracle.value(center, oracle.profits(center, multipliers))
                cover.add(place, oracle.nodes(center)[oracle.members(center)[0]])
            try:
                x, total, duals = cover.solve()
            except TimeoutError:
                break
            except SolverError as error:
                if not program.answered:
                    raise
                failure = error
                break
            totals.append(total)
            control.progress(f"LP: from {certificate.bound:.8g} to {total:.8g}")
            share = _TOWARDS_DUALS[len(totals) % len(_TOWARDS_DUALS)]
            multipliers = certificate.multipliers + share * (duals - certificate.multipliers)
            if len(totals) > _ROUNDS and totals[-_ROUNDS] - total < _PROGRESS * (total - goal):
                break
    return Fractional(x, certificate.bound, totals[-1] <= goal, failure)
