"""Connected k-median on any graph."""

import warnings
from numbers import Integral, Real
from typing import Any, ClassVar, Self

from sklearn.exceptions import ConvergenceWarning
from sklearn.utils import check_random_state
from sklearn.utils._param_validation import Interval, StrOptions

from .._core.control import Control
from .._core.problem import Problem
from .._inputs.feasibility import check_components, check_limits, check_limits_met, make_limits
from .._inputs.rows import check_init
from .._solvers import dispatch
from .base import BaseConnectedKMedian


class ConnectedKMedian(BaseConnectedKMedian):
    """K-median clustering in which every cluster is connected in a graph.

    Finds `n_clusters` clusters, each around one row of X, that cover all rows. The cost
    is the sum, over clusters and their members, of ``sample_weight[v] * d(v, center)``.

    Parameters
    ----------
    n_clusters : int, default=8
        The number of clusters. Ignored when `centers` is given.
    overlap : bool, default=True
        Whether a row may be in several clusters, and pay in each. It is then the columns
        of `memberships_` that are connected, and not always the groups of `labels_`.
        Use False for a partition.
    metric : str or callable, default="euclidean"
        Any metric of :func:`sklearn.metrics.pairwise_distances`, a function of two rows,
        or "precomputed", where ``X[v, c]`` is d(v, c) and need not be symmetric.
    connectivity : graph or callable, default=None
        The graph over the rows, in any form that :func:`~sklearn_ckm.graph.as_adjacency`
        takes but an edge list, or a function from X to such a graph. One given to `fit`
        wins. Without a graph, this is ordinary k-medoids.
    islands : {"separate", "link"}, default="separate"
        "separate" gives each connected component at least one cluster. "link" first joins
        the components by the cheapest edges under the metric.
    centers : array-like of int, default=None
        Row numbers of fixed centers. Only the clusters around them are then chosen.
    init : array-like of shape (n_samples,), default=None
        Labels to start from. They are repaired: each keeps its largest connected piece,
        the other rows join a neighbour, and clusters are added or the smallest dropped to
        reach `n_clusters`. The result costs no more than that, unless it breaks size limits.
    min_cluster_size, max_cluster_size : float, default=None
        Bounds on each cluster's total `sample_size`. A shared row counts in each of its
        clusters. The solvers "lp" and "kcenter" refuse them.
    solver : {"auto", "search", "lp", "kcenter", "exact"}, default="auto"
        - "search": local search, for any size. It has no guarantee.
        - "lp": the LP rounding of Eube et al., for overlapping clusters. Its cost is within
          O(k^2 log n) of the optimum in a metric, and within O(k log n) for given centers.
        - "kcenter": a partition by connected k-center, within O(n log^2 k) of the best
          partition in a metric with equal weights.
        - "exact": branch and bound, which proves the optimum. Its time can be exponential.
        - "auto": the search, and on small inputs also the LP or, on a forest, the tree program.

        "lp" and "exact" take up to 600 rows, or 2,000 with `centers`.
    effort : float, default=1.0
        Scales the search's work. 0 leaves a solver's own answer unpolished.
    certify : bool, default=False
        Whether to spend extra work on `lower_bound_`: seconds for hundreds of rows, and up
        to a minute for thousands. A connected component may have up to 100,000 rows.
    n_init : int, default=1
        The number of independent searches, of which the best is kept.
    max_time : float, default=None
        Seconds after which the best valid clustering so far is returned. The result then
        depends on the machine. Checking the input and compiling are not cut short.
    n_jobs : int, default=None
        How many of the `n_init` searches run at once, in threads unless
        :class:`joblib.parallel_config` says otherwise. It does not change the result.
    random_state : int, RandomState instance or None, default=None
        Pass an int for the same result at every call.
    verbose : int, default=0
        1 prints the progress and the present cost; 2 prints every step.

    Attributes
    ----------
    memberships_ : scipy.sparse.csr_array of shape (n_samples, n_clusters)
        Ones where a cluster holds a row. Every row is covered; every column is connected
        and holds its center.
    labels_ : ndarray of shape (n_samples,)
        The nearest center among the clusters that hold the row. A center has its own label.
    cluster_centers_indices_ : ndarray of shape (n_clusters,)
        The centers' row numbers, in the order of `centers` when that is given.
    cluster_centers_ : ndarray of shape (n_clusters, n_features) or None
        Those rows of X; None with ``metric="precomputed"``.
    inertia_ : float
        The cost.
    lower_bound_ : float
        No valid clustering on `connectivity_` costs less. 0 when nothing is proven.
    gap_ : float
        ``1 - lower_bound_ / inertia_``, and 0 at cost 0.
    connectivity_ : scipy.sparse.csr_array of shape (n_samples, n_samples) or None
        The graph that was used, links between islands included.
    solver_ : str
        The solver that ran. For "auto", the one whose clustering was best: "search", "lp"
        or "tree".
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

    _parameter_constraints: ClassVar[dict[str, Any]] = {
        **BaseConnectedKMedian._parameter_constraints,
        "overlap": ["boolean"],
        "init": ["array-like", None],
        "min_cluster_size": [Interval(Real, 0, None, closed="left"), None],
        "max_cluster_size": [Interval(Real, 0, None, closed="right"), None],
        "solver": [StrOptions({"auto", "search", "lp", "kcenter", "exact"})],
        "effort": [Interval(Real, 0, None, closed="left")],
        "certify": ["boolean"],
        "n_init": [Interval(Integral, 1, None, closed="left")],
        "max_time": [Interval(Real, 0, None, closed="both"), None],
        "n_jobs": [Integral, None],
        "random_state": ["random_state"],
    }

    def __init__(
        self,
        n_clusters: int = 8,
        *,
        overlap: bool = True,
        metric: Any = "euclidean",
        connectivity: Any = None,
        islands: str = "separate",
        centers: Any = None,
        init: Any = None,
        min_cluster_size: float | None = None,
        max_cluster_size: float | None = None,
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
        self.metric = metric
        self.connectivity = connectivity
        self.islands = islands
        self.centers = centers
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
        X : {array-like, sparse matrix} of shape (n_samples, n_features)
            The rows to cluster; with ``metric="precomputed"``, their distances.
        y : object, default=None
            Ignored, unless it is a graph: ``fit(X, graph)`` uses it.
        connectivity : graph or callable, default=None
            The graph, in place of the constructor's.
        sample_weight : array-like of shape (n_samples,), default=None
            Each row's weight in the cost; 1 by default. A row of weight 0 is still clustered.
        sample_size : array-like of shape (n_samples,), default=None
            What each row counts towards the size limits, such as its population; 1 by default.

        Returns
        -------
        self : ConnectedKMedian
            The fitted estimator.
        """
        with self._all_or_nothing():
            control = Control(self.max_time, self.verbose)
            checked = self._check(X, y, connectivity, sample_weight)
            n, overlap = len(checked.weight), bool(self.overlap)
            limited = self.min_cluster_size is not None or self.max_cluster_size is not None
            dispatch.check_solver(self.solver, n, checked.centers, overlap=overlap, limited=limited)
            limits = make_limits(self.min_cluster_size, self.max_cluster_size, sample_size, n)
            options = dispatch.Options(
                solver=self.solver,
                effort=float(self.effort),
                certify=bool(self.certify),
                init=None if self.init is None else check_init(self.init, n, checked.fold),
                n_init=self.n_init,
                n_jobs=self.n_jobs,
                seed=int(check_random_state(self.random_state).randint(2**31 - 1)),
            )
            space, graph = self._space_and_graph(checked)
            problem = Problem(
                space, graph, checked.weight, checked.k, overlap, checked.centers, limits
            )
            check_components(problem.component, problem.k, problem.centers)
            check_limits(problem)

            outcome = dispatch.solve(problem, options, control)
            check_limits_met(problem, outcome.clustering, proven=outcome.bound == float("inf"))
            if outcome.warning is not None:
                warnings.warn(outcome.warning, ConvergenceWarning, stacklevel=2)
            self._keep(checked.X, problem, outcome.clustering, outcome.bound, outcome.solver)
            control.report(f"done: cost {self.inertia_:.8g}, lower bound {self.lower_bound_:.8g}")
        return self
