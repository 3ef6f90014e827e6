"""A run's folder keeps its forecast for a review, whichever release wrote it."""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import feeder_rbf as fr
from tests.study import studies

HERE = Path(__file__).parent
LATER = HERE / "simulated_years.csv"
ENDS = ["lower", "upper", "saifi_lower", "saifi_upper", "saidi_lower", "saidi_upper"]


def later_in_km():
    later = pd.read_csv(LATER)
    return later.assign(length_km=(later.pop("miles") * 1.609344).round(2))


def test_a_folder_with_only_a_workbook_gives_the_review_that_its_release_did():
    folder = HERE / "run_with_workbook"
    released, review = json.loads((folder / "review.json").read_text()), fr.review(folder, LATER)
    for name in ("totals", "areas"):
        theirs = pd.DataFrame(released[name]).drop(columns=ENDS, errors="ignore")
        pd.testing.assert_frame_equal(getattr(review, name)[[*theirs]], theirs, check_dtype=False)
    # One feeder is older than any on record, and that release let it age no further.
    steps = review.changes.set_index("cause")["failures"]
    before = pd.Series(released["changes"]["failures"], released["changes"]["cause"])
    assert steps["Ageing"] > before["Ageing"]
    same = before.index.drop(["Ageing", "New forecast"])
    np.testing.assert_allclose(steps[same], before[same], atol=1e-3)
    assert review.work["status"].tolist() == released["work"]
    published = pd.read_excel(folder / "results.xlsx", "Totals", engine="openpyxl")
    np.testing.assert_allclose(review.totals[ENDS].astype(float), published[ENDS])
    np.testing.assert_allclose(review.areas["upper"], released["areas"]["upper"], rtol=0.1, atol=1)


def test_a_saved_forecast_of_format_1_gives_its_own_figures():
    folder = HERE / "run_with_forecast"
    review, saved = fr.review(folder, later_in_km()), pd.read_parquet(folder / "forecast.parquet")
    columns = ["expected_failures", "lower", "upper"]
    np.testing.assert_allclose(review.table[columns].astype(float), saved[columns].astype(float))
    assert not review.notes
    assert review.work["cost"].sum() == pytest.approx(488_335.62)


def test_a_saved_model_with_kilometres_and_a_remedy_forecasts_as_its_run_did():
    folder = HERE / "run_with_forecast"
    found = fr.forecast(folder / "model.json", folder / "table.csv").table
    saved = pd.read_parquet(folder / "forecast.parquet")
    np.testing.assert_allclose(found["expected_failures"], saved["expected_failures"], rtol=1e-6)


def test_published_figures_stand_where_the_model_now_gives_others(tmp_path):
    folder = shutil.copytree(HERE / "run_with_forecast", tmp_path / "run")
    table = pd.read_csv(folder / "table.csv")
    table.loc[table["feeder"] == "SIM-CITY-001", "length_km"] *= 2
    table.to_csv(folder / "table.csv", index=False)
    review, saved = fr.review(folder, later_in_km()), pd.read_parquet(folder / "forecast.parquet")
    np.testing.assert_allclose(review.table["expected_failures"], saved["expected_failures"])
    assert [(note.code, note.split()[0]) for note in review.notes] == [("draws_centred", "6%")]


def test_a_review_needs_no_workbook_and_takes_the_forecasts_own_settings(tmp_path):
    table = studies.months(12).rename(columns={"observed_customers_served": "served"})
    settings = '[forecast]\nlevel = 0.5\nno_history = true\ncustomers = "served"\n'
    study = studies.written(tmp_path, table[table["year"] < "2023"], studies.TRAIN + settings)
    book = fr.run(study, tmp_path / "out").report.with_name("results.xlsx")
    published = pd.read_excel(book, "Totals", engine="openpyxl")
    book.unlink()
    later = table[table["year"] <= "2023-04"].assign(observed_coverage=1.0)
    later.loc[later["year"] == "2023-04", "observed_coverage"] = 0.5
    review = fr.review(book.parent, later, customers="served")
    assert review.level == 0.5
    assert "draws_centred" not in {note.code for note in review.notes}
    np.testing.assert_allclose(review.totals[ENDS][:3].astype(float), published[ENDS][:3])
    assert review.totals["upper"][3] < published["upper"][3]


def test_a_damaged_forecast_is_named(tmp_path):
    folder = shutil.copytree(HERE / "run_with_forecast", tmp_path / "run")
    (folder / "forecast.parquet").write_bytes(b"PAR1")
    with pytest.raises(ValueError, match=r"forecast\.parquet"):
        fr.review(folder, LATER)
