import json
from functools import reduce
from operator import getitem
from pathlib import Path

import pandas as pd
import pytest

from feeder_rbf import load_model, read_table
from feeder_rbf._errors import InputError

FIXTURES = Path(__file__).parents[1] / "fixtures" / "model_format_1"
TEXT = (FIXTURES / "counts.json").read_text()
ROWS = read_table(FIXTURES / "simulated_rows.csv")


@pytest.mark.parametrize("kind", ["counts", "rates"])
def test_files_of_format_1_predict_as_they_did_when_written(kind):
    predicted = load_model(FIXTURES / f"{kind}.json").predict(ROWS).reset_index(drop=True)
    expected = pd.read_csv(FIXTURES / f"{kind}.csv")
    pd.testing.assert_frame_equal(predicted, expected, rtol=1e-4, check_dtype=False)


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
    "damage", ["delete", None, "x", float("nan"), -1, [], 10**400], ids=range(7)
)
def test_damage_anywhere_is_refused_or_harmless(damage, tmp_path):
    for *parents, key in places(json.loads(TEXT)):
        document = json.loads(TEXT)
        holder = reduce(getitem, parents, document)
        if damage == "delete":
            del holder[key]
        else:
            holder[key] = damage
        (tmp_path / "m.json").write_text(json.dumps(document))
        try:
            predicted = load_model(tmp_path / "m.json").predict(ROWS)
        except InputError:
            continue
        assert (predicted["rate"] > 0).all(), (parents, key)
        assert predicted["upper"].notna().all(), (parents, key)
