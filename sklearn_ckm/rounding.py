"""Look inside ``solver="lp"``: the paper's rounding, step by step."""

from numbers import Integral
from typing import Any

import numpy as np
from sklearn.utils import Bunch, check_scalar

from ._core.control import Control
from ._core.problem import Problem
from ._inputs.feasibility import check_components
from ._inputs.graphs.connectivity import check_graph
from ._inputs.metric import make_space, whitening
from ._inputs.rows import Rows
from ._inputs.table import check_table
from ._solvers.dispatch import relax_afresh
from ._solvers.scope import check_solver

__all__ = ["rounding_steps"]


def rounding_steps(
    X: Any, connectivity: Any, n_clusters: int, *, metric: Any = "euclidean"
) -> list[Bunch]:
    """Solve the paper's LP, and return the fractional clustering after each step of its rounding.

    Parameters
    ----------
    X : {array-like, sparse matrix} of shape (n_samples, n_features)
        Up to 1,200 rows; with ``metric="precomputed"``, their distances.
    connectivity : graph
        The graph over the rows, in any form that :func:`~sklearn_ckm.graph.as_adjacency` takes.
    n_clusters : int
        The number of clusters.
    metric : str or callable, default="euclidean"
        As in :class:`~sklearn_ckm.ConnectedKMedian`.

    Returns
    -------
    steps : list of :class:`~sklearn.utils.Bunch`
        The LP's optimum, the half-open centers, at most `n_clusters` whole centers, and their
        Steiner trees. Each has a ``name``, the row numbers of its ``centers``, ``memberships``
        of shape (n_samples, n_centers), and their ``cost``.

    Examples
    --------
    >>> from sklearn_ckm.rounding import rounding_steps
    >>> steps = rounding_steps([[0], [1], [9], [10]], {0: [1], 1: [2], 2: [3]}, 2)
    >>> [round(step.cost, 6) for step in steps][::3]
    [2.0, 2.0]
    """
    # Imported late, because it needs NetworkX, which is slow to load.
    from ._solvers.rounding import all_stages  # noqa: PLC0415

    table = check_table(X, metric)
    n = table.shape[0]
    check_scalar(n_clusters, "n_clusters", Integral, min_val=1, max_val=n)
    check_solver("lp", n, None, ())
    rows = Rows.of(X, n)
    space = make_space(table, metric, whitening(table, metric))
    problem = Problem(space, check_graph(connectivity, rows, table), np.ones(n), n_clusters, True)
    check_components(problem, rows)
    fractional = relax_afresh(problem, Control())[1]
    if fractional.failure is not None:
        raise fractional.failure
    return [
        Bunch(
            name=name,
            centers=centers,
            memberships=values.T,
            cost=float((values * problem.costs(centers)).sum()),
        )
        for name, (centers, values) in all_stages(problem, fractional.x).items()
    ]
