"""Read lists of neighbors' row numbers, such as the index arrays of ``kneighbors``."""

from collections.abc import Set
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from ..._core.graph import Graph, from_edges
from ..._core.jit import Ints
from ..messages import some

# Among nearest neighbors this share is mutual even in many dimensions, while among the rows of
# an edge list or of targets almost none is. Fewer rows than `_FEW` must be mutual throughout.
_MUTUAL = 0.25
_FEW = 12


class Lists(NamedTuple):
    """Each listed neighbor, with the row in whose list it is."""

    rows: Ints
    others: Ints
    n: int

    @property
    def are_mutual(self) -> bool:
        """Whether they list each other as neighbors do, which other tables of numbers do not."""
        rows, others, n = self
        if len(rows) == 0 or others.max() >= n or others.min() < 0:
            return False
        keys = rows * n + others
        proper = rows != others
        # A row lists itself always or never, and no other row twice.
        if 0 < (~proper).sum() < 0.9 * n or len(np.unique(keys)) < len(keys) or not proper.any():
            return False
        mutual = np.isin((others * n + rows)[proper], keys).mean()
        return bool(mutual >= (_MUTUAL if n >= _FEW else 1))

    def graph(self) -> Graph:
        """Their graph. As in some libraries for nearest neighbors, -1 fills up a short list."""
        outside = (self.others < -1) | (self.others >= self.n)
        if outside.any():
            raise ValueError(
                f"Lists of neighbors hold row numbers from 0 to {self.n - 1}, but these have "
                f"{some(self.others[outside])}. If they count from 1, subtract it; if they are "
                "ids, pass a dict from each id to its neighbors."
            )
        real = self.others >= 0
        return from_edges(self.rows[real], self.others[real], self.n)


def as_lists(graph: Any) -> Lists | None:
    """`graph` as lists of whole numbers, one for each row; None if it is anything else."""
    if sp.issparse(graph) or np.ma.is_masked(graph):
        return None
    if len(getattr(graph, "shape", ())) == 2:
        table = np.asarray(graph)
        lengths, others = np.full(len(table), table.shape[1]), table.ravel()
    elif isinstance(graph, list | tuple | np.ndarray) and len(graph):
        if not all(isinstance(row, list | tuple | Set | range | np.ndarray) for row in graph):
            return None
        items: list[Any]
        lengths, items = np.array([len(row) for row in graph]), [x for row in graph for x in row]
        if not all(isinstance(x, int | np.integer) and abs(int(x)) < 2**63 for x in items):
            return None
        others = np.array(items, np.int64)
    else:
        return None
    if others.dtype.kind not in "iu":
        return None
    return Lists(np.repeat(np.arange(len(lengths)), lengths), others.astype(np.int64), len(lengths))
