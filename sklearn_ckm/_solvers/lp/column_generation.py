"""Find a nearly optimal solution of the LP as a weighted sum of connected sets.

Any fractional cover of the nodes by connected sets is a feasible solution of the cut LP. The
rounding works for every feasible solution, and its cost is at most a proven factor times that of
the solution. If the cover costs at most 1% more than a lower bound on the best clustering, the
guarantee is therefore only 1% weaker. Such a cover is found much faster than the optimum of the cut
LP, which may be a few percent lower.
"""

import itertools
from collections.abc import Iterator

import numpy as np

from ..._core.clustering import Clustering, cost
from ..._core.control import Control
from ..._core.graph import indices_by_group
from ..._core.jit import Floats, Ints
from ..._core.problem import Problem
from ...exceptions import SolverError
from ..bound import Certificate, certify_without_limits
from ..bound.certificate import selection_thresholds
from ..bound.pricing import PricingOracle
from .candidates import Candidates
from .cbc import LinearProgram
from .master import ZERO_VALUE
from .relaxation import SCALED_NODE_COST, FractionalSolution

# A cover is good enough if it costs at most this fraction more than the lower bound.
TOLERANCE = 0.01

# The duals of the LP oscillate too much to generate sets from. So the multipliers of the bound are
# moved toward them by each of these fractions in turn (Wentges smoothing).
_DUAL_WEIGHTS = 0.1, 0.25, 0.5

# The number of candidates that get a new set in each round, apart from those for each cluster.
_N_CANDIDATES = 30

# The further number of such candidates for each cluster.
_N_CANDIDATES_PER_CLUSTER = 3

# The number of rounds over which progress is measured.
_STALL_ROUNDS = 5

# The cover has stalled if those rounds saved less than this fraction of its distance to the target.
_MIN_PROGRESS = 0.2

# After a stall, the bound is improved with twice its previous work. Without `max_time`, this is the
# largest number of such improvements.
_MAX_BOUND_IMPROVEMENTS = 2

# The fraction of the remaining time that one improvement of the bound may take.
_BOUND_TIME_FRACTION = 0.6


class _SetCover:
    """The LP that covers the nodes with at most k connected sets, one for each fixed center.

    Its rows are one for each node, one that counts the sets, and one for each fixed center. Its
    costs are divided by `unit`.
    """

    def __init__(self, problem: Problem, unit: float, program: LinearProgram) -> None:
        self.problem = problem
        self._unit = unit
        self._program = program
        # The candidate index, nodes and cost of each set, in the order of the columns.
        self._sets: dict[tuple[int, bytes], tuple[int, Ints, float]] = {}
        self._fixed_row = {c: problem.n + 1 + j for j, c in enumerate(problem.fixed.tolist())}
        program.send("prefer_primal")
        # A row cannot be empty, so all rows start with a dummy column that is fixed at 0.
        program.send("add_columns", [0], [0], ([0, 0], [], []))
        self._add_rows(problem.n, ">", 1)
        self._add_rows(1, "<", problem.k)
        self._add_rows(len(problem.fixed), ">", 1)

    def _add_rows(self, n_rows: int, sense: str, right_side: int) -> None:
        entries = list(range(n_rows + 1)), [0] * n_rows, [1] * n_rows
        self._program.send("add_rows", entries, sense, right_side)

    def add_set(self, index: int, nodes: Ints) -> None:
        """Add a column for `nodes` as the cluster of the candidate `index`, unless it has one."""
        key = index, nodes.tobytes()
        if key in self._sets:
            return
        center = int(self.problem.candidates[index])
        set_cost = float(self.problem.costs(np.array([center]))[0, nodes].sum())
        self._sets[key] = index, nodes, set_cost
        rows = [*nodes.tolist(), self.problem.n]
        if center in self._fixed_row:
            rows.append(self._fixed_row[center])
        entries = [0, len(rows)], rows, [1] * len(rows)
        self._program.send("add_columns", [set_cost / self._unit], [np.inf], entries)

    def solve(self) -> tuple[Floats, float, Floats]:
        """Return the best cover as a solution x of the cut LP, its cost, and the nodes' duals."""
        values, duals = self._program.solve()
        x, total_cost = np.zeros((len(self.problem.candidates), self.problem.n)), 0.0
        for value, (index, nodes, set_cost) in zip(values[1:], self._sets.values(), strict=True):
            if value > ZERO_VALUE:
                x[index, nodes] += value
                total_cost += value * set_cost
        return np.minimum(x, 1), total_cost, np.maximum(duals[: self.problem.n], 0) * self._unit


