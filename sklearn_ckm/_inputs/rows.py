"""Identify the rows of X, and validate the arguments that name rows or have a value for each."""

from numbers import Real
from typing import Any, NamedTuple, Self

import numpy as np
import scipy.sparse as sp

from .._core.clustering import Clustering
from .._core.jit import Bools, Floats, Ints
from . import input_warnings
from .columns import is_missing
from .geometry.reading import SampleGeometry, read_geometry, split_geometry
from .graphs.ids import align_to_rows
from .graphs.matrices import fill_masked, shape_of
from .graphs.weights import Entries
from .messages import FOLD_ADVICE, format_values, plural

# Largest sample weight or size. Its products with squared distances stay within a float64.
_MAX_AMOUNT = 1e100


class IndexedArray(np.ndarray):
    """An array that carries a DataFrame's index and geometry to the next step of a pipeline.

    A view, a copy or the result of a calculation carries neither, since its rows may differ.
    """

    row_ids: list[Any] | None = None
    geometry: SampleGeometry | None = None
    # Which rows stand for no sample, because an edge list skips their row numbers.
    is_placeholder: Bools | None = None

    @classmethod
    def of(
        cls, values: Any, row_ids: list[Any] | None, geometry: SampleGeometry | None = None
    ) -> Any:
        """Attach `row_ids` and `geometry` to the array `values`.

        `values` is returned as it is if it is sparse, or if there is no geometry and the ids are
        just the row numbers.
        """
        has_ids = row_ids is not None and row_ids != list(range(len(row_ids)))
        if not (has_ids or geometry) or sp.issparse(values):
            return values
        indexed = values.view(cls)
        indexed.row_ids, indexed.geometry = row_ids, geometry
        return indexed

    def __array_wrap__(self, result: Any, *_: Any) -> Any:
        """Make the result of a NumPy function a plain array or scalar."""
        return np.asarray(result)[()]

    def __reduce_ex__(self, _: Any) -> Any:
        return IndexedArray.of, (np.asarray(self), self.row_ids, self.geometry)


def geometry_of(X: Any) -> SampleGeometry | None:
    """Return the geometry of X's samples, or None if X has none."""
    if isinstance(X, IndexedArray):
        return X.geometry
    shapes = split_geometry(X)[1]
    return None if shapes is None else read_geometry(shapes)


class Rows(NamedTuple):
    """What is known about the rows of X, apart from their features."""

    n: int
    # The index labels, if X has an index.
    index: list[Any] | None = None  # type: ignore[assignment]
    # If X is a cross-validation fold, the row numbers of its rows in the whole table, and the
    # length of that table. Only a `SampleGraph` knows them. Without one, X is the whole table.
    positions: Ints | None = None
    n_whole: int | None = None
    # The id that the graph has for each row.
    node_ids: list[Any] | None = None
    # Which rows are left out of the fit. Their weights and sizes may be missing.
    dropped: Bools | None = None
    # The edge weights that came with the graph, whether or not the fit uses them.
    edge_values: Entries | None = None

    @classmethod
    def of(cls, table: Any, n: int) -> Self:
        """Describe the `n` rows of `table`, with its index labels if it has any."""
        if isinstance(table, IndexedArray):
            return cls(n, table.row_ids, dropped=table.is_placeholder)
        return cls(n, table.index.tolist() if hasattr(table, "iloc") else None)

    def names(self, rows: Any) -> str:
        """Format the first few of the row numbers `rows`, as index labels if X has an index."""
        return format_values(rows if self.index is None else (self.index[row] for row in rows))

    def describe(self, rows: Any) -> str:
        """Return the text "row 3" or "rows 3, 7", with index labels if X has an index."""
        return f"{plural('row', rows)} {self.names(rows)}"


