"""The base class of the two k-median estimators: their fitted attributes, and prediction."""

from typing import Any, ClassVar

import numpy as np
import scipy.sparse as sp
from sklearn.base import TransformerMixin
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from .._core.jit import Floats, Ints
from .._core.space import slices
from .._engine import Result
from .._inputs.fit_data import FitData
from .._inputs.messages import warn
from .._inputs.metric import distances_to_centers
from .._inputs.missing_values import fill_by_means
from .._inputs.rows import Rows, check_amounts
from .._inputs.sklearn_bridge import ColumnForEachCluster
from .._inputs.table import check_table, rows_with_missing_values
from .._prediction.crs import store_geometry
from .._prediction.linked_clusters import both_have_geometry, count_links
from .._prediction.sample_ids import store_ids
from .clusterer import GraphClusterer


class BaseConnectedKMedian(ColumnForEachCluster, TransformerMixin, GraphClusterer):
    """Base class of the estimators that measure distances between the samples as they are given."""

    __metadata_request__predict: ClassVar = {"connectivity": True}

    _later_attributes: ClassVar[tuple[str, ...]] = (
        "n_clusters_",
        "_fill_values",
        "_geometry",
        "_sample_ids",
    )

    metric: Any
    _whitening: Floats | None
    _fill_values: Floats | None

    def _store_clusters(self, result: Result) -> None:
        super()._store_clusters(result)
        self.cluster_centers_ = result.centers
        self.inertia_, self.lower_bound_ = result.cost, result.lower_bound
        self.gap_ = 1 - result.lower_bound / result.cost if result.cost > 0 else 0.0
        self.solver_ = result.solver

    def _store_for_predict(self, data: FitData, result: Result) -> None:
        """Store what is needed to preprocess new samples in the same way as the training data."""
        self._row_signature, self._fill_values = data.signature, data.fill_values
        self._whitening = result.whitening
        self._geometry = store_geometry(data.geometry)
        self._sample_ids = store_ids(data.sample_ids)

    def _check_table(self, X: Any) -> Any:
        """Check that X has the features seen in `fit`, and suits the metric."""
        if self._row_signature is None:
            raise ValueError(
                "This clusterer_ was fitted on a prepared table, not on your features, so its "
                "centers cannot be compared with rows of X. Use the estimator that holds it."
            )
        allow_nan = self.missing != "raise"
        return check_table(X, self.metric, self, reset=False, allow_nan=allow_nan)

    def _read_new_samples(self, X: Any) -> Any:
        """Validate new samples, and fill their missing values if the fit did."""
        check_is_fitted(self)
        table = self._check_table(X)
        return table if self._fill_values is None else fill_by_means(table, self._fill_values)

    def _measure_distances(self, X: Any) -> Floats:
        """Return the distance from each validated sample to each center.

        It is NaN for a sample that ``missing="drop"`` drops, and inf for a forbidden pair.
        """
        centers, indices = self.cluster_centers_, self.cluster_centers_indices_
        complete = np.arange(X.shape[0])
        if self.missing == "drop":
            complete = complete[~rows_with_missing_values(X, self.metric)]
        distances = np.full((X.shape[0], self.n_clusters_), np.nan)
        if len(complete):
            rows = X if len(complete) == X.shape[0] else X[complete]
            distances[complete] = distances_to_centers(
                rows, centers, indices, self.metric, self._whitening
            )
        return distances

    def _find_nearest_centers(
        self, X: Any, links: sp.csr_array | None = None
    ) -> tuple[Ints, Floats]:
        """Return the nearest center of each validated sample, and the distance to it.

        If `links` is given, a sample only chooses among the clusters that it has links to.
        A dropped sample gets the label -1 and the distance NaN. A sample that has no center to
        choose from gets the label -1 and the distance inf.
        """
        labels, lowest = np.empty(X.shape[0], np.int64), np.empty(X.shape[0])
        # Work in blocks, because all distances at once may not fit in memory.
        for part in slices(X.shape[0], self.n_clusters_):
            distances = self._measure_distances(X[part])
            if links is not None:
                distances = np.where(links[part].toarray() > 0, distances, np.inf)
            labels[part], lowest[part] = distances.argmin(axis=1), distances.min(axis=1)
        return np.where(np.isfinite(lowest), labels, -1), lowest

    def transform(self, X: Any) -> Floats:
        """Compute the distance from each sample to each center.

        Parameters
        ----------
        X : {array-like, sparse matrix} of shape (n_samples, n_features)
            New samples. With ``metric="precomputed"``, their distances to the training samples.

        Returns
        -------
        distances : ndarray of shape (n_samples, n_clusters)
            The distances under `metric`, including those above `max_distance`. Precomputed
            distances of inf stay inf. A sample that ``missing="drop"`` drops has NaN.
        """
        return self._measure_distances(self._read_new_samples(X))

    def predict(self, X: Any, *, connectivity: Any = None) -> Ints:
        """Assign each new sample to the nearest center, of all clusters or of the linked ones.

        Without `connectivity`, the graph is ignored. The result can then differ from `labels_` on
        the training samples, and its clusters need not be connected. `max_distance` and the size
        limits do not apply to new samples.

        Read more in :doc:`/predict`.

        Parameters
        ----------
        X : {array-like, sparse matrix, GeoDataFrame} of shape (n_samples, n_features)
            New samples. With ``metric="precomputed"``, their distances to the training samples.
        connectivity : "geometry", matrix or lists of neighbors, default=None
            The links from the new samples to the training samples. If given, each new sample
            chooses among the clusters that it is linked to.

            - "geometry" derives them from the geometries of X and of the training data. A point
              or shape that lies in a training polygon, or at a training point, gets its label.
            - A dense or sparse matrix of shape (n_samples, n_training_samples) has a nonzero entry
              for each link.
            - Lists of neighbors hold the row numbers of training samples, as ``kneighbors``
              returns them.
            - None takes the nearest of all centers. If both X and the training data have a
              geometry, a warning says that it is ignored.

        Returns
        -------
        labels : ndarray of shape (n_samples,)
            The cluster of each sample. It is -1 for a sample that has no cluster to choose from,
            or that ``missing="drop"`` drops. With ``missing="fill"``, a missing value is replaced
            by the feature's mean in the training data.
        """
        table = self._read_new_samples(X)
        if connectivity is not None:
            links = count_links(self, X, table.shape[0], connectivity, self.memberships_)
            return self._find_nearest_centers(table, links)[0]
        if both_have_geometry(self, X):
            warn(
                "predict ignored the geometry of X and chose the nearest center, so a sample can "
                "get a cluster that lies far away on the map. To choose among the clusters next to "
                "each sample, pass connectivity='geometry'. To keep the nearest center without "
                "this warning, drop the geometry column."
            )
        return self._find_nearest_centers(table)[0]

    def score(self, X: Any, y: Any = None, sample_weight: Any = None) -> float:
        """Return the negative of the weighted sum of distances to the nearest center.

        A grid search uses this score when it is given no `scoring`, but it is a poor way to
        choose between models:

        - It is not comparable with the score of :class:`~sklearn.cluster.KMeans`, which sums
          *squared* distances. Which of the two is higher depends on the units of X.
        - It ignores the graph, so it cannot reward connected or compact clusters.
        - It almost always improves with more clusters.

        Pass ``scoring=make_holdout_scorer(graph)`` and ``cv=FullSample()`` instead. Both are in
        :mod:`sklearn_ckm.model_selection`, and :doc:`/pipelines` has an example.

        Parameters
        ----------
        X : {array-like, sparse matrix} of shape (n_samples, n_features)
            The samples to score. With ``metric="precomputed"``, their distances to the training
            samples.
        y : object, default=None
            Ignored. It is accepted for compatibility with scikit-learn.
        sample_weight : array-like of shape (n_samples,), default=None
            The weight of each sample's distance. If None, all weights are 1.

        Returns
        -------
        score : float
            The negative cost, in the units of `metric`. Higher is better. It is -inf if the
            precomputed distances from a sample of positive weight to all centers are inf.
        """
        table = self._read_new_samples(X)
        distances = self._find_nearest_centers(table)[1]
        rows = Rows.of(X, table.shape[0])._replace(dropped=np.isnan(distances))
        weight = check_amounts(sample_weight, "sample_weight", rows)  # 0 for dropped samples
        return -float(weight @ np.where(weight > 0, distances, 0))

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        precomputed = self.metric == "precomputed"
        tags.input_tags.pairwise = tags.input_tags.positive_only = precomputed
        tags.input_tags.sparse = not precomputed
        tags.input_tags.allow_nan |= self.metric == "nan_euclidean"
        tags.transformer_tags.preserves_dtype = ["float64"]
        return tags
