"""What a source does not cover is unknown, and what dominates it is named."""

import re

import numpy as np
import pandas as pd
import pytest

from feeder_rbf import indices, prepare
from tests.records.notes import noted, warning_codes

FEEDERS = [f"F{number}" for number in range(12)]
NAMES = {"outage_feeder": "feeder", "outage_start": "start"}
SIZED = NAMES | {"outage_minutes": "minutes", "outage_customers": "customers"}


def log_of(n, first="2019-01-01", days=1826, seed=0):
    rng = np.random.default_rng(seed)
    starts = pd.Timestamp(first) + pd.to_timedelta(rng.integers(0, days * 1440, n), unit="min")
    sizes = {"minutes": 120.0, "customers": rng.integers(1, 200, n)}
    return pd.DataFrame({"feeder": rng.choice(FEEDERS, n), "start": starts, **sizes})


def test_a_storm_that_dominates_a_year_is_named_until_it_is_dropped():
    log = pd.concat([log_of(2541), log_of(3000, "2022-08-03", 2)])
    n_year = (log["start"].dt.year == 2022).sum()
    n_storm = log["start"].between("2022-08-03", "2022-08-04 23:59").sum()
    options = {"outages": log, "keep_duplicates": True}
    said = noted(prepare(**options, **SIZED, customers_served=50_000), "dominant_storm")
    assert re.search(f"2022-08-03 to 2022-08-04.* {n_storm:,} .* {n_year:,} ", said)
    assert f"({n_storm / n_year:.0%})" in said
    assert not warning_codes(
        prepare(**options, **SIZED, customers_served=50_000, drop_major_days=True)
    )
    assert not warning_codes(prepare(**options, **NAMES, major_day=["2022-08-03", "2022-08-04"]))


def test_a_storm_does_not_dominate_a_year_for_the_logs_starting_late():
    log = pd.concat([log_of(2000, "2019-11-01", 792), log_of(100, "2019-12-03", 1)])
    assert "dominant_storm" not in warning_codes(prepare(outages=log, **NAMES))


def test_a_storm_in_the_first_year_has_no_threshold_to_drop_it():
    log = pd.concat([log_of(2541), log_of(3000, "2019-08-03", 1)])
    prepared = prepare(outages=log, **SIZED, customers_served=50_000, drop_major_days=True)
    assert "2019-08-03" in noted(prepared, "dominant_storm")


@pytest.mark.parametrize(("n", "days"), [(8, 1826), (40, 365), (4000, 3), (280, 7)])
def test_chance_and_a_short_log_make_no_storm(n, days):
    assert "dominant_storm" not in warning_codes(prepare(outages=log_of(n, days=days), **NAMES))


@pytest.mark.parametrize("days", [2, 7])
def test_a_few_days_are_not_a_month(days):
    prepared = prepare(outages=log_of(40 * days, "2023-03-10", days), period="month", **NAMES)
    assert prepared.table["observed_coverage"].tolist() == [round(days / 31, 6)] * 12
    assert f"2023-03-10 to 2023-03-{9 + days}" in noted(prepared, "coverage_inferred")


def test_outages_of_unknown_length_do_not_shrink_the_minutes():
    log = log_of(900)
    years = log["start"].dt.year
    log.loc[(log.index % 3 > 0) | (years == 2019), "minutes"] = np.nan
    table = prepare(outages=log, **SIZED).table.set_index("year")
    assert table.loc[2019, "observed_customer_minutes"].isna().all()
    minutes = table.loc[table.index > 2019, "observed_customer_minutes"].sum()
    assert minutes == 120 * log["customers"][years > 2019].sum()
    saidi = indices(outages=log, customers_served=9000, **SIZED).table["saidi"]
    assert saidi.isna().tolist() == [True, False, False, False, False]
    assert saidi.sum() == pytest.approx(minutes / 9000)


def test_a_storm_does_not_lengthen_ordinary_outages_that_have_no_end():
    log = pd.concat([log_of(700, days=365), log_of(400, "2019-08-03", 1).assign(minutes=1500.0)])
    whole = prepare(outages=log, period="month", **SIZED).table
    log["minutes"] = log["minutes"].where(np.arange(len(log)) % 4 > 0)
    table = prepare(outages=log, period="month", **SIZED).table
    ordinary = table["period"] != "2019-08"
    assert table[ordinary].equals(whole[ordinary].astype(table.dtypes))


def ages_with(years, spelled="{}-{:02}-15", **options):
    """Trim four feeders in each of the years, and return the ages of F0, whose turn is 2013."""
    trims = [
        (name, spelled.format(year, 1 + at))
        for year in years
        for at, name in enumerate(FEEDERS)
        if at % 3 == year % 3
    ]
    trims = {"trims": pd.DataFrame(trims, columns=["f", "d"]), "trim_feeder": "f", "trim_date": "d"}
    prepared = prepare(outages=log_of(600), **NAMES, **trims, **options)
    ages = np.ceil(prepared.table.query("feeder == 'F0'")["years_since_trim"])
    return ages.fillna(-1).tolist()


def test_ages_are_unknown_where_the_trim_records_stop():
    assert ages_with(range(2012, 2024)) == [3, 1, 2, 3, 1]
    with pytest.raises(ValueError, match=r"2019-10-15 to 2023-12-31.*trims_complete=True"):
        ages_with(range(2012, 2020))
    assert ages_with(range(2012, 2020), trims_complete=True) == [3, 1, 2, 3, 4]
    assert ages_with(range(2012, 2020), partial_work=True) == [3, 1, -1, -1, -1]
    assert ages_with(range(2012, 2020), "{}", partial_work=True) == [3, 1, -1, -1, -1]
    assert ages_with([*range(2012, 2019), 2022, 2023], partial_work=True) == [3, -1, -1, -1, 1]


def test_rounds_of_trimming_are_no_gap():
    assert -1 not in ages_with([2004, 2005, 2006, 2010, 2011, 2012, 2016, 2017, 2018, 2022, 2023])


@pytest.mark.parametrize("years", [[2024], [2024, 2026]])
def test_a_coming_trim_keeps_its_year_when_the_logs_skip_one(years):
    log = log_of(2000)
    trims = pd.DataFrame({"f": FEEDERS[: len(years)], "d": [f"{year}-06-01" for year in years]})
    table = prepare(
        outages=log[log["start"].dt.year != 2021],
        **NAMES,
        trims=trims,
        trim_feeder="f",
        trim_date="d",
    ).table
    assert 2021 not in table["year"].tolist()
    assert table.query("years_since_trim == 0")["year"].tolist() == years
