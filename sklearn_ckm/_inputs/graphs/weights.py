"""Edge weights, which are checked only when the user asks for them."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from ..._core.graph import Graph, from_edges
from .. import input_warnings
from ..messages import some

# The two directions of an edge may differ by this share, which covers rounding to float32.
_ROUNDING = 1e-6


class Entries(NamedTuple):
    """The numbered ends of each edge and its weight, as they were given."""

    heads: Any
    tails: Any
    values: Any  # None stands for a missing one


def weight_in(data: Any) -> Any:
    """An edge's weight, from its attributes or its payload."""
    return data.get("weight") if isinstance(data, Mapping) else data


def as_numbers(values: Any) -> Any:
    """`values` as floats, with NaN for whatever is no number."""
    if getattr(values, "dtype", np.dtype(object)).kind in "biuf":
        return values.astype(np.float64)

    def number(value: Any) -> float:
        try:
            return np.nan if isinstance(value, str) else float(value)
        except (TypeError, ValueError):
            return np.nan

    return np.array([number(value) for value in values], np.float64)


def with_weights(graph: Graph, entries: Entries | None, ids: list[Any] | None) -> Graph:
    """`graph` with the weights of its `entries`. Those given in the same direction add up."""
    if entries is None or (len(entries.values) and all(x is None for x in entries.values)):
        input_warnings.no_weights()
        return graph
    n, values = len(graph.indptr) - 1, as_numbers(entries.values)
    heads, tails = np.asarray(entries.heads, np.int64), np.asarray(entries.tails, np.int64)
    names = range(n) if ids is None else ids
    bad = np.flatnonzero(~((values >= 0) & (values <= 1e100)) & (heads != tails))
    if len(bad):
        raise ValueError(
            "use_edge_weights=True needs a finite weight on each edge, not negative or missing, "
            f"but the edges {some(((names[heads[e]], names[tails[e]]) for e in bad), 3)} have "
            f"{some((entries.values[e] for e in bad), 3)}. Give each a positive number, or remove "
            "those edges."
        )
    given = sp.csr_array((np.where(heads != tails, values, 0), (heads, tails)), shape=(n, n))
    low, high = given.minimum(given.T).tocoo(), given.maximum(given.T)
    if low.nnz:
        unequal = (low.data > 0) & (low.data < (1 - _ROUNDING) * high[low.row, low.col])
        for u, v in zip(low.row[unequal], low.col[unequal], strict=True):
            raise ValueError(
                f"use_edge_weights=True needs one weight for each edge, but the edge "
                f"{some([(names[u], names[v])])} has the unequal weights {given[u, v]:g} and "
                f"{given[v, u]:g} in its two directions. Make the graph symmetric, as with "
                "(A + A.T) / 2, and do not standardize its rows."
            )
    once = sp.triu(high, format="coo")
    weighted = from_edges(once.row, once.col, n, once.data)
    if len(weighted.indices) < len(graph.indices):
        zero = values == 0
        input_warnings.dropped_edges(
            weighted, heads[zero], tails[zero], ids, input_warnings.ZERO_WEIGHTS
        )
    return weighted
