"""Fit a case, and print a line about a run."""

from sklearn_ckm import ConnectedKMedian


def fit(case, params, size=None):
    model = ConnectedKMedian(case.k, metric=case.metric, **{"random_state": 0, **params})
    return model.fit(case.X, connectivity=case.graph, sample_weight=case.weight, sample_size=size)


def show(case, method, run, details):
    text = run.failure or f"{run.seconds:7.2f} s {run.megabytes:6.0f} MB  {details(run.result)}"
    print(f"{case.name:14} n={len(case.X):<8} k={case.k:<4}{method:18}{text}", flush=True)


def cost_and_gap(model):
    return f"cost {model.inertia_:.7g}" + f", gap_ {model.gap_:.2%}" * (model.lower_bound_ > 0)
