"""Wording that several errors share."""

from collections.abc import Iterable
from itertools import islice
from typing import Any

import numpy as np

CROSS_VALIDATION_ADVICE = (
    "Cross-validation cuts a graph by rows only, or not at all. To score on all rows, give the "
    "graph to the constructor and use cv=sklearn_ckm.model_selection.FullSample(). To use folds, "
    "pass connectivity=sklearn_ckm.graph.SampleGraph(graph) to fit."
)


def some(values: Iterable[Any], most: int = 5) -> str:
    """The first few of `values`, as Python shows them."""
    shown = [repr(v.item() if isinstance(v, np.generic) else v) for v in islice(values, most + 1)]
    return ", ".join(shown[:most] + ["..."] * (len(shown) > most))
