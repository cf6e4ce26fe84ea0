"""
Connected clusters on a real map
================================

This example groups Georgia's 159 counties by four features of the 1990 US Census, which libpysal
ships with its example maps.

- KMeans ignores the map, so its six clusters fall into many pieces.
- Ward's method keeps each cluster connected.
- ``ConnectedKMedian`` also keeps each cluster connected. With ``smoothness=2`` it adds a penalty
  for each pair of neighboring counties that end up in different clusters, which keeps the borders
  short.

The titles show the number of pieces, the number of such cut edges, and the k-median cost. Lower is
better for all three. If you pass the name of a PNG file, the script saves the picture there.
"""

import sys

import geopandas
import libpysal
import matplotlib.pyplot as plt
from sklearn.cluster import AgglomerativeClustering, KMeans
from sklearn.preprocessing import scale

from sklearn_ckm import ConnectedKMedian
from sklearn_ckm.metrics import count_cut_edges, count_fragments, kmedian_cost
from sklearn_ckm.plot import ClusterDisplay

columns = ["PctBach", "PctEld", "PctPov", "PctBlack"]
counties = geopandas.read_file(libpysal.examples.get_path("G_utm.shp"))[[*columns, "geometry"]]
counties[columns] = scale(counties[columns])

# %%
# ``ConnectedKMedian`` takes the GeoDataFrame as it is, and joins the counties that touch.

kmedian = ConnectedKMedian(6, overlap=False, smoothness=2, random_state=0).fit(counties)

# %%
# The other two methods get the same features, and Ward also gets the same graph.

X, graph = counties[columns].to_numpy(), kmedian.connectivity_
models = {
    "ConnectedKMedian": kmedian,
    "Ward": AgglomerativeClustering(6, connectivity=graph).fit(X),
    "KMeans": KMeans(6, random_state=0).fit(X),
}
figure, axes = plt.subplots(1, 3, figsize=(11, 4.8), layout="constrained")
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
