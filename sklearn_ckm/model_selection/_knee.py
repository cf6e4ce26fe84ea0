"""Choose the number of clusters where a score levels off."""

from collections.abc import Callable
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
from sklearn.utils import check_scalar


@dataclass(frozen=True)
class _AtKnee:
    param: str
    gain: float

    def __call__(self, results: dict[str, Any]) -> int:
        given = [params[self.param] for params in results["params"] if self.param in params]
        positive = all(isinstance(value, Real) and float(value) > 0 for value in given)
        if not (given and positive and "mean_test_score" in results):
            raise ValueError(
                f"at_knee needs a single scorer, and a grid of positive numbers for {self.param!r}."
                " In a pipeline the name starts with the step's, as in 'cluster__n_clusters'."
            )
        most = max(given)
        values = [params.get(self.param, most) for params in results["params"]]
        scores = np.asarray(results["mean_test_score"])
        return int(np.nanargmax(scores - self.gain * abs(np.nanmax(scores)) * np.log2(values)))


def at_knee(param: str, *, gain: float = 0.05) -> Callable[[dict[str, Any]], int]:
    """Make a `refit` for a grid search, which takes the candidate where the score levels off.

    :func:`holdout_score` rises up to the right number of clusters, and has its maximum somewhere
    on the plateau beyond. So more clusters are taken only if they raise it enough.

    Parameters
    ----------
    param : str
        A parameter of the grid, such as "n_clusters". Candidates without it count as its highest.
    gain : float, default=0.05
        The share of the best score that each doubling of `param` must add. Lower it to keep
        small or faint regions.

    Returns
    -------
    refit : callable
        A function from ``cv_results_`` to the index of a candidate.

    Examples
    --------
    >>> from sklearn_ckm.model_selection import at_knee
    >>> grid = [{"k": 2}, {"k": 3}, {"k": 4}]
    >>> at_knee("k")({"params": grid, "mean_test_score": [0.3, 0.6, 0.605]})
    1
    """
    return _AtKnee(param, check_scalar(gain, "gain", Real, min_val=0))
