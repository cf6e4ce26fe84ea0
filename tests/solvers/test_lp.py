"""Tests of the cut LP: its value, its maximum flows and cuts, and its column generation."""

import sys
from concurrent.futures import ThreadPoolExecutor

import networkx as nx
import numpy as np
import pytest
from scipy.spatial.distance import cdist
from sklearn.exceptions import ConvergenceWarning

from instances import adjacency_of, core_graph, grid, random_graph, random_instance
from oracles import audit, flow_lp, min_vertex_cut
from sklearn_ckm import ConnectedKMedian
from sklearn_ckm._solvers import lp, lp_rounding
from sklearn_ckm._solvers.flow import FlowNetwork, split_nodes
from sklearn_ckm._solvers.lp import relaxation
from sklearn_ckm._solvers.lp.cuts import Separator
from sklearn_ckm._solvers.lp.master import Master


@pytest.mark.parametrize("seed", range(25))
def test_value_equals_the_flow_lp(seed):
    instance = random_instance(seed, sizes=(5, 8), plain=True, metric=seed % 2)
    model = instance.fit(ConnectedKMedian, solver="lp", effort=0)
    value = flow_lp(instance.costs, instance.adjacency, instance.k, instance.centers)
    assert model.lower_bound_ == pytest.approx(value, rel=1e-6, abs=1e-7)


@pytest.mark.parametrize(("seed", "centers"), [(0, None), (1, None), (2, [0, 5, 11]), (3, [1, 6])])
def test_fractional_value_equals_the_flow_lp(seed, centers):
    rng = np.random.default_rng(seed)
    distances = rng.integers(1, 4, size=(12, 12)) ** 3.0 * (1 - np.eye(12))
    k = len(centers or range(3))
    model = ConnectedKMedian(k, metric="precomputed", solver="lp", centers=centers, effort=0)
    audit(model.fit(distances, grid(3, 4)), distances, grid(3, 4))
    value = flow_lp(distances, grid(3, 4), len(model.cluster_centers_indices_), centers)
    assert model.lower_bound_ == pytest.approx(value, rel=1e-6)


@pytest.mark.parametrize("seed", range(4))
def test_generated_columns_reach_the_flow_lps_value(seed, monkeypatch):
    monkeypatch.setattr(relaxation, "_FEW_PAIRS", 0)
    added, add_pairs = [], Master.add_pairs
    monkeypatch.setattr(Master, "add_pairs", lambda *a: added.append(add_pairs(*a)) or added[-1])
    distances = np.random.default_rng(seed).integers(1, 4, size=(12, 12)) ** 3.0 * (1 - np.eye(12))
    model = ConnectedKMedian(3, metric="precomputed", solver="lp", effort=0)
    bound = model.fit(distances, grid(3, 4)).lower_bound_
    assert bound == pytest.approx(flow_lp(distances, grid(3, 4), 3), rel=1e-6)
    assert any(new.any() for new in added[1:])


def test_flow_cannot_circle_back_to_its_source():
    X, path = np.array([[0.0], [10], [10], [0], [0]]), adjacency_of(nx.path_graph(5))
    model = ConnectedKMedian(solver="lp", centers=[0, 2]).fit(X, path)
    assert model.lower_bound_ == pytest.approx(20) == flow_lp(cdist(X, X), path, 2, [0, 2])


def fractional_cluster(seed):
    rng = np.random.default_rng(seed)
    adjacency = random_graph(rng, 10, 8)
    x = rng.choice([0, 0.1, 0.25, 0.5, 0.6], 10)
    x[0] = 0.6
    return core_graph(adjacency), nx.from_scipy_sparse_array(adjacency), x


def test_flow_through_a_source_can_be_rerouted():
    cycle = core_graph(adjacency_of(nx.Graph([(0, 1), (0, 2), (1, 3), (2, 3)])))
    network = FlowNetwork(split_nodes(cycle), np.array([1, 0.5, 0.5, 0.5]), 0)
    network.add_source(3)
    assert network.extra_flows() == pytest.approx([0.5, 0.5, 0.5, 0])


@pytest.mark.parametrize("seed", range(60))
def test_extra_flows_equal_the_increase_of_the_minimum_cut(seed):
    graph, oracle, x = fractional_cluster(seed)
    x[0] = 2
    network, sources = FlowNetwork(split_nodes(graph), x, 0), []
    for source in np.flatnonzero(x)[::-1][:3]:
        before = min_vertex_cut(oracle, x, sources, 0)
        gains = [min_vertex_cut(oracle, x, [*sources, v], 0) - before for v in oracle]
        assert network.extra_flows() == pytest.approx(gains, abs=1e-9)
        network.add_source(source)
        sources.append(source)


@pytest.mark.parametrize("seed", range(20))
def test_cuts_are_found_if_and_only_if_a_constraint_is_violated(seed):
    graph, oracle, x = fractional_cluster(seed)
    cuts = Separator(graph).connectivity_cuts(x, 0)
    assert bool(cuts) == any(min_vertex_cut(oracle, x, [v], 0) < x[v] - 1e-9 for v in oracle)
    for v, cut in cuts:
        assert x[cut].sum() < x[v]
        assert not nx.has_path(oracle.subgraph(set(oracle) - set(cut)), v, 0)


