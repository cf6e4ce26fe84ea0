"""Draw the layers of a `ClusterDisplay` with Matplotlib.

From bottom to top, the layers are the edges, the samples, the pie charts of samples in several
clusters, and the centers. Marker sizes are areas in points squared, as in ``Axes.scatter``.
"""

from typing import Any

import numpy as np
import scipy.sparse as sp
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.lines import Line2D
from matplotlib.path import Path

from .._core.graph import Graph, edges
from .._core.jit import Floats, Ints
from ._colors import apply_shade
from ._tags import CenterTags

# Maximum number of clusters that get numbered centers and legend entries. It is the number of
# colors in the palette. With more clusters, the centers are drawn as stars.
_MAX_NUMBERED_CLUSTERS = 20

# Combined area of all dots, in points squared for each square inch of the axes. The dots then
# cover about a third of the plot, whatever their number.
_TOTAL_DOT_AREA = 2000
# Smallest default area of a dot, in points squared, so that it stays visible.
_MIN_DOT_AREA = 1
# Largest default area of a dot, in points squared, so that small graphs still show their edges.
_MAX_DOT_AREA = 160
# Area of a pie chart or a center's tag, as a multiple of a dot's area, so that it stands out.
_HIGHLIGHT_FACTOR = 1.6
# Smallest area of a pie chart, in points squared, at which its slices can be told apart.
_MIN_PIE_AREA = 55
# Number of samples above which pie charts shrink with the dots, because they would hide them.
_MAX_SAMPLES_FOR_LARGE_PIES = 1000
# Smallest area of a center's tag, in points squared. It fits a two-digit number.
_MIN_TAG_AREA = 170
# Area of a center's pie chart, as a multiple of the tag's area, so that it shows around the tag.
_CENTER_PIE_FACTOR = 2.5
# Area of the star that marks a center when there are too many to number, in points squared.
_STAR_AREA = 90

# RGBA color of an edge between clusters. It is faint, so that the clusters stand out.
_CUT_EDGE_COLOR = (0.6, 0.6, 0.6, 0.35)
# Opacity of an edge within a cluster. It is below 1, so that the dots stand out.
_INNER_EDGE_ALPHA = 0.75
# Gray level that stands for a cluster's full color in the colorbar. It is about as dark as the
# palette's strong colors.
_COLORBAR_GRAY = 0.35


def choose_dot_area(ax: Any, n_samples: int) -> float:
    """Return a dot area that suits the number of samples and the size of the axes."""
    side_in_inches = ax.bbox.size.min() / ax.figure.dpi
    area = _TOTAL_DOT_AREA * side_in_inches**2 / n_samples
    return float(np.clip(area, _MIN_DOT_AREA, _MAX_DOT_AREA))


def draw_polygons(ax: Any, polygons: Any, positions: Floats, colors: Floats) -> Any:
    """Fill a GeoSeries of polygons, except those whose position is NaN. Return the collection."""
    outline_width = min(0.6, 8 / np.sqrt(len(polygons)))  # in points; thinner on a dense map
    is_drawn = np.isfinite(positions[:, 0])
    polygons[is_drawn].plot(
        ax=ax, color=colors[is_drawn], edgecolor="white", linewidth=outline_width
    )
    return ax.collections[-1]


def draw_dots(ax: Any, positions: Floats, colors: Floats, dot_area: float) -> Any:
    """Draw a dot for each sample, and return the collection."""
    ax.set_aspect("equal")
    return ax.scatter(*positions.T, s=dot_area, c=colors, linewidths=0, zorder=2)


