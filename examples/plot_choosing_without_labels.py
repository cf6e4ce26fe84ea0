"""
Choosing a model without labels
===============================

This map has six planted regions and noisy features. A grid search has to choose both the method and
the number of clusters, without seeing the true regions.

The silhouette score looks only at the features, and picks KMeans. The holdout score hides some
samples, and measures how well the clusters of their graph neighbors predict their features. It
clearly prefers the two connected methods, Ward and ``ConnectedRegions``, and its curve levels off
at the true number of regions.

Finally, ``membership_stability`` refits the chosen model on subsets of the samples. Samples that
often change their cluster are drawn in pale colors.
"""

import matplotlib.pyplot as plt
import numpy as np
from sklearn.cluster import AgglomerativeClustering, KMeans
from sklearn.metrics import adjusted_rand_score, silhouette_score
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import Pipeline

from sklearn_ckm import ConnectedRegions
from sklearn_ckm.datasets import make_connected_blobs
from sklearn_ckm.model_selection import (
    FullSample,
    at_knee,
    make_cluster_scorer,
    make_holdout_scorer,
    membership_stability,
)
from sklearn_ckm.plot import ClusterDisplay

X, graph, y, points = make_connected_blobs(
    900, 4, n_clusters=6, cluster_std=5, return_positions=True, random_state=4
)
pipeline = Pipeline([("cluster", ConnectedRegions(connectivity=graph, effort=0.3, random_state=0))])
peers = [KMeans(random_state=0), AgglomerativeClustering(connectivity=graph)]
ks = range(2, 11)
grid = [
    {"cluster": peers, "cluster__n_clusters": ks},
    {"cluster__n_clusters": ks},
]
by_holdout = GridSearchCV(
    pipeline,
    grid,
    scoring=make_holdout_scorer(graph, random_state=0),
    refit=at_knee("cluster__n_clusters"),
    cv=FullSample(),
).fit(X)
silhouette = make_cluster_scorer(silhouette_score)
by_silhouette = GridSearchCV(pipeline, grid, scoring=silhouette, cv=FullSample()).fit(X)
stability = membership_stability(by_holdout.best_estimator_, X, graph, random_state=0)

_, axes = plt.subplots(2, 3, figsize=(12, 7.6), layout="constrained")
ClusterDisplay(y, positions=points).plot(axes[0, 0]).ax_.set_title("The planted regions")
searches = {"silhouette": by_silhouette, "holdout score": by_holdout}
for (curve, chosen), (name, search) in zip(axes.T[1:], searches.items(), strict=True):
    scores = np.reshape(search.cv_results_["mean_test_score"], (3, -1))
    curve.plot(ks, scores.T, marker="o", label=["KMeans", "Ward", "ConnectedRegions"])
    curve.set(xlabel="n_clusters", title=f"The {name}")
    curve.legend()
    best = search.best_estimator_[-1]
    ClusterDisplay(best.labels_, positions=points).plot(chosen)
    rand = adjusted_rand_score(y, best.labels_)
    chosen.set_title(
        f"Its choice: {type(best).__name__}({best.n_clusters})\nadjusted Rand index {rand:.2f}"
    )
ClusterDisplay(best.labels_, positions=points).plot(axes[1, 0], shade=stability)
axes[1, 0].set_title("The holdout score's choice,\nshaded by stability")
plt.show()
