"""Where the pickles of releases 0.1 and 0.2 look for `LabelledGraph`, under its earlier name."""

from .graphs.forms import LabelledGraph

Named = LabelledGraph
