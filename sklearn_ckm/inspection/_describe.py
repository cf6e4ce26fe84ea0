"""`describe_clusters`, which assembles the table of clusters from its parts."""

from typing import Any

import numpy as np
import scipy.sparse as sp

from .._inputs.geometry.reading import split_geometry
from .._inputs.rows import Rows


def describe_clusters(X: Any, labels: Any, *, centers: Any = None, sample_size: Any = None) -> Any:
    """Summarize each cluster in one row of a table, for a report or a map.

    It works with the labels of any clusterer. X does not have to be the data that was clustered:
    pass the original table, before scaling and with any further columns that you want to see.
    This function needs pandas, and GeoPandas if X has a geometry.

    Read more in :doc:`/describing`.

    Parameters
    ----------
    X : {array-like, sparse matrix, DataFrame, GeoDataFrame} of shape (n_samples, n_features)
        The samples. A DataFrame can come from pandas, polars or Arrow. Its columns can have any
        type, and can contain missing values.
    labels : array-like of shape (n_samples,)
        The cluster of each sample, as numbers or names. Samples labeled -1 are left out of
        everything. A Series is matched to the index of X.
    centers : array-like of shape (n_clusters,), default=None
        The position in X of each cluster's center, such as ``cluster_centers_indices_``. If
        given, the result has a column ``center``.
    sample_size : str or array-like of shape (n_samples,) or (n_samples, m), default=None
        The size of each sample, such as its population, or the name of the column of X that holds
        it. If given, the result has a column ``size``. If it has several columns, the result has
        ``size_<name>`` for each. It does not weight the means.

    Returns
    -------
    description : DataFrame or GeoDataFrame
        One row for each cluster, indexed by the sorted labels. The columns are:

        - ``n_samples``: the number of samples in the cluster.
        - ``size``: the sum of `sample_size`, if that was given.
        - ``center``: the index label of the center, if `centers` was given. If X has no index, it
          is the center's position.
        - Each column of X, under its own name. A numeric column gives its mean, and a boolean one
          the fraction that is True. Any other column, such as text, categories or dates, gives its
          most common value, or the smallest of them in a tie. Missing values are ignored.
        - ``distinctive``: text that names up to three columns in which the cluster differs most
          from the whole table, starting with the largest difference.
        - The geometry, if X has one, in the same CRS. It is the union of the cluster's polygons or
          lines, or a concave hull around its points.

        If a column of X has one of the names that this function adds, the summary of that column
        gets the suffix ``_mean`` or ``_mode``.

    Notes
    -----
    In ``distinctive``, an entry such as ``income (+1.8 SD)`` means that the cluster's mean is 1.8
    standard deviations above the mean of the whole table. An entry such as ``zone (80% urban)``
    gives the category that is most overrepresented in the cluster. To rank it among the numeric
    columns, an excess of 50 percentage points counts as one standard deviation.

    The column that differs most is always named, unless the cluster does not differ at all. The
    next two are named if they differ by at least half a standard deviation. This is a description,
    and not a test of significance.

    Examples
    --------
    >>> import pandas as pd
    >>> from sklearn_ckm.inspection import describe_clusters
    >>> X = pd.DataFrame(
    ...     {"income": [20, 30, 70, 80], "zone": ["farm", "farm", "farm", "city"]},
    ...     index=["Ash", "Bay", "Cove", "Dale"],
    ... )
    >>> describe_clusters(X, [0, 0, 1, 1], centers=[0, 3]).drop(columns="distinctive")
    ... # doctest: +NORMALIZE_WHITESPACE
             n_samples center  income  zone
    cluster
    0                2    Ash    25.0  farm
    1                2   Dale    75.0  city
    >>> describe_clusters(X, [0, 0, 1, 1])["distinctive"].tolist()
    ['income (-1.0 SD), zone (100% farm)', 'income (+1.0 SD)']
    """
    try:
        import pandas as pd  # noqa: PLC0415
    except ImportError as error:
        raise ImportError(
            "describe_clusters returns a DataFrame, so it needs pandas. Install it with: "
            "pip install pandas"
        ) from error
    from . import _arguments, _outlines, _summaries  # noqa: PLC0415  (they import pandas)

    table = _arguments.read_table(X)
    rows = Rows.of(X, table.shape[0])
    cluster, names = _arguments.read_labels(labels, rows)
    n_clusters, is_kept = len(names), cluster >= 0

    own_columns: dict[str, Any] = {"n_samples": np.bincount(cluster[is_kept], minlength=n_clusters)}
    if sample_size is not None:
        for name, size in _arguments.read_sizes(sample_size, table, rows, is_kept).items():
            own_columns[name] = np.bincount(cluster[is_kept], size[is_kept], n_clusters)
    if centers is not None:
        positions = _arguments.read_centers(centers, cluster, names)
        own_columns["center"] = (
            positions if rows.index is None else [rows.index[i] for i in positions]
        )

    shapes = None if sp.issparse(table) else split_geometry(table)[1]
    summary, differences = _summaries.summarize_columns(table, cluster, n_clusters)
    summary.columns = _avoid_names(
        summary.columns, differences.suffixes, {*own_columns, "distinctive"}
    )
    distinctive = pd.Series(differences.describe(), name="distinctive", dtype=str)
    result = pd.concat([pd.DataFrame(own_columns), summary, distinctive], axis=1)
    if shapes is not None:
        result = _outlines.add_outlines(result, shapes, cluster)
    # An index with the name of a column would break reset_index and to_file.
    result.index = names.rename(None if "cluster" in result.columns else "cluster")
    return result


def _avoid_names(names: Any, suffixes: list[str], reserved: set[str]) -> list[Any]:
    """Return `names`, with each one that is `reserved` extended by its suffix until it is free."""
    taken, result = {*names, *reserved}, []
    for name, suffix in zip(names, suffixes, strict=True):
        new_name = name
        if name in reserved:
            while new_name in taken:
                new_name += suffix
            taken.add(new_name)
        result.append(new_name)
    return result
