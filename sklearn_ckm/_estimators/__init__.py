"""The estimators: they check their input, call a solver and keep its answer.

Pickles name these modules, so they must stay importable under their present names.
"""
