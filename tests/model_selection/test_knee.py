"""Tests of at_knee."""

import numpy as np
import pytest

from sklearn_ckm.model_selection import (
    at_knee,
)


def test_higher_gain_picks_fewer_clusters():
    grid = [{"k": k} for k in (2, 4, 5, 8, 16)]
    results = {"params": grid, "mean_test_score": [0.3, 0.58, 0.6, np.nan, 0.62]}
    assert [at_knee("k", gain=gain)(results) for gain in (0, 0.05, 0.2)] == [4, 2, 1]
    with pytest.raises(ValueError, match="'n_clusters'"):
        at_knee("n_clusters")(results)


def test_grid_values_must_be_positive_numbers():
    for values in ([0, 1], ["auto", 2]):
        results = {"params": [{"k": value} for value in values], "mean_test_score": [0.1, 0.2]}
        with pytest.raises(ValueError, match="positive numbers"):
            at_knee("k")(results)
