"""Quick, rough partitions, from which `region_scores` scores the numbers of regions."""

from dataclasses import replace

from .._core import clustering
from .._core.control import Control
from .._core.jit import Floats, Ints
from .._engine import Choice, Task, run_solvers
from .._regions.edge_weights import weigh_by_contrast

# The effort of a rough partition, as a fraction of the default or of the user's if that is lower.
_EFFORT_FRACTION = 0.1


def replace_table(task: Task, table: Floats, control: Control) -> Task:
    """Return the task of partitioning `table` instead, with edge weights from its contrasts."""
    if table is task.table:
        return task
    task, graph = task.with_table(table), task.template.graph
    if task.cut_weights is None or graph is None:
        return task
    return replace(task, cut_weights=weigh_by_contrast(graph, table, control).weights)


def find_rough_regions(task: Task, control: Control, table: Floats, k: int) -> Ints:
    """Return rough labels of `k` regions of `table`, on the graph of `task`.

    Size limits, fixed centers and `init` are ignored.
    """
    task = replace_table(task, table, control)
    effort = _EFFORT_FRACTION * min(task.settings.effort, 1)
    rough = replace(
        task,
        data=replace(task.data, init=None),
        settings=replace(task.settings, solver="search", effort=effort, certify=False, n_init=1),
        template=replace(task.template, limits=None, fixed=task.template.fixed[:0]),
    )
    outcome = run_solvers(rough, Choice(int(k)), control)
    return clustering.labels(rough.make_unpenalized_problem(int(k)), outcome.clustering)
