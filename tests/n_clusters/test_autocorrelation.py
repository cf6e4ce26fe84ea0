"""The tests that tell data with regions from independent noise."""

import networkx as nx
import numpy as np
import pytest

from instances import adjacency_of, core_graph, grid
from sklearn_ckm._n_clusters.autocorrelation import has_adjacent_outliers, is_autocorrelated

MAP = core_graph(grid(30, 30))


def test_a_faint_signal_is_found_in_one_feature_or_spread_over_many():
    noise = np.random.default_rng(0).normal(size=(900, 60))
    upper_half = (np.arange(900) < 450)[:, None]
    assert not is_autocorrelated(noise, MAP)
    assert not is_autocorrelated(noise[:, [0] * 60], MAP)
    assert is_autocorrelated(noise + upper_half * (np.arange(60) == 7), MAP)
    assert is_autocorrelated(noise + 0.25 * upper_half, MAP)


@pytest.mark.parametrize("unit", [1e-200, 1, 1e90])
def test_outliers_count_only_if_they_are_adjacent(unit):
    adjacent, scattered = np.random.default_rng(0).normal(size=(2, 900, 3))
    adjacent[[100, 101, 130], 1] -= 20
    scattered[[100, 400, 700], 1] -= 20
    assert has_adjacent_outliers(unit * adjacent, MAP)
    assert not has_adjacent_outliers(unit * scattered, MAP)


@pytest.mark.parametrize("distribution", ["normal", "standard_cauchy", "poisson"])
@pytest.mark.parametrize("shape", ["series", "hubs"])
def test_independent_noise_rarely_has_adjacent_outliers(distribution, shape):
    """Counts have many ties, and outliers at hubs are often adjacent. Neither is evidence."""
    network = nx.path_graph(300) if shape == "series" else nx.barabasi_albert_graph(300, 3, 0)
    graph, draw = core_graph(adjacency_of(network)), getattr(np.random.default_rng(0), distribution)
    samples = [draw(size=(300, 2)) for _ in range(50)]
    assert sum(has_adjacent_outliers(X - X.mean(axis=0), graph) for X in samples) <= 2
