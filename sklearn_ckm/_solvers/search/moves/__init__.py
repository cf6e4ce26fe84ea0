"""Kernels that change a clustering.

The local search uses these modules, whose moves keep every cluster connected:

- `sweep` moves single nodes across borders, and `branch` finds the nodes that must move with them.
- `paths` extends a cluster along paths, and `medoid` updates a center.
- `annealing` alternates between those three moves, and `balance` adds moves for size limits.
- `perturbation` closes a cluster and reopens it elsewhere, using `relocate` and `region_growing`.
- `tasks` is the entry point from Python.

Three modules stand alone and do not test connectivity: `borders` for the V-cycles, `swap` for
k-medoids, and `cover` for finding centers under a maximum distance.

Throughout, `u` and `v` are nodes and `j` is a cluster. An arc is one direction of an edge.
"""
