"""A run's workbook. Each figure about the future says which work it assumes, and its years."""

import re
from dataclasses import replace

import pandas as pd

from feeder_rbf.forecasting.forecast import Forecast
from feeder_rbf.panel.period_names import span
from feeder_rbf.planning.cases import Cases
from feeder_rbf.planning.scenarios import THE_PLAN, budget_name
from feeder_rbf.report.findings import Findings
from feeder_rbf.report.sections import EACH_ROW, WorkbookSheet
from feeder_rbf.report.words import case_in_words, without_code
from feeder_rbf.tables.names import matching
from feeder_rbf.tables.writer import MAX_ROWS

# A longer sheet takes minutes to write and to open.
_MOST_ROWS = min(MAX_ROWS, 100_000)
_LONGEST_TITLE = 28
CONTENTS = ["sheet", "holds", "assumes", "years"]
WHOLE_SHEET = "results_sheet_{}.csv"


def sheets_of(found: Findings) -> tuple[dict[str, pd.DataFrame], dict[str, pd.DataFrame]]:
    """Return the sheets by their names; and the whole of each that is cut short, by its file's."""
    sheets = _forecast_sheets(found) | _plan_sheets(found)
    for section in found.sections:
        sheets |= section.sheets
    sheets |= _record_sheets(found)
    sheets = {name: sheet for name, sheet in sheets.items() if len(sheet.table)}
    whole, notes = {}, [(note.level, without_code(note)) for note in found.all_notes()]
    for name, sheet in sheets.items():
        if len(sheet.table) > _MOST_ROWS:
            file = WHOLE_SHEET.format(re.sub(r"\W+", "_", name.lower()))
            whole[file] = _labelled(sheet)
            cut = f"the first {_MOST_ROWS:,} rows. All {len(sheet.table):,} are in {file}"
            sheets[name] = replace(sheet, holds=f"{sheet.holds}: {cut}")
            notes.insert(0, ("info", f"{name!r} holds {cut}."))
    said = pd.DataFrame(notes, columns=["level", "note"])
    sheets["Notes"] = WorkbookSheet(
        said.sort_values("level", ascending=False, kind="stable"),
        "Warnings, the largest first, and then the other notes",
    )
    contents = [(name, sheet.holds, sheet.assumes, sheet.years) for name, sheet in sheets.items()]
    tables = {
        "Summary": pd.DataFrame({"finding": _findings(found)}),
        "Contents": pd.DataFrame(contents, columns=CONTENTS),
        **{name: _labelled(sheet).head(_MOST_ROWS) for name, sheet in sheets.items()},
    }
    return {name: table for name, table in tables.items() if len(table)}, whole


def _labelled(sheet: WorkbookSheet) -> pd.DataFrame:
    """Rows are sorted and copied elsewhere, so each carries what it assumes."""
    labels = {"assumes": sheet.assumes, "years": sheet.years}
    own = {name: label for name, label in labels.items() if label not in ("", EACH_ROW)}
    return sheet.table.assign(
        **{name: label for name, label in own.items() if name not in sheet.table}
    )


def _findings(found: Findings) -> list[str]:
    said = found.headlines()
    if isinstance(found.forecast, Forecast):
        outlook = found.forecast.outlook
        lead = f"With {case_in_words(outlook.assumes)}, {span(outlook.coming)}:"
        said += [f"{lead} {sentence}" for sentence in found.forecast.summary()[1:]]
    if found.model is not None and found.model.track_record:
        said.append(found.model.track_record.sentence())
    if found.plan is not None:
        said += [*found.plan.summary(), f"Money is in {found.currency}."]
    return said + (found.prepared.summary() if found.prepared else [])


def _forecast_sheets(found: Findings) -> dict[str, WorkbookSheet]:
    forecast, profiles = found.forecast, found.profiles
    if not isinstance(forecast, Forecast) or profiles is None:
        return {}
    feeders = profiles.named_feeders()
    assumes, years = forecast.outlook.assumes, span(forecast.outlook.coming)
    sheets = {
        "Forecast": WorkbookSheet(feeders, "Each feeder, the most failures first", assumes, years),
        "Totals": WorkbookSheet(forecast.totals, "The system in each period", assumes, EACH_ROW),
    }
    if forecast.by is not None:
        holds = f"Each {forecast.by} in each period"
        sheets["Totals by label"] = WorkbookSheet(forecast.asked_totals, holds, assumes, EACH_ROW)
    for name, totals in profiles.named_areas().items():
        title = re.sub(r"[][:*?/\\']", " ", f"By {name}")[:_LONGEST_TITLE]
        if matching(title, [*sheets]):
            title = f"{title} {len(sheets)}"
        sheets[title] = WorkbookSheet(totals, f"Each {name}", assumes, years)
    if len(forecast.table) > len(feeders):
        order = pd.DataFrame(
            {"period": forecast.outlook.coming.periods, "rank": forecast.table["rank"]}
        )
        rows = forecast.table.loc[order.sort_values(["period", "rank"]).index]
        sheets["Forecast by period"] = WorkbookSheet(
            rows, "Each feeder in each period", assumes, EACH_ROW
        )
    return sheets


def _plan_sheets(found: Findings) -> dict[str, WorkbookSheet]:
    plan, cases = found.plan, found.cases
    if plan is None or cases is None or cases.schedule is None:
        return {}
    years, money = cases.years[-1], f". Money is in {found.currency}"
    scenarios, budgets = (
        table.assign(assumes=table["scenario"].map(budget_name))
        for table in (plan.scenarios, plan.budgets)
    )
    return {
        "Side by side": WorkbookSheet(
            _side_by_side(cases),
            f"Each area, by plan and year{money}",
            EACH_ROW,
            EACH_ROW,
        ),
        "Schedule": WorkbookSheet(
            cases.schedule, f"Each job of the plan{money}", THE_PLAN, EACH_ROW
        ),
        "Scenarios": WorkbookSheet(
            scenarios, f"Each budget in each year{money}", EACH_ROW, EACH_ROW
        ),
        "Budgets": WorkbookSheet(
            budgets, f"Each budget{money}", EACH_ROW, f"An average year of {years}"
        ),
        "Rivals": WorkbookSheet(plan.rivals, f"Other policies{money}", EACH_ROW, f"All of {years}"),
        "Trim evidence": WorkbookSheet(plan.evidence, "Past failures by years since trimming"),
    }


def _side_by_side(cases: Cases) -> pd.DataFrame:
    totals = cases.totals.sort_values(["by", "area", "year"], kind="stable")
    names = [
        f"An average year of {year}" if cases.is_average(at) else year
        for at, year in enumerate(cases.years)
    ]
    totals = totals.assign(
        by=totals["by"].replace("", "Whole system"), year=totals["year"].map(names.__getitem__)
    )
    first = ["by", "area", "year", "assumes", "cost"]
    return totals[[*first, *totals.columns.drop(first)]]


def _record_sheets(found: Findings) -> dict[str, WorkbookSheet]:
    sheets = {}
    if found.indices is not None:
        sheets["Indices"] = WorkbookSheet(found.indices.table, "Past reliability, as recorded")
        sheets["Major days"] = WorkbookSheet(found.indices.major_days, "Past major event days")
    if found.prepared is not None:
        sheets["Accounts"] = WorkbookSheet(
            found.prepared.accounts, "What became of the log's records"
        )
        sheets["Uncounted records"] = WorkbookSheet(
            found.prepared.rejected, "Each, with its reason"
        )
    if found.model is not None:
        sheets["Networks"] = WorkbookSheet(
            found.model.pareto_front_, "Each network's size and error"
        )
    return sheets
