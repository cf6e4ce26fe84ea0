"""Connected k-median on any graph."""

from typing import Any, ClassVar, Self

from .._core.control import Control
from .._engine import Result, Settings, Task, build_task, draw_seed, solve
from .._inputs.arguments import read_fit_data
from .._inputs.fitting import all_or_nothing
from .._inputs.request import Request
from .._n_clusters import choose_n_clusters
from .base import BaseConnectedKMedian
from .constraints import constraints_of


class ConnectedKMedian(BaseConnectedKMedian):
    """K-median clustering in which every cluster is connected in a graph.

    Each cluster has one of the samples as its center. The fit minimizes the cost, which is the sum
    of ``sample_weight[v] * distance(v, center)`` over all clusters and their members. Use it when
    your distances already say what belongs together, as for districts, service territories and
    maps of a few variables. For noisy data with many features, see :class:`ConnectedRegions`.

    For compact regions that do not overlap, start with ``overlap=False, smoothness=1``.

    Read more in :doc:`/getting_started`. Size limits and given centers are explained in
    :doc:`/rules`, candidate sites and rebalancing in :doc:`/territories`, the solvers in
    :doc:`/solvers`, and labeling new samples in :doc:`/predict`.

    Parameters
    ----------
    n_clusters : int or {"max", "min"}, default=8
        The number of clusters. It is ignored if `centers` is given. With a string, the fit settles
        the number first, and then minimizes the cost for that number.

        - "max" finds as many clusters as `min_cluster_size` allows. They never overlap.
        - "min" finds as few clusters as `max_cluster_size` and `max_distance` allow.
    overlap : bool, default=True
        Whether a sample may be in several clusters, which lets a cluster pass through another one
        to reach similar samples. Its distance to each of those centers counts in the cost.
        With True, the columns of `memberships_` are connected, but the groups of `labels_` may
        not be. Set it to False to get a partition.

        In :class:`ConnectedCommunities`, this parameter instead says whether a node may join
        further communities to which it is strongly linked.
    smoothness : float, default=0.0
        Strength of the penalty on edges between clusters. Higher values give more compact clusters
        with shorter borders, at a higher `inertia_`. With 0, the objective is that of Eube et al.,
        and clusters can be long and interlaced. A value of 1 suits most maps. The unit is derived
        from the data, so the same value works at any scale of X. It requires a graph, and the
        solver "auto" or "search".

        :class:`ConnectedRegions` has a default of 1, and weighs the penalty against squared
        distances between transformed features, so equal values do not give equal maps.
    use_edge_weights : bool, default=False
        Whether the penalty for cutting an edge is proportional to its weight in the graph, such as
        the length of a shared border. It has an effect only if `smoothness` is positive.
    metric : str or callable, default="euclidean"
        The distance between samples. It can be any metric of
        :func:`sklearn.metrics.pairwise_distances`, or a function of two samples. With
        "precomputed", ``X[v, c]`` is the distance from sample v to center c, and X need not be
        symmetric. An entry of ``inf`` means that v may not belong to c.
    connectivity : graph or callable, default=None
        The graph in which each cluster must be connected, with one node for each sample. It can be
        in any form that :func:`~sklearn_ckm.graph.as_adjacency` accepts, or a function that
        computes such a graph from X. A graph given to `fit` overrides this one. If there is none
        and X is a GeoDataFrame, :func:`~sklearn_ckm.graph.from_geometry` builds it. Without any
        graph, this is ordinary k-medoids.
    missing : {"raise", "fill", "drop"}, default="raise"
        How to handle NaN in X.

        - "raise" raises a ValueError.
        - "fill" replaces each NaN with the mean of the nearest graph neighbors that are not NaN.
        - "drop" removes the sample from the problem and from the graph. It gets the label -1.
          If that splits the graph, you get a warning. With ``islands="link"``, the graph continues
          across the dropped samples instead.
    islands : {"separate", "link", "drop"}, default="separate"
        How to handle a graph that has several connected components.

        - "separate" gives each component at least one cluster of its own.
        - "link" adds edges until the graph is connected. They join the closest samples by their
          geometry if X has one, and otherwise under `metric`.
        - "drop" gives the label -1 to components that are too small for a cluster. Of the others,
          it keeps at most the `n_clusters` largest. It also drops those without a candidate center.

        The default is "drop" in :class:`ConnectedCommunities`, and "separate" everywhere else.
    centers : array-like of int, default=None
        The row numbers of all centers, if they are already known. The fit then only assigns the
        samples to them. Cluster j is the one around ``centers[j]``.
    fixed_centers : array-like of int, default=None
        The row numbers of samples that must be centers. They count toward `n_clusters`, and their
        clusters come first. The fit chooses the remaining centers.
    init : array-like of shape (n_samples,), default=None
        Cluster labels to start from. They are first repaired: each cluster keeps its largest
        connected piece, the other samples join a neighboring cluster, and clusters are added or
        the smallest removed until there are `n_clusters`. If the repaired clustering satisfies all
        constraints, the result is at least as good. Use -1 for a sample that has no cluster yet.

        The clusters keep their numbers from `init`, except that `centers` and `fixed_centers` come
        first. Labels other than 0 to ``n_clusters - 1`` are numbered in sorted order.
    min_cluster_size, max_cluster_size : float, array-like or dict, default=None
        The minimum and maximum size of each cluster, or None for no limit. Size is the number of
        samples, unless you pass `sample_size` to `fit`. A sample that is in several clusters counts
        in each. The solvers "lp" and "kcenter" do not support limits.

        - If `sample_size` has m columns, a limit has the shape (m,), or is a dict by column name.
        - With `centers`, the shape (n_clusters,) or (n_clusters, m) gives each cluster its own.
    solver : {"auto", "search", "lp", "kcenter", "exact"}, default="auto"
        The algorithm.

        - "auto" runs the search, and on small inputs also the LP or an exact solver. If the graph
          is a path or a forest of up to several thousand samples and there are no size limits, it
          finds the best partition by dynamic programming.
        - "search" is a local search for inputs of any size. It has no guarantee.
        - "lp" is the LP rounding of Eube et al., for overlapping clusters. In a metric, its cost is
          within a factor of O(k^2 log n) of the optimum, or O(k log n) with `centers`. Above 100
          samples, it rounds a fractional solution that is within 1% of a lower bound.
        - "kcenter" finds a partition by connected k-center. In a metric with equal weights, its
          cost is within a factor of O(n log^2 k) of the best partition.
        - "exact" is branch and bound, which proves the optimum. It can take exponential time.

        "lp" and "exact" accept up to 1,200 samples, or 2,000 with `centers`.
    effort : float, default=1.0
        Multiplies the number of operations that the search may use. Higher values take
        proportionally longer and tend to find a lower objective. With 0, the search does not
        improve the solver's first answer.
    certify : bool, default=False
        Whether to spend extra time on proving a high `lower_bound_`. That takes seconds for
        hundreds of samples, and up to a minute for thousands. The bound takes the size limits,
        `candidate_centers` and `max_distance` into account. It handles up to 100,000 connected
        samples. With several components, the sum of their squared sizes must be at most 1e10.
    n_init : int, default=1
        The number of independent searches. The best result is kept.
    max_time : float, default=None
        The time in seconds after which the fit returns the best valid clustering found so far. The
        result then depends on the speed of the machine. Input validation and compilation are not
        interrupted. None means no limit.
    n_jobs : int, default=None
        The number of threads, or of workers if :class:`joblib.parallel_config` selects another
        backend. They run the `n_init` searches in parallel. A single search of more than 65,536
        samples also uses them for some steps. None means 1, and -1 all processors. The result does
        not depend on it.
    random_state : int, RandomState instance or None, default=None
        Controls the random choices of the search. Pass an int for reproducible results.
    verbose : int, default=0
        1 prints the progress and the current cost. 2 prints every step.
    candidate_centers : array-like of int or bool, default=None
        The samples that may be centers, as row numbers or as a boolean mask. Any `centers` or
        `fixed_centers` are allowed as well. None allows every sample.
    max_distance : float, default=None
        The largest allowed distance from a sample to the center of its cluster, in the unit of
        `metric`. It applies to every sample, whatever its weight. Lower values need more clusters.
        If the fit cannot satisfy it, it raises :class:`~sklearn_ckm.exceptions.ConstraintError`.
        None means no limit.
    move_cost : float, default=0.0
        The cost of moving a sample out of its cluster in `init`, which must then be given. It is
        added to the sample's distance, so it has the unit of `metric` and is multiplied by
        `sample_weight`. Higher values move fewer samples, at a higher `inertia_`. The mean distance
        from a sample to its center is a good first value. A sample with -1 in `init` is new, and
        joins any cluster for free.

    Attributes
    ----------
    memberships_ : scipy.sparse.csr_array of shape (n_samples, n_clusters)
        Has a 1 where a sample is in a cluster. Every cluster is connected and contains its center.
        Every sample is in at least one cluster, unless it was dropped.
    labels_ : ndarray of shape (n_samples,)
        The cluster of each sample, or -1 if it was dropped. A center has the label of its own
        cluster. Any other sample that is in several clusters gets the one with the nearest center.
        With `move_cost`, it instead keeps its cluster from `init` if that is one of them.
    cluster_centers_indices_ : ndarray of shape (n_clusters,)
        The row number of each cluster's center. Any `centers` or `fixed_centers` come first, in
        the order in which they were given.
    cluster_centers_ : ndarray of shape (n_clusters, n_features) or None
        The centers' rows of X. It is None with ``metric="precomputed"``.
    n_clusters_ : int
        The number of clusters.
    n_clusters_proven_ : bool
        For "max", whether it is proven that more clusters are impossible, and for "min" that fewer
        are. It is True if `n_clusters` is a number.
    inertia_ : float
        The cost: the weighted sum of the distances from the samples to their centers.
    edge_price_ : float
        The penalty for cutting one edge, which is `smoothness` times its unit. It scales with the
        distances and the sample weights, and does not depend on `random_state`.
    objective_ : float
        The value that the fit minimizes: ``inertia_ + edge_price_ * cut + move_cost * moved``.
        `cut` is :func:`~sklearn_ckm.metrics.count_cut_edges` of `memberships_` in `connectivity_`.
        `moved` is the total weight of the samples that end in another cluster than in `init`.
    lower_bound_ : float
        It is proven that no valid clustering with `n_clusters_` clusters in `connectivity_` has a
        lower `inertia_` than this. It is 0 if nothing was proven; see `certify`.
    gap_ : float
        The optimality gap, ``1 - lower_bound_ / inertia_``. It is 0 if `inertia_` is 0.
    connectivity_ : scipy.sparse.csr_array of shape (n_samples, n_samples) or None
        The graph that was used, including any links between islands. It holds ones, or the edge
        weights if `use_edge_weights` is True. A dropped sample has no edges.
    solver_ : str
        The solver that ran. For "auto", it is the one that found the best clustering: "search",
        "lp", "exact", or "tree" for the dynamic program on a forest.
    n_features_in_ : int
        The number of features seen during `fit`.
    feature_names_in_ : ndarray of shape (`n_features_in_`,)
        The names of the features seen during `fit`. Defined only if they are all strings.

    See Also
    --------
    ConnectedRegions : Connected regions in noisy data with many features.
    ConnectedCommunities : Overlapping communities in a network.
    TreeConnectedKMedian : Optimal partitions of a tree or forest.

    References
    ----------
    J. Eube, K. Luo, D. Reineccius, H. Röglin and M. Schmidt, "Connected k-Median with
    Disjoint and Non-disjoint Clusters", ESA 2025, arXiv:2507.02774.

    Examples
    --------
    The first and the last sample are equal. They end in different clusters, because they are at
    opposite ends of the path.

    >>> from sklearn_ckm import ConnectedKMedian
    >>> X = [[0], [1], [9], [10], [11], [0]]
    >>> path = {0: [1], 1: [2], 2: [3], 3: [4], 4: [5]}
    >>> model = ConnectedKMedian(3, random_state=0).fit(X, connectivity=path)
    >>> model.inertia_
    3.0
    >>> bool(model.labels_[0] == model.labels_[5])
    False
    """

    _later_attributes = (
        *BaseConnectedKMedian._later_attributes,
        "edge_price_",
        "objective_",
        "_counted_rows",
        "n_clusters_proven_",
    )

    def __init__(
        self,
        n_clusters: int | str = 8,
        *,
        overlap: bool = True,
        smoothness: float = 0.0,
        use_edge_weights: bool = False,
        metric: Any = "euclidean",
        connectivity: Any = None,
        missing: str = "raise",
        islands: str = "separate",
        centers: Any = None,
        fixed_centers: Any = None,
        init: Any = None,
        min_cluster_size: Any = None,
        max_cluster_size: Any = None,
        solver: str = "auto",
        effort: float = 1.0,
        certify: bool = False,
        n_init: int = 1,
        max_time: float | None = None,
        n_jobs: int | None = None,
        random_state: Any = None,
        verbose: int = 0,
        candidate_centers: Any = None,
        max_distance: float | None = None,
        move_cost: float = 0.0,
    ) -> None:
        self.n_clusters = n_clusters
        self.overlap = overlap
        self.smoothness = smoothness
        self.use_edge_weights = use_edge_weights
        self.metric = metric
        self.connectivity = connectivity
        self.missing = missing
        self.islands = islands
        self.centers = centers
        self.fixed_centers = fixed_centers
        self.init = init
        self.min_cluster_size = min_cluster_size
        self.max_cluster_size = max_cluster_size
        self.solver = solver
        self.effort = effort
        self.certify = certify
        self.n_init = n_init
        self.max_time = max_time
        self.n_jobs = n_jobs
        self.random_state = random_state
        self.verbose = verbose
        self.candidate_centers = candidate_centers
        self.max_distance = max_distance
        self.move_cost = move_cost

    _parameter_constraints: ClassVar = constraints_of(__init__, goals={"max", "min"})

    def fit(
        self,
        X: Any,
        y: Any = None,
        *,
        connectivity: Any = None,
        sample_weight: Any = None,
        sample_size: Any = None,
    ) -> Self:
        """Compute the connected clusters.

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
        sample_size : array-like of shape (n_samples,) or (n_samples, m), default=None
            How much each sample counts toward `min_cluster_size` and `max_cluster_size`, such as
            its population. It is 1 by default, and is independent of `sample_weight`. Use several
            columns to limit several quantities.

        Returns
        -------
        self : ConnectedKMedian
            The fitted estimator.
        """
        with all_or_nothing(self):
            control = Control(self.max_time, self.verbose, self.n_jobs)
            request = Request(
                n_clusters=self.n_clusters,
                connectivity=self.connectivity,
                missing=self.missing,
                islands=self.islands,
                metric=self.metric,
                use_edge_weights=self.use_edge_weights,
                centers=self.centers,
                fixed_centers=self.fixed_centers,
                candidate_centers=self.candidate_centers,
                max_distance=self.max_distance,
                move_cost=self.move_cost,
                init=self.init,
                min_cluster_size=self.min_cluster_size,
                max_cluster_size=self.max_cluster_size,
            )
            data = read_fit_data(self, request, X, y, connectivity, sample_weight, sample_size)
            settings = Settings(
                metric=self.metric,
                solver=self.solver,
                overlap=bool(self.overlap),
                smoothness=self.smoothness,
                effort=float(self.effort),
                certify=bool(self.certify),
                n_init=self.n_init,
                seed=draw_seed(self.random_state),
            )
            task = build_task(data, settings)
            result = solve(task, choose_n_clusters(task, control), control)
            self._store_clusters(result)
            self._store_for_predict(data, result)
            self._counted_rows = data.counts_rows
        return self

    def _store_clusters(self, result: Result) -> None:
        super()._store_clusters(result)
        self.edge_price_, self.objective_ = result.edge_penalty, result.objective
        self.n_clusters_proven_ = result.is_count_proven


def as_clusterer(task: Task, control: Control, result: Result) -> ConnectedKMedian:
    """Wrap a `result` in a fitted `ConnectedKMedian` with the parameters that produced it.

    `ConnectedRegions` and `ConnectedCommunities` store this as their ``clusterer_``.
    """
    request, settings = task.data.request, task.settings
    clusterer = ConnectedKMedian(
        len(result.center_indices),
        overlap=settings.overlap,
        smoothness=settings.smoothness,
        use_edge_weights=request.use_edge_weights,
        metric=settings.metric,
        islands=request.islands,
        centers=request.centers,
        fixed_centers=request.fixed_centers,
        init=request.init,
        min_cluster_size=request.min_cluster_size,
        max_cluster_size=request.max_cluster_size,
        solver=settings.solver,
        effort=settings.effort,
        certify=settings.certify,
        n_init=settings.n_init,
        max_time=control.max_time,
        n_jobs=control.n_jobs,
        random_state=settings.seed,
        verbose=control.verbose,
    )
    clusterer._store_clusters(result)
    clusterer.n_features_in_ = task.table.shape[1]
    return clusterer
