import pytest

from feeder_rbf.tables.names import match_names, matching

KNOWN = ["Ash-01", "Elm 11 2", "PUEBLO 2103", "0042", "St. Mary's 3", "Oak-1", "Oak/1"]


@pytest.mark.parametrize(
    ("name", "meant"),
    [
        ("ash 01", "Ash-01"),
        ("ASH_01", "Ash-01"),
        ("Ash01", "Ash-01"),
        ("Elm 11-2", "Elm 11 2"),
        ("St Marys 3", "St. Mary's 3"),
        ("42.0", "0042"),
        ("oak/1", "Oak/1"),
        ("Oak 1", None),
        ("Elm 1 12", None),
        ("Elm 112", None),
        ("PUEBLO 2104", None),
    ],
)
def test_a_name_is_the_one_known_name_that_it_fits(name, meant):
    assert [*KNOWN, None][match_names([name], KNOWN)[0]] == meant


def test_a_header_keeps_the_sign_of_its_unit():
    assert matching("cost per mile", ["Cost-per-mile", "Cost"]) == ["Cost-per-mile"]
    assert matching("Customers", ["Customers (%)"]) == []
