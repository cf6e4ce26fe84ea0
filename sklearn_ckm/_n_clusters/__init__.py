"""Choose the number of clusters for ``n_clusters="auto"``, ``"max"`` and ``"min"``."""
