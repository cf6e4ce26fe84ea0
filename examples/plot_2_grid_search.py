"""
A grid search against KMeans, and choosing k
============================================

One grid swaps the clusterer and the number of clusters. The map has six planted regions
with noisy features. The silhouette sees only the features, and picks too few clusters. The
cost has an elbow near six, and there the two methods that use the graph agree best with the
planted regions. The lowest cost need not be the best recovery: Ward wins on that here.
"""

import matplotlib.pyplot as plt
import numpy as np
from sklearn.cluster import AgglomerativeClustering, KMeans
from sklearn.metrics import adjusted_rand_score, silhouette_score
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import StandardScaler

from sklearn_ckm import ConnectedKMedian
from sklearn_ckm.datasets import make_connected_blobs
from sklearn_ckm.metrics import kmedian_cost
from sklearn_ckm.model_selection import FullSample, make_cluster_scorer

X, graph, y = make_connected_blobs(400, 6, n_clusters=6, cluster_std=4.5, random_state=0)
models = [
    KMeans(random_state=0),
    AgglomerativeClustering(connectivity=graph),
    ConnectedKMedian(overlap=False, connectivity=graph, random_state=0),
]
ks = range(2, 11)
scoring = {
    "silhouette": make_cluster_scorer(silhouette_score),
    "minus the k-median cost": make_cluster_scorer(kmedian_cost, greater_is_better=False),
    "adjusted Rand index": make_cluster_scorer(adjusted_rand_score),
}
search = GridSearchCV(
    Pipeline([("scale", StandardScaler()), ("cluster", KMeans())]),
    {"cluster": models, "cluster__n_clusters": ks},
    scoring=scoring,
    refit="adjusted Rand index",
    cv=FullSample(),
).fit(X, y)

_, axes = plt.subplots(1, 3, figsize=(11, 3.6), layout="constrained")
for ax, name in zip(axes, scoring, strict=True):
    scores = np.reshape(search.cv_results_[f"mean_test_{name}"], (len(models), -1))
    ax.plot(ks, scores.T, marker="o", label=[type(model).__name__ for model in models])
    ax.set(xlabel="n_clusters", title=name)
axes[-1].legend()
plt.show()
