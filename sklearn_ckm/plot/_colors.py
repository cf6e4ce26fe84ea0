"""Choose the colors of clusters and samples. Colors are RGB values from 0 to 1."""

import numpy as np
import scipy.sparse as sp
from matplotlib import colormaps

from .._core.graph import Graph, edges
from .._core.jit import Floats

# Gray level of a sample that is in no cluster. Samples in several clusters get it too, under
# their pie charts. It is light, so that it cannot be mistaken for the palette's gray.
_UNASSIGNED_GRAY = 0.85

# Fraction of white in the color of a sample whose shade is 0. It is below 1 so that the sample's
# cluster can still be recognized.
_MAX_WHITE = 0.92


def choose_cluster_colors(members: sp.csr_array, graph: Graph | None) -> Floats:
    """Return a color for each column of the membership matrix `members`.

    The palette has 20 colors. Each further cluster reuses a color that none of its earlier
    neighbors in `graph` has, if there is one.
    """
    palette = np.array(colormaps["tab20"].colors)  # type: ignore[attr-defined]
    palette = np.r_[palette[::2], palette[1::2]]  # the ten strong colors before the ten pale ones
    n_clusters = members.shape[1]
    color_index = np.arange(n_clusters) % len(palette)
    if graph is not None and n_clusters > len(palette):
        heads, tails = edges(graph)
        adjacent = members[heads].T @ members[tails]
        adjacent = sp.csr_array(adjacent + adjacent.T)
        for cluster in range(len(palette), n_clusters):
            neighbors = adjacent[[cluster]].indices
            # Each cluster starts at another color, so that all colors are used equally often.
            candidates = np.roll(np.arange(len(palette)), -cluster)
            is_taken = np.isin(candidates, color_index[neighbors[neighbors < cluster]])
            color_index[cluster] = candidates[is_taken.argmin()]
    return palette[color_index]


def compute_sample_colors(members: sp.csr_array, cluster_colors: Floats, shade: Floats) -> Floats:
    """Return the color of each sample's dot or polygon, made paler where `shade` is below 1."""
    is_in_one_cluster = np.diff(members.indptr) == 1
    colors = np.where(is_in_one_cluster[:, None], members @ cluster_colors, _UNASSIGNED_GRAY)
    return apply_shade(colors, shade)


def apply_shade(colors: Floats, shade: Floats) -> Floats:
    """Mix `colors` with white: not at all where `shade` is 1, and almost fully where it is 0."""
    return colors + (1 - colors) * _MAX_WHITE * (1 - shade[:, None])
