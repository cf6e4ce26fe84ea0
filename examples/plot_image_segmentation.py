"""
Segmenting an image
===================

Pixels are rows, and neighboring pixels are joined. Under the paper's objective a segment winds
wherever its color leads. ``ConnectedRegions`` gives segments with short borders. The
photograph is scikit-learn's ``china.jpg``, by danielbuechele (CC BY 2.0).
"""

import matplotlib.pyplot as plt
from sklearn.datasets import load_sample_image
from sklearn.feature_extraction.image import grid_to_graph

from sklearn_ckm import ConnectedKMedian, ConnectedRegions

image = load_sample_image("china.jpg")[:424].reshape(106, 4, 160, 4, 3).mean(axis=(1, 3)) / 255
graph = grid_to_graph(106, 160)
pixels = image.reshape(-1, 3)
models = {
    "the paper's objective": ConnectedKMedian(12, overlap=False, random_state=0),
    "ConnectedRegions": ConnectedRegions(12, random_state=0),
}

_, axes = plt.subplots(2, 3, figsize=(11, 5.4), layout="constrained")
for row, (name, model) in zip(axes, models.items(), strict=True):
    labels = model.fit_predict(pixels, connectivity=graph).reshape(106, 160)
    row[0].imshow(image)
    row[1].imshow(labels, cmap="tab20", interpolation="nearest")
    row[2].imshow(pixels[model.cluster_centers_indices_[labels]])
    for ax, title in zip(row, ["image", name, "the centers' colors"], strict=True):
        ax.set_title(title)
        ax.set_axis_off()
plt.show()
