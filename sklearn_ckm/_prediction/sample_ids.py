"""Match the links that `predict` gets to the index labels or node ids of the samples."""

from typing import Any

import numpy as np

from .._core.jit import Ints
from .._inputs.graphs.ids import align_to_rows
from .._inputs.messages import format_values, warn


def store_ids(ids: list[Any] | None) -> Any:
    """Return the training samples' `ids` as an array that a pickle can hold without pandas.

    The result is None unless they are all strings, or integers other than the row numbers.
    """
    if ids is None or not all(
        issubclass(kind, str | int | np.integer) for kind in set(map(type, ids))
    ):
        return None
    if all(isinstance(id_, str) for id_ in ids):
        return np.array(ids, object)
    array = np.array(ids)
    is_default = array.dtype.kind not in "iu" or np.array_equal(array, np.arange(len(ids)))
    return None if is_default else array


def align_links(links: Any, new_index: list[Any] | None, training_ids: Any) -> Any:
    """Put the rows of a pandas object in the order of X, and its columns in the training order."""
    links = align_to_rows(links, "connectivity", new_index)
    if training_ids is None or not hasattr(links, "iloc") or links.ndim != 2:
        return links
    if links.shape[1] != len(training_ids):  # it holds lists of neighbors
        return links
    return align_to_rows(links.T, "connectivity.T", training_ids.tolist()).T


def warn_if_neighbors_are_ids(neighbors: Ints, training_ids: Any) -> None:
    """Warn if the row numbers `neighbors` are also ids, but of different training samples."""
    if training_ids is None or training_ids.dtype == object:
        return
    neighbors = np.unique(neighbors)
    if np.isin(neighbors, training_ids).all() and (training_ids[neighbors] != neighbors).any():
        warn(
            f"The neighbors {format_values(neighbors)} were read as row numbers of the training "
            "data, and those rows have the index labels or node ids "
            f"{format_values(training_ids[neighbors])}. If you meant labels or ids, convert them, "
            "as with X_train.index.get_indexer(labels) or list(graph).index(node). To confirm "
            "row numbers, pass each sample's neighbors as a NumPy array."
        )
