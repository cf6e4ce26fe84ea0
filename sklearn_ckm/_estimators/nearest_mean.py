"""The base class of `ConnectedRegions` and `ConnectedCommunities`, which gives them `predict`."""

from typing import Any, ClassVar

import numpy as np
import scipy.sparse as sp
from sklearn.utils.validation import check_is_fitted

from .._core.jit import Floats, Ints
from .._core.space import slices
from .._inputs.fit_data import FitData
from .._inputs.graphs.forms import reader_of
from .._inputs.messages import warn
from .._inputs.missing_values import fill_by_means
from .._inputs.table import rows_with_missing_values
from .._prediction.cluster_means import ClusterMeans, fit_cluster_means
from .._prediction.crs import store_geometry
from .._prediction.linked_clusters import both_have_geometry, count_links
from .._prediction.links import count_new_samples
from .._prediction.sample_ids import store_ids
from .clusterer import GraphClusterer


class NearestMeanClusterer(GraphClusterer):
    """Base class of the estimators that compare new samples with the means of their clusters."""

    __metadata_request__predict: ClassVar = {"connectivity": True}

    _later_attributes: ClassVar[tuple[str, ...]] = (
        "_cluster_means",
        "_fill_values",
        "_geometry",
        "_sample_ids",
    )

    # The fields of a `ClusterMeans`. It is None in a model that an earlier release pickled.
    _cluster_means: tuple[Any, ...] | None

    def _store_for_predict(self, data: FitData, labels: Ints, *, standardize: bool) -> None:
        """Store what `predict` needs. `labels` are those of the samples in `data`."""
        means = fit_cluster_means(data.X, labels, data.weight, standardize=standardize)
        self._cluster_means, self._fill_values = tuple(means), data.fill_values
        self._geometry = store_geometry(data.geometry)
        self._sample_ids = store_ids(data.sample_ids)

    def _compute_link_costs(self, n_links: Floats) -> Floats:
        """Return what is added to the squared distance to each cluster, given the links to each."""
        return np.zeros(n_links.shape)

    def _read_new_samples(self, X: Any, connectivity: Any, means: ClusterMeans) -> Any:
        """Validate X, and fill its missing values if the fit did."""
        if X is None and means.are_equal and (n_new := count_new_samples(connectivity)):
            return np.zeros((n_new, self.n_features_in_))
        if means.are_equal and (X is None or reader_of(X) is not None):
            raise ValueError(
                "This model was fitted without features. To label new samples, pass X=None and "
                "list the training samples that each is linked to, as in "
                "predict(None, connectivity=[[0, 4], [7]])."
            )
        table = self._check_table(X)
        return table if self._fill_values is None else fill_by_means(table, self._fill_values)

    def _choose_clusters(self, table: Any, means: ClusterMeans, links: sp.csr_array | None) -> Ints:
        """Return the nearest cluster of each sample, among those that it has `links` to."""
        distances = means.squared_distances(table)
        if links is None:
            return distances.argmin(axis=1)
        n_links = links.toarray()
        distances = np.where(n_links > 0, distances + self._compute_link_costs(n_links), np.inf)
        # Of equally near clusters, take the one with the most links.
        is_nearest = distances == distances.min(axis=1, keepdims=True)
        return np.where(n_links.any(axis=1), np.where(is_nearest, n_links, 0).argmax(axis=1), -1)

    def predict(self, X: Any, *, connectivity: Any = None) -> Ints:
        """Assign each new sample to the nearest of the clusters that it is linked to.

        A sample's distance to a cluster is measured to the cluster's mean, and each feature counts
        by how well it separates the fitted clusters. In :class:`ConnectedCommunities`, each link
        into a community also brings it nearer. The fitted clusters do not change.

        Read more in :doc:`/predict`.

        Parameters
        ----------
        X : {array-like, sparse matrix, GeoDataFrame} of shape (n_samples, n_features) or None
            The new samples. It may be None if the fit had no features, as for a network without
            attributes.
        connectivity : "geometry", matrix or lists of neighbors, default=None
            The links from the new samples to the training samples.

            - "geometry" derives them from the geometries of X and of the training data. A point
              or shape that lies in a training polygon, or at a training point, gets its label.
            - A dense or sparse matrix of shape (n_samples, n_training_samples) has a nonzero entry
              for each link.
            - Lists of neighbors hold the row numbers of training samples, as ``kneighbors``
              returns them.
            - None means "geometry" if both X and the training data have one. Otherwise the graph
              is ignored, and each sample takes the nearest of all clusters.

        Returns
        -------
        labels : ndarray of shape (n_samples,)
            The cluster of each sample. It is -1 for a sample that is linked only to training
            samples with the label -1, or that ``missing="drop"`` drops. With ``missing="fill"``,
            a missing value is replaced by the feature's mean in the training data.
        """
        check_is_fitted(self)
        if self._cluster_means is None:
            raise ValueError(
                f"This {type(self).__name__} cannot predict, because the earlier release of "
                "sklearn-ckm that stored it did not keep the means of its clusters. Fit it again."
            )
        means = ClusterMeans(*self._cluster_means)
        table = self._read_new_samples(X, connectivity, means)
        if connectivity is None and both_have_geometry(self, X):
            connectivity = "geometry"
        links = None
        if connectivity is not None:
            links = count_links(
                self, X, table.shape[0], connectivity, self._labels_as_memberships()
            )
        elif means.are_equal and self.n_clusters_ > 1:
            warn(
                "No feature varied in the training data, so all clusters are equally near, and "
                "every sample gets the label 0. Pass the links to the training samples as "
                "connectivity."
            )
        labels = np.full(table.shape[0], -1)
        complete = np.flatnonzero(~rows_with_missing_values(table))
        # Work in blocks, because all distances at once may not fit in memory.
        for block in slices(len(complete), self.n_clusters_):
            samples = complete[block]
            own_links = None if links is None else links[samples]
            labels[samples] = self._choose_clusters(table[samples], means, own_links)
        return labels

    def _labels_as_memberships(self) -> sp.csr_array:
        """Return `labels_` as a membership matrix, in which no sample is shared."""
        clustered = np.flatnonzero(self.labels_ >= 0)
        entries = np.ones(len(clustered)), (clustered, self.labels_[clustered])
        return sp.csr_array(entries, shape=(len(self.labels_), self.n_clusters_))
