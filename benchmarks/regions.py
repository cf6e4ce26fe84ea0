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

# For each generated map with 8 regions: the numbers of samples and features, and the noise.
GENERATED = {"blobs": (3000, 4, 6), "blobs_noisy": (3000, 4, 10), "blobs_wide": (1000, 30, 20)}


def known_regions(folder):
    """Yield the name, features, graph, true labels (negative if unknown) and k of each case."""
    for name, file, graph in files_in(folder):
        yield name, file["X"].astype(float), graph, file["truth"], int(file["k"])
    for name, (n, width, noise) in GENERATED.items():
        yield (
            name,
            *make_connected_blobs(n, width, n_clusters=8, cluster_std=noise, random_state=0),
            8,
        )


def recovery(folder, _):
    """Compare `ConnectedRegions` with KMeans and Ward, all given the true number of regions."""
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
    subsets = {"mean": table, "mean without the generated maps": table[: -len(GENERATED)]}
    for title, rows in subsets.items():
        if rows:
            print(title, "", "", *(f"{x:.3f}" for x in np.mean(rows, axis=0)), sep=", ")


def series(folder, _):
    """Compare with ruptures' kernel change point detection, on the cases that are series."""
    import ruptures  # noqa: PLC0415

    print("case, n, k, ruptures linear, ruptures RBF, Ward, ours")
    table = []
    for name, X, graph, truth, k in known_regions(folder):
        n = len(X)
        is_series = graph.nnz == 2 * (n - 1) and graph.diagonal(1).all()
        if not is_series:
            continue
        found = []
        for kernel in ("linear", "rbf"):
            segment_ends = ruptures.KernelCPD(kernel).fit(X).predict(n_bkps=k - 1)
            found.append(np.searchsorted(segment_ends, np.arange(n), side="right"))
        found.append(AgglomerativeClustering(k, connectivity=graph).fit_predict(X))
        found.append(ConnectedRegions(k, random_state=0).fit_predict(X, graph))
        table.append([adjusted_rand_score(truth[truth >= 0], each[truth >= 0]) for each in found])
        print(name, n, k, *(f"{x:.2f}" for x in table[-1]), sep=", ", flush=True)
    if not table:
        raise SystemExit("series needs --data FOLDER with cases whose graph is a path.")
    print("mean", "", "", *(f"{x:.3f}" for x in np.mean(table, axis=0)), sep=", ")


def auto(folder, _):
    """Compare ``n_clusters="auto"`` with the true number, a fixed number, and merging."""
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
    """Test the holdout score's choice of k, and whether stability detects wrong labels."""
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
