"""The estimators that the tests of graphs fit."""

import pytest

from sklearn_ckm import ConnectedKMedian, TreeConnectedKMedian


@pytest.fixture(params=["search", "tree"])
def model(request):
    if request.param == "tree":
        return TreeConnectedKMedian(3)
    return ConnectedKMedian(3, solver="search", effort=0.01, random_state=0)
