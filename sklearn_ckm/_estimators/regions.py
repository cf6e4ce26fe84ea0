"""Regions of a map, a tissue or an image, from the table as the user has it."""

from functools import partial
from numbers import Integral
from typing import Any, ClassVar, Self

import numpy as np
from sklearn.utils.validation import check_is_fitted

from .._core.control import Control
from .._core.graph import Graph, from_edges
from .._core.jit import Floats, Ints
from .._core.merging import group_means, normalize_weights
from .._engine import Settings, Task, build_task, draw_seed, solve
from .._inputs import input_warnings
from .._inputs.arguments import read_fit_data
from .._inputs.fit_data import FitData
from .._inputs.fitting import all_or_nothing
from .._inputs.guesses.scales import warn_if_one_column_dominates
from .._inputs.limits import can_bind
from .._inputs.request import Request
from .._n_clusters import allowed_range, choose_n_clusters
from .._n_clusters.region_scores import RegionScores, region_scores
from .._n_clusters.rough_regions import find_rough_regions, replace_table
from .._n_clusters.scan_warnings import warn_out_of_time
from .._regions.edge_weights import weigh_by_contrast
from .._regions.features import prepare_features, scale_features
from .._regions.hierarchy import between_regions, ward_merges
from .._regions.positions import hop_positions
from .._regions.types import group_regions
from .clusterer import GraphClusterer
from .connected import as_clusterer
from .constraints import constraints_of

# Fraction of the remaining `max_time` in which "auto" scores the numbers of regions. The rest is
# kept for the fit itself.
_SCORING_TIME_FRACTION = 0.5

# The unit of `smoothness` may fall to this fraction of its uncapped value if the prepared table has
# little noise left. With the engine's default, faint borders between clean regions are lost.
_MIN_SAVING_FRACTION = 0.02


