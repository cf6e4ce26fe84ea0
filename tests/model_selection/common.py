"""Data and quick estimators that the tests of model selection share."""

from sklearn.pipeline import make_pipeline

from sklearn_ckm import ConnectedKMedian
from sklearn_ckm.datasets import make_connected_blobs
from sklearn_ckm.preprocessing import NeighborAverage

X, GRAPH, TRUTH = make_connected_blobs(240, 3, n_clusters=4, cluster_std=3, random_state=1)


def make_model(k=4, **params):
    return ConnectedKMedian(k, **{"overlap": False, "effort": 0.1, "solver": "search", **params})


def make_smoothing_pipeline(graph, k=4):
    cluster = make_model(k, smoothness=1, connectivity=graph, random_state=0)
    return make_pipeline(NeighborAverage(connectivity=graph), cluster)
