"""How well known regions are found, by the adjusted Rand index."""

import time

import numpy as np
from cases import files_in
from sklearn.cluster import AgglomerativeClustering, KMeans
from sklearn.metrics import adjusted_rand_score, roc_auc_score
from sklearn.metrics.cluster import contingency_matrix
from sklearn.model_selection import GridSearchCV

from sklearn_ckm import ConnectedRegions
from sklearn_ckm.datasets import make_connected_blobs
from sklearn_ckm.model_selection import (
    FullSample,
    at_knee,
    make_holdout_scorer,
    membership_stability,
)
from sklearn_ckm.preprocessing import NeighborAverage

# The rows, features and noise of generated maps with 8 regions.
GENERATED = {"blobs": (3000, 4, 6), "blobs_noisy": (3000, 4, 10), "blobs_wide": (1000, 30, 20)}


def known_regions(folder):
    for name, file, graph in files_in(folder):
        yield name, file["X"].astype(float), graph, file["truth"], int(file["k"])
    for name, (n, width, noise) in GENERATED.items():
        yield (
            name,
            *make_connected_blobs(n, width, n_clusters=8, cluster_std=noise, random_state=0),
            8,
        )


def recovery(folder, _):
    print("case, n, k, KMeans, Ward, Ward after averaging, ours, seconds")
    table = []
    for name, X, graph, truth, k in known_regions(folder):
        ward, start = AgglomerativeClustering(k, connectivity=graph), time.perf_counter()
        labels = ConnectedRegions(k, random_state=0).fit_predict(X, graph)
        seconds = time.perf_counter() - start
        found = [
            KMeans(k, n_init=10, random_state=0).fit_predict(X),
            ward.fit_predict(X),
            ward.fit_predict(NeighborAverage().fit_transform(X, graph)),
            labels,
        ]
        table.append([adjusted_rand_score(truth[truth >= 0], each[truth >= 0]) for each in found])
        print(name, len(X), k, *(f"{x:.2f}" for x in table[-1]), f"{seconds:.1f} s", sep=", ")
    print("mean", "", "", *(f"{x:.2f}" for x in np.mean(table, axis=0)), sep=", ")


def auto(folder, _):
    print("case, k, chosen, true k, auto, always 8, merged from 3 k, time in fits")
    table = []
    for name, X, graph, truth, k in known_regions(folder):
        fits, times = [], [time.perf_counter()]
        for count in (k, "auto", 8, 3 * k):
            fits.append(ConnectedRegions(count, random_state=0).fit(X, graph))
            times.append(time.perf_counter())
        found = [*(fit.labels_ for fit in fits[:3]), fits[3].merged_labels(k)]
        scores = [adjusted_rand_score(truth[truth >= 0], each[truth >= 0]) for each in found]
        table.append([*scores, (times[2] - times[1]) / (times[1] - times[0])])
        print(name, k, fits[1].n_clusters_, *(f"{x:.2f}" for x in table[-1]), sep=", ", flush=True)
    print("mean", "", "", *(f"{x:.3f}" for x in np.mean(table, axis=0)), sep=", ")


def choose(*_):
    """The number of regions, and the stability's AUC, on generated maps."""
    name = "n_clusters"
    for k in range(4, 13):
        X, graph, truth = make_connected_blobs(1000, 4, n_clusters=k, cluster_std=4, random_state=k)
        search = GridSearchCV(
            ConnectedRegions(connectivity=graph, effort=0.3, random_state=0),
            {name: range(2, 16)},
            scoring=make_holdout_scorer(graph, random_state=0),
            refit=at_knee(name),
            cv=FullSample(),
        ).fit(X)
        X = make_connected_blobs(1000, 4, n_clusters=k, cluster_std=8, random_state=k)[0]
        model = ConnectedRegions(k, random_state=0).fit(X, graph)
        labels = model.labels_
        right = contingency_matrix(labels, truth).argmax(axis=1)[labels] == truth
        auc = roc_auc_score(right, membership_stability(model, X, graph, random_state=0))
        print(f"{k} regions: {search.best_params_[name]} chosen; AUC {auc:.2f}", flush=True)
