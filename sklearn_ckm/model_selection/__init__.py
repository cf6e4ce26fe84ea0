"""Compare clusterers and choose their parameters, with or without true labels.

Read more in :doc:`/pipelines`.
"""

from ._full_sample import (
    FullSample,
    _ClusterScorer,  # noqa: F401  (grid searches pickled by release 0.1 look for it here)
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
