"""Describe the clusters that any clusterer has found.

pandas is needed to call the function, but not to import this module.
"""

from ._describe import describe_clusters

__all__ = ["describe_clusters"]
