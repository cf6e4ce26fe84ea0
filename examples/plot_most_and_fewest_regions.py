"""
The most or the fewest regions under size limits
================================================

A health survey may publish a rate only for areas with enough inhabitants. ``n_clusters="max"``
merges Georgia's counties into as many regions of at least 100,000 people as it can find. Among the
plans with that number of regions, it prefers those that keep similar counties together.

``n_clusters="min"`` does the opposite. Here it finds the fewest service territories that each have
at most a million people and 20,000 km². Three of the territories must use existing depots.
"""

import geopandas
import libpysal
import matplotlib.pyplot as plt
import pandas as pd
from sklearn.preprocessing import scale

from sklearn_ckm import ConnectedKMedian
from sklearn_ckm.graph import as_adjacency
from sklearn_ckm.plot import ClusterDisplay

counties = geopandas.read_file(libpysal.examples.get_path("G_utm.shp"))
graph = as_adjacency(libpysal.graph.Graph.build_contiguity(counties), ids=counties.index)
X = scale(counties[["PctRural", "PctBach", "PctPov", "PctBlack"]])
sizes = pd.DataFrame({"people": counties["TotPop90"], "km2": counties.area / 1e6})

most = ConnectedKMedian("max", min_cluster_size=100_000, random_state=0)
most.fit(X, connectivity=graph, sample_size=sizes["people"])

fewest = ConnectedKMedian(
    "min",
    overlap=False,
    smoothness=1,
    max_cluster_size={"people": 1_000_000, "km2": 20_000},
    fixed_centers=[10, 24, 59],
    random_state=0,
).fit(counties.centroid.get_coordinates(), connectivity=graph, sample_size=sizes)

_, axes = plt.subplots(1, 2, figsize=(10, 5.6), layout="constrained")
for ax, model in zip(axes, [most, fewest], strict=True):
    ClusterDisplay.from_estimator(model, counties, ax=ax)
    ax.set_title(f'n_clusters="{model.n_clusters}": {model.n_clusters_} regions')
plt.show()
