"""From places to a graph. Shapely is imported only for input that is made of its shapes."""
