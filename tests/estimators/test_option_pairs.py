"""Every pair of options must find four obvious planted clusters, or warn.

The soak only checks that results are valid. A valid result can still be absurd, such as one giant
cluster beside a few single samples, and such faults often need two options at once.

An option sets some parameters, and may change the data to give them something to do. No option
warns on its own, so a warning that excuses a pair is never one that an option always raises.
"""

import warnings
from dataclasses import dataclass, field
from itertools import combinations

import networkx as nx
import numpy as np
import pytest
import scipy.sparse as sp
from sklearn.metrics import adjusted_rand_score

from instances import adjacency_of, grid
from sklearn_ckm import (
    ConnectedCommunities,
    ConnectedKMedian,
    ConnectedRegions,
    TreeConnectedKMedian,
)

ESTIMATORS = ConnectedKMedian, ConnectedRegions, ConnectedCommunities, TreeConnectedKMedian
MIN_RAND_INDEX = 0.8

# The samples are the cells of a 12 x 12 grid, and the clusters its quadrants of 36 samples each.
CELLS = np.argwhere(np.ones((12, 12)))
TRUTH = (CELLS >= 6) @ [2, 1]
FEATURES = 4 * np.eye(4)[TRUTH] + 0.5 * np.random.default_rng(0).normal(size=(144, 4))
CORNERS = [0, 11, 132, 143]
MIDDLES = [26, 33, 110, 117]  # one sample in the middle of each quadrant


def make_network():
    """Return a network in which the same clusters are dense blocks."""
    blocks = adjacency_of(nx.planted_partition_graph(4, 36, 0.3, 0.01, seed=0))
    position = np.argsort(np.argsort(TRUTH, kind="stable"))
    return blocks[position][:, position]


MAP, NETWORK = grid(12, 12).toarray(), make_network().toarray()


@dataclass
class Inputs:
    """The arguments of `fit`, which an option may change in place."""

    X: np.ndarray
    adjacency: np.ndarray
    keywords: dict = field(default_factory=dict)


def weaken_corners(inputs):
    """Leave the corners attached by very light edges, like polygons that touch at a point."""
    inputs.adjacency[CORNERS] *= 1e-9
    inputs.adjacency[:, CORNERS] *= 1e-9


def weight_by_gaussian_kernel(inputs):
    """Make the edges between clusters lighter than the others by many orders of magnitude."""
    inputs.adjacency *= np.exp(-np.square(FEATURES[:, None] - FEATURES).sum(axis=2))


def split_in_half(inputs):
    inputs.adjacency[(TRUTH[:, None] < 2) != (TRUTH < 2)] = 0


def isolate_two_samples(inputs):
    inputs.adjacency[[5, 60]] = inputs.adjacency[:, [5, 60]] = 0


def remove_values(inputs):
    inputs.X[[3, 40, 79, 130], [0, 1, 2, 3]] = np.nan


def add_noise_in_a_large_unit(inputs):
    inputs.X = np.c_[inputs.X, 1e4 * np.random.default_rng(1).normal(size=144)]


def weight_samples(inputs):
    inputs.keywords["sample_weight"] = np.random.default_rng(2).choice([0, 1e3, 5e3], 144)


def give_samples_sizes(inputs):
    """Give the samples unequal sizes, with the same total of 36 in each cluster."""
    inputs.keywords["sample_size"] = np.where(CELLS.sum(axis=1) % 2, 0.5, 1.5)


