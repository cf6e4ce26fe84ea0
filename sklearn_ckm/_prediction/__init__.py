"""Label new samples: each one takes the nearest of the clusters that it is linked to.

`linked_clusters` finds those clusters. It reads the links that the user passes with `links`, or
derives them from the geometries with `geometry_links`.

The k-median estimators measure the distance to their centers themselves. `ConnectedRegions` and
`ConnectedCommunities` measure it with `cluster_means`, and the latter adds `link_costs`.
"""
