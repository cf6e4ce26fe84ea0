"""Initial clusterings for the search.

- `seeds` draws random centers.
- `from_labels` extracts connected clusters from arbitrary labels.
- `guided` combines the clusters that the lower bound suggests.
- `packing` grows as many or as few regions as the size limits allow.
"""
