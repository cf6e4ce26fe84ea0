"""Draw a clustering on its graph. Drawing needs Matplotlib; importing this does not."""

from ._display import ClusterDisplay

__all__ = ["ClusterDisplay"]
