"""Simulated records, spoiled in several ways at once, give the clean result or a true stop.

What they lose must be under 5%, and in the accounts. Faults that the files settle never stop.
"""

import tomllib
import zipfile
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from feeder_rbf import indices, init, prepare, run
from feeder_rbf._doubts import Unsettled
from feeder_rbf.settings.records import IndicesSettings
from feeder_rbf.study.study_file import read_study
from tests.study import messy

SETTLED = [name for name, fault in messy.FAULTS.items() if not fault.stops]
UNSETTLED = [name for name, fault in messy.FAULTS.items() if fault.stops]
DATES = ["%Y-%m-%dT%H:%M:%S", "%m/%d/%Y %I:%M %p", "%d.%m.%Y %H:%M", "%d-%b-%y %H:%M"]


def drawn(seed):
    """Return some faults and a form. Every third seed has a fault that the files leave open."""
    rng = np.random.default_rng([seed, 1])
    faults = {name for name in SETTLED if rng.random() < 0.3}
    if seed % 3 == 0:
        faults.add(UNSETTLED[seed // 3 % len(UNSETTLED)])
    form = messy.Form(
        str(rng.choice(list(",;\t|"))),
        str(rng.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"])),
        str(rng.choice(DATES)),
        str(rng.choice(["", "Simulated export\nPrinted on 5 May\n\n"])),
    )
    return faults, form


def by_init(folder, seed, faults):
    study = tomllib.loads(text := init(folder, out=folder / "study.toml").text)
    options = read_study(folder / "study.toml").prepare.given
    prepared = prepare(**options)
    assert study["train"]["place"] == ["Latitude", "Longitude"]
    assert "Engineer" not in study["prepare"]["features"]
    assert f"# budget = {messy.right_budget(messy.simulate(seed)):.0f} " in text
    assert study["plan"]["cost_per_mile"] == messy.PRICE
    shared = {key: value for key, value in options.items() if key in IndicesSettings.model_fields}
    return prepared, indices(**shared)


def by_prepare_alone(folder, seed, faults):
    options = {
        "outages": next(folder.glob("outages.*")),
        "outage_feeder": "Feeder",
        "outage_start": "Start",
        "inventory": folder / "inventory.csv",
        "trims": sorted(folder.glob("trims*")),
        "work": folder / "work.csv",
        "weather": folder / "weather.csv",
    }
    if "a sheet a year" in faults:
        options["outage_sheet"] = [str(year) for year in messy.YEARS]
    if "numbers within substations" in faults:
        for table in ("outage", "inventory", "trim", "work"):
            options[f"{table}_feeder"] = "Substation+Feeder"
    return prepare(**options), None


def countable(seed, utility):
    clean = messy.simulate(seed)
    assert len(set(utility.lost)) < 0.05 * len(clean.log)
    return replace(clean, log=clean.log.drop(utility.lost))


def check_table(table, clean):
    right = messy.right_table(clean)
    pd.testing.assert_frame_equal(table[right.columns], right, check_dtype=False, rtol=1e-4)


def check(route, folder, seed, faults, form):
    utility = messy.spoiled(seed, faults)
    messy.save(utility, folder, form)
    try:
        prepared, past = route(folder, seed, faults)
    except Unsettled as stop:
        if not any(stop.code in messy.FAULTS[name].stops for name in faults):
            raise
        return
    clean = countable(seed, utility)
    check_table(prepared.table, clean)
    assert not [note for note in prepared.notes if note.level == "warning"]

    accounts, rejected = prepared.accounts.set_index("fate")["records"], prepared.rejected
    assert accounts["counted"] == len(clean.log)
    n_sheets = len(messy.YEARS) if "a sheet a year" in faults else 1
    assert accounts.sum() == len(utility.log) + (n_sheets if "stray date" in faults else 0)
    assert len(rejected) == accounts.sum() - accounts["counted"]
    assert accounts["unknown feeder"] >= len(utility.lost)
    assert messy.PERSON not in rejected.to_csv() + prepared.table.to_csv()
    # A retired feeder counts in the indices of its own years.
    if past is not None:
        years = [2022, 2023] if "retired feeder" in faults else messy.YEARS
        right = messy.right_indices(clean, utility.other_customers).loc[years]
        system = past.table[past.table["scope"] == "system"].set_index("year")
        np.testing.assert_allclose(system.loc[years, right.columns], right, rtol=1e-4)


@pytest.mark.parametrize("seed", range(3 * len(UNSETTLED)))
def test_several_faults_at_once_in_any_form(seed, tmp_path):
    route = by_init if seed % 2 else by_prepare_alone
    check(route, tmp_path, seed, *drawn(seed))


@pytest.mark.parametrize("route", [by_init, by_prepare_alone])
def test_clean_records_are_not_stopped(route, tmp_path):
    check(route, tmp_path, 0, set(), messy.Form())


def test_every_settled_fault_at_once_through_to_the_report(tmp_path):
    utility, out = messy.spoiled(0, SETTLED), tmp_path / "out"
    messy.save(utility, tmp_path, messy.Form(";", "cp1252", DATES[2], "Simulated export\n\n"))
    text = init(tmp_path, out=tmp_path / "study.toml").text
    (tmp_path / "study.toml").write_text(text.replace("[train]", "[train]\nmax_iter = 20"))
    result = run(tmp_path / "study.toml", out)
    check_table(pd.read_csv(out / "table.csv"), countable(0, utility))
    assert sorted(result.table["feeder"]) == messy.FEEDERS
    assert result.table["expected_failures"].sum() == pytest.approx(120, rel=0.2)
    with zipfile.ZipFile(out / "results.xlsx") as book:
        contents = [book.read(name) for name in book.namelist()]
    contents += [path.read_bytes() for path in out.iterdir()]
    assert not any(messy.PERSON.encode() in content for content in contents)
