"""The base class of all four clusterers: `fit_predict`, pickling and the common attributes."""

from typing import Any, ClassVar

from sklearn.base import BaseEstimator, ClusterMixin
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from .._core.jit import Floats, Ints
from .._engine import Result
from .._inputs.table import check_table, row_signature, same_rows
from .stored import migrate


class GraphClusterer(ClusterMixin, BaseEstimator):
    """Base class of the estimators that find connected clusters in a graph."""

    # These estimators always want the graph, so metadata routing passes it to them without a call
    # to `set_fit_request`.
    __metadata_request__fit: ClassVar = {"connectivity": True}

    # The fitted attributes that old pickles may lack. The module `stored` fills them in.
    _later_attributes: ClassVar[tuple[str, ...]] = ()

    # One number for each training sample, used to recognize the training data. It stays None in
    # the `clusterer_` of another estimator, which was fitted on transformed features.
    _row_signature: Floats | None = None

    missing: str

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(migrate(type(self), state, self._later_attributes))

    def _store_clusters(self, result: Result) -> None:
        """Set the fitted attributes that describe the clusters."""
        self.labels_: Ints = result.labels
        self.memberships_ = result.memberships
        self.cluster_centers_indices_ = result.center_indices
        self.n_clusters_ = len(result.center_indices)
        self.connectivity_ = result.connectivity

    def _check_table(self, X: Any) -> Any:
        """Check that X has the features seen in `fit`, and return it as an array."""
        allow_nan = self.missing != "raise"
        return check_table(X, "euclidean", self, reset=False, allow_nan=allow_nan)

    def fit_predict(self, X: Any, y: Any = None, **params: Any) -> Ints:
        """Fit the estimator and return the cluster label of each sample.

        Parameters
        ----------
        X : {array-like, sparse matrix} of shape (n_samples, n_features)
            The samples to cluster.
        y : object, default=None
            Ignored, unless it is a graph, in which case it is used as `connectivity`.
        **params : dict
            Keyword arguments for `fit`, such as `connectivity`.

        Returns
        -------
        labels : ndarray of shape (n_samples,)
            The cluster of each sample, or -1 for a sample that was dropped.
        """
        return self.fit(X, y, **params).labels_

    def _was_fitted_on(self, X: Any) -> bool:
        """Return whether X is the training data. It must have the same number of samples."""
        check_is_fitted(self)
        return same_rows(row_signature(self._check_table(X)), self._row_signature)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        tags.input_tags.allow_nan = self.missing != "raise"
        return tags
