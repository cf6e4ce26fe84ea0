"""Whatever the input, a fit is valid, or the input has no valid clustering."""

import re

import networkx as nx
import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy.spatial.distance import cdist

from oracles import audit, brute_force
from sklearn_ckm import ConnectedKMedian, TreeConnectedKMedian

# The drawn inputs are odd on purpose.
pytestmark = pytest.mark.filterwarnings("ignore::sklearn_ckm.exceptions.InputWarning")

METRICS = ["euclidean", "sqeuclidean", "cityblock", "chebyshev", "cosine", "canberra", "hamming"]


@st.composite
def inputs(draw):
    n = draw(st.integers(1, 14))
    row = st.integers(0, n - 1)
    X = draw(
        arrays(
            float, (n, 2), elements=st.sampled_from([0, 1, 2, -3.5, 1e-6, 1e6]), fill=st.nothing()
        )
    )
    pairs = draw(st.lists(st.tuples(row, row), max_size=2 * n))
    pairs += [(v, v + 1) for v in range(n - 1)] * draw(st.booleans())
    graph = sp.coo_array(
        (np.ones(len(pairs)), np.reshape(pairs, (-1, 2)).T.astype(int)), shape=(n, n)
    )
    params = {
        "n_clusters": draw(st.integers(1, min(n + 1, 6))),
        "metric": draw(st.sampled_from(METRICS)),
        "connectivity": draw(st.sampled_from([graph, graph, graph, None])),
        "islands": draw(st.sampled_from(["separate", "link"])),
        "centers": draw(st.none() | st.lists(row, min_size=1, max_size=4, unique=True)),
    }
    return X, draw(st.none() | arrays(float, n, elements=st.sampled_from([1, 0, 0.5, 1e4]))), params


def has_no_answer(model, X, weight, message):
    """Check independently that the input has the fault that `message` names."""
    n, graph = len(X), model.connectivity
    k = model.n_clusters if model.centers is None else len(model.centers)
    min_size = getattr(model, "min_cluster_size", None) or 0
    max_size = getattr(model, "max_cluster_size", None) or np.inf
    whole = nx.Graph(graph) if graph is not None else nx.path_graph(n)
    whole.remove_edges_from(nx.selfloop_edges(whole))
    parts = list(nx.connected_components(whole)) if model.islands == "separate" else [set(whole)]
    faults = {
        "more than the number of rows": k > n,
        "Every sample_weight is zero": weight is not None and not weight.any(),
        "cosine distance is undefined": model.metric == "cosine" and not X.any(axis=1).all(),
        "has cycles": getattr(model, "cycles", None) == "raise" and not nx.is_forest(whole),
        "is above max_cluster_size": min_size > max_size,
        "connected components": len(parts) > k
        or any(part.isdisjoint(model.centers or part) for part in parts),
    }
    for text, is_so in faults.items():
        if text in message:
            return is_so
    if not re.search("impossible|did not find", message):
        return False
    if n > 8:  # too many for brute force
        return "impossible" in message or model.solver == "search"
    if model.islands == "link" and graph is not None:
        graph = ConnectedKMedian(1, metric=model.metric, islands="link").fit(X, graph).connectivity_
    options = {"overlap": model.overlap, "centers": model.centers, "limits": (min_size, max_size)}
    optimum = brute_force(np.zeros((n, n)), graph, k, **options)
    return np.isinf(optimum) or (model.effort == 0 and "did not find" in message)


def check(model, X, weight):
    try:
        model.fit(X, sample_weight=weight)
    except ValueError as error:
        if has_no_answer(model, X, weight, str(error)):
            return
        raise
    k = model.n_clusters if model.centers is None else len(model.centers)
    overlap = getattr(model, "overlap", False)
    audit(
        model, cdist(X, X, model.metric), model.connectivity_, weight=weight, overlap=overlap, k=k
    )
    sizes = model.memberships_.sum(axis=0)
    assert sizes.min() >= (getattr(model, "min_cluster_size", None) or 1)
    assert sizes.max() <= (getattr(model, "max_cluster_size", None) or len(X))


@settings(max_examples=250)
@given(inputs(), st.data())
def test_connected(case, data):
    X, weight, params = case
    limit = st.none() | st.none() | st.integers(1, 8)
    solver = data.draw(st.sampled_from(["auto", "search", "lp", "kcenter", "exact"]))
    allows_limits = solver in ("auto", "search") or (solver == "exact" and len(X) < 9)
    allows_smoothness = solver in ("auto", "search") and params["connectivity"] is not None
    model = ConnectedKMedian(
        solver=solver,
        overlap=data.draw(st.booleans()) or solver == "lp",
        effort=data.draw(st.sampled_from([0, 0.3])),
        smoothness=data.draw(st.sampled_from([0, 0, 1])) if allows_smoothness else 0,
        certify=data.draw(st.booleans()),
        init=data.draw(st.none() | arrays(int, len(X), elements=st.integers(-1, 4))),
        min_cluster_size=data.draw(limit) if allows_limits else None,
        max_cluster_size=data.draw(limit) if allows_limits else None,
        random_state=0,
        **params,
    )
    check(model, X, weight)


@settings(max_examples=150)
@given(inputs(), st.sampled_from(["mst", "raise"]))
def test_tree(case, cycles):
    X, weight, params = case
    check(TreeConnectedKMedian(cycles=cycles, **params), X, weight)
