"""What both estimators share: the input checks, the fitted attributes and prediction."""

from numbers import Integral
from typing import Any, ClassVar, NamedTuple

import numpy as np
import scipy.sparse as sp
from sklearn.base import (
    BaseEstimator,
    ClassNamePrefixFeaturesOutMixin,
    ClusterMixin,
    TransformerMixin,
)
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from .._core import clustering as judge
from .._core.clustering import PRECISION, Clustering
from .._core.graph import Graph, to_sparse
from .._core.jit import Floats, Ints
from .._core.problem import Problem
from .._core.space import Space, slices
from .._inputs import doubts
from .._inputs.fitting import table_and_graph
from .._inputs.graphs.connectivity import check_links
from .._inputs.graphs.spanning import link
from .._inputs.metric import make_space, to_centers, whitening
from .._inputs.rows import Rows, check_amounts, check_centers, check_weights
from .._inputs.sklearn_bridge import Interval, StrOptions
from .._inputs.table import check_table, row_signature, same_rows
from .stored import migrate

_DEFAULT_CLUSTERS = 8


class Checked(NamedTuple):
    """The arguments of `fit` that both estimators take, after their checks."""

    X: Any
    graph: Graph | None
    rows: Rows
    weight: Floats
    k: int  # for "max" and "min", the number of rows
    fixed: Ints


