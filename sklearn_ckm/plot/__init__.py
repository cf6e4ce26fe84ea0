"""Plot a clustering on its graph or map.

Matplotlib is needed to draw, but not to import this module.
"""

from ._display import ClusterDisplay

__all__ = ["ClusterDisplay"]
