"""`ClusterDisplay`, which validates its inputs and draws the layers of the plot in order."""

from typing import Any, Self

import numpy as np
from sklearn.pipeline import Pipeline
from sklearn.utils.validation import check_is_fitted

from .._inputs.geometry.building import build_geometry_graph
from .._inputs.graphs.connectivity import check_graph
from .._inputs.graphs.ids import align_to_rows
from .._inputs.rows import Rows, check_amounts, check_memberships, geometry_of
from ._layout import check_positions, compute_layout


def _import_pyplot() -> Any:
    """Return ``matplotlib.pyplot``, or raise an error that says how to install it."""
    try:
        import matplotlib.pyplot as plt  # noqa: PLC0415
    except ImportError as error:
        raise ImportError(
            "ClusterDisplay needs Matplotlib. Install it with: pip install matplotlib"
        ) from error
    return plt


class ClusterDisplay:
    """Visualization of a clustering on its graph or map.

    Each sample is drawn as a dot, or as a filled polygon, in the color of its cluster. A sample in
    several clusters is drawn as a pie chart of their colors, and a sample in none is gray. Each
    center is tagged with the number of its cluster, or with a star if there are more than 20.
    Tags that would cover each other are moved apart, and joined to their centers by lines.

    Use :meth:`from_estimator` to plot a fitted clusterer. To plot labels from any other source,
    create the display and call :meth:`plot`. The :doc:`gallery </auto_examples/index>` has many
    examples.

    Parameters
    ----------
    memberships : array-like of shape (n_samples,), or matrix of shape (n_samples, n_clusters)
        The cluster labels, or a membership matrix of zeros and ones.
    connectivity : graph, default=None
        The graph over the samples. If None, it is built from the geometry in `positions`, if
        there is one.
    positions : array-like of shape (n_samples, 2), GeoDataFrame or GeoSeries, default=None
        The coordinates or geometries of the samples. If both this and `memberships` are pandas
        objects, they are matched by their index, and otherwise by position. If None, positions are
        computed from the graph.
    centers : array-like of shape (n_clusters,), default=None
        The index of each cluster's center among the samples. If None, no centers are marked.

    Attributes
    ----------
    ax_ : matplotlib Axes
        The axes that contain the plot.
    figure_ : matplotlib Figure
        The figure that contains the axes.
    positions_ : ndarray of shape (n_samples, 2)
        The coordinates at which the samples are drawn.
    colors_ : ndarray of shape (n_clusters, 3)
        The RGB color of each cluster.
    nodes_ : matplotlib Collection
        The dots or polygons of the samples.
    edges_ : matplotlib LineCollection or None
        The edges of the graph. None if there is no graph, or if polygons are drawn.
    shared_ : list of matplotlib PathCollection
        The slices of the pie charts of samples that are in several clusters.
    centers_ : matplotlib PathCollection or None
        The markers of the centers. None if no centers were given.
    colorbar_ : matplotlib Colorbar or None
        The key to `shade`, or None if there is none. Use its ``set_label`` method to rename it.

    Examples
    --------
    >>> from sklearn_ckm import ConnectedKMedian
    >>> from sklearn_ckm.datasets import make_connected_blobs
    >>> from sklearn_ckm.plot import ClusterDisplay
    >>> X, graph, _, points = make_connected_blobs(return_positions=True, random_state=0)
    >>> model = ConnectedKMedian(3, random_state=0).fit(X, connectivity=graph)
    >>> ClusterDisplay.from_estimator(model, positions=points).colors_.shape
    (3, 3)
    """

    def __init__(
        self,
        memberships: Any,
        *,
        connectivity: Any = None,
        positions: Any = None,
        centers: Any = None,
    ) -> None:
        self.memberships = memberships
        self.connectivity = connectivity
        self.positions = positions
        self.centers = centers

    @classmethod
    def from_estimator(
        cls,
        estimator: Any,
        positions: Any = None,
        *,
        connectivity: Any = None,
        ax: Any = None,
        **options: Any,
    ) -> Self:
        """Plot the clustering of a fitted estimator.

        Parameters
        ----------
        estimator : estimator
            A fitted clusterer from any library, or a fitted pipeline that ends in one.
        positions : array-like of shape (n_samples, 2), GeoDataFrame or GeoSeries, default=None
            The coordinates or geometries of the samples, in the order of the training data. If
            None, positions are computed from the graph.
        connectivity : graph, default=None
            The graph to draw. If None, the estimator's ``connectivity_`` is used, if it has one.
        ax : matplotlib Axes, default=None
            The axes to draw on. If None, a new figure is created.
        **options : dict
            Further arguments to pass to :meth:`plot`.

        Returns
        -------
        display : ClusterDisplay
            The display, which holds the axes and the drawn objects.
        """
        while isinstance(estimator, Pipeline):
            estimator = estimator[-1]
        check_is_fitted(estimator, "labels_")
        if connectivity is None:
            connectivity = getattr(estimator, "connectivity_", None)
        display = cls(
            getattr(estimator, "memberships_", estimator.labels_),
            connectivity=connectivity,
            positions=positions,
            centers=getattr(estimator, "cluster_centers_indices_", None),
        )
        return display.plot(ax, **options)

    def plot(
        self,
        ax: Any = None,
        *,
        node_size: float | None = None,
        legend: bool = False,
        shade: Any = None,
        colorbar: bool = True,
    ) -> Self:
        """Draw the clustering.

        Parameters
        ----------
        ax : matplotlib Axes, default=None
            The axes to draw on. If None, a new figure is created.
        node_size : float, default=None
            The area of each dot, in points squared. If None, it is chosen from the number of
            samples and the size of the axes.
        legend : bool, default=False
            If True, list the colors of the first 20 clusters beside the plot.
        shade : array-like of shape (n_samples,), default=None
            The strength of each sample's color, from 0 for almost white to 1 for the full color.
            Use it to show the result of :func:`~sklearn_ckm.model_selection.membership_stability`.
        colorbar : bool, default=True
            If True and `shade` is given, draw a key to it below the plot. The key is labeled with
            the name of `shade` if that is a named Series, and otherwise with "shade".

        Returns
        -------
        display : ClusterDisplay
            This display.
        """
        plt = _import_pyplot()
        from . import _colors, _drawing  # noqa: PLC0415  (they import Matplotlib)

        members = check_memberships(self.memberships, "memberships")
        n_samples = members.shape[0]
        rows = Rows.of(self.memberships, n_samples)
        positions = align_to_rows(self.positions, "positions", rows.index)
        if rows.index is None and hasattr(positions, "iloc") and len(positions) == n_samples:
            rows = Rows.of(positions, n_samples)
        graph = None if self.connectivity is None else check_graph(self.connectivity, rows)
        geometry = geometry_of(positions)
        if graph is None and geometry is not None and len(geometry.values) == n_samples:
            graph = build_geometry_graph(geometry)
        strength = check_amounts(shade, "shade", rows)
        if strength.max() > 1:
            raise ValueError(
                f"shade must have values from 0 to 1, but its maximum is {strength.max():g}. "
                "Rescale it, for example by dividing it by its maximum."
            )
        if positions is not None:
            is_in_a_cluster = np.diff(members.indptr) > 0
            points, polygons = check_positions(positions, geometry, is_in_a_cluster)
        elif graph is not None:
            points, polygons = compute_layout(graph), None
        else:
            raise ValueError(
                "There are no positions to draw the samples at, and no graph to lay out. Pass "
                "`positions` or `connectivity`."
            )
        centers = None if self.centers is None else np.asarray(self.centers)

        if ax is None:
            _, ax = plt.subplots(figsize=(8, 6), layout="constrained")
        colors = _colors.choose_cluster_colors(members, graph)
        sample_colors = _colors.compute_sample_colors(members, colors, strength)
        dot_area = node_size or _drawing.choose_dot_area(ax, n_samples)
        self.ax_, self.figure_, self.positions_, self.colors_ = ax, ax.figure, points, colors
        self.edges_ = self.centers_ = self.colorbar_ = None

        if polygons is not None:
            self.nodes_ = _drawing.draw_polygons(ax, polygons, points, sample_colors)
        else:
            if graph is not None:
                self.edges_ = _drawing.draw_edges(ax, graph, points, members, colors, dot_area)
            self.nodes_ = _drawing.draw_dots(ax, points, sample_colors, dot_area)
        self.shared_ = _drawing.draw_pies(ax, points, members, colors, centers, dot_area)
        if centers is not None:
            self.centers_ = _drawing.draw_centers(ax, points[centers], colors, dot_area)
        if legend:
            _drawing.draw_legend(ax, colors)
        if colorbar and shade is not None:
            label = getattr(shade, "name", None) or "shade"
            self.colorbar_ = _drawing.draw_shade_colorbar(ax, str(label))
        ax.set_axis_off()
        return self
