"""
A grid search on a GeoDataFrame
===============================

This example compares KMeans with ``ConnectedKMedian`` and ``ConnectedRegions`` on Georgia's
counties.

The first step of the pipeline scales the features and drops the geometry, which KMeans cannot read.
The other two estimators therefore get their graph through ``connectivity``.

The holdout score measures how well a county's features are predicted from the clusters of its
neighbors. It reads the graph from the geometry of the table that is passed to the search. With
``standardize=True``, each feature counts equally in the score.
"""

import geopandas
import libpysal
import matplotlib.pyplot as plt
import pandas as pd
from sklearn.base import clone
from sklearn.cluster import KMeans
from sklearn.compose import make_column_transformer
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import StandardScaler

from sklearn_ckm import ConnectedKMedian, ConnectedRegions
from sklearn_ckm.graph import from_geometry
from sklearn_ckm.model_selection import FullSample, make_holdout_scorer
from sklearn_ckm.plot import ClusterDisplay

columns = ["PctBach", "PctEld", "PctPov", "PctBlack"]
counties = geopandas.read_file(libpysal.examples.get_path("G_utm.shp"))[[*columns, "geometry"]]

graph = from_geometry(counties)
clusterers = [
    KMeans(random_state=0),
    ConnectedKMedian(overlap=False, connectivity=graph, random_state=0),
    ConnectedRegions(connectivity=graph, random_state=0),
]
scale = make_column_transformer((StandardScaler(), columns))
pipeline = Pipeline([("scale", scale), ("cluster", clusterers[0])])
grid = {"cluster": clusterers, "cluster__n_clusters": [4, 6, 8]}
scoring = make_holdout_scorer(standardize=True, random_state=0)
search = GridSearchCV(pipeline, grid, scoring=scoring, cv=FullSample()).fit(counties)

results = pd.DataFrame(search.cv_results_)
results["name"] = [type(clusterer).__name__ for clusterer in results["param_cluster"]]
table = results.pivot(index="param_cluster__n_clusters", columns="name", values="mean_test_score")
print(table.rename_axis(index="n_clusters", columns=None).round(2))

# %%
# Plot the best map of each method.

_, axes = plt.subplots(1, 3, figsize=(11, 4.6), layout="constrained")
for ax, (name, rows) in zip(axes, results.groupby("name", sort=False), strict=True):
    best = rows.loc[rows["mean_test_score"].idxmax()]
    labels = clone(pipeline).set_params(**best["params"]).fit_predict(counties)
    ClusterDisplay(labels, positions=counties).plot(ax)
    ax.set_title(f"{name}({labels.max() + 1})\nholdout score {best['mean_test_score']:.2f}", y=1)
plt.show()
