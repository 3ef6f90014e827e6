import tomllib

import pandas as pd
import pytest

from feeder_rbf import init, prepare


@pytest.fixture(scope="module")
def raw(root):
    folder = root / "data" / "raw"
    tables = {name: pd.read_csv(folder / f"{name}.csv") for name in ("outages", "trims", "work")}
    tables["inventory"] = pd.read_csv(folder / "inventory.csv", skiprows=2).iloc[:-1]
    return tables | {"outages": tables["outages"].iloc[::8]}


@pytest.fixture
def study_of(raw, tmp_path, monkeypatch):
    def make(**tables):
        monkeypatch.chdir(tmp_path)
        for name, table in tables.items():
            table.to_csv(f"{name}.csv", index=False)
        return tomllib.loads(init(tmp_path).text)

    return make


def test_work_is_told_by_its_kinds_from_trims_logs_and_the_inventory(raw, study_of):
    work = raw["work"].set_axis(["A", "B", "C", "Miles", "Status"], axis=1)
    work = work.assign(B=work["B"] + " 10:30", **{"Feeder Miles": 50})
    lines = raw["inventory"].assign(Type=["Overhead", "Underground"] * 80, Built=1990)
    own = study_of(a=raw["outages"], b=lines, c=raw["trims"], d=work)["prepare"]
    assert [own[key] for key in ("outages", "inventory", "trims")] == [["a.csv"], "b.csv", "c.csv"]
    assert {key: value for key, value in own.items() if key.startswith("work")} == {
        "work": "d.csv",
        "work_feeder": "A",
        "work_date": "B",
        "work_kind": "C",
        "work_miles": "Miles",
    }


def test_trims_among_other_work_give_the_same_ages_and_budget(raw, study_of, tmp_path):
    base = {"log": raw["outages"], "feeders": raw["inventory"]}
    apart = study_of(**base, trims=raw["trims"], work=raw["work"])
    table = prepare(**apart["prepare"]).table
    (tmp_path / "trims.csv").unlink()
    both = [raw["trims"].assign(Work="Cycle trim", Status="Complete"), raw["work"].assign(Cost=1e6)]
    joined = study_of(work=pd.concat(both))
    assert "trims" not in joined["prepare"]
    assert joined["plan"] == apart["plan"]
    pd.testing.assert_frame_equal(prepare(**joined["prepare"]).table, table)


def test_a_file_named_after_its_one_kind_is_work(raw, study_of):
    guards = raw["work"].query("Work == 'Animal guards'").drop(columns="Work")
    own = study_of(log=raw["outages"], feeders=raw["inventory"], animal_guards=guards)["prepare"]
    assert "trims" not in own
    assert prepare(**own).table["treated_animal_guards"].max() > 0.5


def test_a_ready_table_keeps_its_shares_and_money_is_never_assumed(root, study_of):
    table = pd.read_csv(root / "data" / "simulated_feeders.csv").iloc[:700]
    done = ((table["year"] > 2019) & (table["failures"] > 0)).astype(int)
    shares = {"treated_fault_indicators": done, "observed_treated_fault_indicators_at_end": done}
    plain = study_of(table=table.rename(columns={"failures": "n"}))
    study = study_of(
        table=table.rename(columns={"failures": "n"}).assign(**shares),
        a=pd.DataFrame({"Remedy": ["fault_indicators"], "Cost per mile": [900]}),
        b=pd.DataFrame({"year": [2024, 2025], "max_cost": [1e6, 2e6]}),
    )
    assert study["train"] == plain["train"]
    assert study["plan"] == plain["plan"] | {"remedies": "a.csv", "limits": "b.csv"}
