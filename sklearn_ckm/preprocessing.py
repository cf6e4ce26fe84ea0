"""Transformers that use the graph to prepare features for clustering."""

from numbers import Integral
from typing import Any, ClassVar, Self

import numpy as np
from sklearn.base import BaseEstimator, OneToOneFeatureMixin, TransformerMixin
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from ._core.control import Control
from ._core.graph import Graph, from_sparse, restrict, to_sparse
from ._inputs import input_warnings
from ._inputs.fitting import all_or_nothing
from ._inputs.geometry.reading import SampleGeometry, warn_about_missing_geometry
from ._inputs.graphs.connectivity import choose_graph, find_graph, is_function
from ._inputs.graphs.ids import match_ids
from ._inputs.rows import IndexedArray, Rows, geometry_of
from ._inputs.sklearn_bridge import Interval
from ._inputs.table import check_table, row_signature, same_rows
from ._regions.averaging import average_with_neighbors

__all__ = ["NeighborAverage"]

# Width of the Gaussian edge weights, as a multiple of the typical squared distance along an edge.
# A higher value blurs thin layers, and a lower value leaves more noise.
_BANDWIDTH = 0.6

# Minimum correlation between the row signatures of new data and of the training data for both to
# count as the same samples in the same order. It allows for rescaled or slightly changed values.
_MIN_SIGNATURE_CORRELATION = 0.9


