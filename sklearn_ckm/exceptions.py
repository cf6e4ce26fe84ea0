"""Warnings and errors that are specific to this package."""

from typing import Any

from numpy.typing import NDArray

__all__ = ["ConstraintError", "InputWarning", "SolverError"]


class ConstraintError(ValueError):
    """Error raised when ``fit`` cannot satisfy a constraint, such as a size limit.

    An estimator never returns a clustering that violates a constraint. It raises this error
    instead, and the message says which constraint was violated and what to change. See
    :doc:`/rules` and :doc:`/territories` for the constraints.

    Parameters
    ----------
    message : str
        The cause of the error and its remedy.
    proven : bool, default=False
        Stored as the attribute of the same name.
    labels : ndarray of shape (n_samples,), default=None
        Stored as the attribute of the same name.

    Attributes
    ----------
    proven : bool
        True if no valid clustering exists. False if the search did not find one, in which case a
        higher ``effort`` may help.
    labels : ndarray of shape (n_samples,) or None
        The cluster of each sample in the attempt that came nearest to satisfying the
        constraints, with -1 for samples that were dropped. If its clusters overlap, each sample
        has the label of the nearest center among its clusters, as in ``labels_``. None if the
        constraints were found to be impossible before any attempt was made.

    Examples
    --------
    In a star, the cluster without the hub can only hold a single sample.

    >>> import numpy as np
    >>> from sklearn_ckm import ConnectedKMedian
    >>> from sklearn_ckm.exceptions import ConstraintError
    >>> X = np.arange(6.0).reshape(-1, 1)
    >>> star = [(0, 1), (0, 2), (0, 3), (0, 4), (0, 5)]
    >>> model = ConnectedKMedian(2, overlap=False, min_cluster_size=3, random_state=0)
    >>> try:
    ...     model.fit(X, connectivity=star)
    ... except ConstraintError as error:
    ...     print(error.proven, np.sort(np.bincount(error.labels)))
    True [1 5]
    """

    # Pickle calls the class with the message alone and then restores the attributes, so every
    # other argument needs a default. joblib relies on that to send the error back from a worker.
    def __init__(
        self, message: str, *, proven: bool = False, labels: NDArray[Any] | None = None
    ) -> None:
        super().__init__(message)
        self.proven = proven
        self.labels = labels


class InputWarning(UserWarning):
    """Warning raised when an input is ambiguous, or is probably not what you meant.

    The message says how the input was interpreted, and how to remove the ambiguity.
    :doc:`/warnings` lists every case.

    Examples
    --------
    To raise an error instead of continuing with a guess:

    >>> import warnings
    >>> from sklearn_ckm.exceptions import InputWarning
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("error", InputWarning)
    """


class SolverError(RuntimeError):
    """Error raised when the process that solves linear programs cannot start, or fails.

    See :doc:`/solvers` for the solvers that need this process.
    """
