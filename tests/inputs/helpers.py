"""Small functions that the tests of the input validation share."""

import warnings

import numpy as np
import pytest

from sklearn_ckm.exceptions import InputWarning


def warning_text(function, *arguments, **options):
    """Call `function`, and return the text of all its warnings, or "" if there are none."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        function(*arguments, **options)
    return " ".join(str(warning.message) for warning in caught)


def assert_warns_once(run, message, filename):
    """Assert that `run` raises exactly one warning, which points at the caller's file."""
    with pytest.warns(InputWarning, match=message) as caught:
        run()
    assert [warning.filename for warning in caught] == [filename]


def is_same_graph(graph, other):
    return np.array_equal(graph.toarray(), other.toarray())


def with_entry(array, where, value):
    """Return a copy of `array` that has `value` at the index `where`."""
    array = array.copy()
    array[where] = value
    return array
