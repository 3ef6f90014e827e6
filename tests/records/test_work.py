import re

import numpy as np
import pandas as pd
import pytest

from feeder_rbf import forecast, plan, prepare, train
from feeder_rbf._errors import InputError

LOG = "feeder,start\n" + "".join(
    f"Oak,{day:%F}\n" for day in pd.date_range("2020-01-01", "2022-12-31", freq="5D")
)
COLUMNS = {"work_feeder": "line", "work_date": "done", "work_kind": "job", "work_miles": "mi"}


@pytest.fixture
def worked(settings_for, write):
    def make(rows, header="line,done,job,mi", name="work.csv", **options):
        work = write(name, f"{header}\n{rows}")
        prepared = prepare(**settings_for(LOG, work=work, **COLUMNS | options))
        return prepared.table.set_index("feeder"), {note.code: note for note in prepared.notes}

    return make


def test_miles_add_up_to_a_share_from_the_next_period(worked):
    table, notes = worked(
        "Oak,2019-03-01,Covered Conductor,1\noak,2020-01-01,covered-conductor,2\n"
        "Oak,2022,Covered conductor,3\nElm 1,2021-12-31,Animal guards,\n"
    )
    assert table.loc["Oak", "treated_covered_conductor"].tolist() == [0.25, 0.75, 0.75]
    assert table.loc["Oak", "observed_treated_covered_conductor_at_end"].tolist() == [0.75, 0.75, 1]
    assert table.loc["Elm 1", "treated_animal_guards"].tolist() == [0, 0, 1]
    assert table.loc["007"].filter(like="treated").eq(0).all(axis=None)
    assert "('Oak')" in notes["work_exceeds_length"]
    assert notes["work_without_miles"].endswith(" 1.")


def test_each_row_that_does_not_count_is_named(worked):
    table, notes = worked(
        "Oak,2019,guards,1,A,Done\nOak,2019,guards,1,A,Done\nOak,2019,guards,1,B,Done\n"
        "Oak,2019,guards,1,C,Cancelled\nOak,2019,guards,1,D,Deferred\nOak,2019,,1,E,Done\n"
        "Oak,,guards,1,F,Done\nAsh,2019,guards,1,G,Done\n",
        header="line,done,job,mi,order,status",
        work_drop="status=Deferred",
    )
    assert table.loc["Oak", "treated_guards"].tolist() == [0.5] * 3
    # Those read and used, and then one for each of four faults.
    assert re.findall(r"\d+", notes["jobs_left_out"]) == ["6", "2", "1", "1", "1", "1"]
    assert "'Ash'" in notes["jobs_left_out"]


def test_miles_that_cannot_be_read_are_not_the_whole_feeder(worked):
    rows = "".join(f"Elm 1,2019-01-{day:02},guards,0.25\n" for day in range(1, 29))
    table, notes = worked(rows + "Oak,2019,guards,some\n")
    assert table.groupby("feeder")["treated_guards"].max()[["Elm 1", "Oak"]].tolist() == [0.7, 0]
    assert re.findall(r"\d+", notes["jobs_left_out"]) == ["29", "28", "1"]


def test_a_file_of_one_kind_needs_neither_kinds_nor_miles(worked):
    table, _ = worked("Oak,2020\n", "line,done", "Tree Wire.csv", work_kind=None, work_miles=None)
    assert table.loc["Oak", "treated_tree_wire"].tolist() == [0, 1, 1]


def test_plain_trimming_among_the_work_is_a_trim(worked):
    table, _ = worked("Oak,2019-01-01,Cycle Trim,4\nOak,2020-06-01,Hazard trees,1\n")
    assert table.loc["Oak", "years_since_trim"].tolist() == [1, 2, 3]
    assert list(table.filter(regex="^treated")) == ["treated_hazard_trees"]


def test_a_job_in_a_coming_period_counts_from_its_start(worked):
    table, _ = worked("Oak,2022-05-01,guards,1\nOak,2024-09-01,guards,2\n")
    assert table.loc["Oak", "treated_guards"].tolist() == [0, 0, 0, 0.25, 0.75]


def test_wrong_settings_are_named(worked):
    with pytest.raises(InputError, match="length"):
        worked("Oak,2020,guards,1\n", work_miles="length")
    with pytest.raises(InputError, match=r"31 .*work_kind="):
        worked("".join(f"Oak,2020,span {n},1\n" for n in range(31)))
    with pytest.raises(InputError, match="inventory="):
        prepare(outages="log.csv", outage_feeder="a", outage_start="b", work="w.csv", **COLUMNS)


def test_recording_a_plans_trims_gives_the_forecast_its_gain():
    rng, names = np.random.default_rng(0), [f"F{number}" for number in range(30)]
    log, trims = [], []
    for at, name in enumerate(names):
        trims += [(name, f"{year}-12-31") for year in range(2010 + at % 5, 2023, 5)]
        for year in range(2016, 2024):
            minutes = rng.integers(0, 364 * 1440, rng.poisson(6 * 1.3 ** ((year - 1 - at) % 5)))
            log += [(name, np.datetime64(f"{year}-01-01T00:00") + minute) for minute in minutes]

    def table_with(more):
        return prepare(
            outages=pd.DataFrame(log, columns=["feeder", "start"]),
            inventory=pd.DataFrame({"feeder": names, "miles": 20}),
            trims=pd.DataFrame([*trims, *more], columns=["feeder", "done"]),
            **dict.fromkeys(["outage_feeder", "inventory_feeder", "trim_feeder"], "feeder"),
            outage_start="start",
            inventory_miles="miles",
            trim_date="done",
        ).table

    table = table_with([])
    model = train(table, "failures", exposure="miles", id="feeder", time="year", max_iter=100)
    schedule = plan(model, table, budget=6e5, cost_per_mile=5000).table
    done = table_with([(name, "2024-05-02") for name in schedule["feeder"]])
    before, after = (
        forecast(model, rows).table["expected_failures"].sum() for rows in (table, done)
    )
    assert before - after == pytest.approx(schedule["failures_avoided"].sum(), rel=0.05)
    assert before - after > 20
