"""The only module that imports python-mip. It runs as a script, in a process of its own.

It reads pickled lists of calls to `Program` from standard input, and answers each list
with the result of its last call. `workers.py` says why CBC is kept at this distance.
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


def _lines(matrix: Sparse) -> list[tuple[list[int], list[float]]]:
    indptr, indices, data = matrix
    return [(indices[a:b], data[a:b]) for a, b in pairwise(indptr)]


class Program:
    """A linear program that is changed and solved again, from its last basis."""

    def __init__(self) -> None:
        # Without a solver's name, python-mip spends a second looking for Gurobi.
        self.model = mip.Model(solver_name=mip.CBC)
        self.model.verbose = 0
        self.model.lp_method = mip.LP_Method.DUAL
        self.columns: list[Any] = []
        self.rows: list[Any] = []

    def prefer_primal(self) -> None:
        """Solve again by the primal simplex method, which suits new columns."""
        self.model.lp_reopt_method = mip.LP_Method.PRIMAL

    def add_columns(self, costs: list[float], uppers: list[float], entries: Sparse) -> None:
        for cost, upper, (rows, values) in zip(costs, uppers, _lines(entries), strict=True):
            column = mip.Column([self.rows[i] for i in rows], values) if rows else None
            self.columns.append(self.model.add_var(obj=cost, ub=upper, column=column))

    def add_rows(self, entries: Sparse, sense: str, right: float) -> None:
        for columns, values in _lines(entries):
            row = mip.LinExpr([self.columns[j] for j in columns], values, -right, sense)
            self.rows.append(self.model.add_constr(row))

    def remove_rows(self, rows: list[int]) -> None:
        self.model.remove([self.rows[i] for i in rows])
        self.rows = list(self.model.constrs)

    def change_columns(self, columns: list[int], costs: list[float], uppers: list[float]) -> None:
        for j, cost, upper in zip(columns, costs, uppers, strict=True):
            self.columns[j].obj, self.columns[j].ub = cost, upper

    def require(self, columns: list[int]) -> None:
        for j in columns:
            self.columns[j].lb = 1

    def solve(self) -> tuple[list[float], list[float]]:
        """The optimal values of the columns, and the rows' duals."""
        status = self.model.optimize(relax=True)
        if status != mip.OptimizationStatus.OPTIMAL:
            raise RuntimeError(f"CBC ended with the status {status.name}")
        return [column.x for column in self.columns], [row.pi for row in self.rows]


def main() -> None:
    """Serve until the other end of the pipe is closed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    requests, replies = os.fdopen(0, "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # CBC prints whatever `verbose` says
    program = None
    gc.freeze()  # so that collecting a model does not look at all that was imported
    while requests.peek(1):
        calls = pickle.load(requests)
        result: Any = None
        try:
            for name, *arguments in calls:
                if name == "clear":
                    program = None
                    gc.collect()  # a model sits in reference cycles
                else:
                    program = program or Program()
                    result = getattr(program, name)(*arguments)
        except Exception as error:
            result = RuntimeError(repr(error))
        pickle.dump(result, replies)
        replies.flush()


if __name__ == "__main__":
    main()
