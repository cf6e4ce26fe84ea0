"""Connected k-median on trees and forests, solved exactly."""

from typing import Any, ClassVar, Self

from .._core.control import Control
from .._core.graph import is_forest
from .._engine import Settings, build_task, solve
from .._inputs.arguments import read_fit_data
from .._inputs.fitting import all_or_nothing
from .._inputs.request import Request
from .._n_clusters import choose_n_clusters
from ..exceptions import ConstraintError
from .base import BaseConnectedKMedian
from .constraints import constraints_of


class TreeConnectedKMedian(BaseConnectedKMedian):
    """Optimal k-median partition of a tree or forest into connected clusters.

    Use it when the graph has no cycles, as in a river network, a time series or a hierarchy. It
    minimizes the same cost as ``ConnectedKMedian(overlap=False)``, but always finds the optimum,
    for any distances. One fit also gives the optimal cost for every smaller number of clusters.

    The method is the dynamic program of Eube et al. For n samples and k clusters, it takes
    O(n^2 k) time, or O(n k) with `centers`, and O(n k) memory. It refuses inputs that would need
    more than 1e11 steps, or more than 1e8 stored numbers.

    Read more in :doc:`/solvers`, and about candidate sites in :doc:`/territories`.

    Parameters
    ----------
    n_clusters : int, default=8
        The number of clusters. It is ignored if `centers` is given.
    metric : str or callable, default="euclidean"
        The distance between samples. It can be any metric of
        :func:`sklearn.metrics.pairwise_distances`, or a function of two samples. With
        "precomputed", ``X[v, c]`` is the distance from sample v to center c, and X need not be
        symmetric. An entry of ``inf`` means that v may not belong to c.
    connectivity : graph or callable, default=None
        The tree or forest, with one node for each sample, in any form that
        :class:`ConnectedKMedian` accepts. A graph given to `fit` overrides this one. The default is
        the graph of X's geometry if it has one, and otherwise the minimum spanning tree of X.
    missing : {"raise", "fill", "drop"}, default="raise"
        How to handle NaN in X.

        - "raise" raises a ValueError.
        - "fill" replaces each NaN with the mean of the nearest graph neighbors that are not NaN.
        - "drop" removes the sample from the problem and from the graph. It gets the label -1.
    islands : {"separate", "link", "drop"}, default="separate"
        How to handle a forest of several trees.

        - "separate" gives each tree at least one cluster of its own.
        - "link" adds edges between the closest samples until there is a single tree.
        - "drop" gives the label -1 to trees that are too small for a cluster. Of the others, it
          keeps at most the `n_clusters` largest. It also drops those without a candidate center.
    centers : array-like of int, default=None
        The row numbers of all centers, if they are already known. The fit then only assigns the
        samples to them. Cluster j is the one around ``centers[j]``.
    fixed_centers : array-like of int, default=None
        The row numbers of samples that must be centers. They count toward `n_clusters`, and their
        clusters come first. The fit chooses the remaining centers.
    cycles : {"raise", "mst"}, default="raise"
        How to handle a graph that has cycles.

        - "raise" raises a ValueError.
        - "mst" solves the problem on the graph's minimum spanning forest. The clusters are then
          connected in the whole graph too, but are proven optimal only for the forest.
    verbose : int, default=0
        1 prints the progress.
    candidate_centers : array-like of int or bool, default=None
        The samples that may be centers, as row numbers or as a boolean mask. Any `centers` or
        `fixed_centers` are allowed as well. None allows every sample.
    max_distance : float, default=None
        The largest allowed distance from a sample to the center of its cluster, in the unit of
        `metric`. It applies to every sample, whatever its weight. Lower values need more clusters.
        If the fit cannot satisfy it, it raises :class:`~sklearn_ckm.exceptions.ConstraintError`.
        None means no limit.

    Attributes
    ----------
    memberships_ : scipy.sparse.csr_array of shape (n_samples, n_clusters)
        Has a 1 where a sample is in a cluster.
    labels_ : ndarray of shape (n_samples,)
        The cluster of each sample, or -1 if it was dropped.
    cluster_centers_indices_ : ndarray of shape (n_clusters,)
        The row number of each cluster's center. Any `centers` or `fixed_centers` come first, in
        the order in which they were given.
    cluster_centers_ : ndarray of shape (n_clusters, n_features) or None
        The centers' rows of X. It is None with ``metric="precomputed"``.
    n_clusters_ : int
        The number of clusters.
    inertia_ : float
        The cost: the weighted sum of the distances from the samples to their centers.
    lower_bound_ : float
        The lowest cost of any valid partition of `connectivity_`. It always equals `inertia_`.
    gap_ : float
        The optimality gap, which is always 0.
    cost_curve_ : ndarray of shape (n_clusters,) or None
        Entry j is the optimal cost with j + 1 clusters. It is infinite if that number is too low to
        give a cluster to each tree and each fixed center, or to satisfy `max_distance`. It is None
        if all centers are given.
    connectivity_ : scipy.sparse.csr_array of shape (n_samples, n_samples)
        The forest that was used.
    solver_ : str
        Always "tree".
    n_features_in_ : int
        The number of features seen during `fit`.
    feature_names_in_ : ndarray of shape (`n_features_in_`,)
        The names of the features seen during `fit`. Defined only if they are all strings.

    See Also
    --------
    ConnectedKMedian : Any graph, overlapping clusters and size limits.

    Examples
    --------
    >>> from sklearn_ckm import TreeConnectedKMedian
    >>> X = [[0], [1], [9], [10], [11], [0]]
    >>> path = {0: [1], 1: [2], 2: [3], 3: [4], 4: [5]}
    >>> model = TreeConnectedKMedian(3).fit(X, connectivity=path)
    >>> model.labels_
    array([0, 0, 1, 1, 1, 2])
    >>> model.cost_curve_
    array([29., 13.,  3.])
    """

    def __init__(
        self,
        n_clusters: int = 8,
        *,
        metric: Any = "euclidean",
        connectivity: Any = None,
        missing: str = "raise",
        islands: str = "separate",
        centers: Any = None,
        fixed_centers: Any = None,
        cycles: str = "raise",
        verbose: int = 0,
        candidate_centers: Any = None,
        max_distance: float | None = None,
    ) -> None:
        self.n_clusters = n_clusters
        self.metric = metric
        self.connectivity = connectivity
        self.missing = missing
        self.islands = islands
        self.centers = centers
        self.fixed_centers = fixed_centers
        self.cycles = cycles
        self.verbose = verbose
        self.candidate_centers = candidate_centers
        self.max_distance = max_distance

    _parameter_constraints: ClassVar = constraints_of(__init__)

    def fit(
        self, X: Any, y: Any = None, *, connectivity: Any = None, sample_weight: Any = None
    ) -> Self:
        """Compute the optimal partition.

        Parameters
        ----------
        X : {array-like, sparse matrix, GeoDataFrame} of shape (n_samples, n_features)
            The samples to cluster. With ``metric="precomputed"``, the distances between them, in
            shape (n_samples, n_samples).
        y : object, default=None
            Ignored, unless it is a graph: ``fit(X, graph)`` uses it as `connectivity`.
        connectivity : graph or callable, default=None
            The graph over the samples. It overrides the one given to the constructor.
        sample_weight : array-like of shape (n_samples,), default=None
            The weight of each sample's distance in the cost, 1 by default. A sample of weight 0
            is still assigned to a cluster.

        Returns
        -------
        self : TreeConnectedKMedian
            The fitted estimator.
        """
        with all_or_nothing(self):
            control = Control(verbose=self.verbose)
            request = Request(
                n_clusters=self.n_clusters,
                connectivity=self.connectivity,
                missing=self.missing,
                islands=self.islands,
                metric=self.metric,
                centers=self.centers,
                fixed_centers=self.fixed_centers,
                candidate_centers=self.candidate_centers,
                max_distance=self.max_distance,
            )
            data = read_fit_data(self, request, X, y, connectivity, sample_weight)
            has_cycles = data.graph is not None and not is_forest(data.graph)
            if has_cycles and self.cycles == "raise":
                raise ValueError(
                    "The graph has cycles, and TreeConnectedKMedian needs a tree or forest. Set "
                    "cycles='mst' to use its minimum spanning forest, or use ConnectedKMedian."
                )
            try:
                task = build_task(data, Settings(metric=self.metric, solver="tree"))
                result = solve(task, choose_n_clusters(task, control), control)
            except ConstraintError as error:
                if not has_cycles:
                    raise
                raise ConstraintError(
                    f"{error} This holds only for the minimum spanning forest that cycles='mst' "
                    "uses. ConnectedKMedian may find a valid clustering in the whole graph.",
                    labels=error.labels,
                ) from None
            self._store_clusters(result)
            self._store_for_predict(data, result)
            self.cost_curve_ = result.cost_curve
        return self
