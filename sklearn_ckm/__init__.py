"""Connected k-median clustering, as scikit-learn estimators."""

from ._estimators.communities import ConnectedCommunities
from ._estimators.connected import ConnectedKMedian
from ._estimators.regions import ConnectedRegions
from ._estimators.tree import TreeConnectedKMedian

__version__ = "0.5.0"

__all__ = ["ConnectedCommunities", "ConnectedKMedian", "ConnectedRegions", "TreeConnectedKMedian"]
