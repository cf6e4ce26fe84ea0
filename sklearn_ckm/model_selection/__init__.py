"""Compare clusterers and choose their settings, with true labels or without."""

from ._full_sample import (
    FullSample,
    _ClusterScorer,  # noqa: F401  (grid searches that release 0.1 pickled name it here)
    make_cluster_scorer,
)
from ._holdout import holdout_score, make_holdout_scorer
from ._knee import at_knee
from ._stability import membership_stability

__all__ = [
    "FullSample",
    "at_knee",
    "holdout_score",
    "make_cluster_scorer",
    "make_holdout_scorer",
    "membership_stability",
]
