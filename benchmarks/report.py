"""Fit `ConnectedKMedian` on a case, and print the measurements."""

from sklearn_ckm import ConnectedKMedian


def fit(case, params, size=None):
    """Fit `ConnectedKMedian` with `params`. `size` is passed as `sample_size`."""
    model = ConnectedKMedian(case.k, metric=case.metric, **{"random_state": 0, **params})
    return model.fit(case.X, connectivity=case.graph, sample_weight=case.weight, sample_size=size)


def show(case, method, run, details):
    """Print one line about the measured `run`. `details` turns its result into text."""
    text = run.failure or f"{run.seconds:7.2f} s {run.megabytes:6.0f} MB  {details(run.result)}"
    print(f"{case.name:14} n={len(case.X):<8} k={case.k:<4}{method:18}{text}", flush=True)


def cost_and_gap(model):
    """Describe the cost of a fitted model, and its optimality gap if a bound was proven."""
    text = f"cost {model.inertia_:.7g}"
    if model.lower_bound_ > 0:
        text += f", gap_ {model.gap_:.2%}"
    return text
