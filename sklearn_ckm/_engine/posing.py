"""Turn a sample and the settings into a `Problem`, or say why they make none."""

from dataclasses import replace

import numpy as np

from .._core.control import Control
from .._core.graph import Graph, from_edges, is_forest
from .._core.jit import Floats
from .._core.problem import Problem
from .._core.space import Space
from .._inputs.feasibility import check_components, check_limits
from .._inputs.graphs.spanning import link, spanning_forest
from .._inputs.limits import can_bind
from .._inputs.metric import make_space
from .._inputs.sample import Sample
from .._solvers import bound, tree
from .._solvers.edge_price import edge_unit
from .._solvers.scope import check_solver
from .records import Settings


def check_rules(sample: Sample, settings: Settings) -> None:
    """Refuse settings that do not go together, and sizes past a limit, before any work is done."""
    n, request = sample.rows.n, sample.request
    if settings.smoothness > 0 and sample.graph is None:
        raise ValueError(
            f"smoothness={settings.smoothness} puts a price on the graph's edges, but there is no "
            "graph. Pass one as connectivity, or set smoothness=0."
        )
    all_fixed = len(sample.fixed) == sample.k
    rules = {
        "smoothness": settings.smoothness > 0,
        "overlap=False": not settings.overlap,
        "min_cluster_size": request.min_cluster_size is not None,
        "max_cluster_size": request.max_cluster_size is not None,
        "fixed_centers": len(sample.fixed) > 0 and not all_fixed,
    }
    used = [name for name, is_used in rules.items() if is_used]
    check_solver(settings.solver, n, len(sample.fixed) if all_fixed else None, used)
    is_one_tree = sample.graph is None or request.islands == "link"
    if settings.solver == "tree" and is_one_tree and not all_fixed:
        tree.check_size(float(n) * n * int(sample.k), float(n) * int(sample.k))


def _graph_to_use(sample: Sample, settings: Settings, space: Space) -> Graph | None:
    """The graph with its islands linked if that was asked for; for the tree program, a forest."""
    graph, needs_forest = sample.graph, settings.solver == "tree"
    if graph is None:
        return link(from_edges([], [], sample.rows.n), space) if needs_forest else None
    if sample.request.islands == "link":
        graph = link(graph, space)
    return spanning_forest(graph, space) if needs_forest and not is_forest(graph) else graph


def pose(
    sample: Sample, settings: Settings, whitening: Floats | None, control: Control
) -> tuple[Problem, float]:
    """The problem and its edge price. For "max" and "min", k is the number of rows for now."""
    space = make_space(sample.X, settings.metric, whitening, sample.rows)
    graph, is_open = _graph_to_use(sample, settings, space), isinstance(sample.k, str)
    problem = Problem(
        space,
        graph,
        sample.weight,
        k=sample.rows.n if is_open else int(sample.k),
        overlap=settings.overlap and sample.k != "max",
        fixed=sample.fixed,
        limits=sample.limits if is_open or can_bind(sample.limits) else None,
    )
    check_components(problem, sample.rows)
    check_limits(problem, sample.rows, is_open=is_open)
    if settings.certify:
        bound.check_size(problem)
    if graph is None or settings.smoothness == 0:
        return problem, 0.0
    border = np.ones(len(graph.indices)) if graph.weights is None else graph.weights
    count, unit = sample.expected_count(), None
    if settings.pricing is not None:
        border, unit = settings.pricing(problem, border, count, control)
    price = float(settings.smoothness * (unit or edge_unit(problem, border, count, control)))
    return replace(problem, arc_price=price * border), price
