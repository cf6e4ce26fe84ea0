"""Validate what users pass to `fit`, and convert it to the arrays that the engine works on.

`arguments.read_fit_data` is the entry point, and calls most of the other modules.
"""
