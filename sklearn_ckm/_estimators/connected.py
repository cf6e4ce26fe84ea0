"""Connected k-median on any graph."""

from dataclasses import replace
from functools import cache
from numbers import Integral, Real
from typing import Any, ClassVar, Self

import numpy as np
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils import check_random_state

from .._core.clustering import Clustering, score
from .._core.control import Control
from .._core.jit import Ints
from .._core.problem import Problem
from .._inputs import input_warnings
from .._inputs.feasibility import check_components, check_limits, check_limits_met
from .._inputs.fitting import all_or_nothing
from .._inputs.limits import can_bind
from .._inputs.messages import warn
from .._inputs.sample import Sample
from .._inputs.sklearn_bridge import Interval, StrOptions
from .._solvers import bound, dispatch, region_count
from .._solvers.edge_price import edge_unit
from .._solvers.scope import check_solver
from .base import BaseConnectedKMedian

# The share of `max_time` that may go to the number of regions.
_COUNTING_SHARE = 0.6


@cache
def _warn_once(message: str) -> None:
    warn(message, RuntimeWarning)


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
        Without a graph, this is ordinary k-medoids.
    missing : {"raise", "fill", "drop"}, default="raise"
        What to do with NaN in X. "fill" gives a gap the mean of the nearest rows in the graph
        that have a value. "drop" leaves the row out: it has the label -1, no membership and no
        cost, and it connects nothing.
    islands : {"separate", "link", "drop"}, default="separate"
        "separate" gives each connected component at least one cluster. "link" first joins
        the components by the cheapest edges under the metric. "drop" leaves out the components that
        are too small for a cluster, and then all but the `n_clusters` largest.
    centers : array-like of int, default=None
        The row numbers of all the centers. Only the clusters around them are then chosen.
    fixed_centers : array-like of int, default=None
        Row numbers that must be among the `n_clusters` centers; the others are chosen.
    init : array-like of shape (n_samples,), default=None
        Labels to start from. They are repaired: each keeps its largest connected piece,
        the other rows join a neighbour, and clusters are added or the smallest dropped to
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
        :class:`joblib.parallel_config` says otherwise. It does not change the result.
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

    _parameter_constraints: ClassVar[dict[str, Any]] = {
        **BaseConnectedKMedian._parameter_constraints,
        "n_clusters": [Interval(Integral, 1, None, closed="left"), StrOptions({"max", "min"})],
        "overlap": ["boolean"],
        "smoothness": [Interval(Real, 0, 1e100, closed="both")],
        "use_edge_weights": ["boolean"],
        "init": ["array-like", None],
        "min_cluster_size": [Interval(Real, 0, None, closed="left"), "array-like", dict, None],
        "max_cluster_size": [Interval(Real, 0, None, closed="right"), "array-like", dict, None],
        "solver": [StrOptions({"auto", "search", "lp", "kcenter", "exact"})],
        "effort": [Interval(Real, 0, None, closed="left")],
        "certify": ["boolean"],
        "n_init": [Interval(Integral, 1, None, closed="left")],
        "max_time": [Interval(Real, 0, None, closed="both"), None],
        "n_jobs": [Integral, None],
        "random_state": ["random_state"],
    }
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
        sample_size : array-like of shape (n_samples,) or (n_samples, m), default=None
            What each row counts towards the size limits, such as its population and its area;
            1 by default.

        Returns
        -------
        self : ConnectedKMedian
            The fitted estimator.
        """
        with all_or_nothing(self):
            control = Control(self.max_time, self.verbose)
            self._solve(self._read(X, y, connectivity, sample_weight, sample_size), control)
            self._counted_rows = sample_size is None
        return self

    def _solve(self, sample: Sample, control: Control) -> None:
        """Cluster the checked rows, and set the fitted attributes."""
        self._check_rules(sample)
        options = dispatch.Options(
            solver=self.solver,
            effort=float(self.effort),
            certify=bool(self.certify),
            init=sample.init,
            n_init=self.n_init,
            n_jobs=self.n_jobs,
            seed=int(check_random_state(self.random_state).randint(2**31 - 1)),
        )
        problem, found, self.n_clusters_proven_ = self._pose(sample), None, True
        if isinstance(sample.k, str):
            counting, most = control.share(_COUNTING_SHARE), sample.k == "max"
            options = region_count.suited(options, problem, most=most)
            found, self.n_clusters_proven_ = region_count.settle(
                problem, options, counting, most=most
            )
            problem = replace(problem, k=len(found.centers))

        outcome = dispatch.solve(problem, options, control, found)
        check_limits_met(problem, outcome.clustering, proven=outcome.bound == np.inf and not found)
        self._keep(sample, problem, outcome.clustering, outcome.bound, outcome.solver)
        self.objective_ = score(problem, outcome.clustering).objective
        self._warn(problem, outcome, self.labels_[sample.kept])
        control.report(f"done: cost {self.inertia_:.8g}, lower bound {self.lower_bound_:.8g}")

    def _check_rules(self, sample: Sample) -> None:
        """Refuse the parameters that do not go together."""
        if self.smoothness > 0 and sample.graph is None:
            raise ValueError(
                f"smoothness={self.smoothness} puts a price on the graph's edges, but there is no "
                "graph. Pass one as connectivity, or set smoothness=0."
            )
        all_fixed = len(sample.fixed) == sample.k
        rules = {
            "smoothness": self.smoothness > 0,
            "overlap=False": not self.overlap,
            "min_cluster_size": self.min_cluster_size is not None,
            "max_cluster_size": self.max_cluster_size is not None,
            "fixed_centers": len(sample.fixed) > 0 and not all_fixed,
        }
        used = [name for name, is_used in rules.items() if is_used]
        check_solver(self.solver, sample.rows.n, len(sample.fixed) if all_fixed else None, used)

    def _pose(self, sample: Sample) -> Problem:
        """The problem, unless it plainly has no answer or is too large. Sets `edge_price_`."""
        space, graph = self._space_and_graph(sample)
        overlap, is_open = bool(self.overlap) and sample.k != "max", isinstance(sample.k, str)
        limits = sample.limits if can_bind(sample.limits) or is_open else None
        k = sample.rows.n if is_open else int(sample.k)
        problem = Problem(space, graph, sample.weight, k, overlap, sample.fixed, limits)
        if is_open:
            problem = replace(problem, k=region_count.ideal_count(problem, most=sample.k == "max"))
        check_components(problem, sample.rows)
        check_limits(problem, sample.rows, is_open=is_open)
        if self.certify:
            bound.check_size(problem)
        self.edge_price_ = float(self.smoothness and self.smoothness * edge_unit(problem))
        if graph is None or self.edge_price_ == 0:
            return problem
        weights = np.ones(len(graph.indices)) if graph.weights is None else graph.weights
        return replace(problem, arc_price=self.edge_price_ * weights)

    def _warn(self, problem: Problem, outcome: dispatch.Outcome, labels: Ints) -> None:
        """Say what the fitted attributes do not show."""
        if outcome.warning is not None:
            warn(outcome.warning, ConvergenceWarning)
        if outcome.failure is not None:
            _warn_once(f"solver='auto' has no lower bound from the LP. {outcome.failure}")
        if problem.limits is not None and problem.overlap:
            partition = Clustering.from_labels(outcome.clustering.centers, labels)
            short = partition.loads(problem.limits.size) < problem.limits.interval[0]
            input_warnings.labels_below_floor(np.flatnonzero(short.any(axis=1)))
