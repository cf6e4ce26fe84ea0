"""The possible clusters among which the LP chooses k. Each is one row of its matrices."""

import numpy as np

from ..._core.clustering import Clustering
from ..._core.graph import argmin_by_group
from ..._core.jit import Bools, Floats, Ints
from ..._core.problem import Problem
from ..bound.certificate import bound_from_selection, select_centers


class Candidates:
    """One candidate for each node that may be a center, of which any k can be opened.

    Attributes
    ----------
    centers : ndarray of shape (n_candidates,)
        The center of each candidate.
    group : ndarray of shape (n_candidates,)
        The candidates form groups, each with a row in the LP that counts its openings.
    group_openings : int
        The number of candidates that are opened in each group.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.centers = problem.candidates
        self.group = np.zeros(len(self.centers), np.int64)
        self.group_openings = problem.k

    @property
    def openings(self) -> tuple[Ints, Ints]:
        """The row and column of each candidate's opening, for indexing the matrices of the LP."""
        return np.arange(len(self.centers)), self.centers

    def costs(self, is_open: Bools | None = None) -> Floats:
        """Return the cost of each pair of a candidate and a node, or inf if it is forbidden.

        If the candidates of the mask `is_open` are known to be open, the costs may be higher.
        """
        return self.problem.costs(self.centers)

    def fixed_indices(self) -> Ints:
        """Return the candidates that must be open, unless the counting rows already ensure it."""
        if self.problem.centers is not None:
            return np.zeros(0, np.int64)
        return np.searchsorted(self.centers, self.problem.fixed)

    def find(self, clustering: Clustering) -> Ints:
        """Return the index of the candidate for each cluster, or -1 if it has none."""
        index = np.full(self.problem.n, -1)
        index[self.centers] = np.arange(len(self.centers))
        return index[clustering.centers]

    def select(self, values: Floats) -> tuple[Ints, Floats]:
        """Return the best candidates to open, and the value that each needs to be among them."""
        return select_centers(self.problem, values)

    def bound(self, multipliers: Floats, values: Floats) -> float:
        """Return the Lagrangian bound, given upper bounds on the `values` of all candidates."""
        return bound_from_selection(multipliers, values, self.select(values)[0])

    def to_lp_values(self, clustering: Clustering) -> Floats:
        """Return `clustering` as a solution x of the LP, without clusters that are no candidate."""
        x = np.zeros((len(self.centers), self.problem.n))
        indices = self.find(clustering)
        x[indices[indices >= 0]] = clustering.members.T.toarray()[indices >= 0]
        return x

    def to_clustering(self, is_used: Bools) -> Clustering:
        """Return the clustering that consists of the used pairs. It need not be valid."""
        indices = np.flatnonzero(is_used.any(axis=1))
        clusters, nodes = np.nonzero(is_used[indices])
        clustering = Clustering.from_pairs(self.centers[indices], nodes, clusters, self.problem.n)
        return clustering.with_fixed_first(self.problem.fixed)


class NumberedCandidates(Candidates):
    """One candidate for each cluster number and each center that this cluster may have.

    The cost of moving depends on the number of a cluster, so the LP has to tell the numbers apart.
    Each number is a group, in which exactly one candidate is opened. `upper_bound` is at least the
    optimal objective.
    """

    def __init__(self, problem: Problem, upper_bound: float) -> None:
        free = np.setdiff1d(problem.candidates, problem.fixed)
        n_fixed = len(problem.fixed)
        self.problem = problem
        self.centers = np.r_[problem.fixed, np.tile(free, problem.k - n_fixed)]
        self.group = np.r_[np.arange(n_fixed), np.repeat(np.arange(n_fixed, problem.k), len(free))]
        self.group_openings = 1
        # A move that costs more than a known clustering is never made, however much more it costs.
        # Capping its cost keeps the LP well scaled.
        assert problem.rules.home is not None
        move_cost = np.minimum(problem.rules.move_cost * problem.weight, 2 * upper_bound)
        self._move_cost = np.where(problem.rules.home >= 0, move_cost, 0)

    def costs(self, is_open: Bools | None = None) -> Floats:
        problem, home = self.problem, self.problem.rules.home
        assert home is not None
        costs = problem.costs(self.centers)
        is_home = self.group[:, None] == home
        if not problem.overlap:
            return costs + np.where(is_home, 0, self._move_cost)

        # A node in several clusters moves at most once. So its move is charged to the opening of
        # its home cluster (cluster 0 if that closes), and refunded if the node is in that cluster.
        payer = np.where((home >= 0) & (home < problem.k), home, 0)
        costs[self.openings] += np.bincount(payer, self._move_cost, problem.k)[self.group]
        if is_open is not None:
            # A center is labeled with its own cluster, even if its home cluster contains it too.
            has_left = is_open & (self.group != home[self.centers])
            is_home[:, self.centers[has_left]] = False
        return costs - np.where(is_home, self._move_cost, 0)

    def fixed_indices(self) -> Ints:
        return np.zeros(0, np.int64)

    def find(self, clustering: Clustering) -> Ints:
        matches = np.flatnonzero(clustering.centers[self.group] == self.centers)
        indices = np.full(self.problem.k, -1)
        indices[self.group[matches]] = matches
        return indices

    def select(self, values: Floats) -> tuple[Ints, Floats]:
        best = argmin_by_group(self.group, -values)
        return best, values[best][self.group]


def make_candidates(problem: Problem, upper_bound: float) -> Candidates:
    """Return the candidates with which the LP can express the objective of `problem`."""
    return (
        Candidates(problem)
        if problem.rules.home is None
        else NumberedCandidates(problem, upper_bound)
    )
