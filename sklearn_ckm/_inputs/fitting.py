"""The context manager in which every estimator's `fit` runs."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from sklearn import config_context

from .._core.threads import one_thread
from .sklearn_bridge import check_params


@contextmanager
def all_or_nothing(estimator: Any) -> Iterator[None]:
    """Validate the parameters of `estimator`, and restore its attributes if the block raises.

    A failed or interrupted fit thus leaves the estimator as it was. Within the block,
    scikit-learn's array API dispatch is off, and BLAS and OpenMP use one thread.
    """
    attributes = dict(vars(estimator))
    try:
        check_params(estimator, estimator._parameter_constraints)
        with config_context(array_api_dispatch=False), one_thread():
            yield
    except BaseException:
        estimator.__dict__ = attributes
        raise
