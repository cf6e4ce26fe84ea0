"""The package's own warning and error."""

__all__ = ["InputWarning", "SolverError"]


class InputWarning(UserWarning):
    """An input has two readings, or is probably not what was meant.

    The message says how it was read, and how to make that plain.

    Examples
    --------
    >>> import warnings
    >>> from sklearn_ckm.exceptions import InputWarning
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("error", InputWarning)  # stop rather than guess
    """


class SolverError(RuntimeError):
    """The process that solves linear programs could not be started, or it failed."""
