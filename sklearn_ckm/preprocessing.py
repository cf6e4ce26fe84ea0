"""Prepare a table for finding regions."""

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
from ._inputs.geometry.reading import SampleGeometry
from ._inputs.graphs.connectivity import choose, find_graph, is_function
from ._inputs.graphs.ids import by_id
from ._inputs.rows import IndexedArray, Rows, places_of
from ._inputs.sklearn_bridge import Interval
from ._inputs.table import check_table, row_signature, same_rows
from ._regions.averaging import average

__all__ = ["NeighborAverage"]

# The width of the weights, relative to the typical squared distance along an edge. Wider ones
# blur thin layers, and narrower ones leave noise.
_BANDWIDTH = 0.6

# New values are taken to be of the fitted rows if they correlate with the fitted ones this well.
_SAME_ROWS = 0.9


class NeighborAverage(OneToOneFeatureMixin, TransformerMixin, BaseEstimator):
    """Average each row with its neighbors in a graph, and keep sharp borders.

    This removes noise, so that a single row can stand for a region. An edge between rows at
    the Euclidean distance d weighs ``exp(-d**2 / (0.6 * s))``, scaled to a mean of 1, and the row
    itself weighs 1. Here s is the mean of ``d**2`` over the edges, without those of outliers, and
    with none counting for more than 50 s. Rows across a sharp border therefore hardly mix. A row
    without neighbors stays as it is, and without a graph all do, with a warning.

    The array that comes out remembers X's index and geometry, so that an estimator of this package
    that directly follows in a pipeline still finds its graph, and matches weights and sizes by id.

    Parameters
    ----------
    n_steps : int, default=1
        How often to average. The weights are found anew for each step.
    connectivity : graph or callable, default=None
        The graph over the rows, in any form that :class:`~sklearn_ckm.ConnectedKMedian`
        takes. One given to `fit` wins. A GeoDataFrame needs none.

    Attributes
    ----------
    connectivity_ : scipy.sparse.csr_array of shape (n_samples, n_samples) or None
        The graph, in the order of the fitted rows.
    n_features_in_ : int
        The number of columns seen in `fit`.
    feature_names_in_ : ndarray of shape (`n_features_in_`,)
        Their names, if they were all strings.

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
        """Match the graph to the rows.

        Parameters
        ----------
        X : {array-like, sparse matrix} of shape (n_samples, n_features)
            The rows.
        y : object, default=None
            Ignored, unless it is a graph: ``fit(X, graph)`` uses it.
        connectivity : graph or callable, default=None
            The graph, in place of the constructor's.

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
        table = check_table(X, "euclidean", self)
        geometry = places_of(X)
        given = choose(self.connectivity, y, connectivity, table, geometry)
        graph, rows = find_graph(given, X, table, Rows.of(X, table.shape[0]), geometry)
        if given is None and geometry is not None and not geometry.is_known.all():
            input_warnings.no_place(rows.names(np.flatnonzero(~geometry.is_known)))
        if graph is None and self.n_steps > 0:
            input_warnings.no_graph(self, "it leaves X as it is")
        self.connectivity_ = None if graph is None else to_sparse(graph)
        self._row_signature, self._index = row_signature(table), rows.index
        # Whether other rows bring their own graph: through the constructor's function, or geometry.
        self._from_function = given is self.connectivity and (is_function(given) or given is None)
        return table, graph, geometry

    def fit_transform(self, X: Any, y: Any = None, **params: Any) -> Any:
        """Match the graph to the rows, and average them.

        Parameters
        ----------
        X : {array-like, sparse matrix} of shape (n_samples, n_features)
            The rows.
        y : object, default=None
            Ignored, unless it is a graph.
        **params : dict
            What `fit` takes: `connectivity`.

        Returns
        -------
        X_new : {ndarray, sparse matrix} of shape (n_samples, n_features)
            The averages; sparse if X is.
        """
        with all_or_nothing(self):
            return self._averaged(X, *self._fit(X, y, **params))

    def transform(self, X: Any) -> Any:
        """Average the rows.

        Parameters
        ----------
        X : {array-like, sparse matrix} of shape (n_samples, n_features)
            The fitted rows; under the same index labels, in any order and with any values.
            Other rows need a geometry, or a function as the constructor's `connectivity`.

        Returns
        -------
        X_new : {ndarray, sparse matrix} of shape (n_samples, n_features)
            The averages; sparse if X is.
        """
        check_is_fitted(self)
        table = check_table(X, "euclidean", self, reset=False)
        geometry = places_of(X)
        return self._averaged(X, table, self._graph_of(X, table, geometry), geometry)

    def _averaged(
        self, X: Any, table: Any, graph: Graph | None, geometry: SampleGeometry | None
    ) -> Any:
        if graph is None or self.n_steps == 0:
            table = table.copy()
        else:
            for _ in range(self.n_steps):
                table = average(table, graph, _BANDWIDTH, Control())
        return IndexedArray.of(table, Rows.of(X, table.shape[0]).index, geometry)

    def _graph_of(self, X: Any, table: Any, geometry: SampleGeometry | None) -> Graph | None:
        """The graph over the rows of X, which must be known."""
        if self.connectivity_ is None:
            return None
        rows, n = Rows.of(X, table.shape[0]), self.connectivity_.shape[0]
        graph = from_sparse(self.connectivity_)
        signature, fitted = row_signature(table), self._row_signature
        if rows.n == n and same_rows(signature, fitted):
            return graph
        if self._from_function and (self.connectivity is not None or geometry is not None):
            return find_graph(self.connectivity, X, table, rows, geometry)[0]
        # The default index names no rows.
        index, known = rows.index or [], self._index or []
        if len(index) == n and index != list(range(n)) and set(index) == set(known):
            return restrict(graph, by_id(known, index))
        varied = rows.n == n and np.ptp(signature) > 0 and np.ptp(fitted) > 0
        if varied and np.corrcoef(signature, fitted)[0, 1] > _SAME_ROWS:
            return graph
        raise ValueError(
            f"NeighborAverage can only average the {n} rows of its graph, in their order, and "
            f"these {rows.n} rows are not those. Call fit_transform with their own graph. In a "
            "grid search, use cv=FullSample() and make_holdout_scorer from "
            "sklearn_ckm.model_selection."
        )

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        return tags
