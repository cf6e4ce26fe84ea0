"""Validate edge weights. This happens only under ``use_edge_weights=True``."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from ..._core.graph import Graph, from_edges, n_nodes
from .. import input_warnings
from ..messages import format_values

# Relative difference allowed between the two directions of an edge. It covers rounding to float32.
_SYMMETRY_TOLERANCE = 1e-6
# Largest edge weight. Sums and products of larger ones could overflow a float64.
_MAX_WEIGHT = 1e100


class Entries(NamedTuple):
    """The edges as the user gave them: two node numbers and an unvalidated weight for each.

    Pickles of `SampleGraph` name this class.
    """

    heads: Any
    tails: Any
    values: Any  # an element is None if that edge has no weight


def get_weight(data: Any) -> Any:
    """Return the "weight" of an edge's attribute dict. Any other `data` is itself the weight."""
    return data.get("weight") if isinstance(data, Mapping) else data


def _to_float(value: Any) -> float:
    """Convert `value` to a float, or return NaN if it is not a number."""
    try:
        return np.nan if isinstance(value, str) else float(value)
    except (TypeError, ValueError):
        return np.nan


def to_floats(values: Any) -> Any:
    """Convert `values` to a float array, with NaN for each one that is not a number."""
    if getattr(values, "dtype", np.dtype(object)).kind in "biuf":
        return values.astype(np.float64)
    return np.array([_to_float(value) for value in values], np.float64)


def _symmetrize(directed: sp.csr_array, names: Sequence[Any]) -> Any:
    """Give both directions of each edge its weight. If both have one, they must be equal."""
    smaller, larger = directed.minimum(directed.T).tocoo(), directed.maximum(directed.T)
    if smaller.nnz == 0:
        return larger
    min_allowed = (1 - _SYMMETRY_TOLERANCE) * larger[smaller.row, smaller.col]
    unequal = np.flatnonzero((smaller.data > 0) & (smaller.data < min_allowed))
    if len(unequal):
        u, v = smaller.row[unequal[0]], smaller.col[unequal[0]]
        raise ValueError(
            f"use_edge_weights=True needs one weight for each edge, but the edge "
            f"{format_values([(names[u], names[v])])} has the unequal weights {directed[u, v]:g} "
            f"and {directed[v, u]:g} in its two directions. Make the graph symmetric, for example "
            "with (A + A.T) / 2, and do not standardize its rows."
        )
    return larger


def attach_weights(graph: Graph, entries: Entries | None, ids: list[Any] | None) -> Graph:
    """Return `graph` with the weights of `entries`. `ids` name the nodes in messages.

    The weights of an edge that is repeated in the same direction are added. An edge of weight 0 is
    removed, with a warning.
    """
    if entries is None or (len(entries.values) and all(value is None for value in entries.values)):
        input_warnings.warn_no_weights()
        return graph
    n, weights = n_nodes(graph), to_floats(entries.values)
    heads, tails = np.asarray(entries.heads, np.int64), np.asarray(entries.tails, np.int64)
    names = range(n) if ids is None else ids
    is_loop = heads == tails
    invalid = np.flatnonzero(~((weights >= 0) & (weights <= _MAX_WEIGHT)) & ~is_loop)
    if len(invalid):
        pairs = format_values(((names[heads[edge]], names[tails[edge]]) for edge in invalid), 3)
        values = format_values((entries.values[edge] for edge in invalid), 3)
        raise ValueError(
            "use_edge_weights=True needs a finite weight on each edge, not negative or missing, "
            f"but the edges {pairs} have {values}. Give each a positive number, or remove those "
            "edges."
        )
    directed = sp.csr_array((np.where(is_loop, 0, weights), (heads, tails)), shape=(n, n))
    upper = sp.triu(_symmetrize(directed, names), format="coo")
    weighted = from_edges(upper.row, upper.col, n, upper.data)
    if len(weighted.indices) < len(graph.indices):
        is_zero = weights == 0
        input_warnings.warn_if_zeros_remove_edges(
            weighted, heads[is_zero], tails[is_zero], ids, input_warnings.ZERO_WEIGHTS
        )
    return weighted
