"""`prepare` and `indices`, as a user runs them."""

import io
import re
import shutil

import pandas as pd
import pytest

from feeder_rbf import prepare
from scripts.make_raw_sample import simulate


@pytest.fixture
def config(root):
    return root / "data" / "raw" / "settings.toml"


@pytest.fixture
def prepare_real(cli, public_data, tmp_path):
    def run(*options):
        folder = public_data / "pge"
        outcome = cli(
            *("prepare", "--outages", folder / "outages_2022.xlsx"),
            *("--outage-feeder", "Circuit", "--outage-start", "FNL"),
            *("--inventory", folder / "circuits_2021.xlsx"),
            *("--inventory-feeder", "Circuit Name", "--inventory-miles", "Total OH Miles"),
            *("--features", "Total UG Miles,Tier 3 OH Miles", "--out", tmp_path / "table.csv"),
            *options,
        )
        assert outcome.code == 0, outcome.err
        return pd.read_csv(tmp_path / "table.csv"), " ".join(outcome.err.split())

    return run


def test_the_raw_sample_is_what_its_generator_makes(root):
    for name, text in simulate().items():
        assert (root / "data" / "raw" / name).read_text(encoding="utf-8") == text


def test_the_sample_is_accounted_for_and_agrees_with_its_indices(cli, config, tmp_path):
    prepared = cli("prepare", "--config", config, "--rejected", tmp_path / "rejected.csv")
    table, rejected = pd.read_csv(io.StringIO(prepared.out)), pd.read_csv(tmp_path / "rejected.csv")
    assert table["failures"].sum() + len(rejected) == len(
        pd.read_csv(config.with_name("outages.csv"))
    )
    assert table.notna().all(axis=None)

    printed = cli("indices", "--config", config, "--out", tmp_path / "indices.csv")
    both = table.merge(pd.read_csv(tmp_path / "indices.csv"), on=["feeder", "year"])
    saifi = both["observed_customer_interruptions"] / both["observed_customers_served"]
    assert both["saifi"].tolist() == pytest.approx(saifi.tolist())
    assert "SAIDI" in printed.out


def test_an_input_named_in_the_settings_is_not_overwritten(cli, config, tmp_path):
    folder = shutil.copytree(config.parent, tmp_path / "raw")
    outcome = cli("prepare", "--config", folder / config.name, "--out", folder / "trims.csv")
    assert outcome.code != 0
    assert "trims.csv" in "".join(outcome.err.split())
    assert (folder / "trims.csv").read_bytes() == config.with_name("trims.csv").read_bytes()


def test_a_log_may_have_a_sheet_a_year(cli, config, tmp_path):
    log = pd.read_csv(config.with_name("outages.csv"))
    with pd.ExcelWriter(tmp_path / "log.xlsx") as book:
        log[:700].to_excel(book, sheet_name="Old", index=False)
        log[700:].to_excel(book, sheet_name="New", index=False)
    command = ["prepare", "--config", config, "--outages", tmp_path / "log.xlsx"]
    assert re.search(r"(?s)'Old', 'New'.*--outage-sheet", cli(*command).err)
    both = cli(*command, "--outage-sheet", "old", "--outage-sheet", "new")
    assert both.out == cli("prepare", "--config", config).out


def test_the_real_workbooks_need_only_the_required_options(prepare_real, cli, tmp_path):
    table, notes = prepare_real()
    assert "2,375 records read: 2,352 counted 0 duplicate 23 unknown feeder" in notes
    assert " 297 " in notes
    assert len(table) == 3330 - 297
    assert table.loc[table["failures"].idxmax(), ["feeder", "failures"]].tolist() == [
        "APPLE HILL 2102",
        20,
    ]
    roles = ["--target", "failures", "--exposure", "miles", "--id", "feeder", "--time", "year"]
    trained = cli("train", tmp_path / "table.csv", *roles, "--out", tmp_path / "model.json")
    assert trained.code == 0, trained.err


