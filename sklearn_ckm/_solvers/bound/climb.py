"""Find good prices, by gradient ascent on a smoothed Lagrangian bound."""

from typing import NamedTuple

import numpy as np
from scipy.special import expit

from ..._core.clustering import Clustering, score
from ..._core.control import Control
from ..._core.jit import Floats
from ..._core.problem import Problem
from ..._core.space import pairs
from ..search.tune import T
from .pricing import Appraiser, best_centers, lower_bound


class Certificate(NamedTuple):
    """A proven bound, the prices behind it, and how often each candidate was wanted."""

    bound: float
    prices: Floats
    demand: Floats


def _openings(problem: Problem, values: Floats, softness: float) -> Floats:
    """A smooth choice of the k best candidates, with at least one in each component."""
    component = problem.component[problem.candidates]
    top = np.full(component.max() + 1, -np.inf)
    np.maximum.at(top, component, values)
    share = np.exp((values - top[component]) / softness)
    share /= np.bincount(component, share)[component]
    low, high = values.min() - 40 * softness, values.max() + 40 * softness
    for _ in range(25):
        level = (low + high) / 2
        openings = np.maximum(share, expit((values - level) / softness))
        low, high = (level, high) if openings.sum() > problem.k else (low, level)
    return openings


def certify(problem: Problem, clustering: Clustering, work: float, control: Control) -> Certificate:
    n, k = problem.n, problem.k
    rng = np.random.default_rng(0)
    app = Appraiser(problem)
    cand = problem.candidates
    nodes, clusters = clustering.pairs()
    prices = np.bincount(nodes, problem.weight[nodes] * pairs(problem.space, nodes, clustering.centers[clusters]))
    upper = prices.sum()
    unit = problem.weight / problem.weight.sum() * upper
    unit = unit + T.get("floor",.1)*unit.mean()
    best = Certificate(0.0, prices.copy(), np.zeros(len(cand)))
    values = np.zeros(len(cand))
    def full(prices, soft):
        hurdle = best_centers(problem, values)[1] - T.get("marg", 3) * soft
        for i, c in enumerate(cand):
            values[i] = app.value(c, app.profits(c, prices), hurdle[i])
        return lower_bound(problem, prices, values)
    soft = T.get("s0",.02) * upper / k
    mom = np.zeros(n); sq=np.zeros(n); avg = prices.copy(); demand=np.zeros(len(cand))
    last_full = 0; full_work = 0; it = 0
    age=np.zeros(len(cand))
    batch = int(T.get("batch", 3) * k + T.get("b0",20))
    while True:
        done = app.work / work
        soft = T.get("s0",.02) * (T.get("s1",.002)/T.get("s0",.02)) ** done * upper / k
        end = app.work + full_work >= work
        if end or app.work - last_full >= T.get("every", 4) * full_work:
            before = app.work
            b = full(avg, soft); age[:]=0
            if control.verbose: print(it, round(done,2), round(100*(1-b/upper),2), flush=True)
            if b > best.bound: best = Certificate(b, avg.copy(), demand)
            last_full = app.work; full_work = last_full - before
            if end: return best
        it += 1
        hurdle = best_centers(problem, values)[1]
        age += 1
        pri = (values - hurdle) / soft + T.get("age",.3) * np.sqrt(age)*T.get("agek",3) + rng.gumbel(size=len(cand))
        core = np.argsort(-pri)[:batch]
        age[core]=0
        sets = []
        for i in core:
            c = cand[i]
            values[i] = app.value(c, app.profits(c, prices))
            sets.append(app.nodes(c)[app.members(c)[0]])
        v = np.full(len(cand), values.min()-100*soft); v[core] = values[core]
        y = _openings(problem, v, soft); app.work += 25*(1e4+10*len(cand))
        demand += .02*(y-demand)
        g = 1 - np.bincount(np.concatenate(sets), np.repeat(y[core], [len(s) for s in sets]), n)
        mom += T.get("mom",.3) * (g - mom)
        step = T.get("l0",.02) * (T.get("l1",.002)/T.get("l0",.02)) ** done
        prices = prices + step * unit * mom
        if problem.overlap: prices = np.maximum(prices, 0)
        avg += T.get("avg",.1) * (prices - avg)
