"""What the two k-median estimators share: the fitted attributes, and prediction."""

from typing import Any, ClassVar

import numpy as np
import scipy.sparse as sp
from sklearn.base import TransformerMixin
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from .._core import clustering as judge
from .._core.clustering import PRECISION, Clustering
from .._core.graph import Graph
from .._core.jit import Floats, Ints
from .._core.problem import Problem
from .._core.space import Space, slices
from .._inputs import input_warnings
from .._inputs.gaps import fill_by_means
from .._inputs.graphs.connectivity import check_links
from .._inputs.graphs.spanning import link
from .._inputs.metric import make_space, to_centers, whitening
from .._inputs.rows import Rows, check_amounts
from .._inputs.sample import Sample
from .._inputs.sklearn_bridge import ColumnForEachCluster
from .._inputs.table import rows_with_gaps
from .clusterer import GraphClusterer


class BaseConnectedKMedian(ColumnForEachCluster, TransformerMixin, GraphClusterer):
    """Base class of the estimators whose centers are rows of the user's X."""

    __metadata_request__predict: ClassVar = {"connectivity": True}

    _parameter_constraints: ClassVar[dict[str, Any]] = {
        **GraphClusterer._parameter_constraints,
        "metric": [str, callable],
        "centers": ["array-like", None],
        "fixed_centers": ["array-like", None],
    }
    _later_attributes: ClassVar[tuple[str, ...]] = ("n_clusters_", "_fill_values")

    metric: Any
    centers: Any
    fixed_centers: Any

    def _space_and_graph(self, sample: Sample) -> tuple[Space, Graph | None]:
        """The distances, and the graph with its islands linked if the user asked for that."""
        self._whitening = whitening(sample.X, self.metric)
        space = make_space(sample.X, self.metric, self._whitening, sample.rows)
        if sample.graph is not None and self.islands == "link":
            return space, link(sample.graph, space)
        return space, sample.graph

    def _keep(
        self, sample: Sample, problem: Problem, clustering: Clustering, bound: float, solver: str
    ) -> None:
        """Set the fitted attributes, in which the rows that were left out are put back."""
        fault, cost = judge.fault(problem, clustering), judge.cost(problem, clustering)
        if fault is not None:
            raise RuntimeError(
                f"The {solver} solver failed: {fault}. This is a bug; please report it."
            )
        self.memberships_ = sample.all_rows(clustering.members)
        self.labels_ = sample.all_labels(judge.labels(problem, clustering))
        self.cluster_centers_indices_ = sample.kept[clustering.centers]
        self.cluster_centers_ = None
        if self.metric != "precomputed":
            rows = sample.X[clustering.centers]
            self.cluster_centers_ = rows.toarray() if sp.issparse(rows) else np.array(rows)
        self.inertia_ = cost
        self.lower_bound_ = cost if bound >= cost * (1 - PRECISION) else max(float(bound), 0.0)
        self.gap_ = 1 - self.lower_bound_ / cost if cost > 0 else 0.0
        self.connectivity_ = None if problem.graph is None else sample.all_nodes(problem.graph)
        self.solver_ = solver
        self.n_clusters_ = problem.k
        if self.islands != "drop":
            input_warnings.lone_rows(problem.graph, problem.fixed, sample.rows.names)

    def _check_new(self, X: Any) -> Any:
        check_is_fitted(self)
        table = self._check_table(X, reset=False)
        return table if self._fill_values is None else fill_by_means(table, self._fill_values)

    def _to_centers(self, X: Any) -> Floats:
        """The distances to the centers; NaN for a row that ``missing="drop"`` leaves out."""
        centers, indices = self.cluster_centers_, self.cluster_centers_indices_
        complete = np.flatnonzero(~(rows_with_gaps(X, self.metric) & (self.missing == "drop")))
        distances = np.full((X.shape[0], self.n_clusters_), np.nan)
        if len(complete):
            rows = X if len(complete) == X.shape[0] else X[complete]
            distances[complete] = to_centers(rows, centers, indices, self.metric, self._whitening)
        return distances

    def _nearest(self, X: Any, touched: sp.csr_array | None = None) -> tuple[Ints, Floats]:
        """The nearest center and its distance, in blocks, since n x k may not fit.

        They are -1 and 0 for a row that is left out, or that touches no cluster.
        """
        labels, gaps = np.empty(X.shape[0], np.int64), np.empty(X.shape[0])
        for part in slices(X.shape[0], self.n_clusters_):
            distances = self._to_centers(X[part])
            if touched is not None:
                distances = np.where(touched[part].toarray() > 0, distances, np.inf)
            labels[part], gaps[part] = distances.argmin(axis=1), distances.min(axis=1)
        placed = np.isfinite(gaps)
        return np.where(placed, labels, -1), np.where(placed, gaps, 0)

    def transform(self, X: Any) -> Floats:
        """Compute each row's distance to each center.

        Parameters
        ----------
        X : {array-like, sparse matrix} of shape (n_samples, n_features)
            New rows; with ``metric="precomputed"``, their distances to the training rows.

        Returns
        -------
        distances : ndarray of shape (n_samples, n_clusters)
            The distances.
        """
        return self._to_centers(self._check_new(X))

    def predict(self, X: Any, *, connectivity: Any = None) -> Ints:
        """Find each row's nearest center.

        Without `connectivity` this ignores the graph, so on the training rows it can
        differ from `labels_`, and its clusters need not be connected. A row with a gap gets -1
        under ``missing="drop"``, and the training columns' means under ``missing="fill"``.

        Parameters
        ----------
        X : {array-like, sparse matrix} of shape (n_samples, n_features)
            New rows; with ``metric="precomputed"``, their distances to the training rows.
        connectivity : {array-like, sparse matrix} of shape (n_samples, n_training), default=None
            Links from the new rows to the training rows, at least one each. A new row
            then picks among the clusters that it touches.

        Returns
        -------
        labels : ndarray of shape (n_samples,)
            Each row's cluster.
        """
        X = self._check_new(X)
        if connectivity is None:
            return self._nearest(X)[0]
        links = check_links(connectivity, X.shape[0], len(self.labels_))
        return self._nearest(X, links @ self.memberships_)[0]

    def score(self, X: Any, y: Any = None, sample_weight: Any = None) -> float:
        """Compute minus the weighted sum of the distances to the nearest center.

        Like `predict`, this ignores the graph.

        Parameters
        ----------
        X : {array-like, sparse matrix} of shape (n_samples, n_features)
            New rows; with ``metric="precomputed"``, their distances to the training rows.
        y : object, default=None
            Ignored.
        sample_weight : array-like of shape (n_samples,), default=None
            Each row's weight; 1 by default.

        Returns
        -------
        score : float
            Higher is better.
        """
        table = self._check_new(X)
        labels, gaps = self._nearest(table)
        rows = Rows.of(X, table.shape[0])._replace(dropped=labels < 0)
        return -float(check_amounts(sample_weight, "sample_weight", rows) @ gaps)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.transformer_tags.preserves_dtype = ["float64"]
        return tags
