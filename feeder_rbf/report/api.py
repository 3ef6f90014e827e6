"""`write_report`: the page of any result."""

import os
from pathlib import Path

from feeder_rbf._results import Result
from feeder_rbf.comparison import Comparison
from feeder_rbf.forecasting.forecast import Forecast
from feeder_rbf.forecasting.prediction import Prediction
from feeder_rbf.planning.plan import Plan
from feeder_rbf.report import comparison as comparison_page
from feeder_rbf.report.feeders import write_feeders_page
from feeder_rbf.report.plan import write_plan_page


def write_report(comparison: Result | Comparison, folder: str | os.PathLike[str]) -> Path:
    """Write a result's page, which works offline, and return its path.

    `folder` is the page's name; or for what `compare` returns, a folder for report.html and
    results.json.
    """
    match comparison:
        case Comparison():
            return comparison_page.write_report(comparison, folder)
        case Forecast() | Prediction():
            write_feeders_page(folder, comparison)
        case Plan():
            write_plan_page(folder, comparison)
        case _:
            raise TypeError(f"There is no page for a {type(comparison).__name__}.")
    return Path(folder)
