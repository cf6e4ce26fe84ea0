"""What every solver shares: the problem, a clustering, distances and the clock."""
