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

    Finds `n_clusters` clusters, each around one row of X, that cover all rows. The cost
    is the sum, over clusters and their members, of ``sample_weight[v] * d(v, center)``.

    Parameters
    ----------
    n_clusters : int or {"max", "min"}, default=8
        The number of clusters. Ignored when `centers` is given. "max" finds as many as
        `min_cluster_size` allows, always as a partition, and "min" as few as
        `max_cluster_size` allows; the cost comes second.
    overlap : bool, default=True
        Whether a row may be in several clusters, and pay in each. It is then the columns
        of `memberships_` that are connected, and not always the groups of `labels_`.
        Use False for a partition.
    smoothness : float, default=0.0
        A price on each edge between clusters, in a unit taken from the data. 0 is the paper's
        objective, whose clusters can interlace. 1 gives the compact regions that most maps
        call for. It needs a graph, and the solver "auto" or "search".
    use_edge_weights : bool, default=False
        Whether a cut edge costs `edge_price_` times its weight in the graph, such as the length
        of a shared border. It matters only with `smoothness`.
    metric : str or callable, default="euclidean"
        Any metric of :func:`sklearn.metrics.pairwise_distances`, a function of two rows,
        or "precomputed", where ``X[v, c]`` is d(v, c) and need not be symmetric.
    connectivity : graph or callable, default=None
        The graph over the rows, in any form that :func:`~sklearn_ckm.graph.as_adjacency`
        takes, or a function from X to such a graph. One given to `fit` wins.
        A GeoDataFrame needs none: see
        :func:`~sklearn_ckm.graph.from_geometry`. With neither, this is ordinary k-medoids.
    missing : {"raise", "fill", "drop"}, default="raise"
        What to do with NaN in X. "fill" gives a gap the mean of the nearest rows in the graph
        that have a value. "drop" leaves the row out: it has the label -1, no membership and no
        cost, and it connects nothing.
    islands : {"separate", "link", "drop"}, default="separate"
        "separate" gives each connected component at least one cluster. "link" first joins
        the components by the cheapest edges under the metric, or to the nearest shore if X has a
        geometry. "drop" leaves out the components that are too small for a cluster, and then all
        but the `n_clusters` largest.
    centers : array-like of int, default=None
        The row numbers of all the centers. Only the clusters around them are then chosen.
    fixed_centers : array-like of int, default=None
        Row numbers that must be among the `n_clusters` centers; the others are chosen.
    init : array-like of shape (n_samples,), default=None
        Labels to start from. They are repaired: each keeps its largest connected piece,
        the other rows join a neighbor, and clusters are added or the smallest dropped to
        reach `n_clusters`. The result costs no more than that, unless it breaks size limits.
    min_cluster_size, max_cluster_size : float, array-like or dict, default=None
        Bounds on each cluster's total `sample_size`. A shared row counts in each of its
        clusters. With m sizes they take the shape (m,), or a dict by column name. With
        `centers`, the shape (n_clusters,) or (n_clusters, m) gives each cluster its own. None
        stands for no bound. The solvers "lp" and "kcenter" refuse them.
    solver : {"auto", "search", "lp", "kcenter", "exact"}, default="auto"
        - "search": local search, for any size. It has no guarantee.
        - "lp": the LP rounding of Eube et al., for overlapping clusters. Its cost is within
          O(k^2 log n) of the optimum in a metric, and within O(k log n) for given centers.
          Above 100 rows it rounds a solution that is within 1% of a lower bound.
        - "kcenter": a partition by connected k-center, within O(n log^2 k) of the best
          partition in a metric with equal weights.
        - "exact": branch and bound, which proves the optimum. Its time can be exponential.
        - "auto": the search, and on small inputs also the LP, the tree program on a forest,
          or the exact solver under size limits.

        "lp" and "exact" take up to 1,200 rows, or 2,000 with `centers`.
    effort : float, default=1.0
        Scales the search's work. 0 leaves a solver's own answer unpolished.
    certify : bool, default=False
        Whether to spend extra work on `lower_bound_`: seconds for hundreds of rows, and up
        to a minute for thousands. It takes the size limits into account.
        The components' sizes, squared, may add up to 1e10, as
        for 100,000 connected rows.
    n_init : int, default=1
        The number of independent searches, of which the best is kept.
    max_time : float, default=None
        Seconds after which the best valid clustering so far is returned. The result then
        depends on the machine. Checking the input and compiling are not cut short.
    n_jobs : int, default=None
        How many of the `n_init` searches run at once, in threads unless
        :class:`joblib.parallel_config` says otherwise. A single search of more than 65,536 rows
        shares its blocks of rows among as many threads. It does not change the result.
    random_state : int, RandomState instance or None, default=None
        Pass an int for the same result at every call.
    verbose : int, default=0
        1 prints the progress and the present cost; 2 prints every step.

    Attributes
    ----------
    memberships_ : scipy.sparse.csr_array of shape (n_samples, n_clusters)
        Ones where a cluster holds a row. Every row that is not left out is covered; every
        column is connected and holds its center.
    labels_ : ndarray of shape (n_samples,)
        The nearest center among the clusters that hold the row. A center has its own label,
        and a row that was left out has -1.
    cluster_centers_indices_ : ndarray of shape (n_clusters,)
        The centers' row numbers, with `centers` or `fixed_centers` first, in their order.
    cluster_centers_ : ndarray of shape (n_clusters, n_features) or None
        Those rows of X; None with ``metric="precomputed"``.
    n_clusters_ : int
        The number of clusters.
    n_clusters_proven_ : bool
        Whether it is proven that "max" can have no more clusters, or "min" no fewer. True if
        the number was given.
    inertia_ : float
        The cost.
    edge_price_ : float
        `smoothness` times its unit. It scales with the distances and the weights, and does not
        depend on `random_state`.
    objective_ : float
        ``inertia_ + edge_price_ * cut``, which is what the search lowers. The cut is
        :func:`~sklearn_ckm.metrics.count_cut_edges` of `memberships_` in `connectivity_`.
    lower_bound_ : float
        No valid clustering with `n_clusters_` clusters on `connectivity_` has a lower
        `inertia_`. 0 when nothing is proven.
    gap_ : float
        ``1 - lower_bound_ / inertia_``, and 0 at cost 0.
    connectivity_ : scipy.sparse.csr_array of shape (n_samples, n_samples) or None
        The graph that was used, links between islands included. It holds ones, or the
        weights under `use_edge_weights`. A row that was left out has no edges.
    solver_ : str
        The solver that ran. For "auto", the one whose clustering was best: "search", "lp",
        "tree" or "exact".
    n_features_in_ : int
        The number of columns seen in `fit`.
    feature_names_in_ : ndarray of shape (`n_features_in_`,)
        Their names, if they were all strings.

    See Also
    --------
    TreeConnectedKMedian : Optimal partitions of a tree or forest.

    References
    ----------
    J. Eube, K. Luo, D. Reineccius, H. Röglin and M. Schmidt, "Connected k-Median with
    Disjoint and Non-disjoint Clusters", ESA 2025, arXiv:2507.02774.

    Examples
    --------
    The two ends of this path are alike, but no connected cluster holds just those.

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
        *("edge_price_", "objective_", "_counted_rows", "n_clusters_proven_"),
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
        """Find the clusters.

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
        sample_size : array-like of shape (n_samples,) or (n_samples, m), default=None
            What each row counts towards the size limits, such as its population and its area;
            1 by default.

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
            self._keep_clusters(result)
            self._remember_rows(data, result)
            self._counted_rows = data.counts_rows
        return self

    def _keep_clusters(self, result: Result) -> None:
        super()._keep_clusters(result)
        self.edge_price_, self.objective_ = result.edge_penalty, result.objective
        self.n_clusters_proven_ = result.is_count_proven


def as_clusterer(task: Task, control: Control, result: Result) -> ConnectedKMedian:
    """The ``clusterer_`` for a `result` on a prepared table, with the parameters behind it."""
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
    clusterer._keep_clusters(result)
    clusterer.n_features_in_ = task.table.shape[1]
    return clusterer
