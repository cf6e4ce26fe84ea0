"""Averaging over neighbors removes noise and keeps borders, even if there are outliers."""

import numpy as np
import pytest

from sklearn_ckm._core.control import Control
from sklearn_ckm._core.graph import arcs
from sklearn_ckm._regions.averaging import average_with_neighbors, robust_mean_square

from .quadrants import GRAPH, NOISE, TRUTH


def test_the_robust_mean_ignores_an_outlier_and_a_patch_of_them():
    heads, tails = arcs(GRAPH)
    values = NOISE[:, 0].copy()
    clean = robust_mean_square((values[heads] - values[tails]) ** 2, GRAPH)
    assert clean == pytest.approx(np.mean((values[heads] - values[tails]) ** 2))
    values[[100, 400, 401]] = 1e4
    assert clean < robust_mean_square((values[heads] - values[tails]) ** 2, GRAPH) < 1.3 * clean


def test_noise_is_removed_and_sharp_borders_are_kept():
    means = 20.0 * TRUTH[:, None]
    errors = average_with_neighbors(means + NOISE[:, :1], GRAPH, 3.0, Control()) - means
    assert errors.std() < 0.55
    assert np.abs(errors).max() < 2.5
