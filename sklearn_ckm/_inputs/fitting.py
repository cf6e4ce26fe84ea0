"""The frame around the `fit` of every estimator."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from .sklearn_bridge import check_params


@contextmanager
def all_or_nothing(estimator: Any) -> Iterator[None]:
    """Check the parameters, and leave `estimator` as it was if the block fails or is stopped."""
    before = dict(vars(estimator))
    try:
        check_params(estimator, estimator._parameter_constraints)
        yield
    except BaseException:
        estimator.__dict__ = before
        raise
