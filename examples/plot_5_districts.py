"""
Balanced districts
==================

Twenty districts of 3,000 tracts, each within 0.5% of an equal population. The features are
the positions, which makes the districts compact. Population counts twice: as
``sample_weight`` in the cost, and as ``sample_size`` towards the limits.
"""

import matplotlib.pyplot as plt
import numpy as np

from sklearn_ckm import ConnectedKMedian
from sklearn_ckm.datasets import make_connected_blobs
from sklearn_ckm.plot import ClusterDisplay

_, graph, _, positions = make_connected_blobs(3000, return_positions=True, random_state=0)
town = np.exp(-((positions - [0.3, 0.6]) ** 2).sum(axis=1) / 0.03)
people = np.random.default_rng(0).poisson(1000 + 4000 * town)
ideal = people.sum() / 20

model = ConnectedKMedian(
    20,
    overlap=False,
    min_cluster_size=0.995 * ideal,
    max_cluster_size=1.005 * ideal,
    random_state=0,
).fit(positions, connectivity=graph, sample_weight=people, sample_size=people)

_, (left, right) = plt.subplots(1, 2, figsize=(11, 6), width_ratios=[3, 2], layout="constrained")
display = ClusterDisplay.from_estimator(model, positions, ax=left)
right.barh(range(20), 100 * (people @ model.memberships_ / ideal - 1), color=display.colors_)
right.set(xlim=(-0.5, 0.5), yticks=range(20), xlabel="population above the ideal (%)")
plt.show()
