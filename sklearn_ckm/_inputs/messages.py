"""Wording that several errors share, and the way that warnings reach the user."""

import inspect
import traceback
import warnings
from collections.abc import Iterable
from itertools import islice
from typing import Any

import numpy as np

from ..exceptions import InputWarning

# Only for inputs that have more rows than X, as they do when X is a fold.
FOLD_ADVICE = (
    "If X is a fold of a larger table, either give the graph to the constructor and use "
    "cv=sklearn_ckm.model_selection.FullSample(), or pass "
    "connectivity=sklearn_ckm.graph.SampleGraph(graph) to fit."
)

_LIBRARIES = {"sklearn_ckm", "sklearn", "joblib", "contextlib", "functools", "contextvars"}


def some(values: Iterable[Any], most: int = 5) -> str:
    """The first few of `values`, as Python shows them."""
    shown = [repr(v.item() if isinstance(v, np.generic) else v) for v in islice(values, most + 1)]
    return ", ".join(shown[:most] + ["..."] * (len(shown) > most))


def warn(message: str, category: type[Warning] = InputWarning) -> None:
    """Warn at the user's line, however many pipelines lie between."""
    level = 1
    for frame, _ in traceback.walk_stack(inspect.currentframe().f_back):  # type: ignore[union-attr]
        level += 1
        if frame.f_globals.get("__name__", "").partition(".")[0] not in _LIBRARIES:
            break
    warnings.warn(message, category, stacklevel=level)
