"""What both estimators share: the input checks, the fitted attributes and prediction."""

from collections.abc import Iterator, Set
from contextlib import contextmanager
from numbers import Integral
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
import scipy.sparse as sp
from sklearn.base import (
    BaseEstimator,
    ClassNamePrefixFeaturesOutMixin,
    ClusterMixin,
    TransformerMixin,
)
from sklearn.utils import Tags
from sklearn.utils._param_validation import Interval, StrOptions
from sklearn.utils.validation import check_is_fitted

from .._core import clustering as judge
from .._core.clustering import PRECISION, Clustering
from .._core.graph import Graph, to_sparse
from .._core.jit import Floats, Ints
from .._core.problem import Problem
from .._core.space import Space, slices
from .._inputs import connectivity as graphs
from .._inputs.folds import Fold, fold_of, refuse_unknown_fold
from .._inputs.metric import make_space, to_centers, whitening
from .._inputs.rows import check_amounts, check_centers, check_weights
from .._inputs.spanning import link
from .._inputs.table import check_table, row_index, row_signature


class Checked(NamedTuple):
    """The arguments of `fit` that both estimators take, after their checks."""

    X: Any
    graph: Graph | None
    weight: Floats
    k: int
    centers: Ints | None
    fold: Fold | None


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
        "verbose": ["verbose"],
    }

    n_clusters: int
    metric: Any
    connectivity: Any
    islands: str
    centers: Any
    verbose: int

    @contextmanager
    def _all_or_nothing(self) -> Iterator[None]:
        """Leave the estimator as it was if fitting fails or is interrupted."""
        before = dict(vars(self))
        try:
            self._validate_params()
            yield
        except BaseException:
            self.__dict__ = before
            raise

    def _check(self, X: Any, y: Any, connectivity: Any, sample_weight: Any) -> Checked:
        """The checks that take no time or memory to speak of."""
        table = check_table(X, self.metric, self)
        n = table.shape[0]
        given = graphs.choose(self.connectivity, y, connectivity, n)
        if callable(given) and not isinstance(given, Set):  # NetworkX's G.edges is both
            given = given(X if hasattr(X, "columns") else table)
            if given is None:
                raise ValueError("The callable `connectivity` returned None instead of a graph.")
        graph = None if given is None else graphs.check_graph(given, row_index(X), n)
        fold = fold_of(given)
        if self.centers is not None and fold is None:
            refuse_unknown_fold(self)
        centers = None if self.centers is None else check_centers(self.centers, n, fold)
        k = int(self.n_clusters) if centers is None else len(centers)
        if k > n:
            raise ValueError(
                f"n_clusters={k} is more than the number of rows, n_samples={n}, and each center "
                "is a different row. Lower n_clusters."
            )
        return Checked(table, graph, check_weights(sample_weight, n), k, centers, fold)

    def _space_and_graph(self, checked: Checked) -> tuple[Space, Graph | None]:
        """The distances, and the graph with its islands linked if the user asked for that."""
        self._whitening = whitening(checked.X, self.metric)
        space = make_space(checked.X, self.metric, self._whitening)
        if checked.graph is not None and self.islands == "link":
            return space, link(checked.graph, space)
        return space, checked.graph

    def _keep(
        self, X: Any, problem: Problem, clustering: Clustering, bound: float, solver: str
    ) -> Self:
        """Set the fitted attributes."""
        fault, cost = judge.fault(problem, clustering), judge.score(problem, clustering).cost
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
        self._n_features_out = problem.k
        self._row_signature = row_signature(X)
        return self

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
        seen, fitted = row_signature(self._check_new(X)), self._row_signature
        noise = 1e-5 * np.nan_to_num(np.abs(fitted - np.nanmean(fitted))).mean()
        return np.allclose(seen, fitted, rtol=1e-9, atol=noise, equal_nan=True)

    def _to_centers(self, X: Any) -> Floats:
        centers, indices = self.cluster_centers_, self.cluster_centers_indices_
        return to_centers(X, centers, indices, self.metric, self._whitening)

    def _nearest(self, X: Any, touched: sp.csr_array | None = None) -> tuple[Ints, Floats]:
        """The nearest center and its distance, in blocks, since n x k may not fit."""
        labels, gaps = np.empty(X.shape[0], np.int64), np.empty(X.shape[0])
        for part in slices(X.shape[0], self._n_features_out):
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
        links = graphs.check_links(connectivity, X.shape[0], len(self.labels_))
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
        X = self._check_new(X)
        weight = check_amounts(sample_weight, "sample_weight", X.shape[0])
        return -float(weight @ self._nearest(X)[1])

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        precomputed = self.metric == "precomputed"
        tags.input_tags.pairwise = tags.input_tags.positive_only = precomputed
        tags.input_tags.sparse = not precomputed
        tags.input_tags.allow_nan = self.metric == "nan_euclidean"
        tags.transformer_tags.preserves_dtype = ["float64"]
        return tags
