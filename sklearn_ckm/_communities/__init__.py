"""The steps of `ConnectedCommunities` before and after the partition.

`edge_weights` evens out extreme edge weights, `embedding` turns the network and its features into
the points that are partitioned, and `memberships` adds the overlap afterwards. `triangles` measures
how much a network resembles one of friendships, to which the embedding adapts.
"""
