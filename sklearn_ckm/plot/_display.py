"""The display class."""

from typing import Any, Self

import numpy as np
import scipy.sparse as sp
from sklearn.pipeline import Pipeline
from sklearn.utils.validation import check_is_fitted

from .._core.graph import Graph, edges
from .._core.jit import Floats
from .._inputs.geometry.building import build_geometry_graph
from .._inputs.graphs.connectivity import check_graph
from .._inputs.graphs.ids import in_row_order
from .._inputs.rows import Rows, check_amounts, check_memberships, places_of
from ._layout import check_positions, layout

# Up to this many clusters get a color of their own, a numbered center and a legend.
_NAMED_CLUSTERS = 20

# Above this many rows, the pies of shared rows shrink with the dots, so as not to hide them.
_CROWDED = 1000

# A row of shade 0 has this much white in its color, so that its cluster still shows.
_PALEST = 0.92


def _pyplot() -> Any:
    try:
        import matplotlib.pyplot as plt  # noqa: PLC0415
    except ImportError as error:
        raise ImportError("ClusterDisplay needs Matplotlib: pip install matplotlib") from error
    return plt


def _colors(members: sp.csr_array, graph: Graph | None) -> Floats:
    """A color for each cluster. Where they must repeat, neighbors still differ."""
    palette = np.array(_pyplot().get_cmap("tab20").colors)
    palette = np.r_[palette[::2], palette[1::2]]
    k = members.shape[1]
    choice = np.arange(k) % len(palette)
    if graph is not None and k > len(palette):
        heads, tails = edges(graph)
        touching = members[heads].T @ members[tails]
        touching = sp.csr_array(touching + touching.T)
        for j in range(len(palette), k):
            near = touching[[j]].indices
            in_turn = np.roll(np.arange(len(palette)), -j)
            choice[j] = in_turn[np.isin(in_turn, choice[near[near < j]]).argmin()]
    return palette[choice]