def small_fit(seed, solver="lp"):
    X = np.random.default_rng(seed).normal(size=(20, 2))
    model = ConnectedKMedian(3, solver=solver, effort=0.1, random_state=0).fit(X, grid(4, 5))
    return model.lower_bound_, model.labels_.tolist()


def test_threads_neither_disturb_each_other_nor_lose_output(capfd):
    def fit_and_print(seed):
        result = small_fit(seed, ["lp", "exact"][seed % 2])
        sys.stdout.write(f"{seed}\n")
        return result

    alone = [fit_and_print(seed) for seed in range(4)]
    with ThreadPoolExecutor(2) as pool:
        assert list(pool.map(fit_and_print, range(4))) == alone
    out, err = capfd.readouterr()
    assert (sorted(out.split()), err) == (sorted("01230123"), "")


def test_auto_reports_the_lp_bound_on_small_inputs():
    assert small_fit(1, "auto")[0] == pytest.approx(small_fit(1, "lp")[0], rel=1e-7)


def test_lp_refuses_partitions():
    with pytest.raises(ValueError, match="overlap=True"):
        ConnectedKMedian(2, solver="lp", overlap=False).fit(np.eye(4), grid(1, 4))


@pytest.mark.parametrize("solver", ["lp", "exact"])
def test_large_inputs_are_refused(solver):
    with pytest.raises(ValueError, match=r"at most 1,200.*solver='search'"):
        ConnectedKMedian(2, solver=solver).fit(np.zeros((1201, 1)))


@pytest.mark.parametrize("params", [{}, {"centers": [0, 17, 35]}, {"fixed_centers": [0]}])
def test_set_cover_is_feasible_and_within_one_percent_of_the_bound(params, monkeypatch):
    found, solve_set_cover = [], lp.solve_set_cover
    monkeypatch.setattr(lp_rounding, "_FULL_LP_MAX_SAMPLES", 0)
    monkeypatch.setattr(lp_rounding, "_FULL_BOUND_MIN_SAMPLES", 1)
    monkeypatch.setattr(
        lp,
        "solve_set_cover",
        lambda *a, **k: found.append((a[0], solve_set_cover(*a, **k))) or found[-1][1],
    )
    X, graph = np.random.default_rng(2).normal(size=(36, 2)), grid(6, 6)
    model = ConnectedKMedian(3, solver="lp", effort=0, **params).fit(X, graph)
    audit(model, cdist(X, X), graph, k=3)
    problem, (x, bound, finished, _) = found[0]
    openings = x[np.arange(len(x)), problem.candidates]
    assert finished
    assert (x * cdist(X, X)[problem.candidates]).sum() <= 1.01 * bound == 1.01 * model.lower_bound_
    assert x.sum(axis=0).min() > 1 - 1e-6 < openings[problem.candidate_is_fixed].min(initial=1)
    assert openings.sum() < 3 + 1e-6
    assert ((x > 0.01) & (x < 0.99)).any()
    for i in np.flatnonzero(openings):
        assert not Separator(core_graph(graph)).connectivity_cuts(x[i], problem.candidates[i])


@pytest.mark.parametrize("solver", ["lp", "exact"])
def test_under_max_time_the_bound_is_at_least_that_of_certify(solver):
    X, params = np.random.default_rng(2).normal(size=(30, 2)), {"max_time": 1e4, "random_state": 0}
    bounds = [
        ConnectedKMedian(3, effort=0.1, **params, **own).fit(X, grid(5, 6)).lower_bound_
        for own in ({"solver": solver}, {"solver": "search", "certify": True})
    ]
    assert bounds[0] >= bounds[1]


@pytest.mark.parametrize(
    ("max_time", "cause"), [(None, "stopped making progress"), (1, "reached max_time")]
)
def test_stalled_set_cover_improves_its_bound_and_warns_with_the_cause(
    monkeypatch, max_time, cause
):
    monkeypatch.setattr(lp_rounding, "_FULL_LP_MAX_SAMPLES", 0)
    monkeypatch.setattr(lp_rounding, "_FALLBACK_MAX_SAMPLES", 0)
    monkeypatch.setattr(lp.column_generation, "TOLERANCE", -0.5)  # out of reach
    work_fractions = []
    monkeypatch.setattr(
        lp.column_generation,
        "certify_without_limits",
        lambda *a: work_fractions.append(a[3]) or a[4],
    )
    monkeypatch.setattr(
        "sklearn_ckm._core.control.Control.remaining",
        property(lambda c: np.inf if c.max_time is None else float(len(work_fractions) < 5)),
    )
    model = ConnectedKMedian(3, solver="lp", effort=0, max_time=max_time, random_state=0)
    with pytest.warns(ConvergenceWarning, match=f"solver='lp' {cause}"):
        model.fit(np.random.default_rng(0).normal(size=(20, 2)), grid(4, 5))
    assert np.divide(work_fractions, work_fractions[0]).tolist() == (
        [1, 2, 4, 8, 16] if max_time else [1, 2]
    )
