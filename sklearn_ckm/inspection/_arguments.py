"""Validate the arguments of `describe_clusters`, and put them in the order of X."""

from typing import Any

import numpy as np
import pandas as pd
import scipy.sparse as sp

from .._core.jit import Bools, Floats, Ints
from .._inputs.columns import advice_for_container, column_names
from .._inputs.graphs.ids import align_to_rows
from .._inputs.graphs.matrices import fill_masked, shape_of
from .._inputs.messages import format_values
from .._inputs.rows import Rows, check_amounts, check_centers


def read_table(X: Any) -> Any:
    """Return X as a pandas DataFrame, or as a CSR array if it is sparse."""
    if hasattr(X, "obsm"):
        raise ValueError(
            "X is an AnnData object, which holds several tables. Pass one of them, such as "
            "adata.obs or adata.to_df()."
        )
    if (advice := advice_for_container(X)) is not None:
        raise ValueError(f"X must be a table. {advice}")
    if not isinstance(X, dict) and len(shape_of(X)) not in (1, 2):
        raise ValueError(
            f"X must be a table with one row for each sample; got {type(X).__name__} of shape "
            f"{shape_of(X)}. For an image with its channels last, pass "
            "image.reshape(-1, n_channels) and labels.ravel()."
        )
    if sp.issparse(X):
        return sp.csr_array(X.reshape(-1, 1) if X.ndim == 1 else X, dtype=np.float64)
    if hasattr(X, "to_pandas"):  # polars, Arrow or xarray
        try:
            X = X.to_pandas()
        except ImportError:  # polars converts through pyarrow, which may not be installed
            X = X.to_dict(as_series=False) if hasattr(X, "to_dict") else X.to_list()
    if isinstance(X, pd.Series):
        return X.to_frame()
    return X if isinstance(X, pd.DataFrame) else pd.DataFrame(fill_masked(X))


def read_labels(labels: Any, rows: Rows) -> tuple[Ints, pd.Index]:
    """Return the number of each sample's cluster, and the sorted labels that the numbers stand for.

    Clusters are numbered from 0. A sample with the label -1 keeps it.
    """
    if shape_of(labels) != (rows.n,):
        raise ValueError(
            f"labels must have one label for each of the {rows.n} samples of X; got "
            f"{type(labels).__name__} of shape {shape_of(labels)}. Pass the labels_ of a clusterer "
            "that was fitted on the same samples."
        )
    labels = align_to_rows(fill_masked(labels), "labels", rows.index)
    if not isinstance(labels, list | pd.Series | pd.Categorical):
        labels = np.asarray(labels)
    labels = pd.Series(labels)
    if labels.isna().any():
        raise ValueError(
            f"labels has missing values, in {rows.describe(np.flatnonzero(labels.isna()))}. Give "
            "the label -1 to samples that are in no cluster."
        )
    # Labels are often converted to text, to be used as categories.
    is_kept = ~labels.isin([-1, "-1"]).to_numpy(bool)
    cluster = np.full(rows.n, -1)
    cluster[is_kept], names = pd.factorize(labels[is_kept], sort=True)
    return cluster, names


def read_sizes(sample_size: Any, table: Any, rows: Rows, is_kept: Bools) -> dict[str, Floats]:
    """Return each column of `sample_size` under the name that its sum gets in the result."""
    if isinstance(sample_size, str):
        names = column_names(table) or []
        if sample_size not in names:
            raise ValueError(
                f"sample_size={sample_size!r} is not the name of a column of X. Pass one of its "
                "column names, or an array with the size of each sample."
            )
        sample_size = table[sample_size]
    rows = rows._replace(dropped=~is_kept)
    sizes = check_amounts(sample_size, "sample_size", rows, columns=True).reshape(rows.n, -1)
    if sizes.shape[1] == 1:
        return {"size": sizes[:, 0]}
    size_names = column_names(sample_size) or range(sizes.shape[1])
    return {f"size_{name}": size for name, size in zip(size_names, sizes.T, strict=True)}


def read_centers(centers: Any, cluster: Ints, names: pd.Index) -> Ints:
    """Return the position in X of each cluster's center, in the order of the labels `names`."""
    positions = check_centers(centers, "centers", Rows(len(cluster)))
    # If each cluster contains exactly one center, this also works for renamed clusters.
    own_cluster = cluster[positions]
    if np.array_equal(np.sort(own_cluster), np.arange(len(names))):
        return positions[np.argsort(own_cluster)]
    # Otherwise, centers[j] belongs to the label j. Some labels may be unused, but no center may
    # lie in another cluster, as it does if the labels are merged clusters or types.
    if names.dtype.kind in "iuf" and names.isin(range(len(positions))).all():
        numbers, clustered = names.to_numpy(int), np.flatnonzero(own_cluster >= 0)
        if np.array_equal(numbers[own_cluster[clustered]], clustered):
            return positions[numbers]
    raise ValueError(
        f"centers does not match the labels. There are {len(names)} clusters "
        f"({format_values(names)}), and the {len(positions)} centers do not lie one in each of "
        "them. Pass the position in X of one sample of each cluster, such as "
        "cluster_centers_indices_."
    )
