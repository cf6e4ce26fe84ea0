"""What all clusterers share: `fit_predict`, and the attributes that describe the clusters."""

from typing import Any, ClassVar

from sklearn.base import BaseEstimator, ClusterMixin
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from .._core.jit import Floats, Ints
from .._engine import Result
from .._inputs.table import check_table, row_signature, same_rows
from .stored import migrate


class GraphClusterer(ClusterMixin, BaseEstimator):
    """Base class of all clusterers."""

    # The graph is the point of these estimators, so routing needs no `set_fit_request`.
    __metadata_request__fit: ClassVar = {"connectivity": True}

    # The fitted attributes that are newer than the class's first release; see `stored`.
    _later_attributes: ClassVar[tuple[str, ...]] = ()

    # Of the user's rows. It stays None in an estimator that was given a prepared table.
    _row_signature: Floats | None = None

    missing: str

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(migrate(type(self), state, self._later_attributes))

    def _keep_clusters(self, result: Result) -> None:
        self.labels_: Ints = result.labels
        self.memberships_ = result.memberships
        self.cluster_centers_indices_ = result.center_indices
        self.n_clusters_ = len(result.center_indices)
        self.connectivity_ = result.connectivity

    def _check_table(self, X: Any) -> Any:
        """X as an array, if it has the columns that `fit` saw."""
        allow_nan = self.missing != "raise"
        return check_table(X, "euclidean", self, reset=False, allow_nan=allow_nan)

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
            Each row's cluster, or -1 if it was left out.
        """
        return self.fit(X, y, **params).labels_

    def _was_fitted_on(self, X: Any) -> bool:
        """Whether X, which has as many rows as the training rows, is them."""
        check_is_fitted(self)
        return same_rows(row_signature(self._check_table(X)), self._row_signature)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        tags.input_tags.allow_nan = self.missing != "raise"
        return tags
