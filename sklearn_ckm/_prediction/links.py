"""Read the links from new samples to training samples, as a matrix or as lists of neighbors."""

from typing import Any

import numpy as np
import scipy.sparse as sp

from .._core.jit import Ints
from .._inputs.graphs.forms import reader_of
from .._inputs.graphs.matrices import matrix_entries, shape_of
from .._inputs.graphs.neighbor_lists import as_neighbor_lists
from .._inputs.messages import format_values, warn
from .sample_ids import warn_if_neighbors_are_ids


def _as_plain_links(links: Any) -> Any:
    """Take the indices out of what ``kneighbors`` returns, and lists out of a pandas Series."""
    if isinstance(links, tuple) and len(links) == 2:
        distances, indices = links
        are_arrays = isinstance(distances, np.ndarray) and isinstance(indices, np.ndarray)
        # ``radius_neighbors`` returns two arrays of arrays.
        if are_arrays and (indices.ndim == 2 or indices.dtype == object):
            return indices
    return links.tolist() if hasattr(links, "iloc") and links.ndim == 1 else links


def count_new_samples(links: Any) -> int:
    """Return the number of new samples that `links` describes, or 0 if it has no rows."""
    shape = shape_of(_as_plain_links(links))
    return shape[0] if shape else 0


def _read_matrix(matrix: Any) -> tuple[Ints, Ints]:
    """Return the new sample and the training sample of each nonzero entry."""
    new, training, values = matrix_entries(matrix)
    if (values == 0).any():
        rows = format_values(np.unique(new[values == 0]))
        warn(
            f"Some links of the new rows {rows} do not count, because "
            "they are stored zeros in the matrix, as a graph of distances has between equal rows. "
            "To keep them, set links.data[:] = 1. To drop them, call links.eliminate_zeros()."
        )
    return new[values != 0], training[values != 0]


def _read_lists(links: Any, n_new: int, n_training: int) -> tuple[Ints, Ints]:
    """Return the new sample and the training sample of each link in lists of neighbors."""
    shape = () if reader_of(links) else shape_of(links)
    lists = as_neighbor_lists(links) if shape[:1] == (n_new,) else None
    # Three or more zeros and ones in every row are a matrix of the wrong width.
    is_wide = len(shape) == 2 and shape[1] > 2
    if lists is None or (is_wide and np.isin(lists.neighbors, (0, 1)).all()):
        raise ValueError(
            "To predict, connectivity must link the new rows to the training rows. Pass a matrix "
            f"of shape ({n_new}, {n_training}), a list of training row numbers for each of the "
            f"{n_new} new rows, or 'geometry'; got {type(links).__name__} of shape {shape}."
        )
    is_outside = (lists.neighbors < -1) | (lists.neighbors >= n_training)
    if is_outside.any():
        raise ValueError(
            f"Lists of neighbors must hold training row numbers from 0 to {n_training - 1}, but "
            f"these have {format_values(lists.neighbors[is_outside])}. Convert index labels with "
            "X_train.index.get_indexer(labels)."
        )
    is_link = lists.neighbors >= 0  # Some libraries pad short lists with -1.
    return lists.rows[is_link], lists.neighbors[is_link]


def read_links(links: Any, n_new: int, n_training: int, training_ids: Any = None) -> sp.csr_array:
    """Return a matrix of shape (n_new, n_training) that has a 1 for each link.

    `training_ids` is the result of `store_ids`, which is only used for a warning.
    """
    links = _as_plain_links(links)
    if reader_of(links) is None and shape_of(links) == (n_new, n_training):
        new, training = _read_matrix(links)
    else:
        new, training = _read_lists(links, n_new, n_training)
        # Arrays come from a neighbor search, which returns row numbers.
        if isinstance(links, list | tuple) and not isinstance(links[0], np.ndarray):
            warn_if_neighbors_are_ids(training, training_ids)
    unlinked = np.setdiff1d(np.arange(n_new), new)
    if len(unlinked):
        raise ValueError(
            f"The new rows {format_values(unlinked)} have no link to a training row, so they "
            "touch no cluster. Link them, or predict them without connectivity."
        )
    return sp.csr_array((np.ones(len(new)), (new, training)), shape=(n_new, n_training)).sign()
