"""The checks that turn what users pass into the parts of a `Problem`."""
