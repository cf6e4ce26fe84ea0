"""A table warns if many of its samples repeat the same geometry."""

import numpy as np
import pytest
import shapely

from sklearn_ckm._inputs.geometry.reading import read_geometry
from sklearn_ckm._inputs.guesses import stacking

from ..helpers import warning_text


@pytest.mark.parametrize("as_shapes", [False, True])
@pytest.mark.parametrize(("n", "repeats", "warns"), [(12, 4, True), (12, 3, False), (11, 5, False)])
def test_a_third_of_at_least_twelve_samples_must_repeat(n, repeats, warns, as_shapes):
    points = np.c_[np.arange(n) % (n - repeats), np.zeros(n)]
    geometry = read_geometry(shapely.box(*points.T, *points.T + 1) if as_shapes else points)
    assert (
        f"{repeats} of the {n} rows" in warning_text(stacking.warn_if_stacked, geometry)
    ) == warns
