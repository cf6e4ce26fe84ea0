"""Read a graph in any common format, and match its nodes to the rows of X.

`connectivity` finds the graph among the arguments of `fit`. `reading` recognizes its format, and
`forms`, `edge_list`, `matrices` and `neighbor_lists` convert it. `ids` matches its nodes to rows.
"""
