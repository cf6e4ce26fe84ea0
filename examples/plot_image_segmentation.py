"""
Segmenting an image
===================

:func:`~sklearn_ckm.image.segment` clusters the pixels of an image by their colors, so that each
segment is connected. It builds the graph of neighboring pixels, and returns labels in the shape of
the image.

In the top row, ``ConnectedKMedian`` minimizes only the differences in color, so a segment winds
wherever its color leads. In the bottom row, ``ConnectedRegions`` also penalizes long borders, which
gives compact segments. The right column paints each segment in the color of its center.

The photograph is scikit-learn's ``china.jpg``, by danielbuechele (CC BY 2.0).
"""

import matplotlib.pyplot as plt
from sklearn.datasets import load_sample_image

from sklearn_ckm import ConnectedKMedian, ConnectedRegions
from sklearn_ckm.image import segment

# Shrink the photograph by averaging blocks of 4 x 4 pixels.
image = load_sample_image("china.jpg")[:424].reshape(106, 4, 160, 4, 3).mean(axis=(1, 3)) / 255
models = [ConnectedKMedian(12, overlap=False, random_state=0), ConnectedRegions(12, random_state=0)]

_, axes = plt.subplots(2, 3, figsize=(11, 5.4), layout="constrained")
for row, model in zip(axes, models, strict=True):
    labels = segment(model, image)
    center_colors = image.reshape(-1, 3)[model.cluster_centers_indices_]
    row[0].imshow(image)
    row[1].imshow(labels, cmap="tab20", interpolation="nearest")
    row[2].imshow(center_colors[labels])
    titles = ["Image", type(model).__name__, "Colors of the centers"]
    for ax, title in zip(row, titles, strict=True):
        ax.set_title(title)
        ax.set_axis_off()
plt.show()
