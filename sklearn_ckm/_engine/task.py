"""A clustering task: everything that defines a `Problem` except for the number of clusters."""

from dataclasses import dataclass, field, replace
from typing import Any, Self

from .._core.control import Control
from .._core.jit import Floats
from .._core.numbering import number_homes
from .._core.problem import Problem
from .._inputs.fit_data import FitData
from .._inputs.metric import make_space
from .._solvers.dispatch import Options
from .records import Settings
from .smoothness import smoothness_unit


@dataclass(frozen=True, kw_only=True)
class Task:
    """The checked input of one fit, from which a `Problem` is made for any number of clusters."""

    data: FitData
    settings: Settings
    # The table that is clustered: X itself, or what the estimator has prepared from it.
    table: Any
    # The scaling that "seuclidean" and "mahalanobis" learned from `table`.
    whitening: Floats | None
    # The distances, graph and constraints. Its k is a placeholder if the user gave no number, so
    # solvers get the result of `make_problem` or `make_unpenalized_problem` instead.
    template: Problem
    # The weight of each of the graph's arcs in the edge penalty. None if there is no penalty.
    cut_weights: Floats | None
    # The results of `edge_penalty` by k, since each takes a coarsening of the graph.
    _edge_penalties: dict[int, float] = field(default_factory=dict, init=False)

    def edge_penalty(self, k: int, control: Control) -> float:
        """Return the penalty for cutting an edge of weight 1, when there are `k` clusters."""
        if self.cut_weights is None:
            return 0.0
        if k not in self._edge_penalties:
            unit = smoothness_unit(
                self.make_unpenalized_problem(k),
                self.cut_weights,
                control,
                keep_faint_borders=self.settings.keep_faint_borders,
            )
            self._edge_penalties[k] = float(self.settings.smoothness * unit)
        return self._edge_penalties[k]

    def make_unpenalized_problem(self, k: int) -> Problem:
        """Return the problem for `k` clusters without the edge penalty, to check constraints."""
        rules = self.template.rules
        if rules.move_cost > 0:
            assert self.data.init is not None
            rules = replace(rules, home=number_homes(self.data.init, k, self.template.fixed))
        return replace(self.template, k=k, rules=rules)

    def make_problem(self, k: int, control: Control) -> Problem:
        """Return the problem for `k` clusters."""
        problem = self.make_unpenalized_problem(k)
        if self.cut_weights is None:
            return problem
        return replace(problem, arc_penalty=self.edge_penalty(k, control) * self.cut_weights)

    def with_table(self, table: Floats) -> Self:
        """Return the same task for another prepared table, without checking the graph again."""
        space = make_space(table, self.settings.metric, self.whitening, self.data.rows)
        return replace(self, table=table, template=replace(self.template, space=space))

    def make_options(self, effort_fraction: float = 1.0) -> Options:
        """Return the solvers' options, with the given fraction of the user's `effort`."""
        settings = self.settings
        return Options(
            solver=settings.solver,
            effort=effort_fraction * settings.effort,
            certify=settings.certify,
            init=self.data.init,
            n_init=settings.n_init,
            seed=settings.seed,
            means_suffice=settings.means_suffice,
        )
