"""Inspect how ``solver="lp"`` rounds a fractional solution to a clustering, step by step."""

from numbers import Integral
from typing import Any

import numpy as np
from sklearn.utils import Bunch, check_scalar

from ._core.control import Control
from ._core.problem import Problem
from ._inputs.feasibility import check_components
from ._inputs.graphs.connectivity import check_graph
from ._inputs.metric import fit_whitening, make_space
from ._inputs.rows import Rows
from ._inputs.table import check_table
from ._solvers.lp_rounding import find_fractional_solution
from ._solvers.scope import check_solver

__all__ = ["rounding_steps"]


def rounding_steps(
    X: Any, connectivity: Any, n_clusters: int, *, metric: Any = "euclidean"
) -> list[Bunch]:
    """Solve the linear program of ``solver="lp"``, and return each step of its rounding.

    The linear program may divide a sample among several centers. The algorithm of Eube et al.
    turns its solution into connected clusters, which may overlap. Use this function to study or
    to plot that algorithm. To cluster data, use :class:`~sklearn_ckm.ConnectedKMedian`.

    Read more in :doc:`/algorithms`.

    Parameters
    ----------
    X : {array-like, sparse matrix} of shape (n_samples, n_features)
        The samples, of which there may be at most 1,200. With ``metric="precomputed"``, X is the
        square matrix of their distances.
    connectivity : graph
        The graph over the samples, in any form that :func:`~sklearn_ckm.graph.as_adjacency`
        accepts.
    n_clusters : int
        The largest number of clusters. The rounding may end with fewer.
    metric : str or callable, default="euclidean"
        The distance between samples, as in :class:`~sklearn_ckm.ConnectedKMedian`.

    Returns
    -------
    steps : list of :class:`~sklearn.utils.Bunch`
        Four fractional clusterings, in this order:

        1. The solution of the linear program.
        2. A solution in which at least half of each center is assigned to itself.
        3. A solution with at most `n_clusters` centers, each assigned to itself entirely.
        4. The final clusters, which are connected by Steiner trees.

        Each has these attributes:

        name : str
            A short description of the step.
        centers : ndarray of shape (n_centers,)
            The indices of the centers in X.
        memberships : ndarray of shape (n_samples, n_centers)
            The fraction of each sample that is assigned to each center.
        cost : float
            The sum of those fractions times the distances to the centers.

    Examples
    --------
    >>> from sklearn_ckm.rounding import rounding_steps
    >>> steps = rounding_steps([[0], [1], [9], [10]], {0: [1], 1: [2], 2: [3]}, 2)
    >>> [round(step.cost, 6) for step in steps][::3]
    [2.0, 2.0]
    """
    # Imported here because it needs NetworkX, which is slow to load.
    from ._solvers.rounding import rounding_stages  # noqa: PLC0415

    table = check_table(X, metric)
    n = table.shape[0]
    check_scalar(n_clusters, "n_clusters", Integral, min_val=1, max_val=n)
    check_solver("lp", n, None, ())
    rows = Rows.of(X, n)
    space = make_space(table, metric, fit_whitening(table, metric))
    problem = Problem(
        space, check_graph(connectivity, rows, table), np.ones(n), n_clusters, overlap=True
    )
    check_components(problem, rows)
    fractional = find_fractional_solution(problem, Control())[1]
    if fractional.failure is not None:
        raise fractional.failure
    return [
        Bunch(
            name=name,
            centers=centers,
            memberships=values.T,
            cost=float((values * problem.costs(centers)).sum()),
        )
        for name, (centers, values) in rounding_stages(problem, fractional.x).items()
    ]