def test_the_real_logs_of_two_years_join(prepare_real, public_data, tmp_path):
    table, notes = prepare_real(
        *("--outages", public_data / "pge" / "outages_2021.xlsx", "--outage-cause", "Cause"),
        *("--keep-cause", "Vegetation,VEG", "--rejected", tmp_path / "rejected.csv"),
    )
    assert "3,002 records read" in notes
    years = table.groupby("year").agg({"failures": "sum", "observed_coverage": "max"})
    rejected_trees = (pd.read_csv(tmp_path / "rejected.csv")["Cause"] == "Vegetation").sum()
    assert years["failures"].tolist() == [98, 265 - rejected_trees]
    # Its 120 days of 2021 are of the busy season, which had half of 2022's failures.
    assert years["observed_coverage"].tolist() == [pytest.approx(0.5, abs=0.05), 1]


def test_the_real_logs_indices_match_its_totals(cli, public_data):
    outcome = cli(
        *("indices", "--outages", public_data / "pge" / "outages_2022.xlsx"),
        *("--outage-feeder", "Circuit", "--outage-start", "FNL", "--outage-customers", "CESO"),
        *("--outage-customer-minutes", "Customer Minutes", "--customers-served", 100_000),
    )
    log = pd.read_excel(public_data / "pge" / "outages_2022.xlsx", 1, header=1, engine="calamine")
    brief = log[log["Customer Minutes"] <= 5 * log["CESO"]].query("CESO > 0")
    system = pd.read_csv(io.StringIO(outcome.out)).iloc[0]
    assert 100_000 * system["saifi"] == pytest.approx(2_083_985 - brief["CESO"].sum())
    assert 100_000 * system["saidi"] == pytest.approx(366_935_735 - brief["Customer Minutes"].sum())


def test_the_real_log_by_month_keeps_its_quiet_winter(prepare_real):
    table, _ = prepare_real("--period", "month")
    assert (table["failures"].sum(), table["period"].nunique()) == (2352, 12)
    assert (table["observed_coverage"] == 1).all()


def test_a_real_log_in_unix_time_joins_its_weather_by_local_day(cli, public_data, tmp_path):
    folder = public_data / "bc"
    outcome = cli(
        *("prepare", "--outages", folder / "outages.csv.gz", "--outage-feeder", "regionName"),
        *("--outage-start", "dateOff", "--timezone", "America/Vancouver", "--period", "day"),
        *("--outage-cause", "cause", "--drop-cause", "*work*,*replacement*"),
        *("--outage-end", ""),  # the ready table counts outages of any length
        *("--weather", folder / "vancouver_weather_2022.csv", "--weather-max", "max_wind_gust"),
        *("--weather", folder / "vancouver_weather_2024.csv", "--weather-sum", "precipitation"),
        *("--out", tmp_path / "days.parquet"),
    )
    assert outcome.code == 0, outcome.err
    table = pd.read_parquet(tmp_path / "days.parquet")
    both = pd.read_csv(folder / "region_days.csv").merge(
        table, left_on=["region", "date"], right_on=["feeder", "period"]
    )
    assert (both["failures"] == both["outages"]).sum() == 4248
    assert both["precipitation"].tolist() == both["precipitation_mm"].tolist()
    gusty = both.dropna(subset="max_wind_gust")
    assert (gusty["max_wind_gust"] == gusty["gust_kmh"]).sum() == len(gusty) > 2000


def test_the_function_on_dataframes_gives_what_the_command_does(cli, config):
    frames = {
        name: pd.read_csv(config.with_name(f"{name}.csv"))
        for name in ("outages", "trims", "weather")
    }
    written = pd.read_csv(io.StringIO(cli("prepare", "--config", config).out))
    table = prepare(config=config, **frames).table
    pd.testing.assert_frame_equal(table, written, check_dtype=False)
