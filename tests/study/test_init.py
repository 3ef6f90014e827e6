import re
import tomllib

import numpy as np
import pandas as pd
import pytest

from feeder_rbf import init
from feeder_rbf._doubts import Unsettled
from feeder_rbf._errors import InputError
from feeder_rbf._formatting import listing
from feeder_rbf.study.drafting.draft import Draft, Guess, suggestion
from feeder_rbf.study.study_file import read_study
from scripts.make_sample import simulate
from tests.study import messy


def guesses(*files, **options):
    drafted = init(list(files), **options)
    return tomllib.loads(drafted.text), set(drafted.table.query("doubtful")["key"])


def said(drafted, code):
    return " ".join(note for note in drafted.notes if note.code == code)


def doubts(drafted):
    return dict(drafted.table.query("doubtful")[["key", "value"]].to_numpy())


def wrote(folder, **tables):
    for name, table in tables.items():
        table.to_csv(folder / f"{name}.csv", index=False)
    return folder


@pytest.fixture(scope="module")
def raw(root):
    folder = root / "data" / "raw"
    tables = {name: pd.read_csv(folder / f"{name}.csv") for name in ("outages", "trims", "weather")}
    tables["inventory"] = pd.read_csv(folder / "inventory.csv", skiprows=2).iloc[:-1]
    return tables | {"outages": tables["outages"].iloc[::3], "weather": tables["weather"].iloc[::9]}


def test_the_sample_is_read_as_its_own_settings_say(root):
    folder = root / "data" / "raw"
    study, doubtful = guesses(folder)
    known = tomllib.loads((folder / "settings.toml").read_text())
    for key, value in known.items():
        is_file_or_span = key in ("from", "to", "outages", "inventory", "trims", "work", "weather")
        if not is_file_or_span and "drop" not in key:  # `prepare` leaves those rows out unasked
            assert study["prepare"][key.replace("-", "_")] == value
    assert study["prepare"]["cause_group"] == {
        "trees": ["Vegetation"],
        "animals": ["Animal"],
        "weather": ["Lightning"],
    }
    assert 4600 < study["plan"]["cost_per_mile"] < 6100
    assert "budget" not in study["plan"]
    assert not doubtful


