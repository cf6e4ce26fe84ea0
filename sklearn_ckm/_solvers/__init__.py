"""The solvers. Each takes a `Problem` and returns a `Clustering`, some with a bound."""
