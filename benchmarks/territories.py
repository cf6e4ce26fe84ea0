"""Service territories: candidate centers, a maximum distance, and rebalancing.

The cost is the population times the distance to the center. The lower bounds come from SciPy's
HiGHS and ignore the graph, so a connected plan cannot always reach them.
"""

import time
from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp
from cases import files_in
from scipy.optimize import linprog
from scipy.spatial.distance import cdist

from sklearn_ckm import ConnectedKMedian
from sklearn_ckm.graph import as_adjacency, from_geometry

# The maps of census tracts, with the number of territories for each.
N_TERRITORIES = {"nh_tract": 8, "wv_tract": 10, "ut_tract": 9, "ia_tract": 15, "ok_tract": 12}

# In the benchmark of the fewest centers, every tract must be within this distance of one, in km.
COVER_RADIUS = 40

# In a balanced plan, each population is within this fraction of the average.
BALANCE = 0.05


@dataclass
class Area:
    """The coordinates of the customers in km, their graph and populations, and the number k."""

    coordinates: np.ndarray
    graph: sp.csr_array
    people: np.ndarray
    k: int

    def plan(self, n_clusters=None, *, balanced=False, **rules):
        """Fit a partition under `rules`, with nearly equal populations if `balanced` is set."""
        model = ConnectedKMedian(n_clusters or self.k, overlap=False, random_state=0, **rules)
        if balanced:
            average = self.people.sum() / self.k
            model.set_params(
                min_cluster_size=(1 - BALANCE) * average, max_cluster_size=(1 + BALANCE) * average
            )
        return model.fit(
            self.coordinates,
            connectivity=self.graph,
            sample_weight=self.people,
            sample_size=self.people if balanced else None,
        )

    def longest_trip(self, model):
        """Return the largest distance from a customer to its center in a fitted plan."""
        offsets = self.coordinates - model.cluster_centers_[model.labels_]
        return np.linalg.norm(offsets, axis=1).max()


def cost_bound(area, distances, is_allowed):
    """Return the value of the k-median LP, in which only the allowed pairs can be assigned.

    There is a variable for each allowed pair of a customer and a center, followed by a variable for
    each center that says how far it is open.
    """
    n = len(distances)
    customers, centers = np.nonzero(is_allowed)
    identity = sp.eye_array(n, format="csr")
    n_pairs = len(customers)
    each_is_served = sp.hstack([identity[customers].T, sp.csr_array((n, n))])
    center_is_open = sp.hstack([sp.eye_array(n_pairs), -identity[centers]])
    n_open = sp.hstack([sp.csr_array((1, n_pairs)), np.ones((1, n))])
    costs = area.people[customers] * distances[customers, centers] / area.people.mean()
    solution = linprog(
        np.append(costs, np.zeros(n)),
        A_ub=sp.vstack([center_is_open, n_open]),
        b_ub=np.append(np.zeros(n_pairs), area.k),
        A_eq=each_is_served,
        b_eq=np.ones(n),
        bounds=(0, 1),
    )
    return solution.fun * area.people.mean()


def smallest_cover(distances, radius):
    """Return the fewest centers that have every customer within `radius`."""
    ones = np.ones(len(distances))
    is_near = sp.csr_array(distances <= radius, dtype=float)
    return round(linprog(ones, A_ub=-is_near, b_ub=-ones, bounds=(0, 1), integrality=ones).fun)


def report_candidates(area, distances):
    """Allow a random tenth of the customers as centers."""
    n = len(distances)
    candidates = np.random.default_rng(0).choice(n, max(n // 10, 3 * area.k), replace=False)
    is_allowed = np.zeros((n, n), bool)
    is_allowed[:, candidates] = True
    cost = area.plan(candidate_centers=candidates).inertia_
    print(f"  candidates: {cost / cost_bound(area, distances, is_allowed) - 1:.2%} above the bound")


def report_max_distance(area, distances):
    """Use the tightest limit that k - 1 centers could meet, in tenths of the longest free trip."""
    longest = area.longest_trip(area.plan())
    for fraction in (0.5, 0.6, 0.7, 0.8, 0.9, 1, 1.5):
        radius = fraction * longest
        if smallest_cover(distances, radius) < area.k:
            break
    bound = cost_bound(area, distances, distances <= radius)
    excess = area.plan(max_distance=radius).inertia_ / bound - 1
    print(f"  within {radius:.0f} km: {excess:.2%} above the bound")
    found = area.plan("min", max_distance=COVER_RADIUS).n_clusters_
    fewest = smallest_cover(distances, COVER_RADIUS)
    print(f"  within {COVER_RADIUS} km: {found} centers, bound {fewest}")


def report_rebalancing(area):
    """Let the population grow in the east, and restore the balance at three costs of moving."""
    today = area.plan(balanced=True)
    mean_trip = today.inertia_ / area.people.sum()
    x = area.coordinates[:, 0]
    noise = np.random.default_rng(0).normal(size=len(x))
    growth = np.exp(0.1 * ((x - x.mean()) / x.std() + noise))
    later = Area(area.coordinates, area.graph, area.people * growth, area.k)
    plans = {
        n_trips: later.plan(balanced=True, init=today.labels_, move_cost=n_trips * mean_trip)
        for n_trips in (0, 1, 10)
    }
    for n_trips, plan in plans.items():
        moved = np.average(plan.labels_ != today.labels_, weights=later.people)
        extra = plan.inertia_ / plans[0].inertia_ - 1
        print(f"  a move costs {n_trips} mean trips: {moved:.1%} move, at {extra:+.1%} in cost")


def on_maps(folder, _):
    """Measure each rule on the maps of `N_TERRITORIES`."""
    if folder is None:
        raise SystemExit("territories needs --data FOLDER; doc/benchmarks.rst has its format.")
    for name, file, graph in files_in(folder):
        if name not in N_TERRITORIES:
            continue
        print(name, flush=True)
        people = np.maximum(file["weight"], 1).astype(float)
        area = Area(file["coords"], graph, people, N_TERRITORIES[name])
        distances = cdist(area.coordinates, area.coordinates)
        report_candidates(area, distances)
        report_max_distance(area, distances)
        report_rebalancing(area)


def at_scale(*_):
    """Time each rule on 100,000 customers, half of whom live in 60 towns."""
    rng = np.random.default_rng(0)
    coordinates = rng.uniform(0, 500, (100_000, 2))
    towns = rng.uniform(0, 500, (60, 2))
    coordinates[50_000:] = rng.normal(rng.choice(towns, 50_000), 8)
    graph = as_adjacency(from_geometry(coordinates, link_islands=True))
    area = Area(coordinates, graph, rng.uniform(1, 5, 100_000), 100)

    def timed_plan(name, **rules):
        start = time.process_time()
        model = area.plan(**rules)
        print(f"{name}: cost {model.inertia_:.5g}, {time.process_time() - start:.1f} s", flush=True)
        return model

    free = timed_plan("no rule")
    timed_plan("candidate_centers", candidate_centers=rng.choice(100_000, 1000, replace=False))
    timed_plan("max_distance", max_distance=0.85 * area.longest_trip(free))
    timed_plan("move_cost", init=free.labels_, move_cost=free.inertia_ / area.people.sum())