def draw_edges(
    ax: Any,
    graph: Graph,
    positions: Floats,
    members: sp.csr_array,
    cluster_colors: Floats,
    dot_area: float,
) -> LineCollection:
    """Draw the edges of `graph`, and return the collection.

    An edge within a cluster has the cluster's color, which shows how the cluster is connected. If
    it lies within several clusters, it has the mean of their colors.
    """
    heads, tails = edges(graph)
    common_clusters = members[heads].multiply(members[tails])
    n_common = common_clusters.sum(axis=1)
    is_inner = n_common > 0
    colors = np.tile(_CUT_EDGE_COLOR, (len(heads), 1))
    colors[is_inner, :3] = (common_clusters @ cluster_colors)[is_inner] / n_common[is_inner, None]
    colors[is_inner, 3] = _INNER_EDGE_ALPHA

    # The width, in points, follows the diameter of the dots. It is reduced in graphs with more
    # than four edges for each sample, which would otherwise be a solid mass of lines.
    width = np.clip(np.sqrt(dot_area) / 4, 0.3, 1.6)
    width *= min(1, 4 * len(positions) / max(len(heads), 1))
    widths = np.where(is_inner, width, width / 2)

    order = np.argsort(is_inner, kind="stable")  # inner edges are drawn last, on top
    segments = list(positions[np.c_[heads, tails]][order])
    lines = LineCollection(segments, colors=colors[order], linewidths=widths[order], zorder=1)
    ax.add_collection(lines)
    return lines


def draw_pies(
    ax: Any,
    positions: Floats,
    members: sp.csr_array,
    cluster_colors: Floats,
    centers: Ints | None,
    dot_area: float,
) -> list[Any]:
    """Draw a pie chart for each sample that is in several clusters.

    Return one collection for each slice of each kind of pie: two for halves, three for thirds, and
    so on.
    """
    pie_area = _HIGHLIGHT_FACTOR * dot_area
    if len(positions) <= _MAX_SAMPLES_FOR_LARGE_PIES:
        pie_area = max(pie_area, _MIN_PIE_AREA)
    areas = np.full(len(positions), pie_area, float)
    if centers is not None:
        areas[centers] = _CENTER_PIE_FACTOR * max(pie_area, _MIN_TAG_AREA)

    # Matplotlib scales a marker to its bounding box. Two invisible corners give all slices the
    # same box, so that they fit together.
    corners = Path([(-1, -1), (1, 1)], [Path.MOVETO, Path.MOVETO])
    n_memberships = np.diff(members.indptr)
    collections = []
    for n_slices in np.unique(n_memberships[n_memberships > 1]):
        samples = np.flatnonzero(n_memberships == n_slices)
        for i in range(n_slices):
            wedge = Path.wedge(90 + 360 * i / n_slices, 90 + 360 * (i + 1) / n_slices)
            clusters = members.indices[members.indptr[samples] + i]
            collection = ax.scatter(
                *positions[samples].T,
                s=areas[samples],
                c=cluster_colors[clusters],
                marker=Path.make_compound_path(corners, wedge),
                edgecolors="black",
                linewidths=0.6,
                zorder=3,
            )
            collections.append(collection)
    return collections


def draw_centers(ax: Any, points: Floats, cluster_colors: Floats, dot_area: float) -> Any:
    """Mark the centers at `points` with numbered tags or with stars, and return the markers."""
    if len(cluster_colors) > _MAX_NUMBERED_CLUSTERS:
        style = {"marker": "*", "edgecolors": "black", "linewidths": 0.6}
        return ax.scatter(*points.T, s=_STAR_AREA, c=cluster_colors, zorder=4, **style)
    tag_area = max(_HIGHLIGHT_FACTOR * dot_area, _MIN_TAG_AREA)
    return CenterTags(ax, points, cluster_colors, tag_area).dots


def draw_legend(ax: Any, cluster_colors: Floats) -> None:
    """List the number and the color of each of the first clusters, to the right of the axes."""
    handles = [
        Line2D([], [], color=color, marker="o", linestyle="", label=str(cluster))
        for cluster, color in enumerate(cluster_colors[:_MAX_NUMBERED_CLUSTERS])
    ]
    ax.legend(handles=handles, loc="center left", bbox_to_anchor=(1, 0.5), frameon=False)


def draw_shade_colorbar(ax: Any, label: str) -> Any:
    """Add a colorbar below the axes that shows how pale each value of `shade` is, and return it."""
    shades = np.linspace(0, 1, 256)
    colormap = ListedColormap(apply_shade(np.full((len(shades), 3), _COLORBAR_GRAY), shades))
    return ax.figure.colorbar(
        ScalarMappable(Normalize(0, 1), colormap),
        ax=ax,
        label=label,
        location="bottom",
        ticks=[0, 0.5, 1],
        shrink=0.5,
        fraction=0.05,
        pad=0.02,
    )
