"""Build a `Task` from the data and the settings, or explain why they conflict."""

from dataclasses import replace
from typing import Any

import numpy as np
import scipy.sparse as sp

from .._core.graph import Graph, from_edges, is_forest, to_sparse, with_edges
from .._core.jit import Floats, Ints
from .._core.problem import Problem
from .._core.space import Space
from .._inputs.assignment_errors import (
    check_all_reachable,
    check_enough_candidates,
    mention_assignment_rules,
)
from .._inputs.feasibility import check_components, check_limits
from .._inputs.fit_data import FitData
from .._inputs.forbidden_pairs import split_forbidden_pairs
from .._inputs.graphs.spanning import link_by_distance, spanning_forest
from .._inputs.limits import can_bind
from .._inputs.metric import fit_whitening, make_space
from .._solvers import bound, tree
from .._solvers.scope import check_solver
from .records import Settings
from .task import Task


def build_task(
    data: FitData, settings: Settings, *, table: Any = None, cut_graph: Graph | None = None
) -> Task:
    """Check that `data` and `settings` go together, and set up the distances and the graph.

    Parameters
    ----------
    data : FitData
        The validated arguments of `fit`.
    settings : Settings
        The objective, and how to minimize it.
    table : {ndarray, sparse matrix}, default=None
        The table to cluster in place of ``data.X``.
    cut_graph : Graph, default=None
        A graph with the edges of ``data.graph``, whose weights say how expensive each edge is to
        cut. Only their ratios matter. By default, ``data.graph`` itself is used.
    """
    _check_settings(data, settings)
    table = data.X if table is None else table
    rules = data.rules
    if settings.metric == "precomputed" and not sp.issparse(table):
        finite_table, forbidden = split_forbidden_pairs(table)
        rules = replace(rules, forbidden=forbidden)
    else:
        finite_table = table
    whitening = fit_whitening(table, settings.metric)
    space = make_space(finite_table, settings.metric, whitening, data.rows)
    graph = _complete_graph(data, settings, space)
    # If size limits alone define "max" or "min", then even those that cannot bind are needed.
    is_goal_by_size = data.goal == "max" or (data.goal == "min" and not rules.restricts_reach)
    needs_limits = is_goal_by_size or can_bind(data.limits)
    template = Problem(
        space,
        graph,
        data.weight,
        k=data.rows.n if data.k is None else data.k,
        overlap=settings.overlap and data.goal != "max",
        fixed=data.fixed,
        limits=data.limits if needs_limits else None,
        rules=rules,
        known_components=_find_components(data, graph),
    )
    check_components(template, data.rows)
    check_enough_candidates(template, data.rows, chooses_k=data.k is None)
    with mention_assignment_rules(template):
        check_limits(template, data.rows, chooses_k=data.k is None)
    check_all_reachable(template, data.rows)
    if settings.certify:
        bound.check_size(template)
    cut_weights = None
    if graph is not None and settings.smoothness > 0:
        cut_weights = _get_cut_weights(graph, cut_graph or graph)
    return Task(
        data=data,
        settings=settings,
        table=table,
        whitening=whitening,
        template=template,
        cut_weights=cut_weights,
    )


def _check_settings(data: FitData, settings: Settings) -> None:
    """Refuse conflicting settings, and inputs too large for the solver, before any work is done."""
    n, request = data.rows.n, data.request
    if settings.smoothness > 0 and data.graph is None:
        raise ValueError(
            f"smoothness={settings.smoothness} is a penalty on the edges between clusters, but "
            "there is no graph. Pass one as connectivity, or set smoothness=0."
        )
    all_fixed = len(data.fixed) == data.k
    rules = {
        "smoothness": settings.smoothness > 0,
        "overlap=False": not settings.overlap,
        "min_cluster_size": request.min_cluster_size is not None,
        "max_cluster_size": request.max_cluster_size is not None,
        "candidate_centers": data.rules.is_candidate is not None,
        "max_distance": data.rules.restricts_reach,
        "inf in X": settings.metric == "precomputed" and data.X.max() == np.inf,
        "move_cost": data.rules.move_cost > 0,
        "fixed_centers": len(data.fixed) > 0 and not all_fixed,
    }
    used = [name for name, is_used in rules.items() if is_used]
    check_solver(settings.solver, n, len(data.fixed) if all_fixed else None, used)
    is_one_tree = data.graph is None or request.islands == "link"
    if settings.solver == "tree" and is_one_tree and not all_fixed:
        assert data.k is not None
        tree.check_size(float(n) * n * data.k, float(n) * data.k)


def _complete_graph(data: FitData, settings: Settings, space: Space) -> Graph | None:
    """Return the graph to solve on.

    Its components are joined under ``islands="link"``. The tree solver gets a spanning forest.
    """
    graph, needs_forest = data.graph, settings.solver == "tree"
    if graph is None:
        return link_by_distance(from_edges([], [], data.rows.n), space) if needs_forest else None
    if data.request.islands == "link" and data.component.any():
        graph = link_by_distance(graph, space)
    return spanning_forest(graph, space) if needs_forest and not is_forest(graph) else graph


def _find_components(data: FitData, graph: Graph | None) -> tuple[Graph, Ints] | None:
    """Return `graph` and each node's component, which follow from the components of `data`."""
    if graph is None:
        return None
    if data.request.islands == "link":
        return graph, np.zeros(data.rows.n, np.int64)
    return graph, data.component


def _get_cut_weights(graph: Graph, cut_graph: Graph) -> Floats:
    """Return the weight in `cut_graph` of each arc of `graph`.

    The edges that only `graph` has, because they link its islands, get the mean weight.
    """
    if cut_graph.weights is None:
        return np.ones(len(graph.indices))
    if len(cut_graph.indices) < len(graph.indices):
        links = sp.triu(to_sparse(graph) - to_sparse(cut_graph))
        cut_graph = with_edges(cut_graph, *links.nonzero())
    assert cut_graph.weights is not None
    return cut_graph.weights
