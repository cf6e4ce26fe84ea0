"""Very light edges must not turn the result into one giant cluster and a few single samples."""

import numpy as np
import pytest
import scipy.sparse as sp
from sklearn.metrics import adjusted_rand_score

from sklearn_ckm import ConnectedCommunities, ConnectedKMedian, ConnectedRegions
from sklearn_ckm.datasets import make_connected_blobs

X, GRAPH, TRUTH = make_connected_blobs(600, 3, n_clusters=6, cluster_std=0.3, random_state=0)
HEADS, TAILS = sp.triu(GRAPH).nonzero()
SQUARES = np.square(X[HEADS] - X[TAILS]).sum(axis=1)

WEIGHTS = {
    # These are like polygons that touch their neighbors only at a corner.
    "a few loose samples": np.where((HEADS < 8) | (TAILS < 8), 1e-6, 1),
    "many loose samples": np.where((HEADS < 60) | (TAILS < 60), 1e-6, 1),
    "wide Gaussian kernel": np.exp(-SQUARES / np.median(SQUARES)).clip(1e-300),
    "narrow Gaussian kernel": np.exp(-5 * SQUARES / np.median(SQUARES)).clip(1e-300),
    "heavy tails": np.random.default_rng(0).lognormal(0, 3, len(HEADS)),
}
MODELS = {
    "regions": ConnectedRegions(6),
    "k-median": ConnectedKMedian(6, overlap=False, smoothness=1),
    "squared": ConnectedKMedian(6, overlap=False, smoothness=1, metric="sqeuclidean"),
    "communities": ConnectedCommunities(6),
}


@pytest.mark.parametrize("weights", WEIGHTS)
@pytest.mark.parametrize("name", MODELS)
def test_planted_regions_are_found_whatever_the_edge_weights(name, weights):
    graph = sp.csr_array((WEIGHTS[weights], (HEADS, TAILS)), shape=GRAPH.shape)
    model = MODELS[name].set_params(use_edge_weights=True, effort=0.3, random_state=0)
    labels = model.fit_predict(X, connectivity=graph)
    assert adjusted_rand_score(TRUTH, labels) > 0.8
    assert np.bincount(labels).max() < 1.3 * np.bincount(TRUTH).max()


@pytest.mark.filterwarnings("ignore:.*no weights other than 1")
def test_borders_without_weight_do_not_inflate_the_edge_penalty():
    model = ConnectedKMedian(6, overlap=False, smoothness=1, use_edge_weights=True, effort=0)
    penalties = []
    for border_weight in (1, 1e-200):
        weights = np.where(TRUTH[HEADS] == TRUTH[TAILS], 1.0, border_weight)
        graph = sp.csr_array((weights, (HEADS, TAILS)), shape=GRAPH.shape)
        penalties.append(model.fit(X, connectivity=graph).edge_price_)
    assert penalties[0] < penalties[1] < 10 * penalties[0]
