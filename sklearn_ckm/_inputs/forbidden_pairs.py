"""Separate the infinite entries of a precomputed matrix, which forbid a pair, from its distances.

Much of the engine needs to know which samples are near each other: it coarsens the graph, links
islands, and derives the unit of `smoothness`. Infinity, or a huge number in its place, would
distort all of that. So the forbidden pairs are kept in a mask, and their distances are replaced by
estimates: the length of a path over allowed pairs. An estimate never counts in the cost of a valid
clustering.
"""

import numpy as np

from .._core.jit import Bools, Floats, Ints
from .._core.space import slices

# The number of samples through which the paths may lead. Each takes a pass over the matrix. With
# this many, the detour is a small part of a typical distance.
_N_LANDMARKS = 32


def _find_path_lengths(distances: Floats, sources: Ints) -> Floats:
    """Run Dijkstra's algorithm from all `sources` at once, on a dense matrix.

    SciPy's version would first copy the dense matrix into a sparse one, and cannot be interrupted.
    """
    rows = np.arange(len(sources))
    lengths = np.full((len(sources), len(distances)), np.inf)
    lengths[rows, sources] = 0
    is_final = np.zeros(lengths.shape, bool)
    for _ in range(len(distances)):
        nearest = np.where(is_final, np.inf, lengths).argmin(axis=1)
        is_final[rows, nearest] = True
        np.minimum(lengths, lengths[rows, nearest][:, None] + distances[nearest], out=lengths)
    return lengths


def split_forbidden_pairs(X: Floats) -> tuple[Floats, Bools | None]:
    """Return the square matrix X with finite entries, and a mask of those that were infinite.

    The mask is None if there were none. Otherwise it is transposed, so that ``forbidden[c, v]``
    says whether sample v may not belong to center c.
    """
    if X.shape[0] != X.shape[1] or X.max() != np.inf:
        return X, None
    is_infinite = np.isposinf(X)
    # If only one direction of a pair is forbidden, the other is the best estimate.
    distances = np.where(is_infinite, X.T, X)
    np.fill_diagonal(distances, np.where(is_infinite.diagonal(), 0, X.diagonal()))
    landmarks = np.random.default_rng(0).permutation(len(X))[:_N_LANDMARKS]
    lengths = _find_path_lengths(distances, landmarks)
    longest = max(values.max(initial=0, where=values < np.inf) for values in (lengths, distances))
    for part in slices(len(X), _N_LANDMARKS * len(X)):
        estimates = (lengths[:, part, None] + lengths[:, None, :]).min(axis=0)
        # Samples that no path joins are taken to be as far apart as any.
        np.copyto(distances[part], np.minimum(estimates, longest), where=distances[part] == np.inf)
    return distances, np.ascontiguousarray(is_infinite.T)
