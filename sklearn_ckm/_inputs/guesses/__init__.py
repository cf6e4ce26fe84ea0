"""Heuristics that recognize an input that is not what it seems, such as an id column in X.

A heuristic never changes the data. It only chooses between two readings of an ambiguous input, or
raises a warning. It must stay quiet on clean input, and ``doc/warnings.rst`` lists its warning.
"""
