"""Anneal the whole clustering, with its centers following."""

import numpy as np

from ..._core.clustering import score
from ..._core.graph import split_by
from ..._core.jit import Ints
from ..._core.pace import Pace
from .walker import SLICE, Walker

# The centers are updated about this often in a cooling.
_STAGES = 20

# The share of a cooling's work that goes to `reach`.
_REACH_SHARE = 0.3


def reach_out(walker: Walker, pace: Pace) -> None:
    """Let the clusters reach out in turn, until all have or `pace` is over."""
    problem = walker.problem
    walker.charge(30 * problem.n)
    members = split_by(walker.labels, problem.k)
    limit = min(3 * problem.n // problem.k + 20, 300_000)
    for j in walker.rng.permutation(problem.k):
        if pace.done >= 1:
            break
        walker.reach(j, members[j][walker.labels[members[j]] == j], limit, walker.toll())


def cool(walker: Walker, hot: float, cold: float, pace: Pace) -> None:
    """Anneal from the temperature `hot` down to `cold`, then take the moves that pay."""
    walker.state.pressure[:] = max(0.1 * hot, 1e-100)
    sweeps, reaching = 2, 0.0
    while (done := pace.done) < 1:
        before = walker.work
        temperature = hot * (cold / hot) ** done if hot > 0 else 0.0
        walker.sweep(walker.nodes, np.full(sweeps, temperature), 0.1 * (1.001 - done))
        # Under `max_time`, the work that fits is less than the work that was planned.
        stage = min(pace.expected_work / _STAGES, 10 * SLICE)
        sweeps = int(np.clip(sweeps * stage / (walker.work - before), 2, 4 * sweeps))
        walker.recenter()
        if reaching < _REACH_SHARE * pace.spent:
            before = walker.work
            reach_out(walker, pace)
            reaching += walker.work - before
        if walker.control.verbose:
            cost = score(walker.problem, walker.clustering()).cost
            walker.control.progress(f"annealing, {done:.0%} done: cost {cost:.8g}")
    walker.sweep(walker.nodes, np.zeros(4))
    meet_limits(walker, walker.nodes, cold, rounds=60)
    walker.recenter()


def meet_limits(walker: Walker, nodes: Ints, temperature: float, rounds: int) -> None:
    """Sweep on under rising pressure while a cluster is outside the size limits."""
    for round_ in range(rounds):
        outside = walker.outside()
        if len(outside) == 0 or walker.control.expired:
            break
        if round_ % 4 == 3 and walker.problem.centers is None:
            # A center never leaves its cluster, so it may be what stands in the way.
            inside = np.flatnonzero(np.isin(walker.labels, outside))
            near = np.setdiff1d(walker.around(inside, 3 * len(inside) + 10), walker.centers)
            near = walker.rng.permutation(near)
            walker.centers[walker.labels[near]] = near
            walker.state.changed[walker.labels[near]] = True
        walker.sweep(nodes, np.full(10, temperature), easing=0.0)


def settle(walker: Walker, work: float) -> None:
    """Finish with the best medoids that `work` affords: exact ones up to some thousand rows."""
    problem = walker.problem
    sizes = np.bincount(walker.labels).astype(float)
    exact = sizes @ sizes * problem.space.effort <= work
    walker.state.changed[:] = True
    walker.recenter(problem.n if exact else 8)
    if problem.limits is None:
        walker.sweep(walker.nodes, np.zeros(3 + 3 * min(problem.k, 10) * problem.overlap))
        walker.recenter(problem.n if exact else 8)
