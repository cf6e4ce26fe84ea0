"""The part of the cut LP that CBC holds: some of its columns, and some of its rows."""

from itertools import product
from typing import Any, NamedTuple

import numpy as np

from ..._core.jit import Bools, Floats, Ints
from ..._core.problem import Problem
from .cbc import LinearProgram

# A row that has had no dual in this many solves in a row is dropped.
_IDLE_SOLVES = 4

# Dropping so few rows saves less than finding them again would cost.
_FEW_ROWS = 200


# (i, v, nodes): cluster i must hold as much of those nodes as of v.
Cut = tuple[int, int, Ints]


def _compressed(major: Ints, minor: Ints, values: Floats, count: int) -> tuple[list[Any], ...]:
    """Entries as the lists indptr, indices and data, of `count` rows or columns."""
    order = np.argsort(major, kind="stable")
    starts = np.searchsorted(major[order], np.arange(count + 1))
    return starts.tolist(), minor[order].tolist(), values[order].tolist()


class Solution(NamedTuple):
    """An optimum of the master. Arrays have a row for each candidate center."""

    x: Floats  # the paper's x
    multipliers: Floats  # the duals of the covering rows
    profits: Floats  # the multipliers less the costs, with the duals of each center's own rows
    value: float


class Master:
    """Pair (i, v) stands for node v in the cluster of candidate i, and has the index i n + v.

    The first n rows cover the nodes and the next counts the centers. Each other row
    concerns one center, and says that a sum over its pairs is at least 0. Rows are kept
    over all pairs, so that a column that comes later gets its entries in them.

    With a finite `penalty`, the first n + 1 rows may be broken at that cost, so the
    master always has a solution.
    """

    def __init__(
        self, problem: Problem, costs: Floats, penalty: float, program: LinearProgram
    ) -> None:
        m, n = costs.shape
        self.problem, self._program = problem, program
        self.costs = costs
        self.allowed = np.ones((m, n), bool)
        self.present = np.zeros((m, n), bool)
        self._own = np.arange(m) * n + problem.candidates
        # Only openings are bounded by 1. A bound that binds elsewhere would take over duals.
        self._uppers = np.full(m * n, 2.0)
        self._uppers[self._own] = 1
        self._pairs = np.zeros(0, np.int64)  # by column, after the slack ones
        self._penalty, self._n_slack = penalty, n + 1
        self._column = np.full(m * n, -1)  # by pair, counting the slack ones
        # The entries of the rows after the first n + 1. Plain arrays: SciPy's matrices would
        # take longer to change than CBC takes to solve.
        self._row, self._pair, self._value = (
            np.zeros(0, np.int64),
            np.zeros(0, np.int64),
            np.zeros(0),
        )
        self._idle = np.zeros(0)  # by row: the solves since it last had a dual
        self._last_value = -np.inf

        upper = problem.k if np.isfinite(penalty) else 0
        cost = penalty if np.isfinite(penalty) else 0
        program.send("add_columns", [cost] * (n + 1), [upper] * (n + 1), ([0] * (n + 2), [], []))
        covering = list(range(n + 1)), list(range(n)), [1] * n
        program.send("add_rows", covering, ">" if problem.overlap else "=", 1)
        program.send("add_rows", ([0, 1], [n], [1]), "=", problem.k)

    @property
    def n_rows(self) -> int:
        """The number of rows that CBC holds."""
        return self._n_slack + len(self._idle)

    def _upper(self, pairs: Ints) -> Floats:
        return self._uppers[pairs] * self.allowed.flat[pairs]

    def add_pairs(self, wanted: Bools) -> Bools:
        """Add the columns of the `wanted` pairs, and their centers'. Returns the new ones."""
        n, new = self.problem.n, wanted & self.allowed & ~self.present
        new.flat[self._own] |= new.any(axis=1) & ~self.present.flat[self._own]
        pairs, opened = np.flatnonzero(new), np.flatnonzero(new.flat[self._own])
        first = self._n_slack + len(self._pairs)
        self.present |= new
        self._pairs = np.concatenate([self._pairs, pairs])
        self._column[pairs] = first + np.arange(len(pairs))
        old = new.ravel()[self._pair]
        columns = self._column[np.concatenate([pairs, self._own[opened], self._pair[old]])] - first
        rows = np.concatenate([pairs % n, np.full(len(opened), n), n + 1 + self._row[old]])
        values = np.concatenate([np.ones(len(pairs) + len(opened)), self._value[old]])
        entries = _compressed(columns, rows, values, len(pairs))
        self._program.send("add_columns", self.costs.flat[pairs], self._upper(pairs), entries)
        self._add_size_rows(opened)
        return new

    def _add_rows(self, lengths: Any, pairs: Ints, values: Floats, lasting: bool = False) -> None:
        rows, held = np.repeat(np.arange(len(lengths)), lengths), self._column[pairs] >= 0
        entries = _compressed(rows[held], self._column[pairs[held]], values[held], len(lengths))
        self._program.send("add_rows", entries, ">", 0)
        self._row = np.concatenate([self._row, len(self._idle) + rows])
        self._pair = np.concatenate([self._pair, pairs])
        self._value = np.concatenate([self._value, values])
        self._idle = np.concatenate([self._idle, np.full(len(lengths), -np.inf if lasting else 0)])

    def add_cuts(self, cuts: list[Cut]) -> None:
        """Add a row for each of `cuts`."""
        if cuts:
            lengths = np.array([1 + len(cut) for _, _, cut in cuts])
            nodes = np.concatenate([part for _, v, cut in cuts for part in ([v], cut)])
            values = np.ones(len(nodes))
            values[np.cumsum(lengths) - lengths] = -1
            places = np.repeat([i for i, _, _ in cuts], lengths)
            self._add_rows(lengths, places * self.problem.n + nodes, values)

    def _add_size_rows(self, places: Ints) -> None:
        limits, n = self.problem.limits, self.problem.n
        if limits is None:
            return
        for i, sign, column in product(places, (1, -1), range(limits.size.shape[1])):
            size, side = limits.size[:, column], limits.interval[sign < 0]
            limit = side[i % len(side), column]
            if limit > 0 if sign > 0 else limit < size.sum():
                # A size beyond the floor counts as the floor, which is tighter and still valid.
                values = np.minimum(size / limit, 1 + (sign < 0)) if limit else np.sign(size)
                values[self.problem.candidates[i]] -= limit > 0
                self._add_rows([n], i * n + np.arange(n), sign * values, lasting=True)

    def require_fixed(self) -> None:
        """Open the fixed centers fully. Their columns must be present."""
        required = np.isin(self._pairs, self._own[self.problem.forced])
        self._program.send("require", self._n_slack + np.flatnonzero(required))

    def change(self, costs: Floats, allowed: Bools) -> None:
        """Use other costs, and hold the pairs that are not `allowed` at 0."""
        columns = np.flatnonzero(
            ((costs != self.costs) | (allowed != self.allowed)).flat[self._pairs]
        )
        if len(columns):
            self._last_value = -np.inf
        self.costs, self.allowed = costs, allowed.copy()
        pairs = self._pairs[columns]
        self._program.send(
            "change_columns", self._n_slack + columns, costs.flat[pairs], self._upper(pairs)
        )

    def solve(self) -> Solution:
        """Solve the master, and drop the rows that have long been idle."""
        n = self.problem.n
        values, duals = self._program.solve()
        x = np.zeros(self.costs.shape)
        x.flat[self._pairs] = np.where(values > 1e-9, values, 0)[self._n_slack :]
        # Any multipliers of the right sign give a true bound, whatever CBC's tolerances.
        multipliers = np.maximum(duals[:n], 0) if self.problem.overlap else duals[:n]
        own = np.maximum(duals[n + 1 :], 0)
        rewards = np.bincount(self._pair, self._value * own[self._row], self.costs.size)
        profits = multipliers - self.costs + rewards.reshape(self.costs.shape)
        slack = values[: self._n_slack].sum()
        value = float((x * self.costs).sum()) + (self._penalty * slack if slack > 1e-9 else 0)

        self._idle = np.where(own > 0, np.minimum(self._idle, 0), self._idle + 1)
        stale = self._idle >= _IDLE_SOLVES
        # Dropping rows only while the value rises keeps the same ones from coming and going.
        rising = value > self._last_value + 1e-7 * abs(value)
        if rising and stale.sum() > max(len(stale) / 10, _FEW_ROWS):
            self._program.send("remove_rows", n + 1 + np.flatnonzero(stale))
            kept = ~stale[self._row]
            self._row = (np.cumsum(~stale) - 1)[self._row[kept]]
            self._pair, self._value = self._pair[kept], self._value[kept]
            self._idle = self._idle[~stale]
        self._last_value = value
        return Solution(x, multipliers, profits, value)
