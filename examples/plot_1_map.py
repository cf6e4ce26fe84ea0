"""
Regions on a real map
=====================

Georgia's 159 counties, described by the 1990 US Census (shipped with libpysal). KMeans
ignores the map, so its clusters fall into fragments. Ward keeps them connected. The paper's
objective has the lowest cost of the connected ones, but its clusters wind. The recipe for
regions averages neighbours and puts a price on borders, which makes them compact.

With a file name as its argument, this script saves the picture there.
"""

import sys

import geopandas
import libpysal
import matplotlib.pyplot as plt
from sklearn.cluster import AgglomerativeClustering, KMeans
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import scale

from sklearn_ckm import ConnectedKMedian
from sklearn_ckm.graph import as_adjacency
from sklearn_ckm.metrics import count_cut_edges, count_fragments, kmedian_cost
from sklearn_ckm.plot import ClusterDisplay
from sklearn_ckm.preprocessing import NeighborAverage

counties = geopandas.read_file(libpysal.examples.get_path("G_utm.shp"))
queen = libpysal.graph.Graph.build_contiguity(counties, rook=False)
graph = as_adjacency(queen, ids=counties.index)
X = scale(counties[["PctRural", "PctBach", "PctEld", "PctFB", "PctPov", "PctBlack"]])

settings = {"overlap": False, "connectivity": graph, "random_state": 0}
models = {
    "KMeans": KMeans(6, random_state=0),
    "Ward": AgglomerativeClustering(6, connectivity=graph),
    "ConnectedKMedian": ConnectedKMedian(6, **settings),
    "The recipe for regions": make_pipeline(
        NeighborAverage(connectivity=graph), ConnectedKMedian(6, smoothness=1, **settings)
    ),
}
figure, axes = plt.subplots(1, 4, figsize=(13, 4.4), layout="constrained")
for ax, (name, model) in zip(axes, models.items(), strict=True):
    labels = model.fit_predict(X)
    ClusterDisplay.from_estimator(model, counties, ax=ax)
    result = (
        f"{count_fragments(graph, labels)} pieces, {count_cut_edges(graph, labels)} cut edges, "
        f"cost {kmedian_cost(X, labels):.0f}"
    )
    ax.set_title(f"{name}\n{result}", fontsize=11, y=1)
    print(f"{name}: {result}")
if sys.argv[-1].endswith(".png"):
    figure.savefig(sys.argv[-1], dpi=85)
else:
    plt.show()
