"""A 30 x 30 grid with four planted regions, which the tests of this folder share."""

import numpy as np

from instances import core_graph, grid

GRAPH = core_graph(grid(30, 30))
TRUTH = (np.argwhere(np.ones((30, 30))) >= 15) @ [1, 2]
NOISE = np.random.default_rng(0).normal(size=(900, 12))


def separation(table):
    """Return the variance between the four regions, divided by the variance within them."""
    within = np.mean([table[j == TRUTH].var(axis=0).sum() for j in range(4)])
    return table.var(axis=0).sum() / within - 1
