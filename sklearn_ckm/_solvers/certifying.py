"""``certify=True``: prove a bound, and search on among the centers that it points to."""

from dataclasses import replace
from itertools import takewhile

import numpy as np

from .._core.clustering import Clustering, best_of, cost, labels
from .._core.control import Control
from .._core.problem import Problem
from . import bound, search

# The work of the search that follows a proof, whose multipliers point to better centers, and the
# highest effort that this may come to: less on a few rows, which need no more.
_GUIDED_WORK = 1.8e9
_GUIDED_EFFORT = 40
_ROWS_PER_EFFORT = 12

# Under size limits, a small map has few valid plans, which many short searches find better than one
# long one. They get this much work for each row.
_FEW_LIMITED_ROWS = 150
_SHORT_RUNS = 40
_SHORT_WORK = 1.5e6


def certificate_for(problem: Problem, known: Clustering, control: Control) -> bound.Certificate:
    """The strongest bound short of branching."""
    free = known
    if problem.limits is not None:
        plain = replace(problem, limits=None, arc_penalty=None)
        free = search.restarts(plain, known, 0.5, [0], control.share(0.1))
    return bound.certify(problem, known, cost(problem, free), control)


def guided_search(
    problem: Problem, best: Clustering, certificate: bound.Certificate, seed: int, control: Control
) -> Clustering:
    """The best of `best` and of searches that start from the certificate's centers and sets."""
    guide = search.Guide(certificate.demand, certificate.clusters)
    run = search.Run(np.random.default_rng(seed), control, guide)
    standard = search.allowed_work(problem, 1)
    if problem.limits is not None and problem.n <= _FEW_LIMITED_ROWS:
        effort = min(_SHORT_WORK * problem.n, standard / 4) / standard
        for _ in takewhile(lambda _: not control.expired, range(min(_SHORT_RUNS, problem.n))):
            best = best_of(problem, [best, run.search(problem, None, effort, rescue=False)])
    most = min(_GUIDED_EFFORT, 1 + problem.n / _ROWS_PER_EFFORT)
    effort = float(np.clip(_GUIDED_WORK / standard, 1, most))
    start = search.repair(problem, labels(problem, best), control)
    return best_of(problem, [best, run.search(problem, start, effort)])
