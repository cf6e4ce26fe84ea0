"""Connected k-median on trees and forests, solved exactly."""

from typing import Any, ClassVar, Self

from .._core.control import Control
from .._core.graph import is_forest
from .._engine import Settings, build_task, solve
from .._inputs.arguments import read_fit_data
from .._inputs.fitting import all_or_nothing
from .._inputs.request import Request
from .._n_clusters import choose_n_clusters
from .base import BaseConnectedKMedian
from .constraints import constraints_of


class TreeConnectedKMedian(BaseConnectedKMedian):
    """The optimal partition of a tree or forest into connected clusters.

    The dynamic program of Eube et al. is exact for any distances. It takes O(n^2 k) time,
    or O(n k) with given centers, and O(n k) memory. It refuses more than 1e11 steps or
    1e8 numbers.

    Parameters
    ----------
    n_clusters : int, default=8
        The number of clusters. Ignored when `centers` is given.
    metric : str or callable, default="euclidean"
        Any metric of :func:`sklearn.metrics.pairwise_distances`, a function of two rows,
        or "precomputed", where ``X[v, c]`` is d(v, c) and need not be symmetric.
    connectivity : graph or callable, default=None
        The forest over the rows, in any form that :class:`ConnectedKMedian` takes. One given
        to `fit` wins. By default, the graph of X's geometry if it has one, and otherwise the
        minimum spanning tree of X.
    missing : {"raise", "fill", "drop"}, default="raise"
        What to do with NaN in X. "fill" gives a gap the mean of the nearest rows in the graph
        that have a value. "drop" leaves the row out: it has the label -1, no membership and no
        cost, and it connects nothing.
    islands : {"separate", "link", "drop"}, default="separate"
        "separate" gives each tree at least one cluster. "link" first joins the trees by the
        cheapest edges under the metric. "drop" leaves out the components that
        are too small for a cluster, and then all but the `n_clusters` largest.
    centers : array-like of int, default=None
        The row numbers of all the centers. Only the clusters around them are then chosen.
    fixed_centers : array-like of int, default=None
        Row numbers that must be among the `n_clusters` centers; the others are chosen.
    cycles : {"raise", "mst"}, default="raise"
        What to do with a graph that has cycles. "mst" solves exactly on its minimum spanning
        forest. That is valid for the whole graph, but proven optimal only for the forest.
    verbose : int, default=0
        1 prints the progress.

    Attributes
    ----------
    memberships_ : scipy.sparse.csr_array of shape (n_samples, n_clusters)
        Ones where a cluster holds a row.
    labels_ : ndarray of shape (n_samples,)
        Each row's cluster, or -1 if it was left out.
    cluster_centers_indices_ : ndarray of shape (n_clusters,)
        The centers' row numbers, with `centers` or `fixed_centers` first, in their order.
    cluster_centers_ : ndarray of shape (n_clusters, n_features) or None
        Those rows of X; None with ``metric="precomputed"``.
    n_clusters_ : int
        The number of clusters.
    inertia_ : float
        The sum of ``sample_weight[v] * d(v, center)``.
    lower_bound_ : float
        The optimum among the partitions of `connectivity_`, which is `inertia_`.
    gap_ : float
        Always 0.
    cost_curve_ : ndarray of shape (n_clusters,) or None
        The optimum for 1, 2, ... clusters; inf for too few to give each tree and each fixed center
        one. None if all centers are given.
    connectivity_ : scipy.sparse.csr_array of shape (n_samples, n_samples)
        The forest that was used.
    solver_ : str
        Always "tree".
    n_features_in_ : int
        The number of columns seen in `fit`.
    feature_names_in_ : ndarray of shape (`n_features_in_`,)
        Their names, if they were all strings.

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

    _parameter_constraints: ClassVar = constraints_of(__init__)

    def fit(
        self, X: Any, y: Any = None, *, connectivity: Any = None, sample_weight: Any = None
    ) -> Self:
        """Find the optimal partition.

        Parameters
        ----------
        X : {array-like, sparse matrix, GeoDataFrame} of shape (n_samples, n_features)
            The rows to cluster; with ``metric="precomputed"``, their distances.
        y : object, default=None
            Ignored, unless it is a graph: ``fit(X, graph)`` uses it.
        connectivity : graph or callable, default=None
            The graph, in place of the constructor's.
        sample_weight : array-like of shape (n_samples,), default=None
            Each row's weight in the cost; 1 by default. A row of weight 0 is still clustered.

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
            )
            data = read_fit_data(self, request, X, y, connectivity, sample_weight)
            has_cycles = data.graph is not None and not is_forest(data.graph)
            if has_cycles and self.cycles == "raise":
                raise ValueError(
                    "The graph has cycles, and TreeConnectedKMedian needs a tree or forest. Set "
                    "cycles='mst' to use its minimum spanning forest, or use ConnectedKMedian."
                )
            task = build_task(data, Settings(metric=self.metric, solver="tree"))
            result = solve(task, choose_n_clusters(task, control), control)
            self._keep_clusters(result)
            self._remember_rows(data, result)
            self.cost_curve_ = result.cost_curve
        return self
