import json
from dataclasses import replace
from functools import reduce
from operator import getitem
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from feeder_rbf import forecast, load_model, read_table
from feeder_rbf._errors import InputError
from feeder_rbf._results import Note
from feeder_rbf.model.migration import FORMAT_VERSION

FIXTURES = Path(__file__).parents[1] / "fixtures"
SAVED = sorted(FIXTURES.glob("model_format_*/*.json"))
LATEST = FIXTURES / f"model_format_{FORMAT_VERSION}" / "counts.json"
TEXT = (FIXTURES / "model_format_1" / "counts.json").read_text()


def name_of(path):
    return f"{path.parent.name[-1]}-{path.stem}"


def assert_as_saved(table, path):
    """Formats 1 and 2 had their own arithmetic for a count's interval, and now get today's."""
    table, saved = table.reset_index(drop=True), pd.read_csv(path)
    if path.parent.name in ("model_format_1", "model_format_2"):
        ends = ["lower", "upper"]
        np.testing.assert_allclose(table[ends], saved[ends], rtol=0.15, atol=1)
        table, saved = table.drop(columns=ends), saved.drop(columns=ends)
    pd.testing.assert_frame_equal(table, saved, rtol=1e-4, check_dtype=False)


@pytest.mark.parametrize("path", SAVED, ids=name_of)
def test_a_file_of_any_format_predicts_as_it_did_also_when_saved_again(path, tmp_path):
    rows = read_table(path.parent / "simulated_rows.csv")
    load_model(path).save(tmp_path / "again.json")
    for model in (path, tmp_path / "again.json"):
        assert_as_saved(load_model(model).predict(rows), path.with_suffix(".csv"))


@pytest.mark.parametrize("kind", ["counts", "rates", "quarters"])
@pytest.mark.parametrize("version", range(3, FORMAT_VERSION + 1))
def test_a_file_takes_in_newer_records_and_forecasts_as_it_did(kind, version, tmp_path):
    folder = FIXTURES / f"model_format_{version}"
    load_model(folder / f"{kind}.json").save(tmp_path / "again.json")
    for model in (folder / f"{kind}.json", tmp_path / "again.json"):
        found = forecast(model, folder / "simulated_rows.csv")
        assert_as_saved(found.table, folder / f"{kind}_forecast.csv")


@pytest.mark.parametrize("kind", ["counts", "rates", "quarters"])
def test_format_2_takes_in_newer_records_much_as_its_own_filter_did(kind, tmp_path):
    folder = FIXTURES / "model_format_2"
    load_model(folder / f"{kind}.json").save(tmp_path / "again.json")
    first, again = (
        forecast(model, folder / "simulated_rows.csv").table
        for model in (folder / f"{kind}.json", tmp_path / "again.json")
    )
    pd.testing.assert_frame_equal(first, again, check_exact=True)
    saved = pd.read_csv(folder / f"{kind}_forecast.csv")
    np.testing.assert_allclose(first["expected_failures"], saved["expected_failures"], rtol=0.06)


def test_a_released_model_of_kilometres_goes_on_reading_them_unconverted(tmp_path):
    folder = FIXTURES / "model_format_3"
    text = (folder / "counts.json").read_text()
    (tmp_path / "m.json").write_text(text.replace('"miles"', '"length_km"'))
    load_model(tmp_path / "m.json").save(tmp_path / "again.json")
    rows = read_table(folder / "simulated_rows.csv").rename(columns={"miles": "length_km"})
    predicted = load_model(tmp_path / "again.json").predict(rows)
    assert set(predicted.pop("rate_per")) == {"km"}
    assert_as_saved(predicted, folder / "counts.csv")


def test_a_saved_warning_keeps_its_code_and_size(tmp_path):
    notes = Note.warning("storm_year", "A storm.", 0.25), Note.info("season", "Not saved.")
    replace(load_model(LATEST), notes=notes).save(tmp_path / "m.json")
    (note,) = load_model(tmp_path / "m.json").notes
    assert (note, note.code, note.level, note.size) == ("A storm.", "storm_year", "warning", 0.25)


def test_a_model_that_would_not_load_is_not_saved(tmp_path):
    with pytest.raises(InputError, match="scatter"):
        replace(load_model(LATEST), scatter=float("nan")).save(tmp_path / "m.json")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("damage", ["delete", "1", True, -1])
@pytest.mark.parametrize(
    "place", ["history.calibration", "history.prior.discount", "regressor.target.unit"]
)
def test_a_damaged_number_is_named_and_never_guessed(place, damage, tmp_path):
    document, (*parents, key) = json.loads(LATEST.read_text()), place.split(".")
    holder = reduce(getitem, parents, document)
    holder[key] = damage
    if damage == "delete":
        del holder[key]
    (tmp_path / "m.json").write_text(json.dumps(document))
    with pytest.raises(InputError, match=place):
        load_model(tmp_path / "m.json")


def test_the_present_format_is_written_as_its_fixture_is(tmp_path):
    load_model(LATEST).save(tmp_path / "m.json")
    again, saved = (json.loads(it.read_text()) for it in (tmp_path / "m.json", LATEST))
    assert again | {"written_by": ""} == saved | {"written_by": ""}


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_saved_again_by_an_editor_loads(encoding, tmp_path):
    (tmp_path / "m.json").write_text(TEXT, encoding=encoding, newline="\r\n")
    assert load_model(tmp_path / "m.json").roles.target == "failures"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "is empty"),
        (TEXT[: len(TEXT) // 2], "not complete JSON"),
        ('{"a":' * 100_000, "not complete JSON"),
        ("feeder,year\n", "not a model file"),
        ("[1]", "not a model file"),
        ('{"results": 1}', "not a model file"),
        ('{"format_version": 99}', "newer.*Upgrade"),
        (TEXT.replace('"periods": [2019.0', '"periods": [2030.0'), "periods are out of order"),
        (TEXT.replace('"exposure": "miles"', '"exposure": null'), "damaged"),
    ],
    ids=range(9),
)
def test_what_cannot_be_loaded_is_explained(text, message, tmp_path):
    (tmp_path / "m.json").write_text(text)
    with pytest.raises(InputError, match=message):
        load_model(tmp_path / "m.json")


def places(value, path=()):
    """Yield the path to every field, and to the first item of every list."""
    keys = (
        value
        if isinstance(value, dict)
        else range(len(value[:1]))
        if isinstance(value, list)
        else ()
    )
    for key in keys:
        yield (*path, key)
        yield from places(value[key], (*path, key))


@pytest.mark.parametrize(
    ("turn", "damage"),
    list(enumerate(["delete", None, "x", float("nan"), -1, [], 10**400])),
    ids=range(7),
)
@pytest.mark.parametrize("path", sorted(FIXTURES.glob("model_format_*/counts.json")), ids=name_of)
def test_damage_anywhere_is_refused_or_harmless(turn, damage, path, tmp_path):
    text, rows = path.read_text(), read_table(path.parent / "simulated_rows.csv")
    for *parents, key in [*places(json.loads(text))][turn % 2 :: 2]:
        document = json.loads(text)
        holder = reduce(getitem, parents, document)
        if damage == "delete":
            del holder[key]
        else:
            holder[key] = damage
        (tmp_path / "m.json").write_text(json.dumps(document))
        try:
            predicted = load_model(tmp_path / "m.json").predict(rows)
        except InputError:
            continue
        assert (predicted["rate"] > 0).all(), (parents, key)
        assert predicted["upper"].notna().all(), (parents, key)
