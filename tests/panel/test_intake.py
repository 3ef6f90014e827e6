import numpy as np
import pandas as pd
import pytest

from feeder_rbf._errors import InputError
from feeder_rbf.panel.intake import Stated, learning_panel, left_out
from feeder_rbf.panel.values import labels_in, numbers_in
from feeder_rbf.tables import Table

ROLES = {"target": "n", "exposure": "miles", "id": "id", "time": "year"}


def table(**changes):
    columns = {"n": [1, 0, 2, 3], "miles": [2.0, 1, 4, 1], "id": list("aabb"), "year": [1, 2] * 2}
    return pd.DataFrame(columns | {"x": [1, 1, 5, 5]} | changes, index=range(2, 6))


def panel_of(table, **roles):
    return learning_panel(table, Stated(**ROLES | roles))


def test_features_default_to_the_other_columns_but_outcomes_in_any_order():
    wide = table(Wind=3, Observed_minutes=1, lost=[0, 1, 2, 3])
    roles = panel_of(wide, target="N", exposure="MILES", outcomes="lost").roles
    assert (roles.target, roles.features, roles.loss) == ("n", ("Wind", "x"), "poisson")
    assert panel_of(wide.iloc[:, ::-1], outcomes=["lost"]).roles == roles


@pytest.mark.parametrize(
    ("roles", "message"),
    [
        ({"exposure": "mile"}, "Did you mean 'miles'"),
        ({"exposure": "n"}, "both target= and exposure="),
        ({"features": ["x", "n"]}, "both target= and features="),
        ({"features": "x", "outcomes": "x"}, "both outcomes= and features="),
        ({"raises": "x", "lowers": "x"}, "both raises= and lowers="),
        ({"weather": "rain"}, "weather= names 'rain'"),
    ],
)
def test_impossible_roles_are_explained_by_keyword(roles, message):
    with pytest.raises(InputError, match=message):
        panel_of(table(), **roles)


def test_every_row_is_used_or_counted_once():
    panel = panel_of(table(n=[1, None, 2, 3], miles=[2, None, 0, 1]))
    assert panel.recorded.tolist() == [True, False, False, True]
    assert list(left_out(panel).values()) == [1, 1]
    assert "Left out 1 row with no 'n'." in panel.notes


def test_a_rate_target_becomes_counts():
    panel = panel_of(table(n=[0.5, 0, 0.25, 1]), target_is_rate=True)
    np.testing.assert_allclose(panel.counts, [1, 0, 1, 1])


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"n": [1, -1, 0, 0]}, "row 3, column 'n': -1 is negative"),
        ({"miles": [1, 1, -2, -3]}, r"row 4 \(and 1 more\), column 'miles'"),
        ({"n": [0.5, 0, 0, 0]}, "looks like a rate.*target_is_rate=True"),
        ({"miles": [0, 0, 0, 1]}, "1 row to learn from; 3 with no 'miles'"),
    ],
)
def test_bad_outcomes_are_named(changes, message):
    with pytest.raises(InputError, match=message):
        panel_of(table(**changes))


def test_rows_without_a_name_are_separate_feeders():
    units = panel_of(table(id=["a", None, "A ", None])).units
    assert units[0] == units[2]
    assert len(set(units)) == 3


def test_repeated_feeder_years_are_pointed_out():
    assert "come again in 1 row" in panel_of(table(year=[1, 1, 1, 2])).notes[0]


def test_names_ignore_case_and_spacing_but_not_leading_zeros():
    names = pd.DataFrame({"id": ["Elm  St", "ELM ST", "007", "7", 7.0, None]})
    elm, same, padded, seven, from_float, gap = labels_in(Table(names), "id").keys
    assert (elm, seven, gap) == (same, from_float, "")
    assert padded != seven


def test_names_held_as_numbers_get_their_known_spelling_back_or_are_refused():
    numbers = pd.DataFrame({"id": [13.2, 7, 5.5]})
    assert labels_in(Table(numbers), "id", ["13.20", "007"]).texts.tolist() == [
        "13.20",
        "007",
        "5.5",
    ]
    with pytest.raises(InputError, match=r"could be any of '13\.2', '13\.20'"):
        labels_in(Table(numbers), "id", ["13.2", "13.20"])


def test_a_huge_number_is_refused_with_its_row():
    with pytest.raises(InputError, match=r"row 9, column 'x'.*too large"):
        numbers_in(Table(pd.DataFrame({"x": [1, 1e300]}, index=[8, 9])), "x")
