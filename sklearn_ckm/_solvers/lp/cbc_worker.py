"""The script of the worker process, and the only module that imports python-mip.

It reads pickled lists of method calls on a `Program` from standard input. For each list, it writes
the result of the last call to standard output. `workers` explains why CBC needs its own process.
"""

import gc
import os
import pickle
import signal
from itertools import pairwise
from typing import Any

import mip

# A sparse matrix, as the lists indptr, indices and data.
Sparse = tuple[list[int], list[int], list[float]]


def _unpack(matrix: Sparse) -> list[tuple[list[int], list[float]]]:
    """Return the indices and values of each row of a CSR matrix, or each column of a CSC one."""
    indptr, indices, data = matrix
    return [(indices[start:stop], data[start:stop]) for start, stop in pairwise(indptr)]


class Program:
    """A linear program that can be changed and then solved again, starting from its last basis."""

    def __init__(self) -> None:
        # Without a solver's name, python-mip spends a second looking for Gurobi.
        self.model = mip.Model(solver_name=mip.CBC)
        self.model.verbose = 0
        self.model.lp_method = mip.LP_Method.DUAL
        self.columns: list[Any] = []
        self.rows: list[Any] = []

    def prefer_primal(self) -> None:
        """Use the primal simplex method after changes, which is faster if columns are added."""
        self.model.lp_reopt_method = mip.LP_Method.PRIMAL

    def add_columns(self, costs: list[float], uppers: list[float], entries: Sparse) -> None:
        """Add nonnegative variables with these costs, upper bounds and coefficients."""
        for cost, upper, (rows, values) in zip(costs, uppers, _unpack(entries), strict=True):
            column = mip.Column([self.rows[i] for i in rows], values) if rows else None
            self.columns.append(self.model.add_var(obj=cost, ub=upper, column=column))

    def add_rows(self, entries: Sparse, sense: str, right: float) -> None:
        """Add constraints that share a `sense` ("<", ">" or "=") and a right-hand side."""
        for columns, values in _unpack(entries):
            row = mip.LinExpr([self.columns[j] for j in columns], values, -right, sense)
            self.rows.append(self.model.add_constr(row))

    def remove_rows(self, rows: list[int]) -> None:
        """Remove the given constraints. The later ones are renumbered."""
        self.model.remove([self.rows[i] for i in rows])
        self.rows = list(self.model.constrs)

    def change_columns(self, columns: list[int], costs: list[float], uppers: list[float]) -> None:
        """Set the costs and upper bounds of the given variables."""
        for j, cost, upper in zip(columns, costs, uppers, strict=True):
            self.columns[j].obj, self.columns[j].ub = cost, upper

    def require(self, columns: list[int]) -> None:
        """Set the lower bounds of the given variables to 1."""
        for j in columns:
            self.columns[j].lb = 1

    def solve(self) -> tuple[list[float], list[float]]:
        """Return the optimal value of each column and the dual value of each row."""
        status = self.model.optimize(relax=True)
        if status != mip.OptimizationStatus.OPTIMAL:
            raise RuntimeError(f"CBC ended with the status {status.name}")
        return [column.x for column in self.columns], [row.pi for row in self.rows]


def main() -> None:
    """Answer requests until the parent process closes the pipe."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent handles Ctrl-C
    requests, replies = os.fdopen(0, "rb"), os.fdopen(os.dup(1), "wb")
    # CBC prints even with verbose=0, which would corrupt the replies.
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
    program = None
    gc.freeze()  # so that garbage collection skips all the objects created by imports
    while requests.peek(1):
        calls = pickle.load(requests)
        result: Any = None
        try:
            for name, *arguments in calls:
                if name == "clear":
                    program = None
                    gc.collect()  # a model contains reference cycles
                else:
                    program = program or Program()
                    result = getattr(program, name)(*arguments)
        except Exception as error:
            result = RuntimeError(repr(error))
        pickle.dump(result, replies)
        replies.flush()


if __name__ == "__main__":
    main()
