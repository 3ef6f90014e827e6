"""`write_report`: the page of any result."""

import os
from dataclasses import replace
from pathlib import Path

from feeder_rbf._formatting import CURRENCY, day
from feeder_rbf._results import Result
from feeder_rbf.comparison import Comparison
from feeder_rbf.forecasting.forecast import Forecast
from feeder_rbf.forecasting.prediction import Prediction
from feeder_rbf.model.model import FeederModel
from feeder_rbf.panel.period_names import span
from feeder_rbf.planning.plan import Plan
from feeder_rbf.report import comparison as comparison_page
from feeder_rbf.report.findings import Findings
from feeder_rbf.report.full import write_full_report
from feeder_rbf.report.plain import write_plain_page
from feeder_rbf.report.reviewing import (
    review_section,
    storm_section,
    worst_section,
    write_section_page,
)
from feeder_rbf.reviewing.filing import Worst
from feeder_rbf.reviewing.review_result import Review
from feeder_rbf.reviewing.storm import Storm
from feeder_rbf.study.explaining import explained


def write_report(
    result: Result | FeederModel | Comparison,
    path: str | os.PathLike[str],
    *,
    currency: str = CURRENCY,
) -> Path:
    """Write the page of any result or model, and return its path. The page works offline.

    For what `compare` returns, `path` is a folder for report.html and results.json.
    A plan's money is shown with `currency`, a sign or a code.
    """
    match result:
        case Comparison():
            return comparison_page.write_report(result, path)
        case Forecast() | Prediction() | Plan():
            write_full_report(path, explained(_findings_of(result, currency)))
        case Review():
            section = review_section(result, currency)
            write_section_page(path, section, section.title)
        case Worst():
            write_section_page(
                path, worst_section(result), f"Worst-performing feeders, {result.year}"
            )
        case Storm():
            days = dict.fromkeys(map(day, result.totals.iloc[[0, -1], 0]))
            write_section_page(path, storm_section(result), f"Storm outlook, {' to '.join(days)}")
        case Result() | FeederModel():
            write_plain_page(path, result)
        case _:
            raise TypeError(
                f"There is no page for a {type(result).__name__}. Give what a function such as"
                " forecast returned, and not its table."
            )
    return Path(path)


def _findings_of(result: Forecast | Prediction | Plan, currency: str) -> Findings:
    if isinstance(result, Prediction):
        title, rows, model = "Predicted failures by feeder", result.panel, result.model
    else:
        rows, model = result.outlook.coming, result.outlook.model
        kind = "Work plan" if isinstance(result, Plan) else "Failure forecast"
        title = f"{kind} for {span(rows)}"
    found = Findings(title, [os.path.basename(rows.source)], currency, model=model)
    if isinstance(result, Plan):
        return replace(found, forecast=result.forecast(0), plan=result)
    return replace(found, forecast=result)
