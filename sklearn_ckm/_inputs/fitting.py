"""The frame around the `fit` of every estimator."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from sklearn import config_context

from .._core.threads import one_thread
from .sklearn_bridge import check_params


@contextmanager
def all_or_nothing(estimator: Any) -> Iterator[None]:
    """Check the parameters, and leave `estimator` as it was if the block fails or is stopped.

    The block works on NumPy arrays and on one thread of BLAS, whatever the process is set to.
    """
    before = dict(vars(estimator))
    try:
        check_params(estimator, estimator._parameter_constraints)
        with config_context(array_api_dispatch=False), one_thread():
            yield
    except BaseException:
        estimator.__dict__ = before
        raise
