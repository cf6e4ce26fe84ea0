"""The validated arguments of `fit`.

Samples that are left out of a fit are removed here, and put back into its results here, so that no
solver needs to know about them.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse as sp

from .._core.assignment import AssignmentRules
from .._core.graph import Graph, components, contract, to_weighted
from .._core.jit import Bools, Floats, Ints
from .._core.problem import SizeLimits
from .geometry.reading import SampleGeometry
from .limits import can_bind
from .request import Request
from .rows import Rows
from .table import is_constant

# The default of `n_clusters`, as in scikit-learn's KMeans.
DEFAULT_CLUSTERS = 8
# Number of samples below which a connected component is an outlier or a pair rather than a cluster.
MIN_COMPONENT_SAMPLES = 3


@dataclass(frozen=True)
class FitData:
    """The samples that are clustered, and all validated arguments that refer to them.

    Row numbers count only these samples, unless a comment says otherwise.
    """

    request: Request
    X: Any
    graph: Graph | None
    rows: Rows
    weight: Floats
    # The number of clusters, or None if the fit chooses it; see `goal`.
    k: int | None
    # The row numbers of the centers that the user gave.
    fixed: Ints
    limits: SizeLimits
    rules: AssignmentRules
    # The initial labels, with -1 for a sample that has none.
    init: Ints | None
    # Each sample's row number in the user's X.
    kept: Ints
    # The `row_signature` of the user's X, including the rows that are left out.
    signature: Floats
    # Whether the user gave no `sample_size`, so that each sample has size 1.
    counts_rows: bool
    # The geometry of the user's X, including the rows that are left out.
    geometry: SampleGeometry | None
    # The node ids or index labels of the user's X, including the rows that are left out.
    sample_ids: list[Any] | None = None
    # Under missing="fill", the mean of each feature, which fills the NaNs of new samples.
    fill_values: Floats | None = None

    @property
    def n_given(self) -> int:
        """The number of rows in the user's X."""
        return len(self.signature)

    @property
    def goal(self) -> str | None:
        """How the fit chooses the number of clusters: "auto", "max", "min", or None if given."""
        return str(self.request.n_clusters) if self.k is None else None

    @cached_property
    def component(self) -> Ints:
        """The connected component of each sample. Without a graph, all are in component 0."""
        return np.zeros(self.rows.n, np.int64) if self.graph is None else components(self.graph)

    @property
    def is_featureless(self) -> bool:
        """Whether all clusterings are equally good, since X is constant and no size is limited."""
        return not can_bind(self.limits) and is_constant(self.X)

    def expected_count(self) -> int:
        """Return the number of clusters, or a rough estimate of it if the fit chooses it.

        For "auto", the estimate is the default of `n_clusters`, or the number of components if
        that is higher. For "max" and "min", it is the total size divided by the limit.
        """
        if self.k is not None:
            return self.k
        if self.goal == "auto":
            n_components = np.count_nonzero(np.bincount(self.component) >= MIN_COMPONENT_SAMPLES)
            return min(max(DEFAULT_CLUSTERS, int(n_components)), self.rows.n)
        if self.goal == "min" and np.isinf(self.limits.max_size).all():  # limited by distance only
            return min(DEFAULT_CLUSTERS, self.rows.n)
        limit = (self.limits.min_size if self.goal == "max" else self.limits.max_size)[0]
        counts = self.limits.size.sum(axis=0)[limit > 0] / limit[limit > 0]
        count = np.floor(counts.min()) if self.goal == "max" else np.ceil(counts.max(initial=1))
        return int(np.clip(count, 1, self.rows.n))

    def _check_can_drop(self, is_dropped: Bools, cause: str) -> None:
        """Raise a ValueError if dropping these samples would leave no valid problem."""
        lost_centers = self.fixed[is_dropped[self.fixed]]
        if len(lost_centers):
            raise ValueError(
                f"The given centers {self.rows.names(lost_centers)} would be left out by {cause}. "
                "Choose other centers, or keep those rows with missing='fill'."
            )
        n_kept = int((~is_dropped).sum())
        if n_kept < (self.k or 1):
            remaining = "1 row is" if n_kept == 1 else f"{n_kept} rows are"
            raise ValueError(
                f"After {cause}, only {remaining} left, too few for "
                f"n_clusters={self.k or self.goal!r}. Ask for fewer clusters, or keep the rows "
                "with missing='fill' or islands='link'."
            )
        if not self.weight[~is_dropped].any():
            raise ValueError(
                f"After {cause}, every sample_weight is zero. Give one of the remaining rows a "
                "positive weight."
            )

    def drop_samples(self, is_dropped: Bools, cause: str) -> "FitData":
        """Return the data without some samples. `cause` names the responsible parameter."""
        if not is_dropped.any():
            return self
        self._check_can_drop(is_dropped, cause)
        kept = np.flatnonzero(~is_dropped)
        new_number = np.where(is_dropped, -1, np.cumsum(~is_dropped) - 1)
        # Without an index, the old row numbers become the labels, so that messages still use them.
        index, node_ids = (
            None if ids is None else [ids[row] for row in kept.tolist()]
            for ids in (self.rows.index or range(self.rows.n), self.rows.node_ids)
        )
        return replace(
            self,
            X=self.X[np.ix_(kept, kept)] if self.request.metric == "precomputed" else self.X[kept],
            graph=None if self.graph is None else contract(self.graph, new_number, len(kept)),
            rows=Rows(len(kept), index, node_ids=node_ids, edge_values=self.rows.edge_values),
            weight=self.weight[kept],
            fixed=new_number[self.fixed],
            limits=replace(self.limits, size=self.limits.size[kept]),
            rules=self.rules.take(kept),
            init=None if self.init is None else self.init[kept],
            kept=self.kept[kept],
        )

    def expand_labels(self, labels: Ints) -> Ints:
        """Extend `labels` to all rows of the user's X, with -1 for those that were left out."""
        extended = np.full(self.n_given, -1, np.int64)
        extended[self.kept] = labels
        return extended

    def expand_rows(self, matrix: sp.csr_array) -> sp.csr_array:
        """Extend `matrix` to all rows of the user's X, with empty rows for those left out."""
        indptr = np.zeros(self.n_given + 1, matrix.indptr.dtype)
        indptr[self.kept + 1] = matrix.indptr[1:]
        indptr = np.maximum.accumulate(indptr)  # an empty row ends where the previous one does
        shape = self.n_given, matrix.shape[1]
        return sp.csr_array((matrix.data, matrix.indices, indptr), shape=shape)

    def expand_graph(self, graph: Graph) -> sp.csr_array:
        """Return the adjacency matrix over all rows of the user's X. Dropped rows have no edges."""
        if len(self.kept) < self.n_given:
            graph = contract(graph, self.kept, self.n_given)
        return to_weighted(graph)
