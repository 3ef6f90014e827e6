import io
import re

import pandas as pd
import pytest

import feeder_rbf
from scripts.make_sample import simulate
from tests.known_models import ROLES, saved
from tests.planning.plans import notes_of, warnings_of


def test_plan_writes_a_schedule_within_the_budget_and_states_its_gap(cli, root):
    files = root / "models" / "simulated_feeders.json", root / "data" / "simulated_feeders.csv"
    money = ["--budget", 1e6, "--budget", 5e5, "--cost-per-mile", 4000, "--years", 2]
    result = cli("plan", *files, *money, "--must-trim", "SIM-CITY-001=2025, SIM-CITY-002")
    trims = pd.read_csv(io.StringIO(result.out))
    assert (trims.groupby("year")["cost"].sum() / [1e6, 5e5]).between(0.98, 1).all()
    assert set(trims["feeder"][trims["required"]]) == {"SIM-CITY-001", "SIM-CITY-002"}
    assert "optimality gap is 0." in result.err
    assert "Warning" not in result.err


def test_a_model_that_learned_trimming_backwards_warns_last_and_loudly(cli, tmp_path):
    table = simulate(200)
    table = table.assign(age=table.pop("years_since_trim").pipe(lambda age: age.max() - age))
    files = tmp_path / "m.json", saved(table, tmp_path / "t.csv")
    cli("train", files[1], *ROLES, "--max-iter", 4, "--out", files[0])
    result = cli("plan", *files, "--trim", "age", "--budget", 100, "--cost-per-mile", 1)
    assert result.code == 0
    plan = feeder_rbf.plan(*files, trim="age", budget=100, cost_per_mile=1)
    warning = warnings_of(plan)["trim_effect_backwards"]
    assert result.err.splitlines()[-1] == warning.shown.replace("trim_effect=", "--trim-effect")


def test_from_raw_files_a_feeder_trimmed_last_year_counts_as_fresh(cli, root, tmp_path):
    raw, model, table = root / "data" / "raw", tmp_path / "m.json", tmp_path / "t.csv"
    cli("prepare", "--config", raw / "settings.toml", "--out", table)
    cli("train", table, *ROLES, "--max-iter", 4, "--out", model)
    last = pd.read_csv(raw / "trims.csv", parse_dates=["Completed"]).groupby("Feeder").max()
    ages = (pd.Timestamp(2024, 1, 1) - last["Completed"]).dt.days / 365.25
    result = cli(
        "plan",
        model,
        table,
        "--budget",
        1e9,
        "--cost-per-mile",
        1,
        "--must-trim",
        ",".join(ages.index),
    )
    trims = pd.read_csv(io.StringIO(result.out), index_col="feeder")
    assert (ages < 1).any()
    assert (trims["years_since_trim"] - ages).abs().le(0.011).all()


@pytest.mark.parametrize(
    ("budget", "cost"), [("500,000", "5,000"), ("$0.5M", "5k"), ("500 000", "5e3")]
)
def test_money_is_read_as_people_type_it(cli, root, budget, cost):
    files = root / "models" / "simulated_feeders.json", root / "data" / "simulated_feeders.csv"
    plain = cli("plan", *files, "--budget", 500000, "--cost-per-mile", 5000)
    assert cli("plan", *files, "--budget", budget, "--cost-per-mile", cost).out == plain.out != ""


def test_massachusetts_plans_four_years_with_its_own_cost_table(cli, public_data, tmp_path):
    folder = public_data / "massachusetts"
    files = tmp_path / "m.json", folder / "feeder_years.csv"
    cli("train", files[1], *ROLES, "--max-iter", 4, "--out", files[0])
    options = ["--budget", "9M", "--costs", folder / "costs.csv", "--start", 2021, "--years", 4]
    result = cli("plan", *files, *options, "--scenarios-out", tmp_path / "s.csv")
    scenarios = pd.read_csv(tmp_path / "s.csv")
    assert (scenarios["cost"] / scenarios["scenario"]).between(8.8e6, 9e6).all()
    by_budget = scenarios.groupby("scenario")[["failures", "saifi", "saidi"]].mean()
    assert by_budget.index.tolist() == [0.7, 1, 1.3]
    assert (by_budget.diff().iloc[1:] < 0).all(axis=None)
    assert "+6.2%" in result.err  # the yearly rise within feeders
    plan = feeder_rbf.plan(*files, budget="9M", costs=folder / "costs.csv", start=2021)
    notes = notes_of(plan)
    assert re.findall(r"\d+", notes["ages_past_record"]) == ["1", "4"]
    assert re.findall(r"\d+", notes["gap_before_plan"]) == ["2019", "2021"]
    assert notes["gap_before_plan"] in result.err
