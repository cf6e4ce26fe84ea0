"""The estimator parameters that affect how the arguments of `fit` are read."""

from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True, kw_only=True)
class Request:
    """Parameters as the user set them. `ConnectedKMedian` documents each of them.

    An estimator that lacks a parameter leaves it at the default here.
    """

    n_clusters: int | str
    connectivity: Any
    missing: str
    islands: str
    metric: Any = "euclidean"
    use_edge_weights: bool = False
    centers: Any = None
    fixed_centers: Any = None
    init: Any = None
    min_cluster_size: Any = None
    max_cluster_size: Any = None
    candidate_centers: Any = None
    max_distance: float | None = None
    move_cost: float = 0.0
