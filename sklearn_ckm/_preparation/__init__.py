"""What `ConnectedRegions` and `ConnectedCommunities` do before and after the partition."""
