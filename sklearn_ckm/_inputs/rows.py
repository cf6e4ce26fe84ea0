"""Check the arguments that name rows, or that have a value for each row."""

from typing import Any

import numpy as np
import scipy.sparse as sp

from .._core.clustering import Clustering
from .._core.jit import Floats, Ints
from .folds import Fold
from .graph_forms import nonzeros, shape_of
from .messages import some


def check_amounts(values: Any, name: str, n: int) -> Floats:
    """A fresh array of one finite number, at least 0, for each row; ones by default."""
    try:
        amounts = np.array(np.asarray(1.0 if values is None else values), dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must hold numbers, one for each row of X.") from error
    if amounts.ndim == 0:
        amounts = np.full(n, amounts)
    if amounts.shape != (n,):
        raise ValueError(
            f"{name} must have one value for each row of X, in shape ({n},); got {amounts.shape}."
        )
    bad = np.flatnonzero(~((amounts >= 0) & (amounts <= 1e100)))
    if len(bad):
        raise ValueError(
            f"{name} must be finite (at most 1e100), and not NaN or negative, but the rows "
            f"{some(bad)} have {some(amounts[bad])}. Use 0 for a row that should not count."
        )
    return amounts


def check_weights(sample_weight: Any, n: int) -> Floats:
    """The weights in the cost."""
    weight = check_amounts(sample_weight, "sample_weight", n)
    if not weight.any():
        raise ValueError("Every sample_weight is zero. At least one weight must be non-zero.")
    return weight


def check_centers(centers: Any, n: int, fold: Fold | None = None) -> Ints:
    """The given centers as rows of X, which may be a `fold` of the table that they refer to."""
    centers = np.array(centers)
    if centers.ndim != 1 or len(centers) == 0 or centers.dtype.kind not in "iu":
        raise ValueError(
            f"centers must be a non-empty list of integer row numbers; got {centers.dtype} of "
            f"shape {centers.shape}. For index labels use df.index.get_indexer(labels), and for "
            "a mask numpy.flatnonzero(mask)."
        )
    distinct, counts = np.unique(centers, return_counts=True)
    if counts.max() > 1:
        raise ValueError(f"centers must be distinct, but {some(distinct[counts > 1])} repeat.")
    if fold is not None:
        absent = np.setdiff1d(centers, fold.rows)
        if len(absent):
            raise ValueError(
                f"centers names the rows {some(absent)}, which are not in this fold. Keep them in "
                "every training fold, or use cv=sklearn_ckm.model_selection.FullSample()."
            )
        order = np.argsort(fold.rows, kind="stable")
        return order[np.searchsorted(fold.rows, centers, sorter=order)]
    outside = centers[(centers < 0) | (centers >= n)]
    if len(outside):
        raise ValueError(
            f"centers must be row numbers from 0 to {n - 1}, but has {some(outside)}. In "
            "cross-validation, pass the graph as a SampleGraph or use cv=FullSample()."
        )
    return centers.astype(np.int64)


def encode_labels(labels: Any, name: str) -> Ints:
    """One-dimensional `labels` of any type, numbered from 0."""
    labels = np.asarray(labels)
    if labels.ndim != 1:
        raise ValueError(f"{name} must have one label for each row; got shape {labels.shape}.")
    try:
        if (labels == labels).all():  # false for NaN, of any dtype
            return np.unique(labels, return_inverse=True)[1]
    except TypeError:
        pass
    raise ValueError(f"{name} has missing labels, or mixes types. Give every row a label.")


def check_init(init: Any, n: int, fold: Fold | None) -> Ints:
    """The starting labels of X's rows, numbered from 0."""
    labels = encode_labels(init, "init")
    n_whole = n if fold is None else fold.n_whole
    if len(labels) != n_whole:
        raise ValueError(
            f"init has {len(labels)} labels, but the table has {n_whole} rows. In "
            "cross-validation, pass the graph as a SampleGraph or use cv=FullSample()."
        )
    return labels if fold is None else labels[fold.rows]


def check_memberships(labels: Any, name: str) -> sp.csr_array:
    """Labels, or a matrix of zeros and ones, as a membership matrix."""
    shape = shape_of(labels)
    if 0 in shape:
        raise ValueError(f"{name} is empty. Give a label, or a row of memberships, for each row.")
    if len(shape) != 2:
        codes = encode_labels(labels, name)
        return Clustering.from_labels(np.arange(codes.max() + 1), codes).members
    values = labels.tocoo().data if sp.issparse(labels) else np.asarray(labels)
    if not np.isin(values, (0, 1)).all():
        raise ValueError(
            f"{name} has two dimensions, so it must be a membership matrix of zeros and ones. "
            "Flatten a column of labels with numpy.ravel."
        )
    return Clustering.from_pairs(np.arange(shape[1]), *nonzeros(labels), shape[0]).members
