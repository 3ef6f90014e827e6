"""The same simulated records, made messy, give `init` and `run` the clean result."""

import tempfile
import tomllib
from pathlib import Path

import pandas as pd
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from feeder_rbf import init, prepare, run
from feeder_rbf.study.study_file import read_study
from tests.study import messy

FORMS = st.builds(
    messy.Form,
    st.sampled_from(",;\t|"),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    st.sampled_from(["%Y-%m-%dT%H:%M:%S", "%m/%d/%Y %I:%M %p", "%d.%m.%Y %H:%M", "%d-%b-%y %H:%M"]),
    st.sampled_from(["", "Simulated export\nPrinted on 5 May\n\n"]),
)
FAULTS = st.lists(st.booleans(), min_size=len(messy.FAULTS), max_size=len(messy.FAULTS)).map(
    lambda chosen: {name for name, is_in in zip(messy.FAULTS, chosen, strict=True) if is_in}
)


def drafted(folder, seed, faults, form):
    utility = messy.simulate(seed)
    for name, (spoil, _) in messy.FAULTS.items():
        if name in faults:
            spoil(utility)
    messy.save(utility, folder, form)
    text = init(folder, out=folder / "study.toml").text
    assert f"# budget = {messy.right_budget(messy.simulate(seed)):.0f} " in text
    return tomllib.loads(text)


def check(study, table, notes, seed, faults):
    warnings = {note.code: note for note in notes if note.level == "warning"}
    expected = {messy.FAULTS[name][1] for name in faults} - {None}
    assert expected <= set(warnings)
    assert bool(warnings) == bool(expected), warnings
    if "stray date" in faults:
        assert any(note.code == "cells_set_aside" and "'TBC'" in note for note in notes)
    clean = messy.simulate(seed)
    right = messy.right_table(clean)
    pd.testing.assert_frame_equal(table[right.columns], right, check_dtype=False)
    assert study["train"]["place"] == ["Latitude", "Longitude"]
    assert study["plan"]["cost_per_mile"] == messy.PRICE


@settings(max_examples=5, phases=[Phase.generate])
@given(st.integers(0, 999), FAULTS, FORMS)
def test_several_faults_at_once_in_any_form(seed, faults, form):
    with tempfile.TemporaryDirectory() as folder:
        study = drafted(Path(folder), seed, faults, form)
        prepared = prepare(**read_study(Path(folder) / "study.toml").prepare.given)
    check(study, prepared.table, prepared.notes, seed, faults)


def test_every_fault_at_once_through_to_the_report(tmp_path):
    form = messy.Form(";", "cp1252", "%d.%m.%Y %H:%M", "Simulated export\n\n")
    study = drafted(tmp_path, 0, messy.FAULTS, form)
    text = (tmp_path / "study.toml").read_text().replace("[train]", "[train]\nmax_iter = 20")
    (tmp_path / "study.toml").write_text(text.partition("[plan]")[0])
    result = run(tmp_path / "study.toml", tmp_path / "out")
    table = pd.read_csv(tmp_path / "out" / "table.csv")
    check(study, table, result._findings.prepared.notes, 0, messy.FAULTS)
    assert sorted(result.table["feeder"]) == messy.FEEDERS
    assert result.table["expected_failures"].sum() == pytest.approx(120, rel=0.2)
