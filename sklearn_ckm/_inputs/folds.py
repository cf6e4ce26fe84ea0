"""Know when X is a fold of a larger table, whose row numbers the parameters use."""

import inspect
from typing import Any, NamedTuple

import numpy as np

from .._core.graph import n_nodes
from .._core.jit import Ints
from .connectivity import RowsOfGraph


class Fold(NamedTuple):
    """The positions of X's rows in a table of `n_whole` rows."""

    rows: Ints
    n_whole: int


def fold_of(graph: Any) -> Fold | None:
    """Which rows cross-validation selected, if the graph can tell."""
    if not isinstance(graph, RowsOfGraph):
        return None
    return Fold(graph._rows, n_nodes(graph._whole.graph))


def refuse_unknown_fold(estimator: Any) -> None:
    """Raise if scikit-learn's cross-validation is fitting `estimator` on a part of the rows.

    Without a `SampleGraph`, nothing among `fit`'s arguments shows that `centers` now names
    other rows, so this looks at the callers.
    """
    frame = inspect.currentframe()
    while frame is not None:
        if frame.f_globals.get("__name__") == "sklearn.model_selection._validation":
            outer, train = frame.f_locals.get("estimator"), frame.f_locals.get("train")
            if train is not None and outer is not None and hasattr(outer, "get_params"):
                is_ours = any(part is estimator for part in [outer, *outer.get_params().values()])
                if is_ours and not np.array_equal(
                    train, np.arange(np.shape(frame.f_locals["X"])[0])
                ):
                    raise ValueError(
                        "centers names rows of the whole table, but cross-validation passed only "
                        "some of them. Pass connectivity=sklearn_ckm.graph.SampleGraph(graph) to "
                        "fit, or use cv=sklearn_ckm.model_selection.FullSample()."
                    )
        frame = frame.f_back
