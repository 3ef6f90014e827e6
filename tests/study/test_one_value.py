"""A figure that shows twice, in the workbook or on the page, has one value and one interval."""

import html
import json
import re
from collections import defaultdict

import pandas as pd
import pytest

import feeder_rbf as fr
from feeder_rbf._formatting import figure, whole
from tests.study import studies

SYSTEM, NO_WORK = ("", ""), "No work"
FIGURE = re.compile(
    r"expected_failures|lower|upper|(sai[fd]i|customer_\w+?s)(_lower|_upper)?|(failures|saidi)_chance"
)
LIMITS = "[forecast]\nthreshold = { saidi = 150, failures = 200 }\n"


def sample(root, folder):
    return root / "data" / "study.toml"


def years_with_no_plan(root, folder):
    return studies.written(folder, studies.years(), f'{studies.TRAIN}{LIMITS}by = "district"\n')


def months_with_a_plan(root, folder):
    text = f"{studies.TRAIN}{LIMITS}level = 0.8\n{studies.PLAN}"
    return studies.written(folder, studies.months(), text)


def days_with_a_storm(root, folder):
    table, text = studies.days_before_a_storm()
    limit = "threshold = { failures = 30 }\n"
    text += f'[forecast]\nby = "region"\n{limit}[storm]\njobs_per_shift = 3\n{limit}'
    return studies.written(folder, table, text)


@pytest.fixture(
    scope="module", params=[sample, years_with_no_plan, months_with_a_plan, days_with_a_storm]
)
def report(request, root, tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    page = fr.run(request.param(root, folder), folder / "out").report
    sheets = pd.read_excel(folder / "out" / "results.xlsx", sheet_name=None, engine="openpyxl")
    return sheets, page.read_text("utf-8")


def whole_span(sheets):
    """Name all of the forecast's periods as a plan names its year."""
    span = str(sheets["Forecast"]["years"][0])
    return re.sub(r"^Jan (\d+) to Dec \1$", r"\1", span)


def figures_in(sheets):
    """Give each figure's value by sheet. A figure is an area, a time, some work and a column."""
    found, feeder = defaultdict(dict), sheets["Forecast"].columns[0]

    def add(name, areas, times, renamed=None):
        table = sheets[name].rename(columns=renamed or {})
        for row in table.to_dict("records"):
            time = str(row[times]) if times else whole_span(sheets)
            for column in filter(FIGURE.fullmatch, table):
                if pd.notna(row[column]):
                    found[areas(row), time, row["assumes"], column][name] = row[column]

    def labelled(name):
        column = sheets[name].columns[0]
        return lambda row: (column, row[column])

    def beside_the_plan(row):
        return SYSTEM if row["by"] == "Whole system" else (row["by"], row["area"])

    time = sheets["Totals"].columns[0]
    for name in sheets:
        if name in ("Totals", "Storm, totals"):
            add(name, lambda row: SYSTEM, time)
        elif name == "Forecast" or name.startswith("By "):
            add(name, labelled(name), None)
        elif name in ("Totals by label", "Forecast by period", "Storm, regions"):
            add(name, labelled(name), time)
        elif name == "Side by side":
            add(name, beside_the_plan, "year")
        elif name == "Scenarios":
            add(name, lambda row: SYSTEM, "year", {"failures": "expected_failures"})
        elif name == "Worst feeders":
            past = dict.fromkeys(["saifi", "saidi", "customer_interruptions", "customer_minutes"])
            coming = {f"expected_{index}": index for index in ("saifi", "saidi")}
            renamed = {name: f"past {name}" for name in past} | coming
            add(name, lambda row: (feeder, row[feeder]), None, renamed)
    return found


def test_the_workbook_gives_each_figure_one_value(report):
    repeated = {key: values for key, values in figures_in(report[0]).items() if len(values) > 1}
    assert sum(key[-1] == "upper" for key in repeated) >= 4
    for key, values in repeated.items():
        first = next(iter(values.values()))
        assert values == pytest.approx(dict.fromkeys(values, first), rel=1e-9), key


def test_the_page_gives_the_workbooks_figures(report):
    sheets, page = report
    data = json.loads(re.search(r'id="feeder-data"[^>]*>(.*?)</script>', page, re.DOTALL)[1])
    views = {SYSTEM: data["system"]}
    for areas in data["areas"]:
        views |= {(areas["column"], name): years for name, years in areas["views"]}
    cases = [*dict.fromkeys(sheets["Side by side"]["assumes"])] if data["plan"] else [NO_WORK]
    times = data["years"] if data["plan"] else [whole_span(sheets)]
    ends = {"failures": ("lower", "upper"), "saidi": ("saidi_lower", "saidi_upper")}
    figures, n_checked = figures_in(sheets), 0
    for (area, time, work, column), values in figures.items():
        for measure, (lower, upper) in ends.items():
            if column != lower or area not in views or time not in times:
                continue
            cells = views[area][times.index(time)][1][data["measures"].index(measure)]
            spell = whole if measure == "failures" else figure
            for sheet, low in values.items():
                high = figures[area, time, work, upper][sheet]
                assert cells[cases.index(work)][1] == f"{spell(low)} to {spell(high)}", (
                    area,
                    sheet,
                )
                n_checked += 1
    assert n_checked >= len(views) - 1
    for column in ("lower", "upper"):
        assert data["rows"][column] == sheets["Forecast"][column].tolist()

    text = " ".join(html.unescape(re.sub(r"<[^>]*>", " ", page)).split())
    if len(sheets["Totals"]) > 1:
        for row in sheets["Totals"].to_dict("records"):
            shown = f"{figure(row['expected_failures'])} {row['lower']:,} to {row['upper']:,}"
            assert shown in text
