"""The comparison's page, in a real browser."""

import json
import re

import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import Ridge

from feeder_rbf import compare
from feeder_rbf.comparison import models
from feeder_rbf.comparison.results import Estimate
from feeder_rbf.report.comparison import cells, charts, page, write_report
from scripts.make_sample import simulate

COLUMN = "<img src=x onerror=alert(1)>$\\oops$"
TARGET = "</title><b>failures</b>"
MODEL = "<script>alert(2)</script>"


@pytest.fixture(scope="module")
def comparison():
    table = simulate(60, range(2018, 2023), seed=1).drop(columns=["lasting_effect", "wind_index"])
    table = table.rename(columns={"tree_density": COLUMN, "failures": TARGET})
    table["feeder"] = "<i>" + table["feeder"]
    table["zone"] = np.where(table.index % 3, "<u>town</u>", "_wood")
    table.loc[:4, COLUMN] = np.nan
    table.loc[9, TARGET] = np.nan
    further = {MODEL: Ridge(), "broken": Ridge(solver="<b>none</b>")}
    built_in = models._built_in

    def hurried(*arguments):
        found = built_in(*arguments)
        for name in names:
            found[name].estimator.set_params(max_iter=40 if name == "rbf-paper" else 3)
        return found

    names, roles = (
        ["rbf", *models.AS_PUBLISHED],
        {"exposure": "miles", "id": "feeder", "time": "year"},
    )
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(models, "_built_in", hurried)
        return compare(table, TARGET, **roles, models=names, estimators=further, trials=1, folds=2)


@pytest.fixture(scope="module")
def report(comparison, tmp_path_factory):
    return write_report(comparison, tmp_path_factory.mktemp("report"))


def test_the_page_is_whole_offline_and_names_stay_text(comparison, report, open_page):
    visit = open_page(report)
    text = visit.page.inner_text("body")
    assert visit.problems == []
    assert visit.undrawn_figures() == []
    # The gaps in each test, two curves of all but the last, four of each search, and each feature.
    assert visit.page.locator("img").count() == 4 + 3 * 2 + 2 * 4 + 4
    assert visit.page.locator("script, b, i, u").count() == 0
    assert all(name in text for name in (COLUMN, TARGET, MODEL, "<b>none</b>"))
    assert not re.search(r"\b(nan|inf|None)\b", text)

    verdict = [paragraph.replace("`", "") for paragraph in comparison.verdict]
    assert visit.page.locator("#verdict p").all_text_contents() == verdict
    assert "`" not in text
    assert "Left out 1 row" in text
    assert "in 5 rows" in text
    rows = visit.page.locator("#paper-table tbody td:first-child").all_inner_texts()
    assert rows[:3] == ["RBF, N = 5", "RBF, N = 10", "RBF, N = 16"]
    assert len(rows) == 9
    for test in comparison.tests:
        shown = visit.page.locator(f"#{test.name} tr:not(.failed) td:nth-child(3)")
        scores = [result.scores["d2"].value for result in test.finished]
        assert list(map(float, shown.all_inner_texts())) == pytest.approx(scores, abs=5e-4)


def test_the_page_fits_a_phone_and_a_sheet_of_paper(report, open_page):
    assert not open_page(report, width=360).scrolls_sideways()
    printed = open_page(report, width=700)
    printed.page.emulate_media(media="print")
    assert not printed.scrolls_sideways()


def test_the_results_file_is_strict_json(comparison, report):
    text = report.with_name("results.json").read_text()
    assert json.loads(text, parse_constant=pytest.fail) == comparison.to_dict()


def test_a_page_that_cannot_be_written_leaves_earlier_results(comparison, tmp_path, monkeypatch):
    def full_disk(*_, **__):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(page, "write_page", full_disk)
    (tmp_path / "results.json").write_text("earlier")
    with pytest.raises(OSError, match="No space"):
        write_report(comparison, tmp_path)
    assert {file.name: file.read_text() for file in tmp_path.iterdir()} == {
        "results.json": "earlier"
    }


