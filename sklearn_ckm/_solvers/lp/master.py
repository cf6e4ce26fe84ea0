"""The restricted master problem: the columns and rows of the cut LP that CBC currently has."""

from typing import Any, NamedTuple

import numpy as np

from ..._core.jit import Bools, Floats, Ints
from .candidates import Candidates
from .cbc import LinearProgram

# The feasibility and optimality tolerance of CBC, in the scaled units of the LP.
CBC_TOLERANCE = 1e-7

# A value of a variable up to ZERO_VALUE is noise, and is treated as 0.
ZERO_VALUE = 1e-9

# A cut is stale if its dual has been 0 in this number of consecutive solves.
_STALE_AFTER_SOLVES = 4

# Stale cuts are removed only if there are more than this number. Removing fewer saves less time
# than it takes to find them again.
_MIN_STALE_ROWS = 200

# For the same reason, they must also be more than this fraction of the rows.
_MIN_STALE_FRACTION = 0.1

# A cut (i, v, nodes) requires that ``x[i, nodes].sum() >= x[i, v]``.
Cut = tuple[int, int, Ints]


def _compress(major: Ints, minor: Ints, values: Floats, length: int) -> tuple[list[Any], ...]:
    """Convert coordinates to the lists indptr, indices and data of `length` rows or columns."""
    order = np.argsort(major, kind="stable")
    indptr = np.searchsorted(major[order], np.arange(length + 1))
    return indptr.tolist(), minor[order].tolist(), values[order].tolist()


class Solution(NamedTuple):
    """An optimum of the master. The matrices have a row for each candidate center."""

    x: Floats
    multipliers: Floats  # for each node, the dual of the row that covers it
    profits: Floats  # the multipliers minus the costs, plus the duals of the center's own rows
    value: float


