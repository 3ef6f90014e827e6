"""Trims, work and weather, joined to a table that already has its rows."""

import numpy as np
import pandas as pd
import pytest

from feeder_rbf import prepare, run
from feeder_rbf._errors import InputError
from tests.study import messy

UTILITY = messy.simulate(0)
RIGHT = messy.right_table(UTILITY)
OWN = {"feeder": "Circuit", "year": "Year", "miles": "OH Miles", "failures": "Outages"}
READY = RIGHT[list(OWN)].rename(columns=OWN)
JOINED = ["years_since_trim", "treated_animal_guards", "lightning_days"]
RECORDS = {"trims": UTILITY.trims, "work": UTILITY.work, "weather": UTILITY.weather}


def test_rows_and_columns_are_kept_and_the_new_ones_are_right():
    ready = READY.assign(Remark="007", Share=1.0).iloc[::-1, ::-1].drop(index=[0, 5])
    prepared = prepare(table=ready, **RECORDS)
    own = prepared.table.iloc[:, : ready.shape[1]]
    pd.testing.assert_frame_equal(own, ready.reset_index(drop=True), check_dtype=False)
    np.testing.assert_allclose(prepared.table[JOINED].astype(float), RIGHT[JOINED].loc[ready.index])
    assert prepared.roles == dict(zip(["id", "time", "exposure", "target"], READY, strict=True))


def test_shares_are_of_miles_whatever_the_tables_unit():
    ready = READY.drop(columns="OH Miles").assign(km=READY["OH Miles"] * 1.609344)
    table = prepare(table=ready, work=UTILITY.work).table
    np.testing.assert_allclose(table[JOINED[1]], RIGHT[JOINED[1]], atol=2e-6)
    with pytest.raises(InputError, match="table_miles="):
        prepare(table=ready.drop(columns="km"), work=UTILITY.work)


def ages(periods, failures, done, **options):
    ready = pd.DataFrame({"a": "Oak", "b": periods, "c": failures})
    trims = pd.DataFrame({"feeder": ["Oak"], "done": [done]})
    names = {"table_feeder": "a", "table_period": "b", "table_failures": "c"}
    table = prepare(table=ready, trims=trims, trim_date="done", **names, **options).table
    return table["years_since_trim"].fillna(-1).round(2).tolist()


def test_periods_are_the_tables_own():
    assert ages(["Jan 2021", "Feb 2021", "Mar 2021"], [1, 0, 2], "2021-01-02") == [-1, 0.08, 0.16]
    assert ages([2020, 2021, 2022], [1, 2, None], "2022-09-01") == [-1, -1, 0]
    fiscal = (["2020/21", "2021/22"], [1, 2], "2021-01-01")
    assert ages(*fiscal, year_starts="04-01") == [-1, 0.25]
    with pytest.raises(InputError, match="year_starts="):
        ages(*fiscal)


@pytest.mark.parametrize(
    ("options", "named"),
    [
        ({"trims": UTILITY.trims, "drop_cause": "Tree"}, "drop_cause="),
        ({}, "trims="),
        ({"table": READY.assign(years_since_trim=1), "trims": UTILITY.trims}, "'years_since_trim'"),
        ({"table": READY[["Circuit", "OH Miles"]], "trims": UTILITY.trims}, "table_period="),
    ],
)
def test_a_mistake_is_named(options, named):
    with pytest.raises(InputError, match=named):
        prepare(**{"table": READY} | options)


def test_a_study_trains_on_the_joined_table(tmp_path):
    READY.iloc[:, ::-1].to_csv(tmp_path / "ready.csv", index=False)
    UTILITY.trims.to_csv(tmp_path / "trims.csv", index=False)
    study = tmp_path / "study.toml"
    study.write_text(
        '[prepare]\ntable = "ready.csv"\ntrims = "trims.csv"\n[train]\nmax_iter = 10\n'
    )
    assert len(run(study, tmp_path / "out").table) == 12
    kept = pd.read_csv(tmp_path / "out" / "table.csv")
    assert kept["years_since_trim"].tolist() == RIGHT["years_since_trim"].tolist()


def test_public_work_records_agree_with_a_join_by_hand(public_data):
    folder = public_data / "pge"
    table = prepare(table=folder / "circuit_years.csv", work=folder / "work.csv").table
    pairs = table.reset_index().merge(pd.read_csv(folder / "work.csv"), on="circuit")
    earlier = pairs.query("year_y < year_x and work == 'covered_conductor'")
    miles = earlier.groupby("index")["miles"].sum().reindex(table.index, fill_value=0)
    right = (miles / table["overhead_miles"]).clip(upper=1)
    np.testing.assert_allclose(table["treated_covered_conductor"], right, atol=1e-6)
