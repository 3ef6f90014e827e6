import pandas as pd
import pytest

from feeder_rbf._formatting import (
    capitalised,
    counted,
    day,
    exact,
    exact_amount,
    exact_percent,
    expected_count,
    figure,
    measurement,
    shortened,
    significant,
)


def test_what_was_stated_is_not_rounded():
    assert exact(1234567.125) == "1,234,567.125"
    assert exact(0.1 + 0.2) == "0.3"
    assert [exact_percent(level) for level in (0.9, 0.995, 0.07)] == ["90%", "99.5%", "7%"]


@pytest.mark.parametrize(("price", "text"), [(2500, "2,500"), (1.5, "1.50"), (0.125, "0.125")])
def test_a_price_shows_its_cents_and_any_fraction_of_one(price, text):
    assert exact_amount(price) == text


def test_a_score_of_any_size_stays_short():
    scores = (0, 0.012345, 2024, 12345.6, 3.2e12, 4e-9)
    assert [significant(score, 3) for score in scores] == [
        "0",
        "0.0123",
        "2024",
        "12,346",
        "3.20e+12",
        "4.00e-09",
    ]


def test_next_to_nothing_is_spelled_as_nothing():
    assert [figure(value) for value in (1.72e-10, -1e-9, 0.000172)] == ["0", "0", "0.000172"]


def test_a_noun_agrees_with_its_number():
    assert [counted(count, "crew") for count in (1.0, 2, 1200)] == [
        "1 crew",
        "2 crews",
        "1,200 crews",
    ]
    said = [expected_count(mean, "outage") for mean in (1e-9, 1.04, 469.3)]
    assert said == ["under 0.1 outages", "1.0 outages", "469 outages"]


def test_a_measurement_has_no_trailing_zeros():
    assert [measurement(value, 4) for value in (0.5, 123.456, 2024.4)] == ["0.5", "123.5", "2024"]


def test_only_midnight_is_left_off_a_day():
    assert day(pd.Timestamp("2024-03-01")) == "2024-03-01"
    assert day(pd.Timestamp("2024-03-01 06:00")) == "2024-03-01 06:00:00"
    assert day(2024) == "2024"


def test_a_shortened_name_fits_its_width():
    assert [shortened(name, 5) for name in ("North", "Northern")] == ["North", "Nort…"]


def test_a_capital_leaves_an_acronym_alone():
    assert capitalised("the RBF network") == "The RBF network"
