from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from feeder_rbf._errors import InputError
from feeder_rbf.forecasting.columns import Columns
from feeder_rbf.forecasting.observations import observe

COLUMNS = Columns("n", ("x",), "miles", "id", "year")


def table(**changes):
    columns = {"n": [1, 0, 2, 3], "miles": [2.0, 1, 4, 1], "id": list("aabb"), "year": [1, 2] * 2}
    return pd.DataFrame(columns | changes, index=range(2, 6))


def test_every_row_is_used_or_counted_once():
    observed = observe(table(n=[1, None, 2, 3], miles=[2, None, 0, 1]), COLUMNS)
    assert observed.table.index.tolist() == [2, 5]
    assert list(observed.left_out.values()) == [1, 1]
    assert "Left out 1 row with no 'n'." in observed.notes()


def test_a_rate_target_becomes_counts():
    observed = observe(table(n=[0.5, 0, 0.25, 1]), replace(COLUMNS, target_is_rate=True))
    np.testing.assert_allclose(observed.counts, [1, 0, 1, 1])


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"n": [1, -1, 0, 0]}, "row 3, column 'n': -1 is negative"),
        ({"miles": [1, 1, -2, -3]}, r"row 4 \(and 1 more\), column 'miles'"),
        ({"n": [0.5, 0, 0, 0]}, "looks like a rate.*--target-is-rate"),
        ({"miles": [0, 0, 0, 1]}, "1 row to learn from; 3 with no 'miles'"),
    ],
)
def test_bad_outcomes_are_named(changes, message):
    with pytest.raises(InputError, match=message):
        observe(table(**changes), COLUMNS)


def test_rows_without_a_name_are_separate_feeders():
    groups = observe(table(id=["a", None, "A ", None]), COLUMNS).groups
    assert groups[0] == groups[2]
    assert len(set(groups)) == 3


def test_repeated_feeder_years_are_pointed_out():
    assert "come again in 1 row" in observe(table(year=[1, 1, 1, 2]), COLUMNS).notes()[0]