class ConnectedRegions(GraphClusterer):
    """Connected, compact regions whose rows are alike.

    A distance is learnt from the table and the graph, each row is averaged with its neighbors,
    and :class:`ConnectedKMedian` partitions the result with a price on borders.

    Parameters
    ----------
    n_clusters : int or {"auto", "max", "min"}, default=8
        The number of regions. "auto" chooses it from the data, among those that the other
        parameters allow; see `n_clusters_scores_`. "max" finds as many as `min_cluster_size`
        allows, and "min" as few as `max_cluster_size` allows. Ignored when `centers` is given.
    smoothness : float, default=1.0
        The price on borders. Try 0.3 if thin layers get lost, and 3 if borders stay ragged.
    standardize : bool, default=False
        Whether to scale each column to a variance of 1 first. Use it for columns in different
        units.
    n_types : int, default=None
        If given, the regions are grouped into this many types, touching or not.
    connectivity : graph or callable, default=None
        The graph over the rows, in any form that :class:`ConnectedKMedian` takes. One given to
        `fit` wins. A GeoDataFrame needs none: see :func:`~sklearn_ckm.graph.from_geometry`. With
        neither, the rows are clustered by their values alone, with a warning.
    use_edge_weights : bool, default=False
        Whether a cut edge is priced by its weight in the graph. For a GeoDataFrame, that is the
        length of the shared border.
    missing : {"raise", "fill", "drop"}, default="raise"
        What to do with NaN in X, as in :class:`ConnectedKMedian`. A row with an empty geometry has
        no neighbors to fill it from, so both "fill" and "drop" leave it out.
    islands : {"separate", "link", "drop"}, default="separate"
        What to do with the graph's components, as in :class:`ConnectedKMedian`.
    centers, fixed_centers : array-like of int, default=None
        The row numbers of all the centers, or of some.
    min_cluster_size, max_cluster_size : float, array-like or dict, default=None
        Bounds on each region's total `sample_size`, as in :class:`ConnectedKMedian`.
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
        :class:`ConnectedKMedian`. Preparing the table counts, and stops averaging once time is up.
    n_jobs : int, default=None
        The number of threads, as in :class:`ConnectedKMedian`. It does not change the result.
    random_state : int, RandomState instance or None, default=None
        Pass an int for the same result at every call.
    verbose : int, default=0
        1 prints the progress; 2 prints every step.

    Attributes
    ----------
    labels_ : ndarray of shape (n_samples,)
        Each row's region, or -1 if it was left out. Every region is connected and holds its center.
    types_ : ndarray of shape (n_samples,) or None
        With `n_types`, the type of each row's region, or -1 if it was left out.
    memberships_ : scipy.sparse.csr_array of shape (n_samples, n_clusters)
        Ones where a region holds a row.
    n_clusters_proven_ : bool
        Whether it is proven that "max" can have no more regions, or "min" no fewer.
    cluster_centers_indices_ : ndarray of shape (n_clusters,)
        The centers' row numbers.
    n_clusters_ : int
        The number of clusters.
    n_clusters_scores_ : dict or None
        With "auto", the score of each number of regions that was tried. The highest wins, unless
        no map of so many meets the size limits. Scores of different fits cannot be compared.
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
    ConnectedKMedian : Clusters X as it is, under any metric.
    ConnectedCommunities : For social and citation networks.

    Examples
    --------
    >>> from sklearn.metrics import adjusted_rand_score
    >>> from sklearn_ckm import ConnectedRegions
    >>> from sklearn_ckm.datasets import make_connected_blobs
    >>> X, graph, truth = make_connected_blobs(500, 4, n_clusters=4, cluster_std=4, random_state=0)
    >>> labels = ConnectedRegions(4, random_state=0).fit_predict(X, connectivity=graph)
    >>> adjusted_rand_score(truth, labels) > 0.9
    True
    """

    _later_attributes = "n_clusters_scores_", "_means", "_masses"

    def __init__(
        self,
        n_clusters: int | str = 8,
        *,
        smoothness: float = 1.0,
        standardize: bool = False,
        n_types: int | None = None,
        connectivity: Any = None,
        use_edge_weights: bool = False,
        missing: str = "raise",
        islands: str = "separate",
        centers: Any = None,
        fixed_centers: Any = None,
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
        self.smoothness = smoothness
        self.standardize = standardize
        self.n_types = n_types
        self.connectivity = connectivity
        self.use_edge_weights = use_edge_weights
        self.missing = missing
        self.islands = islands
        self.centers = centers
        self.fixed_centers = fixed_centers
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
        """Find the regions.

        Parameters
        ----------
        X : {array-like, sparse matrix, GeoDataFrame} of shape (n_samples, n_features)
            The rows. All columns but the geometry are used, and must be numeric.
        y : object, default=None
            Ignored, unless it is a graph: ``fit(X, graph)`` uses it.
        connectivity : graph or callable, default=None
            The graph, in place of the constructor's or the geometry's.
        sample_weight : array-like of shape (n_samples,), default=None
            Each row's weight in the cost; 1 by default.
        sample_size : array-like of shape (n_samples,) or (n_samples, m), default=None
            What each row counts towards the size limits; 1 by default.

        Returns
        -------
        self : ConnectedRegions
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
                centers=self.centers,
                fixed_centers=self.fixed_centers,
                init=self.init,
                min_cluster_size=self.min_cluster_size,
                max_cluster_size=self.max_cluster_size,
            )
            data = read_fit_data(self, request, X, y, connectivity, sample_weight, sample_size)
            self._check_data(data)
            # The scaled features can be large, so they are kept only if a later step needs them.
            is_needed_later = data.goal == "auto" or self.n_types is not None
            features = self._scale(data) if is_needed_later else None
            task = self._build_task(data, features, control)
            scores = None
            if data.goal == "auto":
                assert features is not None
                scores, table = self._score_counts(task, features, control)
                task = replace_table(task, table, control)
            choice = choose_n_clusters(task, control, scores, at_least=self.n_types or 1)
            self._check_n_types(choice.n_clusters)
            result = solve(task, choice, control)

            self._keep_clusters(result)
            self.n_clusters_scores_, self.n_clusters_proven_ = choice.scores, choice.is_proven
            self.clusterer_ = as_clusterer(task, control, result)
            self._row_signature, self._counted_rows = data.signature, data.counts_rows
            labels = result.labels[data.kept]
            self._means, self._masses = group_means(
                task.table, normalize_weights(data.weight), labels
            )
            self.types_ = None
            if self.n_types is not None:
                assert features is not None
                types = group_regions(features, labels, self.n_types, task.settings.seed)
                self.types_ = data.all_labels(types[labels])
        return self

    def merged_labels(self, n_clusters: int) -> Ints:
        """Merge the fitted regions into fewer connected ones, without a new fit.

        The two neighbors with the least Ward's loss on the prepared table merge first, so each
        coarser map's regions are unions of a finer one's. Size limits and given centers play no
        part in it.

        Parameters
        ----------
        n_clusters : int
            The number of regions, from that of the graph's components up to `n_clusters_`.

        Returns
        -------
        labels : ndarray of shape (n_samples,)
            Each row's merged region, or -1 if it was left out.
        """
        check_is_fitted(self)
        k = self.n_clusters_
        if not isinstance(n_clusters, Integral) or not 1 <= n_clusters <= k:
            raise ValueError(
                f"n_clusters must be a whole number from 1 to n_clusters_={k}, since regions can "
                f"only be merged; got {n_clusters!r}. For a finer map, fit more regions."
            )
        if self.connectivity_ is None:
            regions = from_edges(*np.triu_indices(k, 1), k, np.ones(k * (k - 1) // 2))
        else:
            graph = Graph(self.connectivity_.indptr, self.connectivity_.indices)
            regions = between_regions(graph, self.labels_)
        merges = ward_merges(regions, self._means, self._masses)
        if n_clusters < (fewest := k - len(merges.pairs)):
            raise ValueError(
                f"The graph has {fewest} connected components, more than n_clusters={n_clusters}, "
                f"and a region cannot span two. Ask for {fewest} or more, or fit with "
                "islands='link'."
            )
        return np.append(merges.groups(k, n_clusters), -1)[self.labels_]

    def _check_data(self, data: FitData) -> None:
        """Refuse more types than regions, and warn if the data do not suit this estimator."""
        if data.k is not None:
            self._check_n_types(data.k)
        if data.graph is None:
            input_warnings.no_graph(self, "it clusters the samples by their features alone")
        if not self.standardize:
            warn_if_one_column_dominates(
                data.X,
                getattr(self, "feature_names_in_", None),
                "the other columns have almost no effect on the regions",
                "If the columns have different units, set standardize=True",
            )

    def _scale(self, data: FitData) -> Floats:
        """Return X as a centered, dense table, standardized if the user asked for that."""
        return scale_features(data.X, standardize=self.standardize)

    def _build_task(self, data: FitData, features: Floats | None, control: Control) -> Task:
        """Prepare the table that is partitioned and the weights of its edges, for the engine."""
        if data.graph is not None and data.is_featureless:
            table = hop_positions(data.graph)
        else:
            table = prepare_features(
                self._scale(data) if features is None else features,
                data.graph,
                data.expected_count(),
                control,
            )
            control.report(f"prepared {table.shape[1]} columns")
        cut_graph = None
        if data.graph is not None and self.smoothness > 0:
            cut_graph = weigh_by_contrast(data.graph, table, control)
        settings = Settings(
            metric="sqeuclidean",
            solver="auto" if can_bind(data.limits) else "search",
            smoothness=0.0 if data.graph is None else self.smoothness,
            min_saving_fraction=_MIN_SAVING_FRACTION,
            effort=float(self.effort),
            certify=bool(self.certify),
            n_init=self.n_init,
            seed=draw_seed(self.random_state),
        )
        return build_task(data, settings, table=table, cut_graph=cut_graph)

    def _score_counts(self, task: Task, features: Floats, control: Control) -> RegionScores:
        """Score the numbers of regions for "auto"."""
        allowed, graph = allowed_range(task), task.template.graph
        assert graph is not None
        self._check_n_types(allowed[-1])
        control = control.share(_SCORING_TIME_FRACTION)
        partition = partial(find_rough_regions, task, control)
        scores = region_scores(features, task.table, graph, task.data.weight, allowed[0], partition)
        if scores.by_k and control.expired:
            warn_out_of_time("regions")
        return scores

    def _check_n_types(self, n_regions: int) -> None:
        if self.n_types is not None and self.n_types > n_regions:
            raise ValueError(
                f"n_types={self.n_types} is more than the {n_regions} regions, and a type is a "
                "group of whole regions. Lower n_types, or raise n_clusters."
            )
