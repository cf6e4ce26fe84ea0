"""`ConnectedRegions`, which finds regions in noisy data such as a tissue or an image."""

from functools import partial
from numbers import Integral
from typing import Any, ClassVar, Self

import numpy as np
from sklearn.utils.validation import check_is_fitted

from .._core.control import Control
from .._core.graph import Graph, from_edges, is_forest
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
from .._regions.hierarchy import build_region_graph, ward_merges
from .._regions.positions import POSITION_SMOOTHNESS_FACTOR, hop_positions
from .._regions.types import group_regions
from .connected import as_clusterer
from .constraints import constraints_of
from .nearest_mean import NearestMeanClusterer

# Fraction of the remaining `max_time` in which "auto" scores the numbers of regions. The rest is
# kept for the fit itself.
_SCORING_TIME_FRACTION = 0.5


class ConnectedRegions(NearestMeanClusterer):
    """Divide noisy data on a map, a tissue or an image into connected, compact regions.

    It learns a distance in which regions stand out from the noise, averages each sample with its
    graph neighbors, and partitions the result with a penalty on borders. That suits noisy data
    with many features, such as gene expression in a tissue or the bands of an image. If you have
    chosen a few features whose distances should count as they are, use
    ``ConnectedKMedian(overlap=False, smoothness=1)`` instead.

    If the graph is a path or a forest of up to several thousand samples, such as a time series,
    and there are no size limits, the partition is found exactly.

    The *center* of a region is a typical sample: the one whose transformed features are nearest to
    those of the whole region. It need not lie in the middle of the region on the map.

    Read more in :doc:`/regions`, and about labeling new samples in :doc:`/predict`.

    Parameters
    ----------
    n_clusters : int or {"auto", "max", "min"}, default=8
        The number of regions. It is ignored if `centers` is given.

        - "auto" chooses it from the data, among the numbers that the other parameters allow. See
          `n_clusters_scores_`.
        - "max" finds as many regions as `min_cluster_size` allows.
        - "min" finds as few regions as `max_cluster_size` allows.
    smoothness : float, default=1.0
        Strength of the penalty on edges between regions. Higher values give more compact regions
        with shorter borders. The unit is derived from the data, so the same value works at any
        scale of X. Try 0.3 if thin layers get lost, and 3 if the borders are ragged.

        In :class:`ConnectedKMedian` the default is 0, and the penalty is weighed against your own
        distances. Here it is weighed against squared distances between the transformed samples,
        and is lower where neighbors differ sharply. So equal values do not give equal maps.
    standardize : bool, default=False
        Whether to scale each feature to a variance of 1 first. Use it if the features have
        different units. Without it, the fit warns if one feature has nearly all of the variance.
    n_types : int, default=None
        If given, similar regions are grouped into this many types, whether they touch or not. See
        `types_`. It does not affect the regions, except that "auto" chooses at least this many.
    connectivity : graph or callable, default=None
        The graph in which each region must be connected, in any form that
        :class:`ConnectedKMedian` accepts. A graph given to `fit` overrides this one. If there is
        none and X is a GeoDataFrame, :func:`~sklearn_ckm.graph.from_geometry` builds it. Without
        any graph, the samples are clustered by their features alone, with a warning.
    use_edge_weights : bool, default=False
        Whether the penalty for cutting an edge is proportional to its weight in the graph. For
        polygons in a GeoDataFrame, the weight is the length of the shared border.
    missing : {"raise", "fill", "drop"}, default="raise"
        How to handle NaN in X.

        - "raise" raises a ValueError.
        - "fill" replaces each NaN with the mean of the nearest graph neighbors that are not NaN.
        - "drop" removes the sample from the problem and from the graph. It gets the label -1.

        A sample with an empty geometry has no neighbors, so "fill" drops it too.
    islands : {"separate", "link", "drop"}, default="separate"
        How to handle a graph that has several connected components.

        - "separate" gives each component at least one region of its own.
        - "link" adds edges until the graph is connected. They join the closest samples by their
          geometry if X has one, and otherwise by their transformed features.
        - "drop" gives the label -1 to components that are too small for a region. Of the others,
          it keeps at most the `n_clusters` largest.

        The default is the same as in :class:`ConnectedKMedian`. In :class:`ConnectedCommunities`
        it is "drop".
    centers : array-like of int, default=None
        The row numbers of all centers. Region j contains ``centers[j]``, and grows over the samples
        that are similar to it, which need not be the samples that are near it on the map.
    fixed_centers : array-like of int, default=None
        The row numbers of samples that must be centers. They count toward `n_clusters`, and their
        regions come first. The fit chooses the remaining centers.
    min_cluster_size, max_cluster_size : float, array-like or dict, default=None
        The minimum and maximum size of each region, or None for no limit. Size is the number of
        samples, unless you pass `sample_size` to `fit`. See :class:`ConnectedKMedian` for limits
        on several sizes.
    init : array-like of shape (n_samples,), default=None
        Labels to start from. They are first repaired into `n_clusters` connected regions, as in
        :class:`ConnectedKMedian`. The regions keep their numbers from `init`.
    effort : float, default=1.0
        Multiplies the number of operations that the search may use. Higher values take longer and
        tend to find a lower objective.
    certify : bool, default=False
        Whether to spend extra time on proving a lower bound for the cost of the transformed
        samples. The bound is ``clusterer_.lower_bound_``.
    n_init : int, default=1
        The number of independent searches. The best result is kept.
    max_time : float, default=None
        The time in seconds after which the fit returns the best valid regions found so far. The
        result then depends on the speed of the machine. Transforming the features counts toward
        it, and the averaging stops once the time is up. None means no limit.
    n_jobs : int, default=None
        The number of threads, as in :class:`ConnectedKMedian`. None means 1, and -1 all
        processors. The result does not depend on it.
    random_state : int, RandomState instance or None, default=None
        Controls the random choices of the search. Pass an int for reproducible results.
    verbose : int, default=0
        1 prints the progress. 2 prints every step.

    Attributes
    ----------
    labels_ : ndarray of shape (n_samples,)
        The region of each sample, or -1 if the sample was dropped. Every region is connected and
        contains its center.
    types_ : ndarray of shape (n_samples,) or None
        The type of each sample's region, or -1 if the sample was dropped. None without `n_types`.
    memberships_ : scipy.sparse.csr_array of shape (n_samples, n_clusters)
        The labels as a matrix, with a 1 where a sample is in a region.
    cluster_centers_indices_ : ndarray of shape (n_clusters,)
        The row number of each region's center, which is a typical sample of the region.
    n_clusters_ : int
        The number of regions.
    n_clusters_proven_ : bool
        For "max", whether it is proven that more regions are impossible, and for "min" that fewer
        are. It is True for any other value of `n_clusters`.
    n_clusters_scores_ : dict or None
        With "auto", the score of each number of regions that was tried, and otherwise None. The
        number with the highest score is chosen. If the size limits cannot be met with that many
        regions, the nearest number that meets them is chosen. Scores of different fits cannot be
        compared.
    connectivity_ : scipy.sparse.csr_array of shape (n_samples, n_samples) or None
        The graph that was used. A dropped sample has no edges.
    clusterer_ : ConnectedKMedian
        The fitted partition of the transformed samples. Its cost, lower bound and centers refer to
        those and not to X, so its `predict` raises an error. Use this estimator's own `predict`.
    n_features_in_ : int
        The number of features seen during `fit`.
    feature_names_in_ : ndarray of shape (`n_features_in_`,)
        The names of the features seen during `fit`. Defined only if they are all strings.

    See Also
    --------
    ConnectedKMedian : Clusters X as it is, under any metric.
    ConnectedCommunities : Finds communities in social and citation networks.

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

    _later_attributes = (
        *NearestMeanClusterer._later_attributes,
        "n_clusters_scores_",
        "_means",
        "_masses",
    )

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
            The samples. Every column except the geometry is used as a feature, and must be numeric.
        y : object, default=None
            Ignored, unless it is a graph: ``fit(X, graph)`` uses it as `connectivity`.
        connectivity : graph or callable, default=None
            The graph. It overrides the constructor's graph and the geometry of X.
        sample_weight : array-like of shape (n_samples,), default=None
            The weight of each sample in the cost. By default, all weights are 1.
        sample_size : array-like of shape (n_samples,) or (n_samples, m), default=None
            How much each sample counts toward the size limits, such as its population. By default,
            each counts as 1.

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

            self._store_clusters(result)
            self.n_clusters_scores_, self.n_clusters_proven_ = choice.scores, choice.is_proven
            self.clusterer_ = as_clusterer(task, control, result)
            self._row_signature, self._counted_rows = data.signature, data.counts_rows
            labels = result.labels[data.kept]
            self._store_for_predict(data, labels, standardize=self.standardize)
            self._means, self._masses = group_means(
                task.table, normalize_weights(data.weight), labels
            )
            self.types_ = None
            if self.n_types is not None:
                assert features is not None
                types = group_regions(features, labels, self.n_types, task.settings.seed)
                self.types_ = data.expand_labels(types[labels])
        return self

    def merged_labels(self, n_clusters: int) -> Ints:
        """Merge the fitted regions into fewer connected ones, without a new fit.

        Each step merges the two touching regions whose union adds least to the sum of squares of
        the transformed samples, as in Ward's method. So the regions for a lower number are unions
        of those for a higher one. Size limits and given centers are ignored.

        Parameters
        ----------
        n_clusters : int
            The number of regions to return. It must be at least the number of connected components
            of the graph, and at most `n_clusters_`.

        Returns
        -------
        labels : ndarray of shape (n_samples,)
            The merged region of each sample, or -1 if the sample was dropped.
        """
        check_is_fitted(self)
        k = self.n_clusters_
        if not isinstance(n_clusters, Integral) or not 1 <= n_clusters <= k:
            raise ValueError(
                f"n_clusters must be a whole number from 1 to n_clusters_={k}, since regions can "
                f"only be merged; got {n_clusters!r}. For a finer map, fit more regions."
            )
        if self.connectivity_ is None:
            # Without a graph, any two regions may merge.
            regions = from_edges(*np.triu_indices(k, 1), k, np.ones(k * (k - 1) // 2))
        else:
            graph = Graph(self.connectivity_.indptr, self.connectivity_.indices)
            regions = build_region_graph(graph, self.labels_)
        merges = ward_merges(regions, self._means, self._masses)
        if n_clusters < (fewest := k - len(merges.pairs)):
            raise ValueError(
                f"The graph has {fewest} connected components, more than n_clusters={n_clusters}, "
                f"and a region cannot span two. Ask for {fewest} or more, or fit with "
                "islands='link'."
            )
        groups = merges.groups(k, n_clusters)
        return np.where(self.labels_ >= 0, groups[self.labels_], -1)

    def _check_data(self, data: FitData) -> None:
        """Refuse more types than regions, and warn if the data do not suit this estimator."""
        if data.k is not None:
            self._check_n_types(data.k)
        if data.graph is None:
            input_warnings.warn_no_graph(self, "it clusters the samples by their features alone")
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
        smoothness = 0.0 if data.graph is None else self.smoothness
        if data.graph is not None and data.is_featureless:
            table = hop_positions(data.graph)
            smoothness *= POSITION_SMOOTHNESS_FACTOR
        else:
            table = prepare_features(
                self._scale(data) if features is None else features,
                data.graph,
                data.expected_count(),
                control,
            )
            control.report(f"prepared {table.shape[1]} features")
        cut_graph = None
        if data.graph is not None and self.smoothness > 0:
            cut_graph = weigh_by_contrast(data.graph, table, control)
        # "auto" can solve a forest exactly, and a tiny input under size limits. On other inputs it
        # would only add the bound of an LP, which is not worth compiling and starting.
        has_exact_method = can_bind(data.limits) or (
            data.graph is not None and is_forest(data.graph)
        )
        settings = Settings(
            metric="sqeuclidean",
            solver="auto" if has_exact_method else "search",
            smoothness=smoothness,
            keep_faint_borders=True,
            means_suffice=True,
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
        """Raise an error if there are more types than regions."""
        if self.n_types is not None and self.n_types > n_regions:
            raise ValueError(
                f"n_types={self.n_types} is more than the {n_regions} regions, and a type is a "
                "group of whole regions. Lower n_types, or raise n_clusters."
            )
