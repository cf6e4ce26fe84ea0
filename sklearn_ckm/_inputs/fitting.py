"""What the `fit` of every estimator starts with."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from .._core.graph import Graph
from .graphs.connectivity import choose, find_graph
from .rows import Rows
from .sklearn_bridge import check_params
from .table import check_table


@contextmanager
def all_or_nothing(estimator: Any) -> Iterator[None]:
    """Check the parameters, and leave `estimator` as it was if the block fails or is stopped."""
    before = dict(vars(estimator))
    try:
        check_params(estimator, estimator._parameter_constraints)
        yield
    except BaseException:
        estimator.__dict__ = before
        raise


def table_and_graph(
    estimator: Any, X: Any, y: Any, connectivity: Any, metric: Any = "euclidean"
) -> tuple[Any, Graph | None, Rows, Any]:
    """X as numbers, the graph in the order of its rows, those rows, and the graph as given."""
    table = check_table(X, metric, estimator)
    rows = Rows.of(X, table.shape[0])
    given = choose(estimator.connectivity, y, connectivity, rows.n)
    return table, *find_graph(given, X, table, rows), given
