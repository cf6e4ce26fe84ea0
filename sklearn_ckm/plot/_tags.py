"""Draw the numbered tags of the centers so that they do not cover each other.

Tags have a fixed size on the screen, so whether they overlap depends on the final size and limits
of the axes. They are therefore placed again each time that the figure is drawn.
"""

from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.collections import LineCollection

from .._core.jit import Floats

# Width of a tag's colored outline, in points.
_OUTLINE_WIDTH = 2
# Empty space between the outlines of two tags, in points, so that they are seen as separate.
_MARGIN = 1.5
# Area of the dot that marks a center whose tag was moved away, in points squared. It is small
# enough to be hidden by a tag that was not moved.
_CENTER_DOT_AREA = 22

# Horizontal and vertical steps by which a tag can move, in tag widths. They leave room for 20
# tags whose centers all lie at one point in a corner of the axes.
_STEPS = np.linspace(-7, 7, 43)
# Discount on the length of a move that leads away from the colliding tags, as a fraction. Tags
# then fan out, and their lines rarely cross.
_OUTWARD_DISCOUNT = 0.3
# Smallest distance from the middle of a moved tag to any center, in tag widths. Half a width is
# the tag itself, and the rest leaves the center's dot visible.
_ANCHOR_CLEARANCE = 0.75


def _collide(points: Floats, others: Floats, width: float) -> Any:
    """Return a matrix that says which squares of side `width` around the points overlap."""
    return (np.abs(points[:, None] - others) < width).all(axis=2)


def separate_tags(anchors: Floats, width: float, bounds: Floats) -> Floats:
    """Return positions near `anchors` at which square tags of side `width` do not overlap.

    A tag that overlaps no other stays on its anchor. Each other tag moves to the nearest free spot
    that covers no anchor, if possible within `bounds`, which holds the lower left and the upper
    right corner of the axes.
    """
    moves = width * np.stack(np.meshgrid(_STEPS, _STEPS), axis=-1).reshape(-1, 2)
    lengths = np.linalg.norm(moves, axis=1)
    collisions = _collide(anchors, anchors, width)
    is_placed = collisions.sum(axis=1) <= 1  # each tag collides with itself
    positions = anchors.copy()
    for tag in np.flatnonzero(~is_placed):
        outward = anchors[tag] - anchors[collisions[tag]].mean(axis=0)
        cost = lengths - _OUTWARD_DISCOUNT * moves @ outward / (np.linalg.norm(outward) or 1)
        spots = anchors[tag] + moves
        covers_tag = _collide(spots, positions[is_placed], width).any(axis=1)
        covers_anchor = _collide(spots, anchors, _ANCHOR_CLEARANCE * width).any(axis=1)
        is_outside = ((spots - width / 2 < bounds[0]) | (spots + width / 2 > bounds[1])).any(axis=1)
        best = np.lexsort((cost, is_outside, covers_anchor, covers_tag))[0]  # last key first
        positions[tag] = spots[best]
        is_placed[tag] = True
    return positions


class CenterTags(Artist):
    """Numbered squares on the centers. A tag that must move is joined to its center by a line.

    This artist adds ordinary collections and texts to `ax`, and draws nothing itself. It comes
    before them in the drawing order, and moves them into place when it is asked to draw.

    Parameters
    ----------
    ax : matplotlib Axes
        The axes to draw on.
    centers : ndarray of shape (n_clusters, 2)
        The positions of the centers, in data coordinates.
    colors : ndarray of shape (n_clusters, 3)
        The color of each cluster.
    area : float
        The area of each tag, in points squared.
    """

    zorder = 3.5

    def __init__(self, ax: Any, centers: Floats, colors: Floats, area: float) -> None:
        super().__init__()
        self._centers = self._positions = centers
        self._width_in_points = np.sqrt(area) + _OUTLINE_WIDTH + _MARGIN
        self._lines = LineCollection([], colors="black", linewidths=0.8, zorder=3.6)
        ax.add_collection(self._lines, autolim=False)
        self.dots = ax.scatter(
            *centers.T,
            s=_CENTER_DOT_AREA,
            facecolors=colors,
            edgecolors="black",
            linewidths=0.8,
            zorder=3.7,
        )
        self.squares = ax.scatter(
            *centers.T,
            s=area,
            c="white",
            marker="s",
            edgecolors=colors,
            linewidths=_OUTLINE_WIDTH,
            zorder=4,
            clip_on=False,
        )
        font = {"ha": "center", "va": "center_baseline", "size": 8, "weight": "bold"}
        self._texts = [
            ax.text(x, y, str(cluster), zorder=5, **font) for cluster, (x, y) in enumerate(centers)
        ]
        # The layout must not depend on the tags, because their positions depend on the layout.
        for artist in (self, self._lines, self.squares, *self._texts):
            artist.set_in_layout(False)
        ax.add_artist(self)

    def draw(self, renderer: Any) -> None:
        """Move the tags to where they do not overlap at the current size of the axes."""
        ax: Any = self.axes
        anchors = ax.transData.transform(self._centers)
        bounds = ax.bbox.get_points()
        # After zooming in, some centers are out of view. Their tags are hidden by a NaN position.
        in_view = ((bounds[0] <= anchors) & (anchors <= bounds[1])).all(axis=1)
        width = renderer.points_to_pixels(self._width_in_points)
        pixels = anchors.copy()
        pixels[in_view] = separate_tags(anchors[in_view], width, bounds)

        is_moved = (pixels != anchors).any(axis=1) & in_view
        positions = np.where(in_view[:, None], self._centers, np.nan)
        positions[is_moved] = ax.transData.inverted().transform(pixels[is_moved])
        # Any change makes an interactive figure draw itself again, so avoid needless ones.
        if not np.array_equal(positions, self._positions, equal_nan=True):
            self._positions = positions
            self.squares.set_offsets(positions)
            self._lines.set_segments(list(np.stack([self._centers, positions], axis=1)[is_moved]))
            for text, position, is_shown in zip(self._texts, positions, in_view, strict=True):
                text.set(position=position, visible=bool(is_shown))
        self.stale = False