def _improve_cover(cover: _SetCover, certificate: Certificate) -> Iterator[tuple[Floats, float]]:
    """Add sets to `cover` in rounds until it stalls, and yield its solution and cost after each."""
    problem, multipliers = cover.problem, certificate.multipliers
    oracle, target = PricingOracle(problem, directed=True), (1 + TOLERANCE) * certificate.bound
    shortfall = selection_thresholds(problem, certificate.values) - certificate.values
    n_promising = _N_CANDIDATES + _N_CANDIDATES_PER_CLUSTER * problem.k
    promising = np.argsort(shortfall, kind="stable")[:n_promising].tolist()
    for index, nodes in certificate.used_sets:
        cover.add_set(index, nodes)
    costs = []
    for dual_weight in itertools.cycle(_DUAL_WEIGHTS):
        for index in promising:
            center = problem.candidates[index]
            oracle.value(center, oracle.profits(center, multipliers))
            cover.add_set(index, oracle.component_nodes(center)[oracle.best_set(center)[0]])
        x, cover_cost, duals = cover.solve()
        yield x, cover_cost
        multipliers = certificate.multipliers + dual_weight * (duals - certificate.multipliers)
        costs.append(cover_cost)
        if len(costs) >= _STALL_ROUNDS:
            saved = costs[-_STALL_ROUNDS] - cover_cost
            if saved < _MIN_PROGRESS * (cover_cost - target):
                return


def solve_set_cover(
    problem: Problem,
    known: Clustering,
    certificate: Certificate,
    work_fraction: float,
    control: Control,
    *,
    until_deadline: bool,
) -> FractionalSolution:
    """Return a feasible solution of the LP, which is `finished` if it is within 1% of the bound.

    `work_fraction` is the argument of `certify_without_limits` that gave `certificate`. If
    `until_deadline` is True, the solver gives up only when `control` expires.
    """
    candidates = Candidates(problem)
    x, x_cost, failure = candidates.to_lp_values(known), cost(problem, known), None

    def is_close() -> bool:
        return x_cost <= (1 + TOLERANCE) * certificate.bound

    if is_close() or control.expired:
        return FractionalSolution(x, certificate.bound, finished=is_close())
    with LinearProgram(control) as program:
        cover = _SetCover(problem, x_cost / (SCALED_NODE_COST * problem.n), program)
        nodes, clusters = known.pairs()
        indices = candidates.find(known)
        for index, positions in zip(indices, indices_by_group(clusters, problem.k), strict=True):
            cover.add_set(int(index), nodes[positions])
        try:
            for n_improvements in itertools.count():
                for solution in _improve_cover(cover, certificate):
                    x, x_cost = solution
                    control.progress(f"LP: from {certificate.bound:.8g} to {x_cost:.8g}")
                    if is_close():
                        break
                if is_close() or (n_improvements == _MAX_BOUND_IMPROVEMENTS and not until_deadline):
                    break
                work_fraction *= 2
                certificate = certify_without_limits(
                    problem, known, control.share(_BOUND_TIME_FRACTION), work_fraction, certificate
                )
        except TimeoutError:
            pass
        except SolverError as error:
            if not program.has_answered:
                raise
            failure = error
    return FractionalSolution(x, certificate.bound, finished=is_close(), failure=failure)
