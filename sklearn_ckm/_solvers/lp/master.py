"""The part of the cut LP that CBC holds: some of its columns, and some of its rows."""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from ..._core.jit import Bools, Floats, Ints
from ..._core.problem import Problem
from .cbc import LinearProgram

# A row that has had no dual in this many solves in a row is dropped.
_PATIENCE = 4

# Dropping so few rows saves less than finding them again would cost.
_FEW_ROWS = 200


class Solution(NamedTuple):
    """An optimum of the master. Arrays have a row for each candidate center."""

    amounts: Floats  # the paper's x
    prices: Floats  # the duals of the covering rows
    profits: Floats  # the prices less the costs, with the duals of each center's own rows
    value: float


class Master:
    """Pair (i, v) stands for node v in the cluster of candidate i, and has the index i n + v.

    The first n rows cover the nodes and the next counts the centers. Each other row
    concerns one center, and says that a sum over its pairs is at least 0. Rows are kept
    over all pairs, so that a column that comes later gets its entries in them.

    With a finite `penalty`, the first n + 1 rows may be broken at that price, so the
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
        entries = (
            np.ones(m * n + m),
            (np.r_[np.tile(np.arange(n), m), np.full(m, n)], np.r_[np.arange(m * n), self._own]),
        )
        self._top = sp.csc_array(entries, shape=(n + 1, m * n))
        self._rows = sp.csr_array((0, m * n))
        self._idle = np.zeros(0)  # by row: the solves since it last had a dual
        self._last_value = -np.inf

        upper = problem.k if np.isfinite(penalty) else 0
        price = penalty if np.isfinite(penalty) else 0
        program.send(
            "add_columns", np.full(n + 1, price), np.full(n + 1, upper), sp.csc_array((0, n + 1))
        )
        slack = sp.eye_array(n + 1, format="csr")
        program.send("add_rows", slack[:n], ">" if problem.overlap else "=", 1)
        program.send("add_rows", slack[n:], "=", problem.k)

    @property
    def n_rows(self) -> int:
        """The number of rows that CBC holds."""
        return self._n_slack + self._rows.shape[0]

    def _upper(self, pairs: Ints) -> Floats:
        return self._uppers[pairs] * self.allowed.flat[pairs]

    def add_pairs(self, wanted: Bools) -> int:
        """Add the columns of the `wanted` pairs, and their centers'. Returns how many were new."""
        new = wanted & self.allowed & ~self.present
        new.flat[self._own] |= new.any(axis=1) & ~self.present.flat[self._own]
        pairs = np.flatnonzero(new)
        if len(pairs) == 0:
            return 0
        opened = np.flatnonzero(new.flat[self._own])
        self.present |= new
        self._pairs = np.r_[self._pairs, pairs]
        entries = sp.vstack([self._top[:, pairs], self._rows[:, pairs]], format="csc")
        self._program.send("add_columns", self.costs.flat[pairs], self._upper(pairs), entries)
        self._add_size_rows(opened)
        return len(pairs)

    def _add_rows(self, rows: sp.csr_array, lasting: bool = False) -> None:
        self._rows = sp.vstack([self._rows, rows], format="csr")
        self._idle = np.r_[self._idle, np.full(rows.shape[0], -np.inf if lasting else 0)]
        nothing = sp.csr_array((rows.shape[0], self._n_slack))
        self._program.send(
            "add_rows", sp.hstack([nothing, rows[:, self._pairs]], format="csr"), ">", 0
        )

    def add_cuts(self, cuts: list[tuple[int, int, Ints]]) -> None:
        """For each (i, v, cut), demand that cluster i hold as much of the cut as of v."""
        if cuts:
            n = self.problem.n
            indptr = np.r_[0, np.cumsum([1 + len(cut) for _, _, cut in cuts])]
            indices = np.concatenate(
                [part for i, v, cut in cuts for part in ([i * n + v], i * n + cut)]
            )
            data = np.ones(len(indices))
            data[indptr[:-1]] = -1
            self._add_rows(
                sp.csr_array((data, indices, indptr), shape=(len(cuts), self.costs.size))
            )

    def _add_size_rows(self, places: Ints) -> None:
        limits, n = self.problem.limits, self.problem.n
        if limits is None or len(places) == 0:
            return
        rows = np.arange(len(places))
        indices, indptr = places[:, None] * n + np.arange(n), n * np.arange(len(places) + 1)
        for sign, side in zip((1, -1), limits.interval, strict=True):
            for size, limit in zip(limits.size.T, side[places % len(side)].T, strict=True):
                binding = (limit > 0) & (limit < np.inf) if sign > 0 else limit < size.sum()
                scale = np.where(binding & (limit > 0), limit, size.max() or 1)[:, None]
                # A size above the floor counts as the floor, which is tighter and still valid.
                data = np.minimum(size / scale, 1 if sign > 0 else 2)
                data[rows, self.problem.candidates[places]] -= limit > 0
                entries = sign * data.ravel(), indices.ravel(), indptr
                if binding.any():
                    matrix = sp.csr_array(entries, (len(places), self.costs.size))
                    self._add_rows(matrix[binding], lasting=True)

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
        amounts = np.zeros(self.costs.shape)
        amounts.flat[self._pairs] = np.where(values > 1e-9, values, 0)[self._n_slack :]
        # Any multipliers of the right sign give a true bound, whatever CBC's tolerances.
        prices = np.maximum(duals[:n], 0) if self.problem.overlap else duals[:n]
        own = np.maximum(duals[n + 1 :], 0)
        profits = prices - self.costs + (self._rows.T @ own).reshape(self.costs.shape)
        slack = values[: self._n_slack].sum()
        value = float((amounts * self.costs).sum()) + (self._penalty * slack if slack > 1e-9 else 0)

        self._idle = np.where(own > 0, np.minimum(self._idle, 0), self._idle + 1)
        stale = self._idle >= _PATIENCE
        # Dropping rows only while the value rises keeps the same ones from coming and going.
        if stale.sum() > max(len(stale) / 10, _FEW_ROWS) and value > self._last_value + 1e-7 * abs(
            value
        ):
            self._program.send("remove_rows", n + 1 + np.flatnonzero(stale))
            self._rows, self._idle = self._rows[~stale], self._idle[~stale]
        self._last_value = value
        return Solution(amounts, prices, profits, value)
