"""`write_report`: the page of any result."""

import os
from pathlib import Path

from feeder_rbf._formatting import CURRENCY
from feeder_rbf._results import Result
from feeder_rbf.comparison import Comparison
from feeder_rbf.forecasting.forecast import Forecast
from feeder_rbf.forecasting.prediction import Prediction
from feeder_rbf.model.model import FeederModel
from feeder_rbf.planning.plan import Plan
from feeder_rbf.report import comparison as comparison_page
from feeder_rbf.report.full import write_result_page
from feeder_rbf.report.plain import write_plain_page
from feeder_rbf.report.review import write_review_page
from feeder_rbf.report.storm import write_storm_page
from feeder_rbf.report.worst import write_worst_page
from feeder_rbf.reviewing.review import Review
from feeder_rbf.reviewing.storm import Storm
from feeder_rbf.reviewing.worst import Worst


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
            write_result_page(path, result, currency)
        case Review():
            write_review_page(path, result, currency)
        case Worst():
            write_worst_page(path, result)
        case Storm():
            write_storm_page(path, result)
        case Result() | FeederModel():
            write_plain_page(path, result)
        case _:
            raise TypeError(
                f"There is no page for a {type(result).__name__}. Give what a function such as"
                " forecast returned, and not its table."
            )
    return Path(path)
