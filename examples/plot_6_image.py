"""
Segmenting an image
===================

Pixels are rows, and neighbouring pixels are joined. With colour alone, a segment winds
wherever its colour leads. Coordinates among the features make the segments compact. The
photograph is scikit-learn's ``china.jpg``, by danielbuechele (CC BY 2.0).
"""

import matplotlib.pyplot as plt
import numpy as np
from sklearn.datasets import load_sample_image
from sklearn.feature_extraction.image import grid_to_graph

from sklearn_ckm import ConnectedKMedian

image = load_sample_image("china.jpg")[:424].reshape(106, 4, 160, 4, 3).mean(axis=(1, 3)) / 255
colors, coordinates = image.reshape(-1, 3), np.indices((106, 160)).reshape(2, -1).T / 160
features = {"colour": colors, "colour and coordinates": np.c_[colors, 2 * coordinates]}

_, axes = plt.subplots(2, 3, figsize=(11, 5.4), layout="constrained")
for row, (name, X) in zip(axes, features.items(), strict=True):
    model = ConnectedKMedian(12, overlap=False, random_state=0)
    labels = model.fit_predict(X, connectivity=grid_to_graph(106, 160))
    row[0].imshow(image)
    row[1].imshow(labels.reshape(106, 160), cmap="tab20", interpolation="nearest")
    row[2].imshow(colors[model.cluster_centers_indices_[labels]].reshape(image.shape))
    for ax, title in zip(
        row, ["image", f"segments by {name}", "the centers' colours"], strict=True
    ):
        ax.set_title(title)
        ax.set_axis_off()
plt.show()
