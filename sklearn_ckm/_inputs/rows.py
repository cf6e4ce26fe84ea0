"""Check the arguments that name rows, or that have a value for each row."""

from numbers import Real
from typing import Any, NamedTuple, Self, cast

import numpy as np
import scipy.sparse as sp

from .._core.clustering import Clustering
from .._core.jit import Bools, Floats, Ints
from . import input_warnings
from .geometry.reading import SampleGeometry, read_geometry, split_geometry
from .graphs.ids import in_row_order
from .graphs.matrices import shape_of, unmasked
from .graphs.weights import Entries
from .messages import FOLD_ADVICE, plural, some


class IndexedArray(np.ndarray):
    """An array that keeps the index and the places of its table, for a pipeline's next step.

    Any view, copy or result of it has no index, since its rows may be others.
    """

    row_ids: list[Any] | None = None
    geometry: SampleGeometry | None = None

    @classmethod
    def of(
        cls, values: Any, row_ids: list[Any] | None, geometry: SampleGeometry | None = None
    ) -> Any:
        """`values` with `row_ids` and `geometry`; a plain array if those only count the rows."""
        has_ids = row_ids is not None and row_ids != list(range(len(row_ids)))
        if not (has_ids or geometry) or sp.issparse(values):
            return values
        indexed = values.view(cls)
        indexed.row_ids, indexed.geometry = row_ids, geometry
        return indexed

    def __array_wrap__(self, result: Any, *_: Any) -> Any:
        return np.asarray(result)[()]

    def __reduce_ex__(self, _: Any) -> Any:
        return IndexedArray.of, (np.asarray(self), self.row_ids, self.geometry)


def places_of(X: Any) -> SampleGeometry | None:
    """The places of X's rows, if it has a geometry."""
    if isinstance(X, IndexedArray):
        return X.geometry
    shapes = split_geometry(X)[1]
    return None if shapes is None else read_geometry(shapes)


class Rows(NamedTuple):
    """X's rows: their number, their labels, and their places in a table of `n_whole` rows.

    Only a `SampleGraph` knows the places. Without one, X is taken to be the whole table.
    """

    n: int
    index: list[Any] | None = None  # type: ignore[assignment]
    geometry: Ints | None = None
    n_whole: int | None = None
    node_ids: list[Any] | None = None  # what the graph calls them
    dropped: Bools | None = None  # the rows that are left out for a gap, whose amounts may lack too
    edge_values: Entries | None = None  # the weights that came with the graph, used or not

    @classmethod
    def of(cls, table: Any, n: int) -> Self:
        """The `n` rows of `table`, with labels if it is a pandas object."""
        if isinstance(table, IndexedArray):
            return cls(n, table.row_ids)
        return cls(n, table.index.tolist() if hasattr(table, "iloc") else None)

    def names(self, rows: Any) -> str:
        """The first few of `rows`, by label if they have one."""
        return some(rows if self.index is None else (self.index[row] for row in rows))

    def describe(self, rows: Any) -> str:
        """Return the text "row 3" or "rows 3, 7", with index labels if X has an index."""
        return f"{plural('row', rows)} {self.names(rows)}"


