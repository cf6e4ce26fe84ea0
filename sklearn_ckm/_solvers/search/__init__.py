"""The heuristic search: multilevel simulated annealing with iterated local search.

Start reading at `driver.run_search`, which decides among the algorithms:

- `kmedoids` solves problems without a graph, by swapping centers.
- `vcycle` solves problems with an edge penalty, by merging nodes and annealing the borders.
- `multistart` runs the local search from several starts, and continues from the best.
- `multilevel` solves a smaller problem from `coarsening` first, if the budget requires that.
- `covering` finds centers that have every node within the maximum distance.
- `rescue` ignores the costs to meet tight size limits, if the others have failed to.

`cluster_count` finds the number of clusters for "max" and "min", and `allocation` moves clusters
between the components of the graph.

`budget` decides how many operations they get. `local_search` is the Python interface to the kernels
in `moves`, which work on the data in `state`. `starts` and `completion` build initial clusterings.
"""

from .budget import operation_budget
from .cluster_count import find_count
from .completion import complete, repair
from .covering import find_fewest_centers
from .driver import run_restarts, run_search
from .starts.guided import Guide
from .tabulation import tabulate_if_faster

__all__ = [
    "Guide",
    "complete",
    "find_count",
    "find_fewest_centers",
    "operation_budget",
    "repair",
    "run_restarts",
    "run_search",
    "tabulate_if_faster",
]
