"""Overlapping communities in a network with attributes."""

from typing import Any, ClassVar, Self

import numpy as np
import scipy.sparse as sp

from .._communities.edge_weights import tempered
from .._communities.embedding import drawn_together, embed
from .._communities.memberships import strengths
from .._core.control import Control
from .._core.graph import Graph, from_edges
from .._core.jit import Ints
from .._engine import Settings, build_task, draw_seed, solve
from .._inputs import input_warnings
from .._inputs.arguments import read_fit_data
from .._inputs.fit_data import FitData
from .._inputs.fitting import all_or_nothing
from .._inputs.guesses.edges import unused_weights
from .._inputs.limits import can_bind
from .._inputs.network import with_table
from .._inputs.request import Request
from .._n_clusters import allowed_range, choose_n_clusters
from .._n_clusters.community_scores import community_scores, most_communities
from .clusterer import GraphClusterer
from .connected import as_clusterer
from .constraints import constraints_of


class ConnectedCommunities(GraphClusterer):
    """Connected communities, which may overlap, in a network whose nodes have attributes.

    The rows are embedded by their attributes and by whom they know, and partitioned by
    :class:`ConnectedKMedian`. Each row then joins every further community that its edges fit.

    Parameters
    ----------
    n_clusters : int or {"auto", "max", "min"}, default=8
        The number of communities. "auto" chooses it from the data, among those that the other
        parameters allow; see `n_clusters_scores_`. "max" finds as many as `min_cluster_size`
        allows, and "min" as few as `max_cluster_size` allows.
    overlap : bool, default=True
        Whether a row may be in several communities.
    threshold : float, default=0.5
        The strength from which a row joins a further community. Lower values share more rows, and
        from 2 on none is shared.
    connectivity : graph or callable, default=None
        The network, in any form that :class:`ConnectedKMedian` takes. One given to `fit` wins.
        Without one, the attributes alone are partitioned, with a warning.
    use_edge_weights : bool, default=False
        Whether an edge counts by its weight, which is the strength of a tie, in any unit. Very
        uneven weights are raised to a power below 1, so that a few edges do not decide alone.
    missing : {"raise", "fill", "drop"}, default="raise"
        What to do with NaN in X, as in :class:`ConnectedKMedian`.
    islands : {"drop", "separate", "link"}, default="drop"
        What to do with the graph's components, as in :class:`ConnectedKMedian`. By default the
        smallest are left out.
    min_cluster_size, max_cluster_size : float, array-like or dict, default=None
        Bounds on each community's total `sample_size` in `labels_`, as in
        :class:`ConnectedKMedian`. Shared rows can take `memberships_` above the ceiling.
    init : array-like of shape (n_samples,), default=None
        Labels to start from, as in :class:`ConnectedKMedian`.
    effort : float, default=1.0
        Scales the work of the search.
    certify : bool, default=False
        Whether to prove a lower bound, which is ``clusterer_.lower_bound_``.
    n_init : int, default=1
        The number of independent searches, of which the best is kept.
    max_time : float, default=None
        Seconds after which the best valid clustering so far is returned, as in
        :class:`ConnectedKMedian`. Preparing the table counts, but is not cut short.
    n_jobs : int, default=None
        The number of threads, as in :class:`ConnectedKMedian`. It does not change the result.
    random_state : int, RandomState instance or None, default=None
        Pass an int for the same result at every call.
    verbose : int, default=0
        1 prints the progress; 2 prints every step.

    Attributes
    ----------
    memberships_ : scipy.sparse.csr_array of shape (n_samples, n_clusters)
        Ones where a community holds a row. Every column is connected and holds its center.
    membership_strengths_ : scipy.sparse.csr_array of shape (n_samples, n_clusters)
        A number between 0 and 2 for each membership, and 1 for a typical member.
    communities_ : list of set
        The members of each community, as NetworkX's functions take them. They are the graph's ids
        if it has any, or else X's index or row numbers.
    labels_ : ndarray of shape (n_samples,)
        Each row's community in the partition, or -1 if it was left out. Each group is connected.
    cluster_centers_indices_ : ndarray of shape (n_clusters,)
        The centers' row numbers.
    n_clusters_ : int
        The number of clusters.
    n_clusters_scores_ : dict or None
        With "auto", the score of each number of communities that was tried. The highest wins,
        unless no partition into so many meets the size limits.
    n_clusters_proven_ : bool
        Whether it is proven that "max" can have no more communities, or "min" no fewer.
    connectivity_ : scipy.sparse.csr_array of shape (n_samples, n_samples) or None
        The graph that was used. A row that was left out has no edges.
    clusterer_ : ConnectedKMedian
        The partition of the prepared table. Its cost, bound and centers are about that table and
        not about X, so it refuses to predict.
    n_features_in_ : int
        The number of columns seen in `fit`.
    feature_names_in_ : ndarray of shape (`n_features_in_`,)
        Their names, if they were all strings.

    See Also
    --------
    ConnectedKMedian : Shares a row only where that keeps a cluster connected.
    ConnectedRegions : For maps, tissues and images.

    Examples
    --------
    >>> from sklearn_ckm import ConnectedCommunities
    >>> from sklearn_ckm.datasets import make_overlapping_communities
    >>> from sklearn_ckm.metrics import overlapping_nmi
    >>> X, graph, truth = make_overlapping_communities(random_state=0)
    >>> model = ConnectedCommunities(4, random_state=0).fit(X, connectivity=graph)
    >>> overlapping_nmi(truth, model.memberships_) > 0.9
    True
    """

    _later_attributes = "n_clusters_scores_", "n_clusters_proven_", "_counted_rows"

    def __init__(
        self,
        n_clusters: int | str = 8,
        *,
        overlap: bool = True,
        threshold: float = 0.5,
        connectivity: Any = None,
        use_edge_weights: bool = False,
        missing: str = "raise",
        islands: str = "drop",
        min_cluster_size: Any = None,
        max_cluster_size: Any = None,
        init: Any = None,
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
        self.threshold = threshold
        self.connectivity = connectivity
        self.use_edge_weights = use_edge_weights
        self.missing = missing
        self.islands = islands
        self.min_cluster_size = min_cluster_size
        self.max_cluster_size = max_cluster_size
        self.init = init
        self.effort = effort
        self.certify = certify
        self.n_init = n_init
        self.max_time = max_time
        self.n_jobs = n_jobs
        self.random_state = random_state
        self.verbose = verbose

    _parameter_constraints: ClassVar = constraints_of(__init__, goals={"auto", "max", "min"})

    def fit(
        self,
        X: Any,
        y: Any = None,
        *,
        connectivity: Any = None,
        sample_weight: Any = None,
        sample_size: Any = None,
    ) -> Self:
        """Find the communities.

        Parameters
        ----------
        X : {array-like, sparse matrix} of shape (n_samples, n_features), graph or None
            The attributes, on comparable scales. For a network without any, pass the network
            itself or None. The rows are then in the order of its nodes, or of their numbers if
            those are 0 to n - 1.
        y : object, default=None
            Ignored, unless it is a graph: ``fit(X, graph)`` uses it.
        connectivity : graph or callable, default=None
            The network, in place of the constructor's.
        sample_weight : array-like of shape (n_samples,), default=None
            Each row's weight in the partition's cost; 1 by default.
        sample_size : array-like of shape (n_samples,) or (n_samples, m), default=None
            What each row counts towards the size limits; 1 by default.

        Returns
        -------
        self : ConnectedCommunities
            The fitted estimator.
        """
        with all_or_nothing(self):
            control = Control(self.max_time, self.verbose, self.n_jobs)
            request = Request(
                n_clusters=self.n_clusters,
                connectivity=self.connectivity,
                missing=self.missing,
                islands=self.islands,
                use_edge_weights=self.use_edge_weights,
                init=self.init,
                min_cluster_size=self.min_cluster_size,
                max_cluster_size=self.max_cluster_size,
            )
            X, y, connectivity = with_table(X, y, connectivity, self.connectivity)
            data = read_fit_data(self, request, X, y, connectivity, sample_weight, sample_size)
            self._warn(data)
            network, seed = data.graph and tempered(data.graph), draw_seed(self.random_state)
            k = data.expected_count()
            widest = most_communities(network) if network and data.goal == "auto" else k
            table, smoothness = embed(data.X, network, max(k, widest), seed, control)
            settings = Settings(
                metric="sqeuclidean",
                solver="auto" if can_bind(data.limits) else "search",
                smoothness=smoothness,
                effort=float(self.effort),
                certify=bool(self.certify),
                n_init=self.n_init,
                seed=seed,
            )
            scores = None
            if network and data.goal == "auto":
                allowed = allowed_range(build_task(data, settings, table=table))
                scores = community_scores(table, network, allowed, seed, control)
                k = max(scores, key=scores.__getitem__)
            table = drawn_together(table, k, seed) if smoothness else table
            task = build_task(data, settings, table=table, cut_graph=network)
            choice = choose_n_clusters(task, control, scores)
            result = solve(task, choice, control)

            self._keep_clusters(result)
            self.n_clusters_scores_, self.n_clusters_proven_ = choice.scores, choice.is_proven
            self.clusterer_ = as_clusterer(task, control, result)
            self._row_signature, self._counted_rows = data.signature, data.counts_rows
            self._share(data, network, result.labels[data.kept])
            shared = np.count_nonzero(np.diff(self.memberships_.indptr) > 1)
            control.report(f"done: {shared} rows are in several communities")
        return self

    def _warn(self, data: FitData) -> None:
        if data.graph is None:
            input_warnings.no_graph(self, "it partitions the attributes alone, and shares no row")
        elif data.rows.edge_values is not None and not self.use_edge_weights:
            unused_weights(data.rows.edge_values, data.graph)

    def _share(self, data: FitData, network: Graph | None, labels: Ints) -> None:
        """Set the memberships. A row joins only what it touches, so communities stay connected."""
        graph = network or from_edges([], [], len(labels))
        graded = strengths(graph, labels, self.n_clusters_)
        is_own = graded.indices == np.repeat(labels, np.diff(graded.indptr))
        graded.data *= is_own | ((graded.data >= self.threshold) & bool(self.overlap))
        graded.eliminate_zeros()
        self.membership_strengths_ = data.all_rows(graded)
        self.memberships_ = (self.membership_strengths_ > 0).astype(np.int64)
        ids = data.rows.node_ids or data.rows.index or range(len(labels))
        self.communities_ = [{ids[v] for v in rows} for rows in sp.lil_array(graded.T).rows]
