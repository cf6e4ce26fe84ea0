"""Branch and bound on the cut LP.

No status or objective value of CBC's is trusted. A branch is closed only by a Lagrangian
bound, which is summed here from the duals and is true for any of them.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import dijkstra

from .._core.clustering import PRECISION, Clustering, cost, find_violation, score
from .._core.control import Control
from .._core.graph import to_sparse
from .._core.jit import Bools, Floats
from .._core.problem import Problem
from ..exceptions import SolverError
from .bound import Certificate
from .lp.cbc import LinearProgram
from .lp.relaxation import Pricing, Relaxation

# An LP value this near to 0 or 1 is taken as whole.
_WHOLE = 1e-6

# A branch is split once this many rounds of cuts have not raised its bound.
_STALL = 6

# Under size limits it is split as soon as a round closes less than this share of its gap.
_TAILING = 0.05

# A node is not worth branching on if less than this share of it is split off.
_LEAST_SPLIT = 1e-3


class _Branch(NamedTuple):
    """The clusterings that use only `allowed` pairs, and all `required` ones."""

    bound: float
    allowed: Bools
    required: tuple[tuple[int, int], ...]


def _grain(costs: Floats) -> float:
    """A number of which all `costs` are whole multiples, up to rounding; 0 if none is found."""
    least = costs[costs > 0].min(initial=np.inf)
    for parts in range(1, 25) if np.isfinite(least) else []:
        counts = costs / least * parts
        if counts.max() < 1e5 and np.allclose(counts, counts.round(), rtol=1e-13, atol=0):
            return least / parts
    return 0.0


def _oversized_pairs(problem: Problem) -> Bools:
    """Pairs between which every path is above the ceiling, as Validi et al. rule them out."""
    oversized = np.zeros((len(problem.candidates), problem.n), bool)
    if problem.limits is not None:
        for size, max_size in zip(problem.limits.size.T, problem.limits.interval[1].T, strict=True):
            beyond = np.where(problem.candidates[:, None] == np.arange(problem.n), 0, size)
            if problem.graph is not None:
                lengths = to_sparse(problem.graph, size[problem.graph.indices])
                beyond = dijkstra(lengths, indices=problem.candidates)
            oversized |= size[problem.candidates, None] + beyond > max_size[:, None]
    return oversized


def _redundant_pairs(problem: Problem, costs: Floats) -> Bools:
    """Pairs that some optimum does without, because of twins: centers with the same costs.

    A cluster may as well have its first twin as its center. If that is another cluster's
    center already, the two can merge, and a single node can be a new cluster for nothing.
    Only with both overlap and size limits does that fail.
    """
    if len(problem.fixed) or (problem.overlap and problem.limits is not None):
        return np.zeros(costs.shape, bool)
    kind = np.unique(costs, axis=0, return_inverse=True)[1].ravel()
    degree = np.zeros(problem.n) if problem.graph is None else np.diff(problem.graph.indptr)
    rank = np.argsort(np.argsort(-degree, kind="stable"))
    return (kind[:, None] == kind) & (rank[:, None] > rank)


class _Tree:
    """The open branches, deepest last, and the best clustering so far. Costs are scaled."""

    def __init__(
        self, relaxation: Relaxation, known: Clustering, bound: float, control: Control
    ) -> None:
        self.problem, self.relaxation, self.control = relaxation.problem, relaxation, control
        self.best, self.cost = known, relaxation.upper
        self._nearest_first = np.argsort(relaxation.costs, axis=0, kind="stable")
        self._grain = _grain(relaxation.costs)
        self.closed_at = np.inf  # the lowest bound of anything that was ruled out
        fixed = () if self.problem.centers is not None else self.problem.fixed.tolist()
        self.open = [_Branch(bound, relaxation.master.allowed.copy(), tuple((c, c) for c in fixed))]

    @property
    def bound(self) -> float:
        """What is proven so far."""
        return min(self.cost, self.closed_at, *(branch.bound for branch in self.open))

    def _rules_out(self, bounds: Floats) -> Bools:
        if self._grain:
            # Every clustering costs a multiple of the grain. Ties make such inputs the hardest.
            bounds = np.maximum(bounds, np.ceil(bounds / self._grain - 1e-4) * self._grain)
        out = bounds >= self.cost * (1 - 0.9 * PRECISION)  # the rest is for scaling back
        self.closed_at = min(self.closed_at, bounds[out].min(initial=np.inf))
        return out

    def narrow(self, pricing: Pricing, offset: float = 0.0) -> bool:
        """Apply a bound to the last branch. False if that closes it."""
        bound, allowed, required = self.open[-1]
        bound = max(bound, pricing.bound + offset)
        if self._rules_out(np.array([bound]))[0]:
            self.open.pop()
            return False
        allowed = allowed & ~self._rules_out(pricing.bound + offset + pricing.rise)
        allowed[~allowed[np.arange(len(allowed)), self.problem.candidates]] = False
        self.open[-1] = _Branch(bound, allowed, required)
        return True

    def _offer(self, used: Bools) -> None:
        """Keep the pairs `used` if they are a better valid clustering."""
        problem, places = self.problem, np.flatnonzero(used.any(axis=1))
        clusters, nodes = np.nonzero(used[places])
        clustering = Clustering.from_pairs(problem.candidates[places], nodes, clusters, problem.n)
        clustering = clustering.led_by(problem.fixed)
        if find_violation(problem, clustering) is None:
            scaled = cost(problem, clustering) / self.relaxation.unit
            if scaled < self.cost:
                self.best, self.cost = clustering, scaled

    def explore(self) -> None:
        """Solve the last branch's LP, then close or split it."""
        relaxation = self.relaxation
        required = np.zeros_like(self.open[-1].allowed)
        for pair in self.open[-1].required:
            required[pair] = True
        # A reward in place of a constraint keeps the master feasible, and the bound true.
        reward = 4 * relaxation.upper
        costs, offset = relaxation.costs - reward * required, reward * required.sum()
        relaxation.master.change(costs, self.open[-1].allowed)
        values = []
        for solution, pricing in relaxation.steps(self.control):
            x = solution.x
            values.append(solution.value)
            self.control.progress(
                f"exact: from {self.bound * relaxation.unit:.8g} to "
                f"{self.cost * relaxation.unit:.8g}, {len(self.open)} branches open"
            )
            if pricing is None:
                continue
            whole = (np.abs(x - x.round()) < _WHOLE).all()
            if whole:
                self._offer(x > 0.5)
            if not self.narrow(pricing, offset):
                return
            stalled = len(values) > _STALL and np.ptp(values[-_STALL:]) < 1e-7 * self.cost
            if stalled and not whole and pricing.bound > values[-1] - 1e-7 * self.cost:
                break
            rise = max(np.ptp(values[-2:]), values[-1] - pricing.bound)
            is_tailing = len(values) > 1 and rise < _TAILING * (self.cost - values[-1] - offset)
            if is_tailing and not whole and self.problem.limits is not None:
                break
            relaxation.master.change(costs, self.open[-1].allowed)
        self._split(x, required)

    def _most_fractional(self, x: Floats, undecided: Bools) -> tuple[int, int]:
        """The pair to branch on: a fractional center with a dear cluster, if there is one."""
        fraction = np.where(undecided, np.minimum(x, 1 - x) + _WHOLE / 2 * x, -1)
        own = np.arange(len(x)), self.problem.candidates
        if fraction[own].max() <= _WHOLE:
            i, v = np.unravel_index(fraction.argmax(), fraction.shape)
            return int(i), int(v)
        paid = (x * self.relaxation.costs).sum(axis=1) / np.maximum(x[own], _WHOLE)
        i = np.where(fraction[own] > _WHOLE, fraction[own] * (1 + paid), 0).argmax()
        return int(i), int(self.problem.candidates[i])

    def _by_heavy_node(self, x: Floats, allowed: Bools) -> list[Bools]:
        """Under size limits, the pairs left if a node's center is among its nearest, and if not.

        The LP meets the limits by splitting large nodes, so this takes the largest split one.
        """
        problem, limits = self.problem, self.problem.limits
        if limits is None or problem.overlap:
            return []
        held = np.cumsum(np.take_along_axis(x, self._nearest_first, 0), axis=0)
        split = np.minimum(held, held[-1] - held)
        merit = split * (limits.size / limits.unit).sum(axis=1)
        last, v = np.unravel_index(merit.argmax(), merit.shape)
        if split[last, v] < _LEAST_SPLIT:
            return []
        near, far = allowed.copy(), allowed.copy()
        near[self._nearest_first[last + 1 :, v], v] = False
        far[self._nearest_first[: last + 1, v], v] = False
        if (near == allowed).all() or (far == allowed).all():
            return []
        for half in (near, far):
            half[~half[np.arange(len(half)), problem.candidates]] = False
        return [far, near] if held[last, v] > 0.5 else [near, far]

    def _split(self, x: Floats, required: Bools) -> None:
        problem, (bound, allowed, pairs) = self.problem, self.open.pop()
        undecided = allowed & ~required
        if (required & ~allowed).any():
            return
        if not undecided.any():
            self._offer(required)
            return
        halves = self._by_heavy_node(x, allowed)
        self.open += [_Branch(bound, half, pairs) for half in halves]
        if halves:
            return
        i, v = self._most_fractional(x, undecided)
        places = np.arange(len(x))
        center = int(problem.candidates[i])

        without, within = allowed.copy(), allowed.copy()
        without[i, slice(None) if v == center else v] = False
        if not problem.overlap:
            within[np.ix_(places != i, [v, center])] = False
            within[(places != i) & np.isin(problem.candidates, [v, center])] = False
        self.open += [
            _Branch(bound, without, pairs),
            _Branch(bound, within, (*pairs, (i, v), (i, center))),
        ]