class Master:
    """The restricted master problem.

    A *pair* (i, v) is the assignment of node v to the candidate i, and has the flat index i n + v.
    Each pair that has been added is a column.

    The first n rows cover the nodes, and the next ones count the openings in each group of
    candidates. Each further row belongs to one center, and requires a weighted sum of its pairs to
    be at least 0. These *center rows* are stored for all pairs, so that a column that is added
    later gets its coefficients in them.

    If `slack_penalty` is finite, the covering and counting rows may be violated at that cost per
    unit, so that the master always has a solution.
    """

    def __init__(
        self, candidates: Candidates, costs: Floats, slack_penalty: float, program: LinearProgram
    ) -> None:
        n_candidates, n = costs.shape
        n_groups = int(candidates.group.max()) + 1
        problem = self.problem = candidates.problem
        self._candidates = candidates
        self.costs = costs
        self.allowed = np.ones(costs.shape, bool)  # the other pairs are fixed at 0
        self.has_column = np.zeros(costs.shape, bool)
        self._program = program
        self._slack_penalty = slack_penalty
        # Each covering or counting row has a slack variable. These are the first columns.
        n_slack = self._n_slack = n + n_groups
        self._openings = np.arange(n_candidates) * n + candidates.centers  # the pairs (c, c)
        # Only the openings are bounded by 1. Any other bound that is reached would get a dual
        # value that belongs to the rows, and so weaken the Lagrangian bound.
        self._upper_bounds = np.full(costs.size, 2.0)
        self._upper_bounds[self._openings] = 1
        self._pair_of_column = np.zeros(0, np.int64)  # without the slack columns
        self._column_of_pair = np.full(costs.size, -1)
        # The coefficients of the center rows, as plain arrays of coordinates. Changing a SciPy
        # matrix would take longer than CBC takes to solve the master.
        self._entry_row = np.zeros(0, np.int64)
        self._entry_pair = np.zeros(0, np.int64)
        self._entry_value = np.zeros(0)
        # For each center row, the number of solves since its dual was positive. It is -inf for the
        # rows that must never be removed.
        self._row_age = np.zeros(0)
        self._last_value = -np.inf

        slack_cost, max_slack = (slack_penalty, problem.k) if np.isfinite(slack_penalty) else (0, 0)
        no_entries: Any = [0] * (n_slack + 1), [], []
        program.send("add_columns", [slack_cost] * n_slack, [max_slack] * n_slack, no_entries)
        covering_rows = list(range(n + 1)), list(range(n)), [1] * n
        program.send("add_rows", covering_rows, ">" if problem.overlap else "=", 1)
        counting_rows = list(range(n_groups + 1)), list(range(n, n_slack)), [1] * n_groups
        program.send("add_rows", counting_rows, "=", candidates.group_openings)

    @property
    def n_rows(self) -> int:
        """The number of rows that CBC has."""
        return self._n_slack + len(self._row_age)

    def _current_upper_bounds(self, pairs: Ints) -> Floats:
        return np.where(self.allowed.flat[pairs], self._upper_bounds[pairs], 0.0)

    def add_pairs(self, wanted: Bools) -> Bools:
        """Add columns for the `wanted` pairs and the openings of their centers.

        Returns a mask of the pairs that are new.
        """
        n, openings = self.problem.n, self._openings
        is_new = wanted & self.allowed & ~self.has_column
        is_new.flat[openings] |= is_new.any(axis=1) & ~self.has_column.flat[openings]
        pairs, new_centers = np.flatnonzero(is_new), np.flatnonzero(is_new.flat[openings])
        first_column = self._n_slack + len(self._pair_of_column)
        self.has_column |= is_new
        self._pair_of_column = np.concatenate([self._pair_of_column, pairs])
        self._column_of_pair[pairs] = first_column + np.arange(len(pairs))

        # The new columns have coefficients in the covering rows, counting rows and center rows.
        stored = is_new.ravel()[self._entry_pair]
        entry_pairs = np.concatenate([pairs, openings[new_centers], self._entry_pair[stored]])
        rows = np.concatenate(
            [
                pairs % n,
                n + self._candidates.group[new_centers],
                self._n_slack + self._entry_row[stored],
            ]
        )
        values = np.concatenate([np.ones(len(pairs) + len(new_centers)), self._entry_value[stored]])
        columns = self._column_of_pair[entry_pairs] - first_column
        self._program.send(
            "add_columns",
            self.costs.flat[pairs],
            self._current_upper_bounds(pairs),
            _compress(columns, rows, values, len(pairs)),
        )
        for index in new_centers.tolist():
            self._add_size_rows(index)
        return is_new

    def _add_center_rows(
        self, lengths: Any, pairs: Ints, values: Floats, *, permanent: bool = False
    ) -> None:
        """Add rows whose coefficients are consecutive runs of `pairs` and `values`."""
        n_rows = len(lengths)
        rows, columns = np.repeat(np.arange(n_rows), lengths), self._column_of_pair[pairs]
        exists = columns >= 0
        entries = _compress(rows[exists], columns[exists], values[exists], n_rows)
        self._program.send("add_rows", entries, ">", 0)
        self._entry_row = np.concatenate([self._entry_row, len(self._row_age) + rows])
        self._entry_pair = np.concatenate([self._entry_pair, pairs])
        self._entry_value = np.concatenate([self._entry_value, values])
        self._row_age = np.concatenate(
            [self._row_age, np.full(n_rows, -np.inf if permanent else 0)]
        )

    def add_cuts(self, cuts: list[Cut]) -> None:
        """Add a row for each of `cuts`."""
        if not cuts:
            return
        lengths = np.array([1 + len(cut) for _, _, cut in cuts])
        nodes = np.concatenate([part for _, v, cut in cuts for part in ([v], cut)])
        values = np.ones(len(nodes))
        values[np.cumsum(lengths) - lengths] = -1
        indices = np.repeat([index for index, _, _ in cuts], lengths)
        self._add_center_rows(lengths, indices * self.problem.n + nodes, values)

    def _add_size_rows(self, index: int) -> None:
        """Add the rows that keep the cluster of the candidate `index` within the size limits.

        Each row compares the cluster's size, divided by the limit, with the opening of the center.
        """
        limits, n, center = self.problem.limits, self.problem.n, self._candidates.centers[index]
        if limits is None:
            return
        pairs = index * n + np.arange(n)
        min_sizes, max_sizes = (side[index % len(side)] for side in limits.interval)
        for size, min_size in zip(limits.size.T, min_sizes, strict=True):
            if min_size > 0:
                # A node above the minimum counts as the minimum, which is tighter and still valid.
                values = np.minimum(size / min_size, 1)
                values[center] -= 1
                self._add_center_rows([n], pairs, values, permanent=True)
        for size, max_size in zip(limits.size.T, max_sizes, strict=True):
            if max_size >= size.sum():
                continue
            if max_size == 0:
                values = np.sign(size)
            else:
                # Any value above 1 excludes a node, so larger ones would only spoil the scaling.
                values = np.minimum(size / max_size, 2)
                values[center] -= 1
            self._add_center_rows([n], pairs, -values, permanent=True)

    def open_fixed_centers(self) -> None:
        """Require the fixed centers to be fully open. They must already have columns."""
        is_fixed = np.isin(self._pair_of_column, self._openings[self.problem.candidate_is_fixed])
        self._program.send("require", self._n_slack + np.flatnonzero(is_fixed))

    def update(self, costs: Floats, allowed: Bools) -> None:
        """Replace the costs, and fix the pairs that are not `allowed` at 0."""
        is_changed = (costs != self.costs) | (allowed != self.allowed)
        columns = np.flatnonzero(is_changed.flat[self._pair_of_column])
        if len(columns):
            self._last_value = -np.inf
        self.costs, self.allowed = costs, allowed.copy()
        pairs = self._pair_of_column[columns]
        upper_bounds = self._current_upper_bounds(pairs)
        self._program.send(
            "change_columns", self._n_slack + columns, costs.flat[pairs], upper_bounds
        )

    def solve(self) -> Solution:
        """Solve the master, and then remove its stale cuts."""
        n = self.problem.n
        values, duals = self._program.solve()
        x = np.zeros(self.costs.shape)
        x.flat[self._pair_of_column] = np.where(values > ZERO_VALUE, values, 0)[self._n_slack :]
        value = float((x * self.costs).sum())
        slack = values[: self._n_slack].sum()
        if slack > ZERO_VALUE:
            value += self._slack_penalty * slack

        # Any duals with the right signs give a true bound, so the tolerances of CBC do not matter.
        multipliers = np.maximum(duals[:n], 0) if self.problem.overlap else duals[:n]
        center_duals = np.maximum(duals[self._n_slack :], 0)
        entry_duals = self._entry_value * center_duals[self._entry_row]
        pair_duals = np.bincount(self._entry_pair, entry_duals, self.costs.size)
        profits = multipliers - self.costs + pair_duals.reshape(self.costs.shape)

        self._row_age = np.where(center_duals > 0, np.minimum(self._row_age, 0), self._row_age + 1)
        # Removing cuts only while the value rises prevents cycling between the same ones.
        if value > self._last_value + CBC_TOLERANCE * abs(value):
            self._remove_stale_rows()
        self._last_value = value
        return Solution(x, multipliers, profits, value)

    def _remove_stale_rows(self) -> None:
        """Remove the cuts that have long had no effect, if there are enough of them."""
        is_stale = self._row_age >= _STALE_AFTER_SOLVES
        if is_stale.sum() <= max(_MIN_STALE_FRACTION * len(is_stale), _MIN_STALE_ROWS):
            return
        self._program.send("remove_rows", self._n_slack + np.flatnonzero(is_stale))
        is_kept = ~is_stale[self._entry_row]
        new_row = np.cumsum(~is_stale) - 1
        self._entry_row = new_row[self._entry_row[is_kept]]
        self._entry_pair = self._entry_pair[is_kept]
        self._entry_value = self._entry_value[is_kept]
        self._row_age = self._row_age[~is_stale]
