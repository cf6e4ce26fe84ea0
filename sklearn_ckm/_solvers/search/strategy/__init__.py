"""Which moves are made, on which level, and for how long."""
