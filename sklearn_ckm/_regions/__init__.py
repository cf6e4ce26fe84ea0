"""What `ConnectedRegions` does to the data before and after the engine partitions it.

Before:

- `features` prepares the table, with the help of `metric` and `averaging`.
- `positions` replaces a table whose samples are all equal.
- `edge_weights` makes sharp borders cheap to cut.

After:

- `hierarchy` merges the regions into fewer.
- `types` groups similar regions, whether they touch or not.
"""
