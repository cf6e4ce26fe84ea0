"""The weights that make sharp borders cheap to cut."""

import numpy as np
import pytest

from instances import core_graph, grid
from sklearn_ckm._core.control import Control
from sklearn_ckm._regions.edge_weights import weigh_by_contrast

PATH = core_graph(grid(1, 5))
TABLE = np.c_[[0.0, 1, 5, 5.5, 5.5]]


def test_an_edge_is_lighter_the_more_its_samples_differ():
    # Each edge has two arcs, which follow each other on a path.
    weights = weigh_by_contrast(PATH, TABLE, Control()).weights[::2]
    assert 0 < weights[1] < weights[0] < weights[2] < weights[3] == 1


def test_the_graphs_own_weights_count_and_the_unit_of_the_table_does_not():
    own = np.repeat([1.0, 2, 3, 4], 2)
    plain = weigh_by_contrast(PATH, TABLE, Control())
    weighted = weigh_by_contrast(PATH._replace(weights=own), 1000 * TABLE, Control())
    assert weighted.weights == pytest.approx(own * plain.weights)