def solve(
    problem: Problem, known: Clustering, certificate: Certificate, control: Control
) -> tuple[Clustering, float, bool, SolverError | None]:
    """The best clustering and bound, whether the search was finished, and any failure on the way.

    `known` may break the size limits. If all clusterings do, the bound is infinite.
    """
    excess, upper = score(problem, known)
    if excess > 0:
        upper = 2 * problem.k * problem.costs(problem.candidates).max(axis=0).sum() or 1.0
    if certificate.bound >= upper * (1 - PRECISION):
        return known, np.inf if excess > 0 else certificate.bound, True, None
    with LinearProgram(control) as program:
        relaxation = Relaxation(problem, upper, program, integral=True)
        relaxation.master.allowed &= ~_redundant_pairs(problem, relaxation.costs)
        relaxation.master.allowed &= ~_oversized_pairs(problem)
        tree = _Tree(relaxation, known, certificate.bound / relaxation.unit, control)
        tree.narrow(relaxation.seed(certificate.multipliers, known))
        try:
            # A much cheaper clustering calls for a new scale, below.
            while tree.open and tree.cost > relaxation.upper / 100:
                tree.explore()
        except TimeoutError:
            return tree.best, tree.bound * relaxation.unit, False, None
        except SolverError as error:
            if not program.answered:
                raise
            return tree.best, tree.bound * relaxation.unit, False, error
    if tree.cost <= relaxation.upper / 100:
        return solve(problem, tree.best, certificate, control)
    infeasible = excess > 0 and tree.best is known
    return tree.best, np.inf if infeasible else tree.bound * relaxation.unit, True, None
