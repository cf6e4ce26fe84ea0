"""Turn a sample and the settings into a `Problem`, or say why they make none."""

from dataclasses import replace

import numpy as np

from .._core.control import Control
from .._core.graph import Graph, from_edges, is_forest
from .._core.jit import Floats
from .._core.problem import Problem
from .._core.space import Space
from .._inputs.feasibility import check_components, check_limits
from .._inputs.fit_data import FitData
from .._inputs.graphs.spanning import link, spanning_forest
from .._inputs.limits import can_bind
from .._inputs.metric import make_space
from .._solvers import bound, tree
from .._solvers.scope import check_solver
from .records import Settings
from .smoothness import edge_unit


def check_rules(data: FitData, settings: Settings) -> None:
    """Refuse settings that do not go together, and sizes past a limit, before any work is done."""
    n, request = data.rows.n, data.request
    if settings.smoothness > 0 and data.graph is None:
        raise ValueError(
            f"smoothness={settings.smoothness} puts a price on the graph's edges, but there is no "
            "graph. Pass one as connectivity, or set smoothness=0."
        )
    all_fixed = len(data.fixed) == data.k
    rules = {
        "smoothness": settings.smoothness > 0,
        "overlap=False": not settings.overlap,
        "min_cluster_size": request.min_cluster_size is not None,
        "max_cluster_size": request.max_cluster_size is not None,
        "fixed_centers": len(data.fixed) > 0 and not all_fixed,
    }
    used = [name for name, is_used in rules.items() if is_used]
    check_solver(settings.solver, n, len(data.fixed) if all_fixed else None, used)
    is_one_tree = data.graph is None or request.islands == "link"
    if settings.solver == "tree" and is_one_tree and not all_fixed:
        tree.check_size(float(n) * n * int(data.k), float(n) * int(data.k))


def _graph_to_use(data: FitData, settings: Settings, space: Space) -> Graph | None:
    """The graph with its islands linked if that was asked for; for the tree program, a forest."""
    graph, needs_forest = data.graph, settings.solver == "tree"
    if graph is None:
        return link(from_edges([], [], data.rows.n), space) if needs_forest else None
    if data.request.islands == "link":
        graph = link(graph, space)
    return spanning_forest(graph, space) if needs_forest and not is_forest(graph) else graph


def build_problem(
    data: FitData, settings: Settings, whitening: Floats | None, control: Control
) -> tuple[Problem, float]:
    """The problem and its edge price. For "max" and "min", k is the number of rows for now."""
    space = make_space(data.X, settings.metric, whitening, data.rows)
    graph, is_open = _graph_to_use(data, settings, space), isinstance(data.k, str)
    problem = Problem(
        space,
        graph,
        data.weight,
        k=data.rows.n if is_open else int(data.k),
        overlap=settings.overlap and data.k != "max",
        fixed=data.fixed,
        limits=data.limits if is_open or can_bind(data.limits) else None,
    )
    check_components(problem, data.rows)
    check_limits(problem, data.rows, is_open=is_open)
    if settings.certify:
        bound.check_size(problem)
    if graph is None or settings.smoothness == 0:
        return problem, 0.0
    border = np.ones(len(graph.indices)) if graph.weights is None else graph.weights
    count, unit = data.expected_count(), None
    if settings.pricing is not None:
        border, unit = settings.pricing(problem, border, count, control)
    price = float(settings.smoothness * (unit or edge_unit(problem, border, count, control)))
    return replace(problem, arc_penalty=price * border), price
