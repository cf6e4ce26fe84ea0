"""Choose the number of clusters for ``n_clusters="auto"``, ``"max"`` and ``"min"``.

- `allowed` finds the range of numbers that the components, the centers and the size limits allow.
- `region_scores` and `community_scores` score those numbers for "auto".
- `count_search` looks for the most or the fewest clusters that meet the size limits.
- `choosing` has `choose_n_clusters`, the one function that makes the choice.
"""

from .allowed import allowed_range
from .choosing import choose_n_clusters

__all__ = ["allowed_range", "choose_n_clusters"]
