"""
Regions on a real map
=====================

Georgia's 159 counties, described by the 1990 US Census (shipped with libpysal). KMeans
ignores the map, so its clusters fall into fragments. Ward keeps them connected, at a
higher cost than ``ConnectedKMedian``.
"""

import geopandas
import libpysal
import matplotlib.pyplot as plt
from sklearn.cluster import AgglomerativeClustering, KMeans
from sklearn.preprocessing import scale

from sklearn_ckm import ConnectedKMedian
from sklearn_ckm.graph import as_adjacency
from sklearn_ckm.metrics import count_fragments, kmedian_cost
from sklearn_ckm.plot import ClusterDisplay

counties = geopandas.read_file(libpysal.examples.get_path("G_utm.shp"))
graph = as_adjacency(libpysal.graph.Graph.build_contiguity(counties, rook=False))
X = scale(counties[["PctRural", "PctBach", "PctEld", "PctFB", "PctPov", "PctBlack"]])

models = {
    "KMeans": KMeans(6, random_state=0),
    "Ward": AgglomerativeClustering(6, connectivity=graph),
    "ConnectedKMedian": ConnectedKMedian(6, overlap=False, connectivity=graph, random_state=0),
}
_, axes = plt.subplots(1, 3, figsize=(11, 4.6), layout="constrained")
for ax, (name, model) in zip(axes, models.items(), strict=True):
    labels = model.fit_predict(X)
    ClusterDisplay.from_estimator(model, counties, ax=ax)
    result = f"{count_fragments(graph, labels)} pieces, cost {kmedian_cost(X, labels):.1f}"
    ax.set_title(f"{name}\n{result}")
    print(f"{name}: {result}")
plt.show()
