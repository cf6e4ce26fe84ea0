"""The checked arguments of `fit`, and the one place where rows are left out and put back."""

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

# A component does not deserve a cluster with fewer rows than this, or with less than this share
# of the rows of an average cluster.
_FEWEST_ROWS = 3
_LEAST_SHARE = 0.1

DEFAULT_CLUSTERS = 8


@dataclass(frozen=True)
class FitData:
    """The rows that are to be clustered, with all that refers to them."""

    request: Request
    X: Any
    graph: Graph | None
    rows: Rows
    weight: Floats
    k: int | None  # None if the fit chooses the number; see `goal`
    fixed: Ints
    limits: SizeLimits
    rules: AssignmentRules
    init: Ints | None  # -1 for a sample without a starting cluster
    kept: Ints  # each row's number in the X that the user gave
    signature: Floats  # of each of the user's rows, by which to know them again
    counts_rows: bool  # whether the sizes are 1 because none were given
    geometry: SampleGeometry | None  # of all the user's rows, including those left out
    fill_values: Floats | None = None  # the columns' means, under missing="fill"

    @property
    def n_given(self) -> int:
        """The number of the user's rows."""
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
        """Whether nothing tells one clustering from another: equal rows, and no size limits."""
        return not can_bind(self.limits) and is_constant(self.X)

    def expected_count(self) -> int:
        """`k` or, for a word, the number of clusters that the components or the sizes suggest."""
        if self.k is not None:
            return self.k
        if self.goal == "auto":
            islands = np.count_nonzero(np.bincount(self.component) >= _FEWEST_ROWS)
            return min(max(DEFAULT_CLUSTERS, int(islands)), self.rows.n)
        if self.goal == "min" and np.isinf(self.limits.max_size).all():  # limited by distance only
            return min(DEFAULT_CLUSTERS, self.rows.n)
        limit = (self.limits.min_size if self.goal == "max" else self.limits.max_size)[0]
        counts = self.limits.size.sum(axis=0)[limit > 0] / limit[limit > 0]
        count = np.floor(counts.min()) if self.goal == "max" else np.ceil(counts.max(initial=1))
        return int(np.clip(count, 1, self.rows.n))

    def without(self, left_out: Bools, cause: str) -> "FitData":
        """The sample without some rows. `cause` says why they go, for messages."""
        if not left_out.any():
            return self
        lost = self.fixed[left_out[self.fixed]]
        if len(lost):
            raise ValueError(
                f"The given centers {self.rows.names(lost)} would be left out by {cause}. Choose "
                "other centers, or keep those rows with missing='fill'."
            )
        kept, needed = np.flatnonzero(~left_out), self.k or 1
        if len(kept) < needed:
            raise ValueError(
                f"After {cause}, only {len(kept)} rows are left, too few for "
                f"n_clusters={self.k or self.goal!r}. Ask for fewer clusters, or keep the rows "
                "with missing='fill' or islands='link'."
            )
        if not self.weight[kept].any():
            raise ValueError(f"After {cause}, every sample_weight is zero. Give some row a weight.")
        number = np.where(left_out, -1, np.cumsum(~left_out) - 1)
        index, node_ids = (
            None if ids is None else [ids[v] for v in kept.tolist()]
            for ids in (self.rows.index or range(self.rows.n), self.rows.node_ids)
        )
        return replace(
            self,
            X=self.X[np.ix_(kept, kept)] if self.request.metric == "precomputed" else self.X[kept],
            graph=self.graph and contract(self.graph, number, len(kept)),
            rows=Rows(len(kept), index, node_ids=node_ids, edge_values=self.rows.edge_values),
            weight=self.weight[kept],
            fixed=number[self.fixed],
            limits=replace(self.limits, size=self.limits.size[kept]),
            rules=self.rules.take(kept),
            init=None if self.init is None else self.init[kept],
            kept=self.kept[kept],
        )

    def small_islands(self) -> Bools:
        """The rows that ``islands="drop"`` leaves out."""
        if self.graph is None:
            return np.zeros(self.rows.n, bool)
        component = self.component
        counts = np.bincount(component)
        totals = np.transpose([np.bincount(component, size) for size in self.limits.size.T])
        min_size = self.limits.interval[0].min(axis=0)
        room = (totals[:, min_size > 0] // min_size[min_size > 0]).min(axis=1, initial=self.rows.n)
        n_candidates = np.bincount(component, self.rules.is_candidate)
        room = np.minimum(room, n_candidates)  # the most clusters that each component can hold
        is_worthy = room > 0
        if self.goal != "max":  # for which the floor alone says what deserves a cluster
            average = self.rows.n / self.expected_count()
            largest = counts[n_candidates > 0].max(initial=0)
            least = min(max(_FEWEST_ROWS, _LEAST_SHARE * average), average, largest)
            is_worthy &= counts >= least
        is_kept = np.isin(np.arange(len(counts)), component[self.fixed])
        others = np.flatnonzero(~is_kept & (room > 0))
        others = others[np.argsort(-counts[others], kind="stable")]
        count = is_worthy[others].sum()
        if self.k is not None:
            # Small components stay too while the larger ones have no room for k clusters.
            room_before = room[is_kept].sum() + np.cumsum(room[others]) - room[others]
            count = min(max(count, (room_before < self.k).sum()), self.k - len(self.fixed))
        is_kept[others[:count]] = True
        # If even the largest is under the floor, the check of the limits has the better message.
        return ~is_kept[component] & is_kept.any()

    def all_labels(self, labels: Ints) -> Ints:
        """`labels` for all of the user's rows, with -1 for those left out."""
        result = np.full(self.n_given, -1, np.int64)
        result[self.kept] = labels
        return result

    def all_rows(self, matrix: sp.csr_array) -> sp.csr_array:
        """`matrix` with an empty row for each that was left out."""
        ends = np.zeros(self.n_given + 1, matrix.indptr.dtype)
        ends[self.kept + 1] = matrix.indptr[1:]
        parts = matrix.data, matrix.indices, np.maximum.accumulate(ends)
        return sp.csr_array(parts, shape=(self.n_given, matrix.shape[1]))

    def all_nodes(self, graph: Graph) -> sp.csr_array:
        """The matrix of `graph`, with a node without edges for each row that was left out."""
        is_whole = len(self.kept) == self.n_given
        return to_weighted(graph if is_whole else contract(graph, self.kept, self.n_given))