def check_amounts(values: Any, name: str, rows: Rows, *, columns: bool = False) -> Floats:
    """Validate sample weights or sizes, and return them as a new array in the order of X.

    `values` may be None, for ones, or a single number for all samples. If `columns` is True, each
    sample may have several values. Dropped rows get 0.
    """
    values, n = align_to_rows(fill_masked(values), name, rows.index), rows.n
    try:
        if values is None:
            values = 1.0
        elif sp.issparse(values):
            values = values.toarray()
        elif hasattr(values, "iloc"):
            values = values.to_numpy(float, na_value=np.nan)
        amounts = np.array(np.asarray(values), dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must hold numbers, one for each row of X.") from error
    if amounts.ndim == 0:
        amounts = np.full(n, amounts)
    max_ndim = 2 if columns else 1
    if len(amounts) != n or amounts.ndim > max_ndim or amounts.size == 0:
        shapes = f"({n},) or ({n}, m)" if columns else f"({n},)"
        raise ValueError(
            f"{name} must have one value for each row of X, in shape {shapes}; got {amounts.shape}."
        )
    if rows.dropped is not None:
        amounts[rows.dropped] = 0
    is_invalid = ~((amounts >= 0) & (amounts <= _MAX_AMOUNT))
    if is_invalid.any():
        raise ValueError(
            f"{name} must be finite (at most 1e100), and not NaN, masked or negative, but it is "
            f"{format_values(amounts[is_invalid])} in "
            f"{rows.describe(np.unique(np.nonzero(is_invalid)[0]))}. Use 0 for a sample that "
            "should not count."
        )
    return amounts


def check_weights(sample_weight: Any, rows: Rows) -> Floats:
    """Validate `sample_weight`, and return each sample's weight in the cost."""
    weight = check_amounts(sample_weight, "sample_weight", rows)
    # If rows are dropped, `FitData` raises an error that mentions them instead.
    if not weight.any() and (rows.dropped is None or not rows.dropped.any()):
        raise ValueError("Every sample_weight is zero. At least one weight must be non-zero.")
    return weight


def check_centers(centers: Any, name: str, rows: Rows) -> Ints:
    """Validate the row numbers `centers`, and return them as row numbers of X.

    The two differ if X is a fold, since `centers` always refers to the whole table.
    """
    centers, n = np.array(fill_masked(centers)), rows.n_whole or rows.n
    if centers.ndim != 1 or len(centers) == 0 or centers.dtype.kind not in "iu":
        raise ValueError(
            f"{name} must be a non-empty list of integer row numbers; got {centers.dtype} of "
            f"shape {centers.shape}. For index labels use df.index.get_indexer(labels), and for "
            "a mask numpy.flatnonzero(mask)."
        )
    distinct, counts = np.unique(centers, return_counts=True)
    if counts.max() > 1:
        raise ValueError(
            f"{name} must be distinct, but has {format_values(distinct[counts > 1])} more than "
            "once. Remove the repeats."
        )
    outside = centers[(centers < 0) | (centers >= n)]
    if len(outside):
        raise ValueError(
            f"{name} must be row numbers from 0 to {n - 1}, but has {format_values(outside)}. For "
            f"index labels, pass X.index.get_indexer({name})."
        )
    if rows.positions is None or np.array_equal(rows.positions, np.arange(n)):
        if rows.index is not None:
            input_warnings.warn_if_centers_are_labels(name, centers, rows.index)
        return centers.astype(np.int64)
    absent = np.setdiff1d(centers, rows.positions)
    if len(absent):
        raise ValueError(
            f"{name} names the rows {format_values(absent)}, which are not in this fold. Keep them "
            "in every training fold, or use cv=sklearn_ckm.model_selection.FullSample()."
        )
    order = np.argsort(rows.positions, kind="stable")
    return order[np.searchsorted(rows.positions, centers, sorter=order)]


def encode_labels(labels: Any, name: str) -> Ints:
    """Replace one-dimensional `labels` of any type by integers from 0, in sorted order."""
    labels = np.asarray(fill_masked(labels))
    if labels.ndim != 1:
        raise ValueError(f"{name} must have one label for each row; got shape {labels.shape}.")
    try:
        if (labels == labels).all():  # NaN is unequal to itself, in any dtype
            return np.unique(labels, return_inverse=True)[1]
    except TypeError:  # the labels cannot be sorted
        pass
    raise ValueError(f"{name} has missing labels, or mixes types. Give every row a label.")


def select_rows(values: Any, name: str, rows: Rows, noun: str) -> tuple[Any, Any]:
    """Match a parameter that has one value for each row of the whole table to the rows of X.

    Returns the values, and the index that selects those of X from them. `noun` is what an error
    message calls the values.
    """
    n_whole, positions = rows.n_whole or rows.n, rows.positions
    if hasattr(values, "iloc") and rows.index is not None and rows.n < n_whole == len(values):
        # Find the fold's rows by their index labels, unless those could be row numbers.
        if values.index.is_unique and values.index.inferred_type != "integer":
            found = values.index.get_indexer(rows.index)
            if found.min() >= 0:
                positions = found
    elif (aligned := align_to_rows(values, name, rows.index)) is not values:
        values, positions = aligned, None
    if len(values) != n_whole:
        advice = FOLD_ADVICE if len(values) > n_whole else "Give one for each row."
        raise ValueError(
            f"{name} has {len(values)} {noun}, but the table has {n_whole} rows. {advice}"
        )
    return values, slice(None) if positions is None else positions


def _encode_starting_labels(init: Any) -> Ints:
    """Convert all labels of `init` to integers, as `check_init` describes."""
    labels = np.asarray(fill_masked(init))
    if labels.ndim != 1:
        raise ValueError(f"init must have one label for each row; got shape {labels.shape}.")
    if labels.dtype.kind in "iu" and labels.min(initial=0) >= -1 and labels.max(initial=0) < 2**53:
        return labels.astype(np.int64)
    values = labels.tolist()
    if any(map(is_missing, values)):
        raise ValueError(
            "init has missing labels. Give the label -1 to each row that has no cluster yet."
        )
    if all(isinstance(v, Real) and -1 <= float(v) < 2**53 and v % 1 == 0 for v in values):
        return np.array(values, np.int64)
    # NumPy converts -1 to text in a list of names.
    has_label = np.array([value not in (-1, "-1") for value in values])
    codes = np.full(len(labels), -1, np.int64)
    codes[has_label] = encode_labels(labels[has_label], "init")
    return codes


def check_init(init: Any, rows: Rows) -> Ints:
    """Return the starting labels of X's rows as integers, with -1 for a row that has none.

    Whole numbers from -1 upward keep their values. Other labels are numbered in sorted order,
    except for -1, which also means "no cluster" among names.
    """
    _encode_starting_labels(init)  # which checks the shape, before any rows are selected
    init, positions = select_rows(init, "init", rows, "labels")
    return _encode_starting_labels(init)[positions]


def check_memberships(labels: Any, name: str, index: list[Any] | None = None) -> sp.csr_array:
    """Convert labels, or a matrix of zeros and ones, to a sparse membership matrix.

    A pandas object is first put in the order of `index`.
    """
    labels = align_to_rows(fill_masked(labels), name, index)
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
    samples, clusters = (labels if sp.issparse(labels) else values).nonzero()
    return Clustering.from_pairs(np.arange(shape[1]), samples, clusters, shape[0]).members
