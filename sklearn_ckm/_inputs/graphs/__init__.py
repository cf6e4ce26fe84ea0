"""Read a graph in any usual form, and put it in the order of the rows."""