def test_contents_settle_what_headers_and_file_names_do_not(raw, tmp_path):
    log = raw["outages"]
    minutes = (pd.to_datetime(log["Time On"]) - pd.to_datetime(log["Time Off"])).dt.seconds / 60
    log = log.assign(
        yard=log["Circuit"].map(raw["inventory"].set_index("Feeder")["Substation"]),
        CMI=minutes * log["Customers Out"],
        **{"Critical customers": log["Customers Out"] // 50},
    )
    names = {"Circuit": "A", "Time On": "B", "Time Off": "C", "Cause": "D", "Customers Out": "E"}
    places = {"Feeder": "Z", "Latitude": "P", "Longitude": "Q"}
    wrote(
        tmp_path,
        one=log.rename(columns=names).iloc[:, ::-1],
        two=raw["inventory"].rename(columns=places).assign(**{"Total Miles": 99}),
        three=raw["trims"].drop(columns="Cost").set_axis(["X", "Y"], axis=1),
    )
    study, doubtful = guesses(tmp_path)
    found = [
        study["prepare"][f"outage_{key}"]
        for key in ("feeder", "end", "start", "cause", "customers")
    ]
    assert found == list("ABCDE")
    assert (study["prepare"]["inventory_feeder"], study["prepare"]["inventory_miles"]) == (
        "Z",
        "OH Miles",
    )
    assert study["prepare"]["trim_feeder"] == "X"
    assert '# place = ["P", "Q"]' in init(tmp_path).text
    assert doubtful == {"trims"}


def test_a_feeder_named_by_two_columns_and_times_apart_from_dates(raw, tmp_path):
    inventory = raw["inventory"].assign(
        Number=lambda rows: rows.groupby("Substation").cumcount() + 1
    )
    log = raw["outages"].merge(
        inventory[["Feeder", "Substation", "Number"]], left_on="Circuit", right_on="Feeder"
    )
    start = pd.to_datetime(log["Time Off"])
    log = log[["Substation", "Number", "Cause"]].assign(
        Date=start.dt.strftime("%Y-%m-%d"), Time=start.dt.strftime("%H:%M"), Duration=90
    )
    study, _ = guesses(wrote(tmp_path, log=log, list=inventory.drop(columns="Feeder")))
    prepare = study["prepare"]
    assert prepare["outage_feeder"] == prepare["inventory_feeder"] == "Substation+Number"
    assert [prepare[f"outage_{key}"] for key in ("start", "start_time", "minutes")] == [
        "Date",
        "Time",
        "Duration",
    ]


def test_a_ready_table_with_another_utilitys_headers(tmp_path):
    table = simulate(60).drop(columns="lasting_effect")
    sizes = np.random.default_rng(0).integers(20, 400, len(table))
    table = table.assign(
        year="FY" + table["year"].astype(str),
        CI=table["failures"] * sizes,
        CMI=table["failures"] * sizes * 95,
        CUST_SERVED=500 + pd.factorize(table["feeder"])[0],
    )
    names = {
        "feeder": "CKT",
        "year": "FISCAL",
        "miles": "OH_LEN",
        "failures": "N_EVT",
        "years_since_trim": "AGE_VM",
    }
    study, _ = guesses(wrote(tmp_path, book=table.rename(columns=names).iloc[:, ::-1]))
    assert [study["train"][key] for key in ("id", "time", "exposure", "target")] == [
        *names.values()
    ][:4]
    assert study["train"]["outcomes"] == ["CI", "CMI", "CUST_SERVED"]
    assert study["forecast"] == {
        "customers": "CUST_SERVED",
        "interruptions": "CI",
        "minutes": "CMI",
    }
    assert study["plan"]["trim"] == "AGE_VM"


def test_odd_names_stay_text_in_the_study_file(raw, tmp_path):
    odd = 'Circuit "x"\\ é'
    log = raw["outages"].rename(columns={"Circuit": odd})
    assert guesses(wrote(tmp_path, log=log))[0]["prepare"]["outage_feeder"] == odd


@pytest.mark.parametrize("odd", ["a\nb = 1", "\x1b\x7f\t", "''' \"\"\" \\", "] # x"])
def test_an_odd_file_name_stays_text_in_values_and_comments(raw, tmp_path, odd):
    study, _ = guesses(wrote(tmp_path, **{odd: raw["outages"]}), out=tmp_path / "study.toml")
    assert list(study) == ["prepare", "plan", "report"]
    assert study["prepare"]["outages"] == [f"{odd}.csv"]


def test_run_stops_at_every_mark_until_it_is_deleted(tmp_path):
    utility = messy.simulate(0)
    jobs = utility.trims.set_axis(["X", "Y", "Z"], axis=1)
    wrote(tmp_path, log=utility.log, **{"a" * 60: jobs[:18], "b" * 60: jobs[18:]})
    (tmp_path / "broken.xlsx").write_bytes(b"PK\x03\x04 cut short")
    path = tmp_path / "study.toml"
    drafted = init(tmp_path, out=path)
    assert list(doubts(drafted)) == ["trims", ""]
    with pytest.raises(Unsettled, match=r"broken\.xlsx.*`trims = ") as stopped:
        read_study(path)
    assert stopped.value.code == "unchecked_guess"
    path.write_text(re.sub("# CHECK.*", "", drafted.text))
    assert len(read_study(path).prepare.trims) == 2


def test_an_unused_sheet_is_marked_only_if_it_may_be_part_of_one_in_use(tmp_path):
    utility = messy.simulate(0)
    lines = utility.inventory[:5].assign(Feeder=list("VWXYZ"))
    wrote(tmp_path, log=utility.log, north=utility.inventory[:9], transmission=lines)
    assert not doubts(init(tmp_path))
    assert "south.csv" in said(init(wrote(tmp_path, south=utility.inventory[9:])), "doubtful_guess")


def test_of_two_ready_tables_neither_is_passed_over_in_silence(tmp_path):
    table = simulate(30)
    assert "table" in doubts(init(wrote(tmp_path, east=table[:140], west=table[140:])))


def test_people_are_never_features(tmp_path):
    utility = messy.simulate(0)
    people = {"Foreman": ["Al", "Bo"] * 6, "X": ["a@b.org", "c@d.org"] * 6, "Tel": 5550100000}
    inventory = utility.inventory.assign(**people, Zone=["N", "S", "S"] * 4)
    study, _ = guesses(wrote(tmp_path, log=utility.log, inventory=inventory))
    assert study["prepare"]["features"] == ["Latitude", "Longitude", "Zone"]


@pytest.mark.parametrize(
    ("header", "times", "is_marked"),
    [("Segment", 1.02, False), ("Row", 0.3, False), ("Row", 1.02, True)],
)
def test_segments_are_sure_unless_they_may_be_a_revised_list(tmp_path, header, times, is_marked):
    utility = messy.simulate(0)
    again = utility.inventory.assign(**{"OH Miles": times * utility.inventory["OH Miles"]})
    parts = pd.concat([utility.inventory, again])
    study, doubtful = guesses(
        wrote(tmp_path, log=utility.log, lines=parts.assign(**{header: range(24)}))
    )
    assert study["prepare"]["sum_segments"]
    assert ("sum_segments" in doubtful) == is_marked


@pytest.mark.parametrize("step", ["D", "W", "MS"])
def test_counts_by_period_are_no_log(tmp_path, step):
    rng, days = np.random.default_rng(0), pd.date_range("2015-01-01", periods=90, freq=step)
    table = pd.DataFrame({"Date": days, "Faults": rng.poisson(3, 90), "Sky": ["Sun", "Fog"] * 45})
    with pytest.raises(InputError, match=r"'Faults'.*feeder or a region"):
        init(wrote(tmp_path, outages=table))
    study = guesses(wrote(tmp_path, outages=table.assign(Region="All")))[0]["train"]
    assert (study["id"], study["target"]) == ("Region", "Faults")


def test_a_table_of_failures_is_no_record_of_trims(tmp_path):
    utility = messy.simulate(0)
    table = messy.right_table(utility)  # it has years_since_trim
    causes = table[["feeder", "year"]][::3].assign(vegetation=2, equipment=1)
    tables = {"log": utility.log, "a": utility.inventory, "years": table, "ignitions": causes}
    study, doubtful = guesses(wrote(tmp_path, **tables))
    assert "trims" not in study["prepare"]
    assert (study["prepare"]["inventory"].endswith("a.csv"), doubtful) == (True, set())


def test_a_status_or_a_station_may_be_spelled_two_ways_in_two_files(tmp_path):
    utility = messy.simulate(0)
    trims = utility.trims
    wrote(
        tmp_path,
        log=utility.log,
        inventory=utility.inventory.assign(Station="Salem"),
        trims_a=trims.assign(Status="Done"),
        trims_b=trims.assign(Status="Cancelled", Cost=10**6),
        trims_c=trims.assign(Status="CANCELLED", Cost=10**7),
        weather_a=utility.weather[:700].assign(Station="Salem"),
        weather_b=utility.weather[700:].assign(Station="SALEM"),
    )
    study, _ = guesses(tmp_path)
    assert study["prepare"]["inventory_station"] == "Station"
    assert study["plan"]["cost_per_mile"] == messy.PRICE


def test_a_study_moves_with_its_files_and_is_never_replaced(raw, tmp_path):
    wrote(tmp_path, log=raw["outages"], other=pd.DataFrame({"a": [1, 2]}))
    drafted = init(tmp_path, out=tmp_path / "study.toml")
    assert tomllib.loads((tmp_path / "study.toml").read_text())["prepare"]["outages"] == ["log.csv"]
    assert "other.csv" in said(drafted, "sheet_unused")
    with pytest.raises(InputError, match="may hold your edits"):
        init(tmp_path, out=tmp_path / "study.toml")


def test_files_with_no_failures_in_them_are_explained(raw, tmp_path):
    with pytest.raises(InputError, match=r"list\.csv.*'Feeder'"):
        init(wrote(tmp_path, list=raw["inventory"], trims=raw["trims"]))


def test_every_file_sheet_and_column_is_accounted_for(tmp_path):
    log = messy.simulate(0).log.assign(Crew="A", Disposition=["K1", "K2", "K2"] * 160)
    with pd.ExcelWriter(tmp_path / "book.xlsx", engine="xlsxwriter") as book:
        log[:-1].to_excel(book, sheet_name="Log", index=False)
        log[-1:].assign(Cause=None).to_excel(book, sheet_name="Late", index=False)
        log[:3].to_excel(book, sheet_name="Draft", index=False)
        book.sheets["Draft"].hide()
        pd.DataFrame({"Code": ["K1"], "Means": ["?"]}).to_excel(book, sheet_name="Key", index=False)
    (tmp_path / "photo.jpg").touch()
    drafted = init(tmp_path)
    study = tomllib.loads(drafted.text)["prepare"]
    assert (study["outage_sheet"], study["outage_cause"]) == (["Log", "Late"], "Cause")
    assert "'Crew', 'Disposition'" in said(drafted, "columns_unused")
    assert "[Key]" in said(drafted, "sheet_unused")
    assert "'Draft'" in said(drafted, "hidden_sheets")
    assert "photo.jpg" in said(drafted, "not_tables")


def test_one_odd_cell_hides_no_column(tmp_path):
    utility = messy.simulate(0)
    utility.log.loc[7, "Customers Out"] = -1
    utility.inventory["Customers"] = [*utility.inventory["Customers"][1:], "many"]
    utility.trims["Cost"] = utility.trims["Cost"].map("{:,}".format)
    utility.trims["Completed"] = [*utility.trims["Completed"].dt.year[:-1], 202]
    study, _ = guesses(
        wrote(tmp_path, log=utility.log, inventory=utility.inventory, trims=utility.trims)
    )
    found = [
        study["prepare"][key] for key in ("outage_customers", "inventory_customers", "trim_date")
    ]
    assert found == ["Customers Out", "Customers", "Completed"]
    assert study["plan"]["cost_per_mile"] == messy.PRICE


def test_numbers_that_recur_in_each_substation_are_joined_to_it_with_no_inventory(tmp_path):
    utility = messy.simulate(0)
    messy.numbers_within_substations(utility)
    study = guesses(wrote(tmp_path, log=utility.log, trims=utility.trims))[0]["prepare"]
    assert study["outage_feeder"] == study["trim_feeder"] == "Substation+Feeder"


def test_a_ready_table_is_judged_by_its_failures(tmp_path):
    table = simulate(30).assign(storms=lambda rows: rows["year"] % 3)
    with pytest.raises(InputError, match="'failures'"):
        init(wrote(tmp_path, table=table.assign(failures=0)))
    table.insert(0, "outages", table.groupby("feeder")["failures"].cumsum())
    table["year"] = [*table["year"][:-1], "TBC"]
    study = guesses(wrote(tmp_path, table=table))[0]["train"]
    assert (study["target"], study["time"]) == ("failures", "year")


@pytest.mark.parametrize("is_doubtful", [False, True])
def test_a_hundred_names_are_all_kept_and_never_on_one_line(is_doubtful, tmp_path):
    names, draft = [f"column {number}" for number in range(100)], Draft()
    draft.put("train", outcomes=Guess(names, "a remark", is_doubtful), groups=suggestion(names))
    draft.put("prepare", cause_group={"trees": names})
    text = draft.as_toml(tmp_path)
    assert max(map(len, text.splitlines())) <= 100
    assert tomllib.loads(text) == {
        "prepare": {"cause_group": {"trees": names}},
        "train": {"outcomes": names},
    }
    assert text.count(names[-1]) == 3
    assert len(listing(names, 30)) < 200
    if is_doubtful:
        (tmp_path / "study.toml").write_text(text)
        with pytest.raises(Unsettled, match="outcomes"):
            read_study(tmp_path / "study.toml")
