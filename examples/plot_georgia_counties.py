"""
Regions on a real map
=====================

Georgia's 159 counties, described by the 1990 US Census (shipped with libpysal). KMeans
ignores the map, so its clusters fall into fragments. Ward keeps them connected. The paper's
objective has the lowest cost of the connected ones, but its clusters wind. ``ConnectedRegions``
takes the GeoDataFrame as it is, and gives compact regions.

With a file name as its argument, this script saves the picture there.
"""

import sys

import geopandas
import libpysal
import matplotlib.pyplot as plt
from sklearn.cluster import AgglomerativeClustering, KMeans
from sklearn.preprocessing import scale

from sklearn_ckm import ConnectedKMedian, ConnectedRegions
from sklearn_ckm.metrics import count_cut_edges, count_fragments, kmedian_cost
from sklearn_ckm.plot import ClusterDisplay

columns = ["PctBach", "PctEld", "PctPov", "PctBlack"]
counties = geopandas.read_file(libpysal.examples.get_path("G_utm.shp"))[[*columns, "geometry"]]

regions = ConnectedRegions(6, standardize=True, random_state=0).fit(counties)

# %%
# The others get its graph, and the scaled columns.

graph, X = regions.connectivity_, scale(counties[columns])
models = {
    "KMeans": KMeans(6, random_state=0).fit(X),
    "Ward": AgglomerativeClustering(6, connectivity=graph).fit(X),
    "ConnectedKMedian": ConnectedKMedian(6, overlap=False, random_state=0).fit(X, graph),
    "ConnectedRegions": regions,
}
figure, axes = plt.subplots(1, 4, figsize=(13, 4.4), layout="constrained")
for ax, (name, model) in zip(axes, models.items(), strict=True):
    labels = model.labels_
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
