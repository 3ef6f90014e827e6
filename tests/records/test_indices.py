import math
import statistics
from collections import Counter

import numpy as np
import pandas as pd
import pytest

from feeder_rbf import indices, prepare
from feeder_rbf._errors import InputError
from tests.records.notes import noted, warning_codes

CUSTOMERS = {"inventory_customers": "customers", "inventory_miles": None, "partial_inventory": True}
YEAR_2020 = {"from_": "2020", "to": "2020"}
LOG = """feeder,start,minutes,customers
Elm 1,2020-03-01 10:00,60,100
Elm 1,2020-06-01 23:50,120,400
City,2020-07-01 10:00,30,200
Oak,2020-08-01 10:00,5,500
Oak,2020-08-02 10:00,,500
Pine,2020-09-01 10:00,100,50
"""
NAMES = ["saifi", "saidi", "caidi", "asai"]
WITHOUT = [f"{name}_without_major_days" for name in NAMES]


def test_the_indices_follow_their_definitions(settings_for):
    result = indices(**settings_for(LOG, **CUSTOMERS, **YEAR_2020, major_day=["2020-06-01"]))
    table = result.table.set_index("feeder")
    minutes = 366 * 1440
    # Oak's 500 customers are out for the others' mean length.
    length = 65_000 / 750
    saidi = (60_000 + 500 * length) / 2000
    normal = saidi - 24
    assert table.loc["", NAMES].tolist() == pytest.approx(
        [0.6, saidi, saidi / 0.6, 1 - saidi / minutes]
    )
    assert table.loc["Elm 1", NAMES].tolist() == pytest.approx([0.5, 54, 108, 1 - 54 / minutes])
    assert table.loc["", WITHOUT].tolist() == pytest.approx(
        [0.4, normal, normal / 0.4, 1 - normal / (minutes - 1440)]
    )
    assert table.loc["Oak", ["saifi", "maifi", "saidi"]].tolist() == pytest.approx([1, 1, length])
    assert table.loc["", ["saifi_completeness", "saidi_completeness"]].tolist() == [1, 0.75]
    assert "sizes_estimated" in warning_codes(result)
    reasons = ["filtered as momentary", "unknown feeder"]
    assert result.rejected["reason"].tolist() == reasons


def test_a_stated_total_of_customers_counts_outages_on_any_feeder(settings_for):
    table = indices(
        **settings_for(LOG, customers_served=5000, inventory_miles=None, **YEAR_2020)
    ).table
    assert table["scope"].tolist() == ["system", *["feeder"] * 4]
    assert table.loc[0, ["saifi", "saidi"]].tolist() == pytest.approx([0.25, 0.25 * 65_000 / 750])


def test_without_earlier_years_major_days_are_unknown_not_none(settings_for):
    result = indices(**settings_for(LOG, **CUSTOMERS))
    assert result.table[["major_days", *WITHOUT]].isna().all(axis=None)
    assert "2020" in noted(result, "no_major_day_threshold")


def test_a_day_must_exceed_the_threshold(settings_for):
    result = indices(
        **settings_for(LOG.replace(",,500", ",6,500"), **CUSTOMERS, major_day_threshold=3)
    )
    assert result.major_days.values.tolist() == [["2020-06-01", 24, 3]]


def test_customers_served_are_asked_for(settings_for):
    with pytest.raises(InputError, match=r"inventory_customers=.*customers_served="):
        indices(**settings_for(LOG, inventory="feeder,miles\nOak,4\n", inventory_miles=None))


def test_a_feeder_with_no_count_of_customers_is_on_neither_side_of_an_index(settings_for):
    inventory = (
        "feeder,customers\n" + "".join(f"F{number},100\n" for number in range(30)) + "Oak,\n"
    )
    log = "feeder,start,minutes,customers\nF1,2020-03-01 10:00,60,30\nOak,2020-04-01 10:00,60,90\n"
    result = indices(**settings_for(log, inventory=inventory, **CUSTOMERS))
    assert result.table.loc[0, ["saifi", "saidi"]].tolist() == [0.01, 0.6]
    assert result.rejected["feeder"].tolist() == ["Oak"]


@pytest.fixture
def stormy():
    """Return a log of eight years, and its thresholds and major days by a plain count."""
    rng = np.random.default_rng(0)
    starts = pd.Timestamp("2014-01-01") + pd.to_timedelta(
        rng.integers(2922 * 1440, size=3000), "min"
    )
    minutes = rng.lognormal(4 + (starts.year - 2014) / 10, 1.4).round()
    log = pd.DataFrame({"feeder": "Oak", "start": starts, "minutes": minutes, "customers": 20})
    log["cause"] = rng.choice(["Tree", "Other"], len(log))
    daily = Counter()
    for start, length in zip(starts, minutes, strict=True):
        if length > 5:
            daily[start.date()] += 20 * length / 2000
    thresholds = {}
    for year in range(2015, 2022):
        logs = [math.log(saidi) for day, saidi in daily.items() if year - 5 <= day.year < year]
        thresholds[year] = math.exp(statistics.mean(logs) + 2.5 * statistics.stdev(logs))
    major = sorted(
        day for day, saidi in daily.items() if saidi > thresholds.get(day.year, math.inf)
    )
    assert len(major) > 3
    return log, thresholds, major


def test_each_threshold_comes_from_up_to_five_earlier_years(settings_for, stormy):
    log, thresholds, major = stormy
    result = indices(**settings_for(log.to_csv(index=False), **CUSTOMERS, from_="2015"))
    system = result.table[result.table["scope"] == "system"].set_index("year")
    assert system["major_day_threshold"].to_dict() == pytest.approx(thresholds)
    assert result.major_days["date"].tolist() == [str(day) for day in major]


def test_prepare_drops_the_same_days_whatever_causes_it_keeps(settings_for, stormy):
    log, _, major = stormy
    options = {"drop_major_days": True, "keep_cause": ["Tree"], "inventory_customers": "customers"}
    table = prepare(**settings_for(log.to_csv(index=False), **options)).table
    kept = (log["cause"] == "Tree") & ~log["start"].dt.date.isin(major) & (log["minutes"] > 5)
    assert table["failures"].sum() == kept.sum()
