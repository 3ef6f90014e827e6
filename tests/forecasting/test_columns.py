import numpy as np
import pandas as pd
import pytest

from feeder_rbf._errors import InputError
from feeder_rbf.forecasting.columns import choose_columns, keys_in, numbers_in, periods_in

TABLE = pd.DataFrame(columns=["Feeder", "Failures", "miles", "trees", "wind", "Observed_minutes"])


def test_features_default_to_the_other_columns_but_outcomes():
    columns = choose_columns(TABLE, "failures", exposure="MILES", id="feeder")
    assert (columns.target, columns.id, columns.loss) == ("Failures", "Feeder", "poisson")
    assert columns.features == ("trees", "wind")
    assert choose_columns(TABLE.iloc[:, ::-1], "failures", exposure="miles", id="feeder") == columns


@pytest.mark.parametrize(
    ("roles", "message"),
    [
        ({"exposure": "mile"}, "Did you mean 'miles'"),
        ({"exposure": "failures"}, "both --target and --exposure"),
        ({"features": ["trees", "failures"]}, "cannot be a feature"),
        ({"features": []}, "no column left"),
    ],
)
def test_impossible_roles_are_explained(roles, message):
    with pytest.raises(InputError, match=message):
        choose_columns(TABLE, "failures", **roles)


@pytest.mark.parametrize(
    ("labels", "periods"),
    [
        ([2020, None], [2020, np.nan]),
        (["2020", "2021"], [2020, 2021]),
        (["FY2020", "fy 2021", None], [2020, 2021, np.nan]),
        (["2019/20", "2020-2021"], [2019, 2020]),
        (["2010/11", "2011/12", "2012/13"], [2010, 2011, 2012]),
        (["2020 Q3", "2021Q1"], [2020.5, 2021]),
        (["2020-01", "2020-07"], [2020, 2020.5]),
        (["2020-07-01", "2021-01-01"], [2020.5, 2021]),
    ],
)
def test_periods_are_read_as_years(labels, periods):
    np.testing.assert_array_equal(periods_in(pd.DataFrame({"t": labels}), "t"), periods)


def test_keys_ignore_case_and_spacing_but_not_leading_zeros():
    table = pd.DataFrame({"id": ["Elm  St", "ELM ST", "007", "7", 7.0, None]})
    elm, same, padded, seven, from_float, gap = keys_in(table, "id")
    assert (elm, seven, gap) == (same, from_float, "")
    assert padded != seven


def test_a_huge_number_is_refused_with_its_row():
    with pytest.raises(InputError, match=r"row 9, column 'x'.*too large"):
        numbers_in(pd.DataFrame({"x": [1, 1e300]}, index=[8, 9]), "x")
