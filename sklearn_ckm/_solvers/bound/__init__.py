"""A lower bound that uses the graph and needs no LP solver."""

from .climb import Certificate, certify

__all__ = ["Certificate", "certify"]
