"""What `ConnectedRegions` does to the data before and after the partition."""
