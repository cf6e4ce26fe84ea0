"""
Choosing the number of regions
==============================

With ``n_clusters="auto"``, ``ConnectedRegions`` chooses the number of regions itself. The attribute
``n_clusters_scores_`` has the score of each number that it considered.

On a simulated map with nine uniform regions, the score peaks at nine. Georgia's counties have no
true number of regions, so treat the peak there as a suggestion.

``merged_labels`` merges neighboring regions into a coarser map, without a new fit.
"""

import geopandas
import libpysal
import matplotlib.pyplot as plt

from sklearn_ckm import ConnectedRegions
from sklearn_ckm.datasets import make_connected_blobs
from sklearn_ckm.plot import ClusterDisplay

X, graph, _, points = make_connected_blobs(
    1500, 4, n_clusters=9, cluster_std=4, return_positions=True, random_state=1
)
simulated = ConnectedRegions("auto", random_state=0).fit(X, connectivity=graph)

columns = ["PctBach", "PctEld", "PctPov", "PctBlack", "geometry"]
counties = geopandas.read_file(libpysal.examples.get_path("G_utm.shp"))[columns]
real = ConnectedRegions("auto", standardize=True, random_state=0).fit(counties)

_, axes = plt.subplots(2, 3, figsize=(12, 7.6), layout="constrained")
cases = [("9 planted regions", simulated, points), ("Georgia", real, counties)]
for (curve, chosen, merged), (name, model, positions) in zip(axes, cases, strict=True):
    k, scores = model.n_clusters_, model.n_clusters_scores_
    counts = [count for count in scores if count <= 3 * k]
    curve.plot(counts, [scores[count] for count in counts], marker=".")
    curve.axvline(k, color="gray", linestyle=":")
    curve.set(xlabel="n_clusters", ylabel="score", title=name)
    ClusterDisplay(model.labels_, positions=positions).plot(chosen)
    chosen.set_title(f"The {k} chosen regions")
    ClusterDisplay(model.merged_labels(3), positions=positions).plot(merged)
    merged.set_title("Merged into 3")
plt.show()