class BaseConnectedKMedian(
    ClassNamePrefixFeaturesOutMixin, TransformerMixin, ClusterMixin, BaseEstimator
):
    """Base class of the estimators."""

    # The graph is the point of these estimators, so routing needs no `set_fit_request`.
    __metadata_request__fit: ClassVar = {"connectivity": True}
    __metadata_request__predict: ClassVar = {"connectivity": True}

    _parameter_constraints: ClassVar[dict[str, Any]] = {
        "n_clusters": [Interval(Integral, 1, None, closed="left")],
        "metric": [str, callable],
        "connectivity": "no_validation",
        "islands": [StrOptions({"separate", "link"})],
        "centers": ["array-like", None],
        "fixed_centers": ["array-like", None],
        "verbose": ["verbose"],
    }

    # The fitted attributes that are newer than the first release; see `stored`.
    _later_attributes: ClassVar[tuple[str, ...]] = ("n_clusters_",)

    n_clusters: Any
    metric: Any
    connectivity: Any
    islands: str
    centers: Any
    fixed_centers: Any
    verbose: int

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(migrate(type(self), state, self._later_attributes))

    def _check(self, X: Any, y: Any, connectivity: Any, sample_weight: Any) -> Checked:
        """The checks that take no time or memory to speak of."""
        table, graph, rows, _ = table_and_graph(self, X, y, connectivity, self.metric)
        k, fixed = self._check_centers(rows)
        if k > rows.n:
            raise ValueError(
                f"n_clusters={k} is more than the number of rows, n_samples={rows.n}, and each "
                "center is a different row. Lower n_clusters."
            )
        return Checked(table, graph, rows, check_weights(sample_weight, rows), k, fixed)

    def _check_centers(self, rows: Rows) -> tuple[int, Ints]:
        """The number of clusters, and the centers that are given."""
        counted = isinstance(self.n_clusters, str)
        if self.centers is not None:
            if self.fixed_centers is not None or counted:
                other = f"n_clusters={self.n_clusters!r}" if counted else "fixed_centers"
                raise ValueError(
                    f"centers and {other} cannot both be given: centers names all the centers. "
                    "To name some and have the rest chosen, use only fixed_centers."
                )
            centers = check_centers(self.centers, "centers", rows)
            if self.n_clusters not in (_DEFAULT_CLUSTERS, len(centers)):
                doubts.centers_overrule(self.n_clusters, len(centers))
            return len(centers), centers
        k, fixed = rows.n if counted else int(self.n_clusters), np.zeros(0, np.int64)
        if self.fixed_centers is not None and np.size(self.fixed_centers):
            fixed = check_centers(self.fixed_centers, "fixed_centers", rows)
        if len(fixed) > k:
            raise ValueError(
                f"fixed_centers has {len(fixed)} rows, more than n_clusters={k}, which counts "
                "them too. Raise n_clusters."
            )
        return k, fixed

    def _space_and_graph(self, checked: Checked) -> tuple[Space, Graph | None]:
        """The distances, and the graph with its islands linked if the user asked for that."""
        self._whitening = whitening(checked.X, self.metric)
        space = make_space(checked.X, self.metric, self._whitening)
        if checked.graph is not None and self.islands == "link":
            return space, link(checked.graph, space)
        return space, checked.graph

    def _keep(
        self, checked: Checked, problem: Problem, clustering: Clustering, bound: float, solver: str
    ) -> None:
        """Set the fitted attributes."""
        X, fault, cost = (
            checked.X,
            judge.fault(problem, clustering),
            judge.cost(problem, clustering),
        )
        if fault is not None:
            raise RuntimeError(
                f"The {solver} solver failed: {fault}. This is a bug; please report it."
            )
        self.memberships_ = clustering.members
        self.labels_ = judge.labels(problem, clustering)
        self.cluster_centers_indices_ = clustering.centers
        self.cluster_centers_ = None
        if self.metric != "precomputed":
            rows = X[clustering.centers]
            self.cluster_centers_ = rows.toarray() if sp.issparse(rows) else np.array(rows)
        self.inertia_ = cost
        self.lower_bound_ = cost if bound >= cost * (1 - PRECISION) else max(float(bound), 0.0)
        self.gap_ = 1 - self.lower_bound_ / cost if cost > 0 else 0.0
        self.connectivity_ = None if problem.graph is None else to_sparse(problem.graph)
        self.solver_ = solver
        self.n_clusters_ = self._n_features_out = problem.k
        self._row_signature = row_signature(X)
        doubts.lone_rows(problem.graph, problem.fixed, checked.rows.names)

    def fit_predict(self, X: Any, y: Any = None, **params: Any) -> Ints:
        """Fit, and return `labels_`.

        Parameters
        ----------
        X : {array-like, sparse matrix} of shape (n_samples, n_features)
            The rows to cluster.
        y : object, default=None
            Ignored, unless it is a graph.
        **params : dict
            Passed to `fit`, such as `connectivity`.

        Returns
        -------
        labels : ndarray of shape (n_samples,)
            Each row's cluster.
        """
        return self.fit(X, y, **params).labels_

    def _check_new(self, X: Any) -> Any:
        check_is_fitted(self)
        return check_table(X, self.metric, self, reset=False)

    def _was_fitted_on(self, X: Any) -> bool:
        """Whether X, which has as many rows as the training rows, is them."""
        return same_rows(row_signature(self._check_new(X)), self._row_signature)

    def _to_centers(self, X: Any) -> Floats:
        centers, indices = self.cluster_centers_, self.cluster_centers_indices_
        return to_centers(X, centers, indices, self.metric, self._whitening)

    def _nearest(self, X: Any, touched: sp.csr_array | None = None) -> tuple[Ints, Floats]:
        """The nearest center and its distance, in blocks, since n x k may not fit."""
        labels, gaps = np.empty(X.shape[0], np.int64), np.empty(X.shape[0])
        for part in slices(X.shape[0], self.n_clusters_):
            distances = self._to_centers(X[part])
            if touched is not None:
                distances = np.where(touched[part].toarray() > 0, distances, np.inf)
            labels[part], gaps[part] = distances.argmin(axis=1), distances.min(axis=1)
        return labels, gaps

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
        differ from `labels_`, and its clusters need not be connected.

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
        weight = check_amounts(sample_weight, "sample_weight", Rows.of(X, table.shape[0]))
        return -float(weight @ self._nearest(table)[1])

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        precomputed = self.metric == "precomputed"
        tags.input_tags.pairwise = tags.input_tags.positive_only = precomputed
        tags.input_tags.sparse = not precomputed
        tags.input_tags.allow_nan = self.metric == "nan_euclidean"
        tags.transformer_tags.preserves_dtype = ["float64"]
        return tags
