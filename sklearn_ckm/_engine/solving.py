"""Run the solvers on a `Task`, validate their answer, and put the dropped samples back."""

from functools import cache

import numpy as np
import scipy.sparse as sp
from sklearn.exceptions import ConvergenceWarning

from .._core import clustering as clusterings
from .._core.clustering import PRECISION, Clustering
from .._core.control import Control
from .._core.jit import Ints
from .._core.numbering import match_numbers, number_homes
from .._core.problem import Problem
from .._inputs import input_warnings
from .._inputs.assignment_errors import check_reach_met, mention_assignment_rules
from .._inputs.feasibility import check_limits_met
from .._inputs.messages import warn
from .._solvers import dispatch
from .records import Choice, Result
from .task import Task


def run_solvers(task: Task, choice: Choice, control: Control) -> dispatch.Outcome:
    """Return the solvers' unchecked answer, which may violate the size limits."""
    problem = task.make_problem(choice.n_clusters, control)
    return dispatch.solve(problem, task.make_options(choice.effort_fraction), control, choice.start)


def solve(task: Task, choice: Choice, control: Control) -> Result:
    """Find a valid clustering with the chosen number of clusters, or raise an error."""
    data = task.data
    outcome = choice.outcome or run_solvers(task, choice, control)
    problem, clustering = task.make_problem(choice.n_clusters, control), outcome.clustering
    if data.init is not None:
        clustering = _keep_numbers(problem, clustering, data.init)

    is_impossible = outcome.bound == np.inf and choice.is_proven
    check_reach_met(problem, clustering, data, proven=is_impossible)
    with mention_assignment_rules(problem):
        check_limits_met(
            problem, clustering, data.expand_labels, proven=is_impossible, chooses_k=data.k is None
        )
    if (violation := clusterings.find_violation(problem, clustering)) is not None:
        raise RuntimeError(
            f"The {outcome.solver} solver failed: {violation}. This is a bug; please report it."
        )
    cost, labels = clusterings.cost(problem, clustering), clusterings.labels(problem, clustering)
    lower_bound = _clip_bound(outcome.bound, cost)
    _warn_about_result(task, problem, outcome, labels)
    control.report(f"done: cost {cost:.8g}, lower bound {lower_bound:.8g}")

    centers = None if task.settings.metric == "precomputed" else task.table[clustering.centers]
    return Result(
        memberships=data.expand_rows(clustering.members),
        labels=data.expand_labels(labels),
        center_indices=data.kept[clustering.centers],
        centers=centers.toarray() if centers is not None and sp.issparse(centers) else centers,
        cost=cost,
        lower_bound=lower_bound,
        edge_penalty=task.edge_penalty(choice.n_clusters, control),
        objective=cost
        + clusterings.border_cost(problem, clustering)
        + clusterings.moving_cost(problem, clustering),
        connectivity=None if problem.graph is None else data.expand_graph(problem.graph),
        solver=outcome.solver,
        is_count_proven=choice.is_proven,
        whitening=task.whitening,
        cost_curve=outcome.cost_curve,
    )


def _keep_numbers(problem: Problem, clustering: Clustering, init: Ints) -> Clustering:
    """Give each cluster the number of the starting cluster that it continues."""
    matched = match_numbers(problem, clustering, number_homes(init, problem.k, problem.fixed))
    if problem.rules.home is None:
        return matched
    # The matching counts memberships, and the cost of moving counts labels. With overlap, the
    # two can disagree about a center that is also in another cluster.
    return clusterings.best_of(problem, [matched, clustering])


def _clip_bound(bound: float, cost: float) -> float:
    """Return the lower bound to report: `cost` if `bound` is within rounding error of it.

    A bound that is NaN or infinite is replaced by 0. An infinite bound would mean that no valid
    clustering exists, but one has been found.
    """
    if not 0 < bound < np.inf:
        return 0.0
    return cost if bound >= cost * (1 - PRECISION) else float(bound)


@cache
def warn_once(message: str) -> None:
    """Warn about a problem with the installation, which would recur in every later fit."""
    warn(message, RuntimeWarning)


def _warn_about_result(
    task: Task, problem: Problem, outcome: dispatch.Outcome, labels: Ints
) -> None:
    """Warn about anything that the user could not tell from the fitted attributes."""
    data = task.data
    if data.request.islands != "drop":
        input_warnings.warn_if_isolated(problem.graph, problem.fixed, data.rows.names)
    needs_features = task.table is data.X and problem.k > 1 and problem.centers is None
    if data.geometry is not None and needs_features and data.is_featureless:
        input_warnings.warn_only_geometry()
    if outcome.warning is not None:
        warn(outcome.warning, ConvergenceWarning)
    if outcome.failure is not None:
        warn_once(f"solver='auto' has no lower bound from the LP. {outcome.failure}")
    if problem.limits is not None and problem.overlap:
        # A cluster can reach its minimum size with shared samples, which `labels_` counts once.
        partition = Clustering.from_labels(outcome.clustering.centers, labels)
        is_too_small = partition.cluster_sizes(problem.limits.size) < problem.limits.interval[0]
        input_warnings.warn_if_labels_below_min_size(np.flatnonzero(is_too_small.any(axis=1)))
