"""Where the pickles of releases 0.1 and 0.2 look for `Named`."""

from .graphs.forms import Named

__all__ = ["Named"]
