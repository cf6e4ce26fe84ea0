"""What all clusterers share: reading the arguments of `fit`, and leaving rows out."""

from dataclasses import replace
from numbers import Integral
from typing import Any, ClassVar

import numpy as np
from sklearn.base import BaseEstimator, ClusterMixin
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from .._core.jit import Bools, Ints
from .._inputs import input_warnings
from .._inputs.gaps import column_means, fill
from .._inputs.graphs.connectivity import choose, find_graph
from .._inputs.graphs.geometry import graph_of_shapes, lacks_shape, split_geometry
from .._inputs.limits import check_goal, make_limits
from .._inputs.rows import Rows, check_centers, check_init, check_weights
from .._inputs.sample import Sample
from .._inputs.sklearn_bridge import Interval, StrOptions
from .._inputs.table import check_table, row_signature, rows_with_gaps, same_rows
from .stored import migrate

_DEFAULT_CLUSTERS = 8


class GraphClusterer(ClusterMixin, BaseEstimator):
    """Base class of all clusterers."""

    # The graph is the point of these estimators, so routing needs no `set_fit_request`.
    __metadata_request__fit: ClassVar = {"connectivity": True}

    _parameter_constraints: ClassVar[dict[str, Any]] = {
        "n_clusters": [Interval(Integral, 1, None, closed="left")],
        "connectivity": "no_validation",
        "missing": [StrOptions({"raise", "fill", "drop"})],
        "islands": [StrOptions({"separate", "link", "drop"})],
        "verbose": ["verbose"],
    }

    # The fitted attributes that are newer than the class's first release; see `stored`.
    _later_attributes: ClassVar[tuple[str, ...]] = ()

    # Whether a GeoDataFrame's geometry is read as the graph.
    _reads_geometry: ClassVar[bool] = False

    n_clusters: Any
    connectivity: Any
    missing: str
    islands: str
    verbose: int
    labels_: Ints

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(migrate(type(self), state, self._later_attributes))

    def _option(self, name: str) -> Any:
        """A parameter that only some of the estimators have; None for the others."""
        return vars(self).get(name)

    @property
    def _metric(self) -> Any:
        return self._option("metric") or "euclidean"

    def _check_table(self, X: Any, *, reset: bool) -> Any:
        if self.missing == "fill" and self._metric == "precomputed":
            raise ValueError(
                "missing='fill' takes features from neighbours, and with metric='precomputed' X "
                "has none. Fill the distances yourself, or set missing='drop'."
            )
        X = split_geometry(X)[0] if self._reads_geometry else X
        return check_table(X, self._metric, self, reset=reset, allow_nan=self.missing != "raise")

    def _read(
        self, X: Any, y: Any, connectivity: Any, sample_weight: Any, sample_size: Any = None
    ) -> Sample:
        """Check the arguments, match them to the rows, and leave out or fill what is missing."""
        table = self._check_table(X, reset=True)
        self._row_signature = row_signature(table)
        rows, weighted = Rows.of(X, table.shape[0]), bool(self._option("use_edge_weights"))
        given = choose(self.connectivity, y, connectivity, rows.n)
        graph, rows = find_graph(given, X, table, rows, weighted=weighted)
        dropped = rows_with_gaps(table, self._metric) & (self.missing == "drop")
        if self._reads_geometry and (shapes := split_geometry(X)[1]) is not None:
            dropped |= self._check_shapes(shapes, rows)
            graph = graph or graph_of_shapes(shapes, weighted=weighted)
        rows = rows._replace(dropped=dropped)

        k, fixed = self._check_centers(rows)
        sides = self._option("min_cluster_size"), self._option("max_cluster_size")
        limits = make_limits(
            *sides, sample_size, rows, None if self._option("centers") is None else fixed
        )
        check_goal(k, limits)
        init = None if self._option("init") is None else check_init(self._option("init"), rows)
        weight = check_weights(sample_weight, rows)
        sample = Sample(
            table, graph, rows, weight, k, fixed, limits, init, np.arange(rows.n), rows.n
        )
        return self._complete_rows(sample, dropped)

    def _complete_rows(self, sample: Sample, dropped: Bools) -> Sample:
        """The sample without the `dropped` rows and the small islands, and with its gaps filled."""
        pairwise = self._metric == "precomputed"
        sample = sample.without(dropped, f"missing={self.missing!r}", pairwise=pairwise)
        if self.islands == "drop":
            sample = sample.without(sample.small_islands(), "islands='drop'", pairwise=pairwise)
        self._fill_values = None
        if self.missing == "fill":
            names = getattr(self, "feature_names_in_", None)
            self._fill_values = column_means(sample.X)
            sample = replace(sample, X=fill(sample.X, sample.graph, sample.rows, names))
        return sample

    def _check_shapes(self, shapes: Any, rows: Rows) -> Bools:
        """The rows that have no place on the map, and so are left out."""
        lacking = lacks_shape(shapes)
        if lacking.any() and self.missing == "raise":
            raise ValueError(
                f"The rows {rows.names(np.flatnonzero(lacking))} have a missing or empty geometry. "
                "Give them one, or leave them out with missing='drop' or missing='fill'."
            )
        return lacking

    def _check_centers(self, rows: Rows) -> tuple[int | str, Ints]:
        """The number of clusters, and the centers that are given."""
        k, centers, some = self.n_clusters, self._option("centers"), self._option("fixed_centers")
        if centers is not None:
            if some is not None or isinstance(k, str):
                other = f"n_clusters={k!r}" if isinstance(k, str) else "fixed_centers"
                raise ValueError(
                    f"centers and {other} cannot both be given: centers names all the centers. "
                    "To name some and have the rest chosen, use only fixed_centers."
                )
            centers = check_centers(centers, "centers", rows)
            if k not in (_DEFAULT_CLUSTERS, len(centers)):
                input_warnings.centers_overrule(k, len(centers))
            return len(centers), centers
        fixed = np.zeros(0, np.int64)
        if some is not None and np.size(some):
            fixed = check_centers(some, "fixed_centers", rows)
        if isinstance(k, str):
            return k, fixed
        if len(fixed) > k:
            raise ValueError(
                f"fixed_centers has {len(fixed)} rows, more than n_clusters={k}, which counts "
                "them too. Raise n_clusters."
            )
        if k > rows.n:
            raise ValueError(
                f"n_clusters={k} is more than the number of rows, n_samples={rows.n}, and each "
                "center is a different row. Lower n_clusters."
            )
        return int(k), fixed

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
        return same_rows(row_signature(self._check_table(X, reset=False)), self._row_signature)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        precomputed = self._metric == "precomputed"
        tags.input_tags.pairwise = tags.input_tags.positive_only = precomputed
        tags.input_tags.sparse = not precomputed
        tags.input_tags.allow_nan = self._metric == "nan_euclidean" or self.missing != "raise"
        return tags
