"""Kernels that change a clustering, and keep every cluster connected."""
