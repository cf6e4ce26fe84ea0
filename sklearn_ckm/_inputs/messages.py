"""Format the values in error and warning messages, and raise warnings at the user's line."""

import inspect
import math
import traceback
import warnings
from collections.abc import Iterable, Sized
from itertools import islice
from typing import Any

import numpy as np

from ..exceptions import InputWarning

# Advice for an input that has more rows than X, which happens when X is a cross-validation fold.
FOLD_ADVICE = (
    "If X is a fold of a larger table, either give the graph to the constructor and use "
    "cv=sklearn_ckm.model_selection.FullSample(), or pass "
    "connectivity=sklearn_ckm.graph.SampleGraph(graph) to fit."
)

# Packages whose stack frames can lie between the user's call and a warning.
_LIBRARIES = {"sklearn_ckm", "sklearn", "joblib", "contextlib", "functools", "contextvars"}

# Number of values that a message lists before "...". A few are enough to find the others.
_MAX_LISTED = 5
# Significant digits of a number in a message. Four show a difference of 0.1%.
_MIN_DIGITS = 4
# Significant digits that a float64 holds reliably. More would only show rounding errors.
_MAX_DIGITS = 15


def format_values(values: Iterable[Any], max_listed: int = _MAX_LISTED) -> str:
    """Return the reprs of the first `max_listed` values, followed by "..." if there are more."""
    shown = [
        repr(value.item() if isinstance(value, np.generic) else value)
        for value in islice(values, max_listed + 1)
    ]
    if len(shown) > max_listed:
        shown[max_listed] = "..."
    return ", ".join(shown)


def format_count(count: int, noun: str) -> str:
    """Return `count` with the singular or plural of `noun`, such as "1 row" or "1,200 rows"."""
    return f"{count:,} {noun}" if count == 1 else f"{count:,} {noun}s"


def plural(noun: str, values: Sized) -> str:
    """Return `noun` in the singular if there is one value, and otherwise in the plural."""
    return noun if len(values) == 1 else f"{noun}s"


def _round_to_text(value: float, digits: int) -> str:
    """Round `value` to `digits` significant digits, but keep all digits of its integer part."""
    if 10 ** (digits - 1) <= abs(value) < 10**_MAX_DIGITS:
        return f"{value:.0f}"
    return f"{value:.{digits}g}"


def format_number(value: float, compared_with: Iterable[float] = ()) -> str:
    """Round `value` for a message.

    More digits are shown if they are needed to tell it from the numbers that it is
    `compared_with`, so that a message never says "100 is above 100".
    """
    others = [other for other in compared_with if not math.isclose(other, value, rel_tol=1e-14)]
    for digits in range(_MIN_DIGITS, _MAX_DIGITS + 1):
        text = _round_to_text(value, digits)
        if all(text != _round_to_text(other, digits) for other in others):
            break
    return text


def format_numbers(values: Iterable[float], compared_with: Iterable[float] = ()) -> str:
    """Round and list the first few `values`, in brackets if there are several."""
    others = list(compared_with)
    shown = [format_number(value, others) for value in islice(values, _MAX_LISTED + 1)]
    if len(shown) > _MAX_LISTED:
        shown[_MAX_LISTED] = "..."
    return shown[0] if len(shown) == 1 else f"[{', '.join(shown)}]"


def warn(message: str, category: type[Warning] = InputWarning) -> None:
    """Raise a warning that points at the user's own line, even from inside a pipeline."""
    stacklevel = 1
    for frame, _ in traceback.walk_stack(inspect.currentframe().f_back):  # type: ignore[union-attr]
        stacklevel += 1
        if frame.f_globals.get("__name__", "").partition(".")[0] not in _LIBRARIES:
            break
    warnings.warn(message, category, stacklevel=stacklevel)
