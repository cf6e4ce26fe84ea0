"""Read `candidate_centers`, `max_distance` and `move_cost`."""

from typing import Any

import numpy as np

from .._core.assignment import AssignmentRules
from .._core.jit import Bools, Ints
from .graphs.matrices import fill_masked
from .request import Request
from .rows import Rows, check_centers, select_rows


def check_candidates(candidates: Any, rows: Rows) -> Bools:
    """Return a mask over the rows of X, from row numbers or a boolean mask.

    Both refer to the whole table. If X is a fold of it, the candidates outside the fold are left
    out.
    """
    values, n_whole = np.asarray(fill_masked(candidates)), rows.n_whole or rows.n
    if values.dtype == object:  # such as a nullable column of pandas
        values = np.array(values.tolist())
    if values.ndim != 1 or (len(values) > 0 and values.dtype.kind not in "biu"):
        raise ValueError(
            "candidate_centers must be a list of integer row numbers, or a boolean mask without "
            f"missing values; got {values.dtype} of shape {values.shape}. For index labels, pass "
            "X.index.isin(labels)."
        )
    if values.dtype == bool:
        mask, positions = select_rows(candidates, "candidate_centers", rows, "entries")
        return np.array(mask, bool)[positions]
    if len(values) == n_whole > 2 and np.isin(values, (0, 1)).all():
        raise ValueError(
            "candidate_centers has a 0 or a 1 for each row, but integers are read as row numbers. "
            "If it is a mask, convert it with .astype(bool)."
        )
    mask = np.zeros(n_whole, bool)
    if len(values) > 0:
        whole_table = rows if rows.n == n_whole and rows.positions is None else Rows(n_whole)
        mask[check_centers(np.unique(values), "candidate_centers", whole_table)] = True
    return mask if rows.positions is None else mask[rows.positions]


def read_assignment_rules(request: Request, table: Any, rows: Rows, fixed: Ints) -> AssignmentRules:
    """Return the rules that the user has set, for the rows of X.

    The engine adds the forbidden pairs and the home clusters, once it knows the final rows and the
    number of clusters.
    """
    if request.move_cost > 0 and request.init is None:
        raise ValueError(
            f"move_cost={request.move_cost} is the cost of moving a sample out of its present "
            "cluster, but init is None. Pass the present labels as init, or set move_cost=0."
        )
    is_candidate = np.ones(rows.n, bool)
    if request.candidate_centers is not None:
        is_candidate = check_candidates(request.candidate_centers, rows)
        is_candidate[fixed] = True
    if request.metric == "precomputed" and table.shape[1] == rows.n:
        # A sample that may not belong to itself cannot be a center.
        is_candidate &= table.diagonal() != np.inf
        if not is_candidate[fixed].all():
            raise ValueError(
                f"X has inf on its diagonal in {rows.describe(fixed[~is_candidate[fixed]])}, which "
                "forbids a center there, but centers or fixed_centers asks for one. Set that "
                "entry to 0, or choose another center."
            )
    return AssignmentRules(
        is_candidate=None if is_candidate.all() else is_candidate,
        max_distance=np.inf if request.max_distance is None else float(request.max_distance),
        move_cost=float(request.move_cost),
    )
