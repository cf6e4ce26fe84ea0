"""How well known communities are found, and how the time grows with the network."""

import random
import time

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
    """Circles are a matrix of memberships, and topics one label for each row."""
    for name, file, graph in files_in(folder):
        yield (
            name,
            file["X"].astype(float),
            graph,
            file.get("circles", file.get("truth")),
            int(file["k"]),
        )
    for overlap in (0, 0.3):
        X, graph, truth = make_overlapping_communities(
            1000, n_clusters=6, overlap=overlap, random_state=0
        )
        yield f"generated_{overlap}", X, graph, truth, 6


def recovery(folder, _):
    print("case, n, k, KMeans, Leiden, ours, shared rows, seconds")
    for name, X, graph, truth, k in known_communities(folder):
        overlap, start = truth.ndim == 2, time.perf_counter()
        fits = [
            ConnectedCommunities(k, overlap=overlap, random_state=s).fit(X, graph) for s in range(3)
        ]
        seconds = (time.perf_counter() - start) / 3
        random.seed(0)
        network = igraph.Graph(len(X), np.transpose(sp.triu(graph).nonzero()))
        found = [
            KMeans(k, n_init=5, random_state=0).fit_predict(X),
            network.community_leiden("modularity", n_iterations=-1).membership,
            *(fit.memberships_ if overlap else fit.labels_ for fit in fits),
        ]
        scores = [(overlapping_nmi if overlap else adjusted_rand_score)(truth, x) for x in found]
        shared = np.mean([fit.memberships_.sum(axis=1) > 1 for fit in fits])
        figures = [f"{x:.2f}" for x in (*scores[:2], np.mean(scores[2:]))]
        print(name, len(X), k, *figures, f"{shared:.0%}", f"{seconds:.1f} s", sep=", ", flush=True)


def with_hubs(n, k=20):
    """A network of 10 n edges, of which a fifth end at hubs."""
    X, graph, _ = make_overlapping_communities(
        n, 32, n_clusters=k, mean_degree=12.5, random_state=0
    )
    rng = np.random.default_rng(0)
    spokes = np.c_[rng.integers(n, size=2 * n), (n * rng.random(2 * n) ** 5).astype(int)]
    return Case("network", X, as_adjacency(graph + as_adjacency(spokes, ids=range(n))), k)


def scale():
    for case in map(with_hubs, (10_000, 100_000)):
        run = measure(ConnectedCommunities(case.k, random_state=0).fit, case.X, case.graph)
        show(case, "communities", run, lambda model: f"{model.memberships_.nnz} memberships")
