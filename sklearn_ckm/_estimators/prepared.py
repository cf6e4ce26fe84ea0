"""What the estimators share that prepare a table, and have `ConnectedKMedian` partition it."""

from dataclasses import replace
from typing import Any, ClassVar

from sklearn.utils import check_random_state

from .._core.control import Control
from .._core.jit import Floats, Ints
from .._inputs.sample import Sample
from .._inputs.table import row_signature
from .clusterer import GraphClusterer
from .connected import ConnectedKMedian

_SEARCH_PARAMETERS = "effort", "certify", "n_init", "n_jobs", "random_state"


class PreparingClusterer(GraphClusterer):
    """Base class of `ConnectedRegions` and `ConnectedCommunities`."""

    _parameter_constraints: ClassVar[dict[str, Any]] = {
        **GraphClusterer._parameter_constraints,
        **{name: ConnectedKMedian._parameter_constraints[name] for name in _SEARCH_PARAMETERS},
    }

    random_state: Any

    def _draw_seed(self) -> int:
        return int(check_random_state(self.random_state).randint(2**31 - 1))

    def _partition(self, sample: Sample, table: Floats, control: Control, **settings: Any) -> Ints:
        """Fit `clusterer_` on `table`, take over its answer, and return the labels of `sample`."""
        clusterer = ConnectedKMedian(overlap=False, solver="search")
        shared = clusterer.get_params().keys() - {"connectivity", "overlap", "missing"}
        own = {name: value for name, value in vars(self).items() if name in shared}
        clusterer.set_params(**own | settings)
        clusterer._solve(replace(sample, X=table), control)
        clusterer.n_features_in_ = table.shape[1]
        clusterer._row_signature, clusterer._fill_values = row_signature(table), None
        self.clusterer_ = clusterer
        self.labels_, self.memberships_ = clusterer.labels_, clusterer.memberships_
        self.cluster_centers_indices_ = clusterer.cluster_centers_indices_
        self.n_clusters_, self.connectivity_ = clusterer.n_clusters_, clusterer.connectivity_
        return self.labels_[sample.kept]
