"""How well known communities are found, and how the time grows with the network."""

import random
import time
from functools import partial

import igraph
import numpy as np
import scipy.sparse as sp
from cases import Case, files_in
from measure import measure
from report import show
from sklearn.cluster import KMeans
from sklearn.metrics import adjusted_rand_score

from sklearn_ckm import ConnectedCommunities
from sklearn_ckm.datasets import make_overlapping_communities
from sklearn_ckm.graph import as_adjacency
from sklearn_ckm.metrics import overlapping_nmi


def known_communities(folder):
    """Yield the name, features, graph, true communities and k of each network.

    The truth is a membership matrix if the communities overlap, and a vector of labels otherwise.
    """
    for name, file, graph in files_in(folder):
        X = file.get("X", np.ones((graph.shape[0], 1))).astype(float)
        weights = file.get("weights", np.ones(len(file["edges"]))).astype(float)
        half = sp.coo_array((weights, tuple(file["edges"].T.astype(int))), graph.shape)
        yield name, X, half + half.T, file.get("circles", file.get("truth")), int(file["k"])
    for overlap in (0, 0.3):
        X, graph, truth = make_overlapping_communities(
            1000, n_clusters=6, overlap=overlap, random_state=0
        )
        yield f"generated_{overlap}", X, graph, truth, 6


def score(truth, labels, memberships=None):
    """Return the overlapping NMI for overlapping truth, and the adjusted Rand index otherwise."""
    if truth.ndim == 2:
        return overlapping_nmi(truth, labels if memberships is None else memberships)
    return adjusted_rand_score(truth[truth >= 0], np.asarray(labels)[truth >= 0])


def recovery(folder, _):
    """Compare `ConnectedCommunities` with KMeans and Leiden on networks with known communities."""
    print("case, n, k, KMeans, Leiden, then score and seconds for the true k, auto and 8")
    for name, X, graph, truth, k in known_communities(folder):
        random.seed(0)
        half = sp.triu(graph, format="coo")
        network = igraph.Graph(len(X), np.c_[half.row, half.col])
        leiden = network.community_leiden("modularity", half.data, n_iterations=-1).membership
        plain = KMeans(k if X.std() else 1, n_init=5, random_state=0).fit_predict(X)
        figures = [score(truth, plain), score(truth, leiden)]
        for count in (k, "auto", 8):
            model, start = partial(ConnectedCommunities, count, use_edge_weights=True), time.time()
            fits = [model(random_state=seed).fit(X, graph) for seed in range(3)]
            seconds = (time.time() - start) / 3
            figures += [np.mean([score(truth, m.labels_, m.memberships_) for m in fits]), seconds]
        print(name, len(X), k, *(f"{x:.3f}" for x in figures), sep=", ", flush=True)


def with_hubs(n, k=20):
    """Return a network with about ``10 * n`` edges, a fifth of which end at hubs."""
    X, graph, _ = make_overlapping_communities(
        n, 32, n_clusters=k, mean_degree=12.5, random_state=0
    )
    rng = np.random.default_rng(0)
    spokes = np.c_[rng.integers(n, size=2 * n), (n * rng.random(2 * n) ** 5).astype(int)]
    return Case("network", X, as_adjacency(graph + as_adjacency(spokes, ids=range(n))), k)


def scale():
    """Measure `ConnectedCommunities` on large networks."""
    for case in map(with_hubs, (10_000, 100_000)):
        run = measure(ConnectedCommunities(case.k, random_state=0).fit, case.X, case.graph)
        show(case, "communities", run, lambda model: f"{model.memberships_.nnz} memberships")
