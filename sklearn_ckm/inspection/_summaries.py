"""Summarize each column of a table by cluster, and find the columns that set a cluster apart.

In this module, `cluster` holds the number of each sample's cluster, from 0 to ``n_clusters - 1``.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import scipy.sparse as sp

from .._core.graph import argmin_by_group
from .._core.jit import Floats, Ints
from .._inputs.geometry.reading import holds_shapes

# Maximum number of columns that are named as distinctive for one cluster, to keep the text short.
_MAX_DISTINCTIVE = 3

# Smallest difference, in standard deviations, for which a second or third column is named. It is
# the conventional size of a medium effect.
_MIN_DIFFERENCE = 0.5

# Differences below this number of standard deviations are rounding errors, and are never named.
_ROUNDING_ERROR = 1e-6

# Standard deviation by which a difference between fractions of a category is divided. It is the
# largest that a yes-or-no variable can have. Using the category's own would exaggerate rare ones.
_CATEGORY_STD = 0.5

# What pandas infers for a column of Python objects that are all numbers.
_NUMERIC_KINDS = {"integer", "floating", "mixed-integer-float", "decimal", "boolean"}


@dataclass(frozen=True)
class Differences:
    """How much each cluster differs from the whole table in each column."""

    names: list[Any]  # the names of the columns
    # Of shape (n_clusters, n_columns), in standard deviations. It is 0 where it is undefined.
    scores: Floats
    # For each non-numeric column's position, a text such as "80% urban" for each cluster.
    categories: dict[int, list[str]]

    @property
    def suffixes(self) -> list[str]:
        """For each column, the name of the statistic that summarizes it."""
        return ["_mode" if j in self.categories else "_mean" for j in range(len(self.names))]

    def describe(self) -> list[str]:
        """Return the text of the column ``distinctive`` for each cluster."""
        texts = []
        for cluster, scores in enumerate(np.abs(self.scores)):
            top = np.argsort(-scores, kind="stable")[:_MAX_DISTINCTIVE]
            named = [j for j in top[:1] if scores[j] > _ROUNDING_ERROR]
            named += [j for j in top[1:] if scores[j] >= _MIN_DIFFERENCE]
            texts.append(", ".join(self._describe_column(cluster, j) for j in named))
        return texts

    def _describe_column(self, cluster: int, column: int) -> str:
        name = self.names[column]
        title = name if isinstance(name, str) else f"column {name}"
        if column in self.categories:
            return f"{title} ({self.categories[column][cluster]})"
        return f"{title} ({self.scores[cluster, column]:+.1f} SD)"


def summarize_columns(
    table: Any, cluster: Ints, n_clusters: int
) -> tuple[pd.DataFrame, Differences]:
    """Return each cluster's means and most common values, and how they differ from the table's.

    `table` is a DataFrame or a CSR array. Geometry columns, and samples whose `cluster` is -1, are
    left out.
    """
    kept = np.flatnonzero(cluster >= 0)
    cluster = cluster[kept]
    if sp.issparse(table):
        means, scores = _summarize_sparse(table[kept], cluster, n_clusters)
        return pd.DataFrame(means), Differences(list(range(table.shape[1])), scores, {})

    columns = [(name, column) for name, column in table.items() if not holds_shapes(column)]
    summaries, scores, categories = {}, np.zeros((n_clusters, len(columns))), {}
    for j, (_, column) in enumerate(columns):
        if _is_numeric(column):
            values = column.to_numpy(np.float64, na_value=np.nan)[kept]
            summaries[j], scores[:, j] = _summarize_numbers(values, cluster, n_clusters)
        else:
            summaries[j], scores[:, j], categories[j] = _summarize_categories(
                column.iloc[kept], cluster, n_clusters
            )
    # Column names can repeat, so they are attached after the frame is built.
    names = [name for name, _ in columns]
    summary = pd.DataFrame(summaries, index=range(n_clusters))
    summary.columns = pd.Index(names, tupleize_cols=False)
    return summary, Differences(names, scores, categories)


def _is_numeric(column: pd.Series) -> bool:
    """Return whether `column` holds real numbers or booleans, and is not categorical."""
    if column.dtype == object:
        return pd.api.types.infer_dtype(column, skipna=True) in _NUMERIC_KINDS
    if pd.api.types.is_complex_dtype(column):
        return False
    return column.dtype.kind == "b" or pd.api.types.is_numeric_dtype(column)


def _divide(sums: Any, counts: Any) -> Floats:
    """Return `sums` / `counts`, with NaN where a count is 0."""
    return np.divide(sums, counts, out=np.full(np.shape(sums), np.nan), where=counts > 0)


def _cluster_means(values: Floats, cluster: Ints, n_clusters: int) -> Floats:
    """Return the mean of `values` in each cluster, or NaN for a cluster that has no values."""
    sums = np.bincount(cluster, values, n_clusters)
    return _divide(sums, np.bincount(cluster, minlength=n_clusters))


def _summarize_numbers(values: Floats, cluster: Ints, n_clusters: int) -> tuple[Floats, Floats]:
    """Return each cluster's mean, and its difference from the overall mean in standard deviations.

    NaN is ignored. Infinite values count for the means, but not for the differences.
    """
    observed, finite = ~np.isnan(values), np.isfinite(values)
    means = _cluster_means(values[observed], cluster[observed], n_clusters)
    values = values[finite]
    if len(values) == 0 or np.ptp(values) == 0:
        return means, np.zeros(n_clusters)
    scaled = (values - values.min()) / np.ptp(values)  # so that no square can overflow
    z_scores = (scaled - scaled.mean()) / scaled.std()
    return means, np.nan_to_num(_cluster_means(z_scores, cluster[finite], n_clusters))


def _summarize_sparse(X: sp.csr_array, cluster: Ints, n_clusters: int) -> tuple[Floats, Floats]:
    """Do what `_summarize_numbers` does for all columns of X, without making X dense."""
    n_samples = len(cluster)
    indicator = sp.csr_array(
        (np.ones(n_samples), (cluster, np.arange(n_samples))), (n_clusters, n_samples)
    )

    def sum_by_cluster(entries: Any) -> Floats:
        return (indicator @ sp.csr_array((entries, X.indices, X.indptr), X.shape)).toarray()

    X.sum_duplicates()  # X is a copy
    is_nan = np.isnan(X.data)
    entries = np.where(is_nan, 0, X.data)
    counts = indicator.sum(axis=1)[:, None] - sum_by_cluster(is_nan.astype(float))
    sums = sum_by_cluster(entries)
    means = _divide(sums, counts)
    with np.errstate(invalid="ignore", over="ignore"):  # a column with infinity gets no score
        overall = _divide(sums.sum(axis=0), counts.sum(axis=0))
        mean_square = _divide(np.bincount(X.indices, entries**2, X.shape[1]), counts.sum(axis=0))
        variance = mean_square - overall**2
        varies = variance > _ROUNDING_ERROR**2 * mean_square
        return means, np.nan_to_num(
            _divide(means - overall, np.sqrt(np.where(varies, variance, 0)))
        )


def _factorize(column: pd.Series) -> Ints:
    """Return a code for each value that sorts as the values do, with -1 for a missing value."""
    try:
        return pd.factorize(column, sort=True)[0]
    except (TypeError, NotImplementedError):  # values such as lists cannot be hashed or sorted
        return np.where(column.isna(), -1, pd.factorize(column.map(str), sort=True)[0])


def _summarize_categories(
    column: pd.Series, cluster: Ints, n_clusters: int
) -> tuple[Any, Floats, list[str]]:
    """Return each cluster's most common value, and describe its most overrepresented one.

    The description is a score that is comparable with those of `_summarize_numbers`, and a text.
    """
    codes = _factorize(column)
    observed = np.flatnonzero(codes >= 0)
    codes, cluster = codes[observed], cluster[observed]
    # Each array below has one entry for each pair of a cluster and a value that occurs in it.
    n_values = codes.max(initial=0) + 1
    _, first, counts = np.unique(cluster * n_values + codes, return_index=True, return_counts=True)
    pair_cluster, pair_sample = cluster[first], observed[first]
    fraction = counts / np.bincount(cluster)[pair_cluster]
    excess = fraction - np.bincount(codes)[codes[first]] / len(codes)
    excess[counts == 1] = 0  # a value that occurs once, such as a name, is not typical of a cluster

    most_common = argmin_by_group(pair_cluster, -counts)
    mode_sample = np.full(n_clusters, -1)
    mode_sample[pair_cluster[most_common]] = pair_sample[most_common]
    modes = column.array.take(mode_sample, allow_fill=True)

    scores, texts = np.zeros(n_clusters), [""] * n_clusters
    for pair in argmin_by_group(pair_cluster, -excess):
        scores[pair_cluster[pair]] = max(excess[pair], 0) / _CATEGORY_STD
        texts[pair_cluster[pair]] = f"{fraction[pair]:.0%} {column.iloc[pair_sample[pair]]}"
    return modes, scores, texts