def test_a_plain_regression_gets_a_page_without_the_parts_about_feeders(tmp_path):
    rng = np.random.default_rng(0)
    table = pd.DataFrame({"x": rng.normal(size=50), "same": 1.0, "y": rng.normal(size=50)})
    result = compare(table, "y", models=["glm"], trials=1)
    html = write_report(result, tmp_path).read_text()
    assert "Random rows" in html
    assert "Caught in top" not in html
    assert "history" not in html


def test_the_front_is_drawn_from_training_and_test_error(comparison):
    search = comparison.searches[1]
    training, test, *_ = charts.front.__wrapped__(search).axes[0].lines
    assert list(training.get_ydata()) == search.front["train_error"]
    assert test.get_ydata()[0] == search.front["test_error"][0]


def test_the_held_out_error_is_drawn_with_the_size_that_it_chose(comparison):
    search = comparison.searches[1]
    held_out, *_, chosen = charts.choice.__wrapped__(search).axes[0].lines
    best = np.argmin(search.front["validation_loss"])
    size, loss = (search.front[name][best] for name in ("n_kernels", "validation_loss"))
    assert held_out.get_xydata()[best].tolist() == chosen.get_xydata()[0].tolist() == [size, loss]
    assert chosen.get_label() == f"Chosen: {size} kernels"


def test_the_page_names_the_chosen_size_the_mean_size_and_added_history(
    comparison, report, open_page
):
    shown = open_page(report).page
    assert shown.get_by_alt_text("The held-out error").count() == 2
    size = comparison.searches[0].chosen_size
    assert shown.locator("#search ~ section h3").first.inner_text().endswith(f"{size} kernels")
    for test in comparison.tests:
        assert shown.locator(f"#{test.name} thead th").last.inner_text() == "Mean size"
        rows = shown.locator(f"#{test.name} tbody th").all_inner_texts()
        if test.name in ("unseen_feeders", "later_years"):
            assert not any("history" in row for row in rows)
        else:
            assert "Flat rate + history" in rows
            assert [row for row in rows if "history" not in row] == ["Five-year average"]
    labels = charts.gaps.__wrapped__(comparison, comparison.tests[-1]).axes[0].get_yticklabels()
    assert "Flat rate + history" in [label.get_text() for label in labels]


def test_a_page_of_months_does_not_speak_of_years(tmp_path):
    table = simulate(30, range(2017, 2023), seed=1)[["feeder", "year", "miles", "failures"]]
    table["month"] = "2022-0" + (table.pop("year") - 2016).astype(str)
    roles = {"exposure": "miles", "id": "feeder", "time": "month"}
    result = compare(table, "failures", **roles, models="glm", trials=1, folds=2)
    text = re.sub(r"<[^>]*>", " ", write_report(result, tmp_path).read_text())
    assert "train on 2022-01 to 2022-04 and predict 2022-05 to 2022-06" in text
    assert not re.search(r"(?i)(?<!five-)year", text + repr(result))


@pytest.mark.parametrize(
    ("name", "figures", "texts"),
    [
        ("d2", (-0.0141, -0.0332, 0.0018), ("-0.014", "(-0.033 to +0.002)")),
        ("d2", (-0.00141, -0.00332, 0.00018), ("-0.0014", "(-0.0033 to +0.0002)")),
        ("capture_10", (0.012, -0.004, 0.031), ("+1.2", "(-0.4 to +3.1)")),
        ("d2", (-2.3e7, -7.1e7, 0.01), ("-2.3e+07", "(-7.1e+07 to +0.01)")),
        ("rmse", (np.nan,) * 3, ("-", "")),
    ],
)
def test_a_difference_shows_the_digits_that_its_interval_supports(name, figures, texts):
    assert cells.difference(name, Estimate(*figures)) == texts
