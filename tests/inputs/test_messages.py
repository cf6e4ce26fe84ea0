"""Values in messages are shortened and rounded, and warnings point at the user's line."""

import numpy as np
import pytest

from sklearn_ckm._inputs.messages import format_count, format_number, format_numbers, format_values
from sklearn_ckm.exceptions import InputWarning
from sklearn_ckm.graph import as_adjacency


def test_a_list_is_cut_short_after_five():
    assert [format_values(range(n)) for n in (5, 6)] == ["0, 1, 2, 3, 4", "0, 1, 2, 3, 4, ..."]


@pytest.mark.parametrize(
    ("value", "others", "text"),
    [
        (1 / 3, [], "0.3333"),
        (1234567.89, [], "1234568"),
        (12.0, [], "12"),
        (np.inf, [], "inf"),
        (100.001, [100], "100.001"),
        (0.1 + 0.2, [0.3], "0.3"),
    ],
)
def test_a_number_is_rounded_as_far_as_it_stays_distinct(value, others, text):
    assert format_number(value, others) == text


def test_one_item_is_written_differently_from_several():
    assert [format_count(n, "row") for n in (1, 1200)] == ["1 row", "1,200 rows"]
    assert [format_numbers(values) for values in ([0.5], [1, 2])] == ["0.5", "[1, 2]"]


def test_a_warning_points_at_the_users_line():
    with pytest.warns(InputWarning) as caught:
        as_adjacency([(0, 1), (1, 2)], use_edge_weights=True)
    assert caught[0].filename == __file__