def check_amounts(values: Any, name: str, rows: Rows, *, columns: bool = False) -> Floats:
    """A fresh array of finite numbers, at least 0, for each row; ones by default.

    There is one for each row or, with `columns`, perhaps several.
    """
    values, n = in_row_order(unmasked(values), name, rows.index), rows.n
    try:
        values = values.toarray() if sp.issparse(values) else values
        values = values.to_numpy(float, na_value=np.nan) if hasattr(values, "iloc") else values
        amounts = np.array(np.asarray(1.0 if values is None else values), dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must hold numbers, one for each row of X.") from error
    if amounts.ndim == 0:
        amounts = np.full(n, amounts)
    if len(amounts) != n or amounts.ndim > 1 + columns or amounts.size == 0:
        raise ValueError(
            f"{name} must have one value for each row of X, in shape ({n},)"
            f"{f' or ({n}, m)' * columns}; got {amounts.shape}."
        )
    if rows.dropped is not None:
        amounts[rows.dropped] = 0
    fine = (amounts >= 0) & (amounts <= 1e100)
    if not fine.all():
        raise ValueError(
            f"{name} must be finite (at most 1e100), and not NaN, masked or negative, but the rows "
            f"{rows.names(np.unique(np.nonzero(~fine)[0]))} have {some(amounts[~fine])}. Use 0 for "
            "a row that should not count."
        )
    return amounts


def check_weights(sample_weight: Any, rows: Rows) -> Floats:
    """The weights in the cost."""
    weight = check_amounts(sample_weight, "sample_weight", rows)
    if not weight.any() and (rows.dropped is None or not rows.dropped.any()):
        raise ValueError("Every sample_weight is zero. At least one weight must be non-zero.")
    return weight


def check_centers(centers: Any, name: str, rows: Rows) -> Ints:
    """The row numbers `centers` as rows of X, which may be a fold of the table that they name."""
    centers, n = np.array(unmasked(centers)), rows.n_whole or rows.n
    if centers.ndim != 1 or len(centers) == 0 or centers.dtype.kind not in "iu":
        raise ValueError(
            f"{name} must be a non-empty list of integer row numbers; got {centers.dtype} of "
            f"shape {centers.shape}. For index labels use df.index.get_indexer(labels), and for "
            "a mask numpy.flatnonzero(mask)."
        )
    distinct, counts = np.unique(centers, return_counts=True)
    if counts.max() > 1:
        raise ValueError(f"{name} must be distinct, but {some(distinct[counts > 1])} repeat.")
    outside = centers[(centers < 0) | (centers >= n)]
    if len(outside):
        raise ValueError(
            f"{name} must be row numbers from 0 to {n - 1}, but has {some(outside)}. For index "
            f"labels, pass X.index.get_indexer({name})."
        )
    if rows.geometry is None or np.array_equal(rows.geometry, np.arange(n)):
        if rows.index is not None:
            input_warnings.centers_like_labels(name, centers, rows.index)
        return centers.astype(np.int64)
    absent = np.setdiff1d(centers, rows.geometry)
    if len(absent):
        raise ValueError(
            f"{name} names the rows {some(absent)}, which are not in this fold. Keep them in "
            "every training fold, or use cv=sklearn_ckm.model_selection.FullSample()."
        )
    order = np.argsort(rows.geometry, kind="stable")
    return order[np.searchsorted(rows.geometry, centers, sorter=order)]


def encode_labels(labels: Any, name: str) -> Ints:
    """One-dimensional `labels` of any type, numbered from 0."""
    labels = np.asarray(unmasked(labels))
    if labels.ndim != 1:
        raise ValueError(f"{name} must have one label for each row; got shape {labels.shape}.")
    try:
        if (labels == labels).all():  # false for NaN, of any dtype
            return np.unique(labels, return_inverse=True)[1]
    except TypeError:
        pass
    raise ValueError(f"{name} has missing labels, or mixes types. Give every row a label.")


def select_rows(values: Any, name: str, rows: Rows, noun: str) -> tuple[Any, Any]:
    """Match a parameter that has one value for each row of the whole table to the rows of X.

    Returns the values, and the index that selects those of X from them. `noun` is what an error
    message calls the values.
    """
    n_whole, positions = rows.n_whole or rows.n, cast(Any, rows.geometry)
    if hasattr(values, "iloc") and rows.index is not None and rows.n < n_whole == len(values):
        found = values.index.get_indexer(rows.index) if values.index.is_unique else [-1]
        if min(found) >= 0 and values.index.inferred_type != "integer":
            positions = found
    elif (aligned := in_row_order(values, name, rows.index)) is not values:
        values, positions = aligned, None
    if len(values) != n_whole:
        advice = FOLD_ADVICE if len(values) > n_whole else "Give one for each row."
        raise ValueError(
            f"{name} has {len(values)} {noun}, but the table has {n_whole} rows. {advice}"
        )
    return values, slice(None) if positions is None else positions


def check_init(init: Any, rows: Rows) -> Ints:
    """Return the starting labels of X's rows as integers, with -1 for a row that has none.

    Whole numbers from -1 upward keep their values. Other labels are numbered in sorted order.
    """
    encode_labels(init, "init")  # which checks the shape, before any rows are selected
    init, positions = select_rows(init, "init", rows, "labels")
    distinct, codes = np.unique(np.asarray(unmasked(init)), return_inverse=True)
    values = distinct.tolist()
    if all(isinstance(v, Real) and -1 <= float(v) < 2**53 and v % 1 == 0 for v in values):
        codes = np.array(values, np.int64)[codes]
    return codes[positions]


def check_memberships(labels: Any, name: str, index: list[Any] | None = None) -> sp.csr_array:
    """Labels, or a matrix of zeros and ones, as a membership matrix in the order of `index`."""
    labels = in_row_order(unmasked(labels), name, index)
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
    nodes, clusters = (labels if sp.issparse(labels) else values).nonzero()
    return Clustering.from_pairs(np.arange(shape[1]), nodes, clusters, shape[0]).members
