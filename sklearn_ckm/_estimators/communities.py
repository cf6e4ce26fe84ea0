"""The estimator for overlapping communities in a network."""

from typing import Any, ClassVar, Self

import numpy as np
import scipy.sparse as sp

from .._communities.edge_weights import transform_edge_weights
from .._communities.embedding import embed, shrink_towards_centers
from .._communities.memberships import membership_strengths
from .._core.control import Control
from .._core.graph import Graph, from_edges
from .._core.jit import Floats, Ints
from .._engine import Settings, Task, build_task, draw_seed, solve
from .._inputs import input_warnings
from .._inputs.arguments import read_fit_data
from .._inputs.fit_data import FitData
from .._inputs.fitting import all_or_nothing
from .._inputs.guesses.edges import warn_if_weights_ignored
from .._inputs.limits import can_bind
from .._inputs.network import add_features_to_network
from .._inputs.request import Request
from .._n_clusters import allowed_range, choose_n_clusters
from .._n_clusters.community_scores import community_scores, highest_first_candidate
from .._prediction.link_costs import fit_link_costs, total_link_costs
from .connected import as_clusterer
from .constraints import constraints_of
from .nearest_mean import NearestMeanClusterer


class ConnectedCommunities(NearestMeanClusterer):
    """Find connected, overlapping communities in a network whose nodes may have features.

    Use it for social, citation and other networks. Each sample is a node. The nodes are embedded by
    their features and their edges, and :class:`ConnectedKMedian` partitions the embedding. Each
    node then joins every further community to which it is strongly linked.

    Unlike :class:`ConnectedKMedian` and :class:`ConnectedRegions`, it has no `smoothness`
    parameter. It sets the penalty on edges between communities by itself, and raises it for
    networks with many triangles. The value that it used is ``clusterer_.smoothness``.

    Read more in :doc:`/communities`, and about labeling new nodes in :doc:`/predict`.

    Parameters
    ----------
    n_clusters : int or {"auto", "max", "min"}, default=8
        The number of communities.

        - "auto" chooses it from the data, among the numbers that the other parameters allow. It
          warns if no number stands out, or if `max_time` ends the comparison early.
        - "max" finds as many communities as `min_cluster_size` allows.
        - "min" finds as few communities as `max_cluster_size` allows.
    overlap : bool, default=True
        Whether a node may join further communities to which it is strongly linked. This changes
        `memberships_` and `communities_`, but not `labels_`.

        In :class:`ConnectedKMedian`, this parameter has another meaning: there, a sample is shared
        only where that keeps a cluster connected, and as few samples as possible are shared.
    threshold : float, default=0.5
        The membership strength that a node needs to join a further community. A typical member has
        the strength 1. Higher values put fewer nodes in several communities, and 2 or more puts
        none. It has no effect if `overlap` is False.
    connectivity : graph or callable, default=None
        The network, with one node for each sample. It can be in any form that
        :func:`~sklearn_ckm.graph.as_adjacency` accepts, or a function that computes such a graph
        from X. A graph given to `fit` overrides this one. Without any graph, the features alone are
        partitioned, with a warning.
    use_edge_weights : bool, default=False
        Whether to use the graph's edge weights. A higher weight must mean a stronger link, such as
        more messages, and not a longer distance. The unit does not matter. Very uneven weights are
        raised to a power below 1, so that a few heavy edges do not decide the result.
    missing : {"raise", "fill", "drop"}, default="raise"
        How to handle NaN in X.

        - "raise" raises a ValueError.
        - "fill" replaces each NaN with the mean of the nearest graph neighbors that are not NaN.
        - "drop" removes the node from the network. It gets the label -1.
    islands : {"drop", "separate", "link"}, default="drop"
        How to handle a network that has several connected components.

        - "drop" gives the label -1 to components that are too small for a community. Of the others,
          it keeps at most the `n_clusters` largest.
        - "separate" gives each component at least one community of its own.
        - "link" adds edges between the closest nodes until the network is connected.

        The other estimators have the default "separate". It is "drop" here because real networks
        often have many isolated nodes and pairs, each of which would use up a community.
    min_cluster_size, max_cluster_size : float, array-like or dict, default=None
        The minimum and maximum size of each community in `labels_`, or None for no limit. Size is
        the number of nodes, unless you pass `sample_size` to `fit`. The nodes that join a community
        afterward do not count, so a column of `memberships_` can exceed the maximum. See
        :class:`ConnectedKMedian` for limits on several sizes at once.
    init : array-like of shape (n_samples,), default=None
        Community labels from which the search for the partition starts. They are first repaired, as
        in :class:`ConnectedKMedian`. The communities keep their numbers from `init`.
    effort : float, default=1.0
        Multiplies the number of operations that the search for the partition may use. Higher values
        take longer and tend to find a lower objective.
    certify : bool, default=False
        Whether to spend extra time on proving a high ``clusterer_.lower_bound_``. The bound is on
        the cost of partitioning the embedding, and says nothing about the true communities.
    n_init : int, default=1
        The number of independent searches for the partition. The best result is kept.
    max_time : float, default=None
        The time in seconds after which the fit returns the best valid communities found so far. The
        result then depends on the speed of the machine. Computing the embedding counts toward this
        time, but is not interrupted. None means no limit.
    n_jobs : int, default=None
        The number of threads, which run the `n_init` searches in parallel. None means 1, and -1 all
        processors. The result does not depend on it.
    random_state : int, RandomState instance or None, default=None
        Controls the random choices of the embedding and the search. Pass an int for reproducible
        results.
    verbose : int, default=0
        1 prints the progress. 2 prints every step.

    Attributes
    ----------
    memberships_ : scipy.sparse.csr_array of shape (n_samples, n_clusters)
        1 where a node is in a community. Each community is connected and contains its center.
    membership_strengths_ : scipy.sparse.csr_array of shape (n_samples, n_clusters)
        The strength of each membership in `memberships_`. It lies between 0 and 2, and is 1 for a
        typical member.
    communities_ : list of set
        The members of each community, in the form that NetworkX's community functions accept. Nodes
        are named by the graph's ids if it has any, and otherwise by X's index or by row numbers.
    labels_ : ndarray of shape (n_samples,)
        Each node's main community, or -1 if the node was left out. The nodes with one label are
        connected.
    cluster_centers_indices_ : ndarray of shape (n_clusters,)
        The row number of each community's center, which is a node near the middle of the community
        in the embedding. It need not be a hub.
    n_clusters_ : int
        The number of communities.
    n_clusters_scores_ : dict or None
        With ``n_clusters="auto"``, the score of each number of communities that was tried, and
        otherwise None. The number with the highest score is chosen. If the size limits cannot be
        met with it, the nearest number that meets them is.
    n_clusters_proven_ : bool
        For "max", whether it is proven that more communities are impossible, and for "min" that
        fewer are. It is True for any other value of `n_clusters`.
    connectivity_ : scipy.sparse.csr_array of shape (n_samples, n_samples) or None
        The graph that was used. A node that was left out has no edges in it.
    clusterer_ : ConnectedKMedian
        The fitted partition of the embedding. Its cost, bound and centers refer to the embedding
        and not to X, so its `predict` raises an error. Use this estimator's own `predict`.
    n_features_in_ : int
        The number of features seen during `fit`.
    feature_names_in_ : ndarray of shape (`n_features_in_`,)
        The names of the features seen during `fit`. Defined only if they are all strings.

    See Also
    --------
    ConnectedKMedian : Connected clusters under your own distances.
    ConnectedRegions : Compact regions of maps, tissues and images with noisy features.

    Examples
    --------
    >>> from sklearn_ckm import ConnectedCommunities
    >>> from sklearn_ckm.datasets import make_overlapping_communities
    >>> from sklearn_ckm.metrics import overlapping_nmi
    >>> X, graph, truth = make_overlapping_communities(random_state=0)
    >>> model = ConnectedCommunities(4, random_state=0).fit(X, connectivity=graph)
    >>> overlapping_nmi(truth, model.memberships_) > 0.9
    True

    A network without features can be passed alone:

    >>> import networkx as nx
    >>> model = ConnectedCommunities("auto", random_state=0).fit(nx.ring_of_cliques(3, 5))
    >>> sorted(sorted(community) for community in model.communities_)
    [[0, 1, 2, 3, 4], [5, 6, 7, 8, 9], [10, 11, 12, 13, 14]]
    """

    _later_attributes = (
        *NearestMeanClusterer._later_attributes,
        "n_clusters_scores_",
        "n_clusters_proven_",
        "_counted_rows",
        "_link_costs",
    )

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
            The nodes' features, on comparable scales. For a network without features, pass the
            network itself, or None. The samples are then in the order of the network's nodes, or of
            their numbers if the nodes are the integers 0 to n - 1.
        y : object, default=None
            Ignored, unless it is a graph: ``fit(X, graph)`` is short for
            ``fit(X, connectivity=graph)``.
        connectivity : graph or callable, default=None
            The network. It overrides the one given to the constructor.
        sample_weight : array-like of shape (n_samples,), default=None
            Each node's weight in the cost of the partition. By default, all weights are 1.
        sample_size : array-like of shape (n_samples,) or (n_samples, m), default=None
            What each node counts toward the size limits. By default, each node counts 1.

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
            X, y, connectivity = add_features_to_network(X, y, connectivity, self.connectivity)
            data = read_fit_data(self, request, X, y, connectivity, sample_weight, sample_size)
            self._warn_about_graph(data)
            graph = None if data.graph is None else transform_edge_weights(data.graph)
            task, scores = self._build_task(data, graph, control)
            choice = choose_n_clusters(task, control, scores)
            result = solve(task, choice, control)

            self._store_clusters(result)
            self.n_clusters_scores_, self.n_clusters_proven_ = choice.scores, choice.is_proven
            self.clusterer_ = as_clusterer(task, control, result)
            self._row_signature, self._counted_rows = data.signature, data.counts_rows
            labels = result.labels[data.kept]
            self._store_memberships(data, graph, labels)
            self._store_for_predict(data, labels, standardize=False)
            self._link_costs = fit_link_costs(graph, labels)
            n_shared = np.count_nonzero(np.diff(self.memberships_.indptr) > 1)
            control.report(f"done: {n_shared} nodes are in several communities")
        return self

    def _compute_link_costs(self, n_links: Floats) -> Floats:
        return total_link_costs(self._link_costs, n_links)

    def _warn_about_graph(self, data: FitData) -> None:
        """Warn if there is no graph, or if its edge weights are ignored."""
        if data.graph is None:
            input_warnings.warn_no_graph(
                self, "it clusters the features alone, and shares no node between communities"
            )
        elif data.rows.edge_values is not None and not self.use_edge_weights:
            warn_if_weights_ignored(data.rows.edge_values, data.graph)

    def _build_task(
        self, data: FitData, graph: Graph | None, control: Control
    ) -> tuple[Task, dict[int, float] | None]:
        """Embed the nodes, and return the task of partitioning them and the scores of "auto".

        The scores are computed here because the points to partition depend on the best number.
        """
        k, seed = data.expected_count(), draw_seed(self.random_state)
        if graph is not None and data.goal == "auto":
            k = max(k, highest_first_candidate(graph))
        embedding = embed(data.X, graph, k, seed, control)
        settings = Settings(
            metric="sqeuclidean",
            solver="auto" if can_bind(data.limits) else "search",
            smoothness=embedding.smoothness,
            means_suffice=True,
            effort=float(self.effort),
            certify=bool(self.certify),
            n_init=self.n_init,
            seed=seed,
        )

        def make_points(k: int) -> Floats:
            if embedding.smoothness == 0:  # there are no edges, and the points are X itself
                return embedding.points
            return shrink_towards_centers(embedding.points, k, seed)

        if graph is None or data.goal != "auto":
            return build_task(data, settings, table=make_points(k), cut_graph=graph), None
        task = build_task(data, settings, table=embedding.points, cut_graph=graph)
        scores = community_scores(embedding, graph, allowed_range(task), seed, control)
        return task.with_table(make_points(max(scores, key=scores.__getitem__))), scores

    def _store_memberships(self, data: FitData, graph: Graph | None, labels: Ints) -> None:
        """Add the overlap to the partition `labels`, and set the attributes that describe it.

        A node joins only communities that it has edges into, so they all stay connected.
        """
        if graph is None:
            graph = from_edges([], [], len(labels))
        strengths = membership_strengths(graph, labels, self.n_clusters_)
        is_member = strengths.indices == np.repeat(labels, np.diff(strengths.indptr))
        if self.overlap:
            is_member |= strengths.data >= self.threshold
        strengths.data[~is_member] = 0
        strengths.eliminate_zeros()
        self.membership_strengths_ = data.expand_rows(strengths)
        self.memberships_ = (self.membership_strengths_ > 0).astype(np.int64)
        ids = data.rows.node_ids or data.rows.index or range(len(labels))
        self.communities_ = [{ids[v] for v in rows} for rows in sp.lil_array(strengths.T).rows]
