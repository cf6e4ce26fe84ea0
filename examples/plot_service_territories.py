"""
Service territories, from a first plan to next year's
=====================================================

A company serves Georgia's 159 counties from eight depots. The first plan minimizes the distance
from the people to their depot under three rules:

- A depot must be in a county of at least 30,000 people (``candidate_centers``).
- No county is more than 150 km from its depot (``max_distance``).
- No territory has more than 1.1 million people (``max_cluster_size``).

A year later, demand has grown, and some territories are over their capacity. With ``init``, the
territories of the new plan keep their numbers, and so their colors on the map. With ``move_cost``
as well, the fit restores the capacities and moves fewer people to another territory.

The populations are those of the 1990 census, and the growth is simulated. See :doc:`/territories`
for the rules.
"""

import geopandas
import libpysal
import matplotlib.pyplot as plt
import numpy as np

from sklearn_ckm import ConnectedKMedian
from sklearn_ckm.graph import from_geometry

counties = geopandas.read_file(libpysal.examples.get_path("G_utm.shp"))
graph = from_geometry(counties)
km = counties.centroid.get_coordinates().to_numpy() / 1000
people = counties["TotPop90"].to_numpy()

rules = {
    "n_clusters": 8,
    "overlap": False,
    "connectivity": graph,
    "candidate_centers": people >= 30_000,
    "max_distance": 150,
    "max_cluster_size": 1_100_000,
    "random_state": 0,
}
first = ConnectedKMedian(**rules).fit(km, sample_weight=people, sample_size=people)
mean_trip = first.inertia_ / people.sum()

# %%
# Demand stays the same on the western border, and grows by a quarter on the coast. The fit is then
# repeated twice: once with free moves, and once with each move costing as much as a mean trip.

eastness = (km[:, 0] - km[:, 0].min()) / np.ptp(km[:, 0])
demand = people * (1 + 0.25 * eastness)
print("Largest territory of the old plan:", round(np.bincount(first.labels_, demand).max()))

free, careful = (
    ConnectedKMedian(**rules, init=first.labels_, move_cost=move_cost).fit(
        km, sample_weight=demand, sample_size=demand
    )
    for move_cost in (0, mean_trip)
)

# %%
# Stars mark the depots, and hatching marks the counties that change their territory.

plans = [
    ("First plan", first, people),
    ("Next year, moving is free", free, demand),
    ("Next year, with move_cost", careful, demand),
]
_, axes = plt.subplots(1, 3, figsize=(13, 5.6), layout="constrained")
for ax, (name, model, weight) in zip(axes, plans, strict=True):
    counties.plot(
        color=plt.colormaps["Set3"](model.labels_), edgecolor="white", linewidth=0.4, ax=ax
    )
    is_moved = model.labels_ != first.labels_
    title = f"{name}\nmean trip {model.inertia_ / weight.sum():.1f} km"
    if is_moved.any():
        counties[is_moved].plot(facecolor="none", edgecolor="0.3", hatch="///", linewidth=0, ax=ax)
        title += f", {weight[is_moved].sum() / weight.sum():.0%} of the people move"
    ax.scatter(*(1000 * model.cluster_centers_.T), marker="*", s=130, color="black")
    ax.set_title(title)
    ax.set_axis_off()
plt.show()