# Each option has its parameters, and a function that changes the inputs or None.
OPTIONS = {
    "auto": ({"n_clusters": "auto"}, None),
    "max": ({"n_clusters": "max", "min_cluster_size": 30}, None),
    "min": ({"n_clusters": "min", "max_cluster_size": 42}, None),
    "minimum size": ({"min_cluster_size": 25}, None),
    "maximum size": ({"max_cluster_size": 45}, give_samples_sizes),
    "light edges": ({"use_edge_weights": True}, weaken_corners),
    "kernel weights": ({"use_edge_weights": True}, weight_by_gaussian_kernel),
    "separate islands": ({"islands": "separate"}, split_in_half),
    "link islands": ({"islands": "link"}, isolate_two_samples),
    "drop islands": ({"islands": "drop"}, isolate_two_samples),
    "fill missing": ({"missing": "fill"}, remove_values),
    "drop missing": ({"missing": "drop"}, remove_values),
    "standardize": ({"standardize": True}, add_noise_in_a_large_unit),
    "types": ({"n_types": 2}, None),
    "time limit": ({"max_time": 1e4}, None),
    "no overlap": ({"overlap": False}, None),
    "high smoothness": ({"smoothness": 2}, None),
    "metric": ({"metric": "sqeuclidean"}, None),
    "centers": ({"centers": MIDDLES}, None),
    "fixed centers": ({"fixed_centers": MIDDLES[1:3]}, None),
    "wrong init": ({"init": CELLS[:, 1] // 3}, None),
    "candidates": ({"candidate_centers": np.arange(0, 144, 5)}, None),
    "maximum distance": ({"max_distance": 12}, None),
    # One column of samples starts on the wrong side of the border.
    "move cost": ({"init": (CELLS >= [6, 5]) @ [2, 1], "move_cost": 0.5}, None),
    "sample weights": ({}, weight_samples),
}


def options_of(estimator):
    """Return the names of the options that `estimator` supports."""
    accepted = set(estimator().get_params())
    names = {name for name, (params, _) in OPTIONS.items() if set(params) <= accepted}
    if estimator in (ConnectedKMedian, TreeConnectedKMedian):
        names.discard("auto")
    return [name for name in OPTIONS if name in names]


def can_combine(first, second):
    """Return whether two options neither set the same parameter nor are refused together."""
    first, second = set(OPTIONS[first][0]), set(OPTIONS[second][0])
    both = first | second
    return not first & second and not ("centers" in both and both & {"n_clusters", "fixed_centers"})


def fit_with(estimator, names, **further_params):
    """Fit with the named options. Return the adjusted Rand index and the warnings' messages."""
    adjacency = NETWORK if estimator is ConnectedCommunities else MAP
    inputs = Inputs(FEATURES.copy(), adjacency.astype(float))
    params = {"n_clusters": 4}
    if estimator is TreeConnectedKMedian:
        params |= {"cycles": "mst"}
    else:
        params |= {"effort": 0.05, "random_state": 0}
    for name in names:
        own_params, change_inputs = OPTIONS[name]
        params |= own_params
        if change_inputs is not None:
            change_inputs(inputs)
    params |= further_params
    if estimator is ConnectedKMedian and "use_edge_weights" in params:
        params.setdefault("smoothness", 1)  # the weights have no effect without it

    with warnings.catch_warnings(record=True, action="error") as caught:
        warnings.simplefilter("always", UserWarning)
        graph = sp.csr_array(inputs.adjacency)
        labels = estimator(**params).fit_predict(inputs.X, connectivity=graph, **inputs.keywords)
    return adjusted_rand_score(TRUTH, labels), [str(warning.message) for warning in caught]


@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_each_option_alone_finds_the_clusters_without_a_warning(estimator):
    results = {name: fit_with(estimator, [name]) for name in options_of(estimator)}
    failures = {
        name: (score, messages)
        for name, (score, messages) in results.items()
        if score <= MIN_RAND_INDEX or messages
    }
    assert not failures


@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_each_pair_of_options_finds_the_clusters_or_warns(estimator):
    pairs = [pair for pair in combinations(options_of(estimator), 2) if can_combine(*pair)]
    results = {pair: fit_with(estimator, pair) for pair in pairs}
    # The fits have a low effort to save time, at which some do not recover from a wrong `init`.
    for pair in pairs:
        if "wrong init" in pair and results[pair][0] <= MIN_RAND_INDEX:
            results[pair] = fit_with(estimator, pair, effort=1)
    silently_wrong = {
        pair: score
        for pair, (score, messages) in results.items()
        if score <= MIN_RAND_INDEX and not messages
    }
    assert not silently_wrong
    # The data is easy, so warnings must not become a way to pass.
    warned = {pair: messages for pair, (_, messages) in results.items() if messages}
    assert len(warned) <= 3, warned


@pytest.mark.parametrize("estimator", [ConnectedRegions, ConnectedCommunities])
def test_auto_without_time_says_so_with_any_other_option(estimator):
    """A fit without any time returns its first clustering, so here only the warning is required."""
    for name in options_of(estimator):
        needs_time = name in ("minimum size", "maximum size", "time limit")
        if can_combine("auto", name) and not needs_time:
            messages = fit_with(estimator, ["auto", name], max_time=0)[1]
            assert any("max_time ran out" in message for message in messages), name
