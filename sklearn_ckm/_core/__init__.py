"""Building blocks that all solvers share.

This package defines the problem and a clustering, and provides graphs, distances, time limits and
the compilation of kernels. It imports nothing from the rest of `sklearn_ckm`.
"""
