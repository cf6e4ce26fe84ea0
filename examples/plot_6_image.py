"""
Segmenting an image
===================

Pixels are rows, and neighbouring pixels are joined. Under the paper's objective a segment winds
wherever its colour leads. The recipe for regions gives segments with short borders. The
photograph is scikit-learn's ``china.jpg``, by danielbuechele (CC BY 2.0).
"""

import matplotlib.pyplot as plt
from sklearn.datasets import load_sample_image
from sklearn.feature_extraction.image import grid_to_graph
from sklearn.pipeline import make_pipeline

from sklearn_ckm import ConnectedKMedian
from sklearn_ckm.preprocessing import NeighborAverage

image = load_sample_image("china.jpg")[:424].reshape(106, 4, 160, 4, 3).mean(axis=(1, 3)) / 255
graph = grid_to_graph(106, 160)
settings = {"overlap": False, "connectivity": graph, "random_state": 0}
models = {
    "the paper's objective": make_pipeline(ConnectedKMedian(12, **settings)),
    "the recipe for regions": make_pipeline(
        NeighborAverage(connectivity=graph), ConnectedKMedian(12, smoothness=1, **settings)
    ),
}

_, axes = plt.subplots(2, 3, figsize=(11, 5.4), layout="constrained")
for row, (name, model) in zip(axes, models.items(), strict=True):
    labels = model.fit_predict(image.reshape(-1, 3)).reshape(106, 160)
    row[0].imshow(image)
    row[1].imshow(labels, cmap="tab20", interpolation="nearest")
    row[2].imshow(model[-1].cluster_centers_[labels].clip(0, 1))
    for ax, title in zip(row, ["image", name, "the centers' colours"], strict=True):
        ax.set_title(title)
        ax.set_axis_off()
plt.show()