class ClusterDisplay:
    """A picture of a clustering on its graph.

    Rows are dots or filled areas in their cluster's color. A shared row is a pie of its
    clusters' colors, and a center carries its cluster's number. A row in no cluster is grey.
    Most users will want
    :meth:`from_estimator`; the constructor takes any clusterer's labels.

    Parameters
    ----------
    memberships : array-like of shape (n_samples,), or matrix of shape (n_samples, n_clusters)
        Labels, or memberships of zeros and ones.
    connectivity : graph, default=None
        The graph over the rows; by default that of the geometry in `positions`.
    positions : array-like of shape (n_samples, 2), GeoDataFrame or GeoSeries, default=None
        Coordinates or geometries, in the order of the rows unless `memberships` has an index
        to match. Polygons are filled. By default the graph is laid out.
    centers : array-like of shape (n_clusters,), default=None
        The row of each cluster's center.

    Attributes
    ----------
    ax_ : matplotlib Axes
        The axes.
    figure_ : matplotlib Figure
        The figure.
    positions_ : ndarray of shape (n_samples, 2)
        Where the rows were drawn.
    colors_ : ndarray of shape (n_clusters, 3)
        Each cluster's color.
    nodes_ : matplotlib Collection
        The dots or the areas.
    edges_ : matplotlib LineCollection or None
        The edges, unless there are areas or there is no graph.
    shared_ : list of matplotlib PathCollection
        The slices of the shared rows' pies.
    centers_ : matplotlib PathCollection or None
        The centers' marks.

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
        """Draw a fitted clusterer.

        Parameters
        ----------
        estimator : estimator
            A fitted clusterer of this or another library, or a pipeline that ends in one.
        positions : array-like of shape (n_samples, 2), GeoDataFrame or GeoSeries, default=None
            Coordinates or geometries, in the order of the rows. By default the graph is laid out.
        connectivity : graph, default=None
            The graph to draw; by default the estimator's ``connectivity_``.
        ax : matplotlib Axes, default=None
            Where to draw; by default in a new figure.
        **options : dict
            Passed to :meth:`plot`.

        Returns
        -------
        display : ClusterDisplay
            The display, drawn.
        """
        while isinstance(estimator, Pipeline):
            estimator = estimator[-1]
        check_is_fitted(estimator, "labels_")
        display = cls(
            getattr(estimator, "memberships_", estimator.labels_),
            connectivity=getattr(estimator, "connectivity_", None)
            if connectivity is None
            else connectivity,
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
    ) -> Self:
        """Draw the clustering.

        Parameters
        ----------
        ax : matplotlib Axes, default=None
            Where to draw; by default in a new figure.
        node_size : float, default=None
            A dot's area in points squared; by default it suits the number of rows.
        legend : bool, default=False
            Whether to list the colors of up to 20 clusters beside the picture.
        shade : array-like of shape (n_samples,), default=None
            How strong each row's color is, from 0 to 1: for example the result of
            :func:`~sklearn_ckm.model_selection.membership_stability`.

        Returns
        -------
        display : ClusterDisplay
            This display.
        """
        plt = _pyplot()
        members = check_memberships(self.memberships, "memberships")
        (n, k), held = members.shape, np.diff(members.indptr)
        rows = Rows.of(self.memberships, n)
        positions = in_row_order(self.positions, "positions", rows.index)
        if rows.index is None and hasattr(positions, "iloc") and len(positions) == n:
            rows = Rows.of(positions, n)
        graph = None if self.connectivity is None else check_graph(self.connectivity, rows)
        geometry = places_of(positions)
        if graph is None and geometry is not None and len(geometry.values) == n:
            graph = build_geometry_graph(geometry)
        strength = check_amounts(shade, "shade", rows)
        if strength.max() > 1:
            raise ValueError(
                f"shade must be from 0 to 1, but reaches {strength.max():g}. Rescale it."
            )
        if positions is not None:
            self.positions_, areas = check_positions(positions, geometry, held > 0)
        elif graph is not None:
            self.positions_, areas = layout(graph), None
        else:
            raise ValueError("There is no graph to lay out. Pass `positions` or `connectivity`.")

        self.ax_ = plt.subplots(figsize=(8, 6), layout="constrained")[1] if ax is None else ax
        self.figure_, self.colors_ = self.ax_.figure, _colors(members, graph)
        inches = self.ax_.bbox.size.min() / self.figure_.dpi
        size = node_size or float(np.clip(2000 * inches**2 / n, 1, 160))
        fill = np.where(held[:, None] == 1, members @ self.colors_, 0.85)
        fill += (1 - fill) * _PALEST * (1 - strength[:, None])
        self.edges_: Any = None
        if areas is not None:
            width = min(0.6, 8 / np.sqrt(n))
            drawn = np.isfinite(self.positions_[:, 0])
            areas[drawn].plot(ax=self.ax_, color=fill[drawn], edgecolor="white", linewidth=width)
            self.nodes_ = self.ax_.collections[-1]
        else:
            if graph is not None:
                self._draw_edges(graph, members, size)
            self.nodes_ = self.ax_.scatter(
                *self.positions_.T, s=size, c=fill, linewidths=0, zorder=2
            )
            self.ax_.set_aspect("equal")
        self._draw_shared(members, 1.6 * size if n > _CROWDED else max(1.6 * size, 55))
        self._draw_centers(members, max(1.6 * size, 170) if k <= _NAMED_CLUSTERS else 45)
        if legend:
            handles = [plt.Line2D([], [], color=color, marker="o", ls="") for color in self.colors_]
            names = [str(j) for j in range(min(k, _NAMED_CLUSTERS))]
            self.ax_.legend(
                handles[: len(names)],
                names,
                loc="center left",
                bbox_to_anchor=(1, 0.5),
                frameon=False,
            )
        self.ax_.set_axis_off()
        return self

    def _draw_edges(self, graph: Graph, members: sp.csr_array, size: float) -> None:
        """Edges inside a cluster have its color, which shows how it hangs together."""
        from matplotlib.collections import LineCollection  # noqa: PLC0415

        heads, tails = edges(graph)
        common = members[heads].multiply(members[tails])
        count = common.sum(axis=1)
        inner = count > 0
        colors = np.tile([0.6, 0.6, 0.6, 0.35], (len(heads), 1))
        colors[inner] = np.c_[
            (common @ self.colors_)[inner] / count[inner, None], np.full(inner.sum(), 0.75)
        ]
        width = np.clip(np.sqrt(size) / 4, 0.3, 1.6) * min(
            1, 4 * members.shape[0] / max(len(heads), 1)
        )
        order = np.argsort(inner, kind="stable")
        segments = self.positions_[np.c_[heads, tails]][order]
        widths = np.where(inner, width, width / 2)[order]
        self.edges_ = LineCollection(
            list(segments), colors=colors[order], linewidths=widths, zorder=1
        )
        self.ax_.add_collection(self.edges_)

    def _draw_shared(self, members: sp.csr_array, size: float) -> None:
        from matplotlib.path import Path  # noqa: PLC0415

        self.shared_ = []
        counts = np.diff(members.indptr)
        for count in np.unique(counts[counts > 1]):
            rows = np.flatnonzero(counts == count)
            # A shared center is drawn larger, so that its pie shows around its number.
            sizes = np.where(
                np.isin(rows, [] if self.centers is None else self.centers),
                2.5 * max(size, 170),
                size,
            )
            for i in range(count):
                wedge = Path.wedge(90 + 360 * i / count, 90 + 360 * (i + 1) / count)
                colors = self.colors_[members.indices[members.indptr[rows] + i]]
                # A marker is scaled to its own extent, so two far corners keep the slices alike.
                wedge = Path.make_compound_path(Path([(-1, -1), (1, 1)], [Path.MOVETO] * 2), wedge)
                self.shared_.append(
                    self.ax_.scatter(
                        *self.positions_[rows].T,
                        s=sizes,
                        c=colors,
                        marker=wedge,
                        ec="black",
                        lw=0.6,
                        zorder=3,
                    )
                )

    def _draw_centers(self, members: sp.csr_array, size: float) -> None:
        self.centers_ = None
        if self.centers is None:
            return
        points, named = (
            self.positions_[np.asarray(self.centers)],
            members.shape[1] <= _NAMED_CLUSTERS,
        )
        style = (
            {"marker": "s", "c": "white", "ec": self.colors_, "lw": 2}
            if named
            else {"marker": "*", "c": self.colors_, "ec": "black", "lw": 0.6}
        )
        self.centers_ = self.ax_.scatter(
            *points.T, s=size if named else 2 * size, zorder=4, **style
        )
        for j, point in enumerate(points if named else []):
            self.ax_.text(
                *point,
                str(j),
                ha="center",
                va="center_baseline",
                fontsize=8,
                weight="bold",
                zorder=5,
            )
