"""Serve ``n_clusters="auto"``: the numbers that the rules allow, and the best scored of those."""

from dataclasses import replace

import numpy as np

from .._core.control import Control
from .._core.graph import Graph
from .._core.jit import Floats, Ints
from .._core.problem import SizeLimits
from .._inputs.fit_data import FitData
from ..exceptions import ConstraintError
from .building import build_problem
from .records import Result, Settings
from .solving import solve

# A map that serves only to count regions gets this share of the effort, and of the time left.
_QUICK_EFFORT, _QUICK_TIME = 0.1, 0.3


def allowed_counts(data: FitData, settings: Settings, control: Control) -> tuple[range, Graph]:
    """The numbers that components, centers and sizes allow, and the graph with islands linked."""
    problem = build_problem(data, replace(settings, smoothness=0.0), None, control)[0]
    assert problem.graph is not None
    fewest, most = (int(counts.sum()) for counts in problem.cluster_counts())
    return range(fewest, most + 1), problem.graph


def quick_labels(
    data: FitData, settings: Settings, control: Control, table: Floats, k: int
) -> Ints:
    """Rough labels of `k` clusters of the rows of `table`, without size limits or given centers."""
    free = SizeLimits(np.ones((data.rows.n, 1)), np.zeros((1, 1)), np.full((1, 1), np.inf))
    plain = replace(data, X=table, k=int(k), limits=free, fixed=data.fixed[:0], init=None)
    effort = _QUICK_EFFORT * min(settings.effort, 1)
    quick = replace(settings, solver="search", effort=effort, certify=False, n_init=1)
    result = solve(plain, quick, control.share(_QUICK_TIME), quiet=True)
    return result.labels[data.kept]


def solve_best_scored(
    data: FitData, settings: Settings, control: Control, scores: dict[int, float], allowed: range
) -> tuple[Result, dict[int, float]]:
    """Solve for the `allowed` k of the highest score. Also returns the scores of those allowed.

    Totals cannot tell whether a k fits the size limits. If it does not, the nearest that does wins.
    """
    scores = {k: scores[k] for k in sorted(scores) if k in allowed} or {allowed[0]: 0.0}
    k = max(scores, key=scores.__getitem__)
    control.report(f"chose {k} clusters")
    try:
        return solve(replace(data, k=k), settings, control), scores
    except ConstraintError:
        has_min_size, has_max_size = (
            data.limits.min_size.any(),
            np.isfinite(data.limits.max_size).any(),
        )
        is_too_many = has_min_size and (not has_max_size or k * k > allowed[0] * allowed[-1])
        return solve(replace(data, k="max" if is_too_many else "min"), settings, control), scores
