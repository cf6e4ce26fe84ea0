"""Choose the number of clusters at the knee of a score curve, where the score levels off."""

from collections.abc import Callable
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
from sklearn.utils import check_scalar


@dataclass(frozen=True)
class _AtKnee:
    """The callable that `at_knee` returns. It is a class so that a search can be pickled."""

    param: str
    gain: float

    def __call__(self, results: dict[str, Any]) -> int:
        """Return the index of the candidate with the highest penalized score in ``cv_results_``."""
        candidates = results["params"]
        given = [params[self.param] for params in candidates if self.param in params]
        are_positive = all(isinstance(value, Real) and float(value) > 0 for value in given)
        if not (given and are_positive and "mean_test_score" in results):
            raise ValueError(
                f"at_knee needs a single scorer, and a grid of positive numbers for {self.param!r}."
                " For a pipeline, the name starts with the step's name, as in "
                "'cluster__n_clusters'."
            )
        highest = max(given)
        values = [params.get(self.param, highest) for params in candidates]
        scores = np.asarray(results["mean_test_score"])
        penalty_per_doubling = self.gain * abs(np.nanmax(scores))
        return int(np.nanargmax(scores - penalty_per_doubling * np.log2(values)))


def at_knee(param: str, *, gain: float = 0.05) -> Callable[[dict[str, Any]], int]:
    """Make a `refit` function for a grid search that picks the knee of the score curve.

    :func:`holdout_score` rises steeply up to the right number of clusters and then levels off, so
    its maximum is usually at too many clusters. With this function as `refit`, a grid search
    prefers more clusters only if they raise the score enough. It picks the candidate with the
    highest ``score - gain * abs(best_score) * log2(value)``.

    Read more in :ref:`choosing_n_clusters`.

    Parameters
    ----------
    param : str
        The name of a numeric parameter in the grid, such as "n_clusters" or
        "cluster__n_clusters". A candidate that does not set it is treated as if it had the
        highest value in the grid.
    gain : float, default=0.05
        The improvement that each doubling of the parameter must bring, as a fraction of the best
        score. Higher values choose fewer clusters. Lower it to keep small or faint regions.

    Returns
    -------
    refit : callable
        A function that takes ``cv_results_`` and returns the index of the chosen candidate. Pass
        it as `refit` to :class:`~sklearn.model_selection.GridSearchCV`.

    Examples
    --------
    >>> from sklearn_ckm.model_selection import at_knee
    >>> grid = [{"k": 2}, {"k": 3}, {"k": 4}]
    >>> at_knee("k")({"params": grid, "mean_test_score": [0.3, 0.6, 0.605]})
    1
    """
    return _AtKnee(param, check_scalar(gain, "gain", Real, min_val=0))