class NeighborAverage(OneToOneFeatureMixin, TransformerMixin, BaseEstimator):
    """Denoise features by averaging each sample with its graph neighbors, preserving borders.

    Use it before :class:`~sklearn_ckm.ConnectedKMedian` when the samples are noisy, so that a
    single sample can serve as the center of a region. It is a bilateral filter: similar neighbors
    get a high weight, and neighbors across a sharp border get almost none.

    Read more in :doc:`/regions`.

    Parameters
    ----------
    n_steps : int, default=1
        The number of times to average. The weights are recomputed in each step. More steps remove
        more noise, but also blur faint borders. With 0, X is returned unchanged.
    connectivity : graph or callable, default=None
        The graph over the samples, in any form that :class:`~sklearn_ckm.ConnectedKMedian`
        accepts. A graph that is passed to `fit` takes precedence. If there is none, it comes from
        the geometry of X. Without a geometry either, X is returned unchanged, with a warning.

    Attributes
    ----------
    connectivity_ : scipy.sparse.csr_array of shape (n_samples, n_samples) or None
        The adjacency matrix of the graph, in the order of the training samples.
    n_features_in_ : int
        The number of features seen during `fit`.
    feature_names_in_ : ndarray of shape (`n_features_in_`,)
        The names of the features seen during `fit`. Defined only if they are all strings.

    Notes
    -----
    A neighbor at the Euclidean distance d has the weight ``exp(-d**2 / (0.6 * s))``. These weights
    are scaled to a mean of 1 over all edges, and the sample itself has the weight 1. A sample
    without neighbors is not changed.

    The scale s is a robust mean of ``d**2`` over the edges. It leaves out the edges of outliers,
    and caps each other edge's value at 50 s.

    The output array keeps the index and the geometry of X. An estimator from this package that
    directly follows in a pipeline can therefore still build its graph, and match weights and sizes
    by index.

    Examples
    --------
    >>> from sklearn_ckm.preprocessing import NeighborAverage
    >>> path = {0: [1], 1: [2], 2: [3], 3: [4], 4: [5]}
    >>> X = [[0], [2], [1], [20], [22], [21]]
    >>> NeighborAverage(connectivity=path).fit_transform(X).round().ravel()
    array([ 1.,  1.,  2., 21., 21., 22.])
    """

    __metadata_request__fit: ClassVar = {"connectivity": True}

    _parameter_constraints: ClassVar[dict[str, Any]] = {
        "n_steps": [Interval(Integral, 0, None, closed="left")],
        "connectivity": "no_validation",
    }

    def __init__(self, n_steps: int = 1, *, connectivity: Any = None) -> None:
        self.n_steps = n_steps
        self.connectivity = connectivity

    def fit(self, X: Any, y: Any = None, *, connectivity: Any = None) -> Self:
        """Read the graph and match it to the samples of X.

        Parameters
        ----------
        X : {array-like, sparse matrix} of shape (n_samples, n_features)
            The training samples.
        y : object, default=None
            Ignored, unless it is a graph. ``fit(X, graph)`` is short for
            ``fit(X, connectivity=graph)``.
        connectivity : graph or callable, default=None
            The graph over the samples. It takes precedence over the constructor's.

        Returns
        -------
        self : NeighborAverage
            The fitted transformer.
        """
        with all_or_nothing(self):
            self._fit(X, y, connectivity)
        return self

    def _fit(
        self, X: Any, y: Any, connectivity: Any = None
    ) -> tuple[Any, Graph | None, SampleGeometry | None]:
        """Set the fitted attributes, and return the validated X, its graph and its geometry."""
        table = check_table(X, "euclidean", self)
        geometry = geometry_of(X)
        given = choose_graph(self.connectivity, y, connectivity, table, geometry)
        graph, rows = find_graph(given, X, table, Rows.of(X, table.shape[0]), geometry)
        if given is None and geometry is not None and not geometry.is_known.all():
            warn_about_missing_geometry(rows.names(np.flatnonzero(~geometry.is_known)))
        if graph is None and self.n_steps > 0:
            input_warnings.warn_no_graph(self, "it leaves X as it is")
        self.connectivity_ = None if graph is None else to_sparse(graph)
        self._row_signature, self._index = row_signature(table), rows.index
        # Whether transform can build a graph for new samples, either by calling the constructor's
        # function or from their geometry.
        self._from_function = given is self.connectivity and (is_function(given) or given is None)
        return table, graph, geometry

    def fit_transform(self, X: Any, y: Any = None, **params: Any) -> Any:
        """Read the graph, and average each sample of X with its neighbors.

        Parameters
        ----------
        X : {array-like, sparse matrix} of shape (n_samples, n_features)
            The training samples.
        y : object, default=None
            Ignored, unless it is a graph, as in `fit`.
        **params : dict
            The keyword arguments of `fit`, that is, `connectivity`.

        Returns
        -------
        X_new : {ndarray, sparse matrix} of shape (n_samples, n_features)
            The averaged features. They are sparse if X is sparse.
        """
        with all_or_nothing(self):
            return self._average(X, *self._fit(X, y, **params))

    def transform(self, X: Any) -> Any:
        """Average each sample of X with its neighbors.

        The fitted graph only covers the training samples. To transform other samples, they must
        have a geometry, or the constructor's `connectivity` must be a function of X.

        Parameters
        ----------
        X : {array-like, sparse matrix} of shape (n_samples, n_features)
            The training samples in their original order. If X has the same index labels as the
            training data, and they are not the default 0 to n - 1, it may be in any order and
            have any values.

        Returns
        -------
        X_new : {ndarray, sparse matrix} of shape (n_samples, n_features)
            The averaged features. They are sparse if X is sparse.
        """
        check_is_fitted(self)
        table = check_table(X, "euclidean", self, reset=False)
        geometry = geometry_of(X)
        return self._average(X, table, self._find_graph_for(X, table, geometry), geometry)

    def _average(
        self, X: Any, table: Any, graph: Graph | None, geometry: SampleGeometry | None
    ) -> Any:
        """Return the averaged `table` as a new array that keeps the index and geometry of X."""
        if graph is None or self.n_steps == 0:
            table = table.copy()
        else:
            for _ in range(self.n_steps):
                table = average_with_neighbors(table, graph, _BANDWIDTH, Control())
        return IndexedArray.of(table, Rows.of(X, table.shape[0]).index, geometry)

    def _find_graph_for(self, X: Any, table: Any, geometry: SampleGeometry | None) -> Graph | None:
        """Return the graph over the samples that `transform` got, or raise if it is unknown."""
        if self.connectivity_ is None:
            return None
        rows, n_fitted = Rows.of(X, table.shape[0]), self.connectivity_.shape[0]
        fitted_graph = from_sparse(self.connectivity_)
        signature, fitted_signature = row_signature(table), self._row_signature

        # X is the training data.
        if rows.n == n_fitted and same_rows(signature, fitted_signature):
            return fitted_graph
        # X can provide its own graph.
        if self._from_function and (self.connectivity is not None or geometry is not None):
            return find_graph(self.connectivity, X, table, rows, geometry)[0]
        # The index of X names the training samples. A default index 0..n-1 identifies nothing.
        index, fitted_index = rows.index or [], self._index or []
        has_ids = len(index) == n_fitted and index != list(range(n_fitted))
        if has_ids and set(index) == set(fitted_index):
            return restrict(fitted_graph, match_ids(fitted_index, index))
        # X is a rescaled or slightly changed copy of the training data.
        if (
            rows.n == n_fitted
            and np.ptp(signature) > 0
            and np.ptp(fitted_signature) > 0
            and np.corrcoef(signature, fitted_signature)[0, 1] > _MIN_SIGNATURE_CORRELATION
        ):
            return fitted_graph
        raise ValueError(
            f"NeighborAverage can only average the {n_fitted} samples that it was fitted on, in "
            f"their original order, because its graph covers no others. The {rows.n} samples of X "
            "are different. Call fit_transform with their own graph. In a grid search, use "
            "cv=FullSample() and make_holdout_scorer from sklearn_ckm.model_selection."
        )

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        return tags
