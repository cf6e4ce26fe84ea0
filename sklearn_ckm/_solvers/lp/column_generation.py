"""A feasible point of the LP that is a mixture of connected sets, by column generation.

The rounding costs at most its factor times the cost of any feasible point. So a point within 1% of
a lower bound on the optimum costs the guarantee only that 1%, and is found far sooner than the LP's
own optimum, which lies some percent lower.
"""

import itertools
from collections.abc import Iterator

import numpy as np

from ..._core.clustering import Clustering, cost
from ..._core.control import Control
from ..._core.graph import split_by
from ..._core.jit import Floats, Ints
from ..._core.problem import Problem
from ...exceptions import SolverError
from ..bound import Certificate, without_limits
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

# The mixture has stalled when so many rounds have not closed this share of what is left to do.
_ROUNDS = 5
_PROGRESS = 0.2

# The bound is then raised, each time with twice the work, and without a deadline this often.
_RAISES = 2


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


def _promising_places(problem: Problem, certificate: Certificate) -> Ints:
    lead = certificate.values - best_centers(problem, certificate.values)[1]
    return np.argsort(-lead, kind="stable")[: _CANDIDATES + _CANDIDATES_PER_CLUSTER * problem.k]


def _mixtures(cover: _SetCover, certificate: Certificate) -> Iterator[tuple[Floats, float]]:
    """Ever cheaper solutions and their costs, from sets like the certificate's, to a stall."""
    problem, multipliers, totals = cover.problem, certificate.multipliers, []
    oracle, goal = PricingOracle(problem, directed=True), (1 + TOLERANCE) * certificate.bound
    for place, nodes in certificate.used_sets:
        cover.add(place, nodes)
    for share in itertools.cycle(_TOWARDS_DUALS):
        for place in _promising_places(problem, certificate).tolist():
            center = problem.candidates[place]
            oracle.value(center, oracle.profits(center, multipliers))
            cover.add(place, oracle.nodes(center)[oracle.members(center)[0]])
        x, total, duals = cover.solve()
        yield x, total
        totals.append(total)
        multipliers = certificate.multipliers + share * (duals - certificate.multipliers)
        if len(totals) >= _ROUNDS and totals[-_ROUNDS] - total < _PROGRESS * (total - goal):
            return


def mix_sets(
    problem: Problem,
    known: Clustering,
    certificate: Certificate,
    share: float,
    control: Control,
    *,
    to_deadline: bool,
) -> Fractional:
    """A feasible solution, within 1% of a bound unless time or progress ran out.

    The `certificate` took that `share` of the usual work. With `to_deadline`, only the end of
    `control` makes it give up.
    """
    x, total, failure = as_lp_values(problem, known), cost(problem, known), None

    def is_near() -> bool:
        return total <= (1 + TOLERANCE) * certificate.bound

    if is_near() or control.expired:
        return Fractional(x, certificate.bound, is_near())
    with LinearProgram(control) as program:
        cover = _SetCover(problem, total / (SCALED_NODE_COST * problem.n), program)
        nodes, clusters = known.pairs()
        own = known.centers if problem.centers is None else range(problem.k)
        for place, positions in zip(own, split_by(clusters, problem.k), strict=True):
            cover.add(int(place), nodes[positions])
        try:
            for raises in itertools.count():
                for mixture in _mixtures(cover, certificate):
                    x, total = mixture
                    control.progress(f"LP: from {certificate.bound:.8g} to {total:.8g}")
                    if is_near():
                        break
                if is_near() or (raises == _RAISES and not to_deadline):
                    break
                share *= 2
                certificate = without_limits(problem, known, control.share(0.6), share, certificate)
        except TimeoutError:
            pass
        except SolverError as error:
            if not program.answered:
                raise
            failure = error
    return Fractional(x, certificate.bound, is_near(), failure)
