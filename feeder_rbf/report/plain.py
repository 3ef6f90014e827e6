"""The page of a model, or of a result that has no page of its own."""

import os
import re

from feeder_rbf._results import Result
from feeder_rbf.model.model import FeederModel
from feeder_rbf.planning.export import Export
from feeder_rbf.records.preparing import Indices, Prepared
from feeder_rbf.report.page import write_page

_MOST_ROWS = 1_000
_TITLES = {
    Prepared: "Failures by feeder and period",
    Indices: "Reliability indices",
    Export: "Failure rates by line",
    FeederModel: "Failure model",
}
# Each key is a pattern for the whole of a column's name.
_MEANINGS = {
    "miles": "Overhead miles, times the share of the period that the log covers.",
    "exposure|(observed_)?coverage": "The share of the period that the log covers, from 0 to 1.",
    "failures": "Failures counted in the period. Empty for a period still to come.",
    "years_since_trim": "Years from the last trim to the start of the period.",
    "lightning_days": "Days with thunder.",
    "wind_index": "Days with gusts of 35 mph or more, counting up to 4 for the strongest.",
    "observed_overhead_miles": "The feeder's overhead length, in miles.",
    "observed_years_since_trim_at_end": "Years from the last trim to the end of the period.",
    "(observed_)?customers_served": "Customers supplied.",
    "observed_system_customers": "Customers that the whole system supplies.",
    "observed_customer_interruptions": "Customers who lost supply, added over the failures.",
    "observed_customer_minutes": "Minutes without supply, added over those customers.",
    "observed_.+_failures": "Failures with a cause of that group.",
    "scope": "Whether the row is the whole system's or one feeder's.",
    "interruptions": "Sustained interruptions: those of over five minutes.",
    "saifi": "Sustained interruptions for each customer served.",
    "saidi": "Minutes without supply for each customer served.",
    "caidi": "Minutes that an interruption lasted, for the average customer interrupted.",
    "asai": "The share of the time that the average customer had supply.",
    "maifi": "Momentary interruptions for each customer served.",
    "major_days": "Major event days in the year.",
    "major_day_threshold": "The day's SAIDI, in minutes, above which it is a major event day.",
    ".+_without_major_days": "The same figure, with major event days left out.",
    ".+_completeness": "The share of interruptions whose records give what the index needs.",
    "faultrate": "Failures a year for each unit of the line's own length.",
    "n_kernels": "The size of the network.",
    "train_loss": "Its error on the rows that it was fitted to. Lower is better.",
    "validation_loss": "Its error on the rows that were held out.",
    "selected": "Whether it was chosen.",
}


def write_plain_page(path: str | os.PathLike[str], result: Result | FeederModel) -> None:
    table = result.pareto_front_ if isinstance(result, FeederModel) else result.table
    meanings = {
        ", ".join(names): meaning
        for pattern, meaning in _MEANINGS.items()
        if (names := [name for name in map(str, table) if re.fullmatch(pattern, name)])
    }
    write_page(
        path,
        "plain.html",
        title=_TITLES.get(type(result), "Results"),
        result=result,
        model=result if isinstance(result, FeederModel) else None,
        has_accounts=isinstance(result, Prepared | Indices),
        columns={name: table[name].dtype.kind in "iuf" for name in table},
        rows=table.head(_MOST_ROWS).astype(object).to_numpy().tolist(),
        n_rows=len(table),
        meanings=meanings,
    )
