import numpy as np
import pandas as pd
import pytest

from feeder_rbf import forecast, plan, prepare, train
from feeder_rbf._doubts import Unsettled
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
        "Oak,2022,Covered conductor,3\nElm 1,2021-12-31,Animal guards,10\n"
    )
    assert table.loc["Oak", "treated_covered_conductor"].tolist() == [0.25, 0.75, 0.75]
    assert table.loc["Oak", "observed_treated_covered_conductor_at_end"].tolist() == [0.75, 0.75, 1]
    assert table.loc["Elm 1", "treated_animal_guards"].tolist() == [0, 0, 1]
    assert table.loc["007"].filter(like="treated").eq(0).all(axis=None)
    assert "('Oak')" in notes["work_exceeds_length"]


def test_only_work_that_was_done_counts_and_only_once(worked):
    table, _ = worked(
        "Oak,2019,guards,1,A,Done\nOak,2019,guards,1,A,Done\nOak,2019,guards,1,B,Done\n"
        "Oak,2019,guards,1,C,Cancelled\nOak,2019,guards,1,D,Deferred\n"
        "Oak,2017-01-01,trim,,E,Done\nOak,2019,trim,,F,Deferred\n",
        header="line,done,job,mi,order,status",
    )
    assert table.loc["Oak", "treated_guards"].tolist() == [0.5] * 3
    assert table.loc["Oak", "years_since_trim"].tolist() == [3, 4, 5]


@pytest.mark.parametrize(
    ("row", "code"),
    [
        ("Oak,2019,guards,", "jobs_without_miles"),
        ("Oak,2019,,1", "jobs_without_kind"),
        ("Oak,,guards,1", "jobs_undated"),
        ("Oak,2091,guards,1", "jobs_far_ahead"),
        ("Ash,2019,guards,1", "jobs_unlisted"),
    ],
)
def test_a_job_that_lacks_something_is_set_aside_or_stops(worked, row, code):
    others = [f"Elm 1,2019-01-{day:02},guards,0.25\n" for day in range(1, 29)]
    table, notes = worked("".join(others) + row)
    assert table.groupby("feeder")["treated_guards"].max()[["Elm 1", "Oak"]].tolist() == [0.7, 0]
    assert notes[code].size == 1 / 29
    with pytest.raises(Unsettled, match="partial_work=True") as caught:
        worked("".join(others[:4]) + row)
    assert caught.value.code == code
    assert worked("".join(others[:4]) + row, partial_work=True)[0]["treated_guards"].max() == 0.1


def test_a_feeder_with_no_dated_trim_has_no_age_and_stops_nothing(worked):
    table, _ = worked("Oak,2019-01-01,trim,\nElm 1,,trim,\n")
    assert table["years_since_trim"].dropna().index.unique().tolist() == ["Oak"]


def test_columns_are_found_and_lengths_converted(worked):
    rows = "Oak,2019-05-01,Covered conductor,5280\nElm 1,2019-06-01,Animal guards,5280\n"
    unnamed = dict.fromkeys(COLUMNS)
    for header, unit in (("Length (ft)", None), ("Length", "Length=feet")):
        table, _ = worked(rows, f"Circuit,Completed,Work,{header}", unit=unit, **unnamed)
        assert table.filter(regex="^treated").max().tolist() == [0.1, 0.25]
    with pytest.raises(Unsettled, match="unit='Length=feet'"):
        worked(rows, "Circuit,Completed,Work,Length", **unnamed)
    metric = {"inventory": "feeder,km\nOak,8\n", "inventory_miles": "km", "work_miles": "length"}
    with pytest.raises(Unsettled, match="unit='length=km'"):
        worked("Oak,2019,guards,2\n", "line,done,job,length", **metric)


def test_a_blank_column_of_miles_is_not_whole_feeders_unless_it_is_turned_off(worked):
    with pytest.raises(InputError, match="work_miles="):
        worked("Oak,2019,guards,\n", work_miles=None)
    assert worked("Oak,2019,guards,\n", work_miles="")[0]["treated_guards"].max() == 1


def test_a_trim_on_the_last_day_of_a_year_is_of_that_year(worked):
    table, _ = worked("Oak,2020-12-31,trim,\nElm 1,2021-01-01,trim,\n")
    table = table.dropna(subset="observed_years_since_trim_at_end").groupby("feeder").first()
    trimmed = table["year"] + 1 - table["observed_years_since_trim_at_end"]
    assert (trimmed // 1).to_dict() == {"Elm 1": 2021, "Oak": 2020}


@pytest.mark.parametrize("done", ["2023", "2023-02-10"])
def test_a_coming_job_adds_a_whole_year_of_months(worked, done):
    table, _ = worked(f"Oak,{done},guards,1\n", period="month")
    coming = table.loc["Oak"].query("failures.isna()")["period"]
    assert coming.tolist() == [f"2023-{month:02}" for month in range(1, 13)]


def test_work_in_a_gap_of_the_logs_is_not_of_the_year_before(settings_for, write):
    log = "".join(line for line in LOG.splitlines(True) if "2021" not in line)
    work = write("work.csv", "line,done,job,mi\nOak,2021,guards,1\nOak,2023,trim,\n")
    table = prepare(**settings_for(log, work=work, **COLUMNS)).table.query("feeder == 'Oak'")
    columns = ["year", "observed_treated_guards_at_end", "years_since_trim"]
    assert table[columns].fillna(-1).values.tolist() == [
        [2020, 0, -1],
        [2022, 0.25, -1],
        [2023, 0.25, 0],
    ]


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
