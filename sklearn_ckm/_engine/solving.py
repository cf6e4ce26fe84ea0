"""Pose the problem, run the solvers, judge their answer, and put the left-out rows back."""

from dataclasses import replace
from functools import cache

import numpy as np
import scipy.sparse as sp
from sklearn.exceptions import ConvergenceWarning

from .._core import clustering as judge
from .._core.clustering import PRECISION, Clustering
from .._core.control import Control
from .._core.jit import Ints
from .._core.problem import Problem
from .._inputs import input_warnings
from .._inputs.feasibility import check_limits_met
from .._inputs.fit_data import FitData
from .._inputs.messages import warn
from .._inputs.metric import whitening
from .._solvers import dispatch, region_count
from .building import build_problem, check_rules
from .records import Result, Settings


def solve(data: FitData, settings: Settings, control: Control, *, quiet: bool = False) -> Result:
    """Cluster the rows of `data`. With `quiet`, there are no warnings about the result."""
    check_rules(data, settings)
    white = whitening(data.X, settings.metric)
    problem, edge_penalty = build_problem(data, settings, white, control)
    options = dispatch.Options(
        solver=settings.solver,
        effort=settings.effort,
        certify=settings.certify,
        init=data.init,
        n_init=settings.n_init,
        seed=settings.seed,
    )
    if isinstance(data.k, str):
        outcome, is_count_proven = region_count.solve(
            problem, options, control, most=data.k == "max"
        )
    else:
        outcome, is_count_proven = dispatch.solve(problem, options, control), True
    clustering = outcome.clustering
    problem = replace(problem, k=len(clustering.centers)) if isinstance(data.k, str) else problem

    is_impossible = outcome.bound == np.inf and is_count_proven
    check_limits_met(
        problem, clustering, data.all_labels, proven=is_impossible, is_open=isinstance(data.k, str)
    )
    if (fault := judge.find_violation(problem, clustering)) is not None:
        raise RuntimeError(
            f"The {outcome.solver} solver failed: {fault}. This is a bug; please report it."
        )
    cost, labels = judge.cost(problem, clustering), judge.labels(problem, clustering)
    lower_bound = _reported_bound(outcome.bound, cost)
    if not quiet:
        _warn(data, problem, outcome, labels)
    control.report(f"done: cost {cost:.8g}, lower bound {lower_bound:.8g}")

    centers = None if settings.metric == "precomputed" else data.X[clustering.centers]
    return Result(
        memberships=data.all_rows(clustering.members),
        labels=data.all_labels(labels),
        center_indices=data.kept[clustering.centers],
        centers=centers.toarray() if centers is not None and sp.issparse(centers) else centers,
        cost=cost,
        lower_bound=lower_bound,
        edge_penalty=edge_penalty,
        objective=cost + judge.border_cost(problem, clustering),
        connectivity=None if problem.graph is None else data.all_nodes(problem.graph),
        solver=outcome.solver,
        is_count_proven=is_count_proven,
        whitening=white,
        cost_curve=outcome.cost_curve,
    )


def _reported_bound(bound: float, cost: float) -> float:
    """`bound`, rounded to `cost` if it is that near. One that is NaN or infinite proves nothing.

    An infinite bound says that no clustering is valid, which the one at hand disproves.
    """
    if not 0 < bound < np.inf:
        return 0.0
    return cost if bound >= cost * (1 - PRECISION) else float(bound)


@cache
def warn_once(message: str) -> None:
    """Warn of a fault of the machine, which each later fit would meet again."""
    warn(message, RuntimeWarning)


def _warn(data: FitData, problem: Problem, outcome: dispatch.Outcome, labels: Ints) -> None:
    """Say what the result does not show."""
    if data.request.islands != "drop":
        input_warnings.lone_rows(problem.graph, problem.fixed, data.rows.names)
    if data.has_geometry and problem.k > 1 and problem.centers is None and data.is_featureless:
        input_warnings.only_geometry()
    if outcome.warning is not None:
        warn(outcome.warning, ConvergenceWarning)
    if outcome.failure is not None:
        warn_once(f"solver='auto' has no lower bound from the LP. {outcome.failure}")
    if problem.limits is not None and problem.overlap:
        partition = Clustering.from_labels(outcome.clustering.centers, labels)
        short = partition.loads(problem.limits.size) < problem.limits.interval[0]
        input_warnings.labels_below_floor(np.flatnonzero(short.any(axis=1)))
